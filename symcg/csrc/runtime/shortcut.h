/* A gradient or a Jacobian as a built-in function of CPython, which takes arrays far faster than cffi does.
 */
#ifndef SYMCG_SHORTCUT_H
#define SYMCG_SHORTCUT_H

#include "runtime/objective.h"

/* CPython's functions, handed in so that the library needs neither Python's headers nor its symbols. */
typedef struct {
  int (*PyObject_GetBuffer)(void *, void *, int);
  void (*PyBuffer_Release)(void *);
  void (*PyErr_Clear)(void);
  void *(*PyLong_AsVoidPtr)(void *);
  void *(*PyBool_FromLong)(long);
  void *(*PyFloat_FromDouble)(double);
  void *(*PyEval_SaveThread)(void);
  void (*PyEval_RestoreThread)(void *);
} symcg_python;

struct symcg_problem;

typedef struct {
  symcg_objective *objective;
  /* If not null, this is called instead of the gradient. It writes `length` entries, and f is 0. */
  void (*function)(struct symcg_problem *p, const double *x, double *out);
  long length;
  int is_busy;
} symcg_shortcut;

/* Returns the PyMethodDef of a function (x, g) -> f, whose `self` is the address of a symcg_shortcut.
 * It gives False unless both are distinct, plain arrays of doubles of the right length, and x is flat. */
const void *symcg_define_shortcut(const symcg_python *functions);

#endif
