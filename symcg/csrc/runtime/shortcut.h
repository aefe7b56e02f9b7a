/* A gradient or a vector function as a built-in function of CPython, which takes arrays far faster than cffi
 * or the buffer protocol does. */
#ifndef SYMCG_SHORTCUT_H
#define SYMCG_SHORTCUT_H

#include "runtime/objective.h"

/* CPython's functions, handed in so that the library needs neither Python's headers nor its symbols. */
typedef struct {
  void *(*PyLong_AsVoidPtr)(void *);
  void *(*PyBool_FromLong)(long);
  void *(*PyFloat_FromDouble)(double);
  void *(*PyEval_SaveThread)(void);
  void (*PyEval_RestoreThread)(void *);
} symcg_python;

/* How to recognise a NumPy array of doubles. */
typedef struct {
  long header_size; /* of every Python object */
  const void *ndarray, *float64;
} symcg_numpy;

struct symcg_problem;

typedef struct {
  symcg_objective *objective;
  /* If not null, this is called instead of the gradient. */
  void (*function)(struct symcg_problem *p, const double *x, double *out);
  int rank; /* of the result, with its extents */
  long shape[2];
  int keeps_gil; /* for a call that is over sooner than another thread could start */
  int is_busy;
} symcg_shortcut;

/* Returns the PyMethodDef of a function (x, out) -> f, whose `self` is the address of a symcg_shortcut. A
 * vector function gives True for f. It gives False, and does nothing, unless both are distinct, plain arrays
 * of doubles of the right shape. */
const void *symcg_define_shortcut(const symcg_python *functions, const symcg_numpy *types);

#endif
