#include <stdbool.h>
#include <stddef.h>

#include "runtime/shortcut.h"

/* PyMethodDef is part of CPython's stable ABI. */
typedef struct {
  const char *name;
  void *(*function)(void *self, void *const *arguments, ptrdiff_t count);
  int flags;
  const char *doc;
} python_method;

/* What follows the header in an ndarray. NumPy's own accessors are inline, so this is part of its ABI. */
typedef struct {
  double *entries;
  int rank;
  const ptrdiff_t *shape, *strides;
  const void *base, *dtype;
  int flags;
} numpy_array;

enum { METH_FASTCALL = 0x80, NPY_C_CONTIGUOUS = 0x1, NPY_ALIGNED = 0x100, NPY_WRITEABLE = 0x400 };

static symcg_python python;
static symcg_numpy numpy;

/* Null unless the object is a plain array of doubles with this shape and these flags. */
static double *entries_of(const void *object, int rank, const long *shape, int flags) {
  const void *after_header = (const char *)object + numpy.header_size;
  const void *type = ((const void *const *)after_header)[-1];
  if (type != numpy.ndarray) return NULL;
  const numpy_array *array = after_header;
  flags |= NPY_C_CONTIGUOUS | NPY_ALIGNED;
  if (array->dtype != numpy.float64 || (array->flags & flags) != flags || array->rank != rank) return NULL;
  for (int axis = 0; axis < rank; axis++)
    if (array->shape[axis] != shape[axis]) return NULL;
  return array->entries;
}

static bool arrays_overlap(const double *a, long a_length, const double *b, long b_length) {
  return (size_t)a < (size_t)(b + b_length) && (size_t)b < (size_t)(a + a_length);
}

/* Returns the result for Python, which is False if another thread is using the objective. */
static void *call_native(symcg_shortcut *shortcut, const double *x, double *out) {
  if (__atomic_exchange_n(&shortcut->is_busy, 1, __ATOMIC_ACQUIRE)) return python.PyBool_FromLong(0);
  void *thread_state = shortcut->keeps_gil ? NULL : python.PyEval_SaveThread();
  double f = 0;
  if (shortcut->function) shortcut->function((struct symcg_problem *)shortcut->objective, x, out);
  else f = shortcut->objective->gradient(shortcut->objective, x, out, NULL);
  if (thread_state) python.PyEval_RestoreThread(thread_state);
  __atomic_store_n(&shortcut->is_busy, 0, __ATOMIC_RELEASE);
  return shortcut->function ? python.PyBool_FromLong(1) : python.PyFloat_FromDouble(f);
}

static void *call_from_python(void *self, void *const *arguments, ptrdiff_t count) {
  if (count != 2) return python.PyBool_FromLong(0);
  symcg_shortcut *shortcut = python.PyLong_AsVoidPtr(self);
  const long size = shortcut->objective->size;
  const long length = shortcut->shape[0] * (shortcut->rank == 2 ? shortcut->shape[1] : 1);
  const double *x = entries_of(arguments[0], 1, &size, 0);
  double *out = entries_of(arguments[1], shortcut->rank, shortcut->shape, NPY_WRITEABLE);
  if (!x || !out || arrays_overlap(x, size, out, length)) return python.PyBool_FromLong(0);
  return call_native(shortcut, x, out);
}

const void *symcg_define_shortcut(const symcg_python *functions, const symcg_numpy *types) {
  static const python_method definition = {"shortcut", call_from_python, METH_FASTCALL, NULL};
  python = *functions;
  numpy = *types;
  return &definition;
}
