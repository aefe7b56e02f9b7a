#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "runtime/shortcut.h"

/* Py_buffer, PyMethodDef and their flags are part of CPython's stable ABI. */
typedef struct {
  void *memory, *owner;
  ptrdiff_t bytes, item_size;
  int is_read_only, rank;
  const char *format;
  void *shape, *strides, *suboffsets, *internal;
} python_buffer;

typedef struct {
  const char *name;
  void *(*function)(void *self, void *const *arguments, ptrdiff_t count);
  int flags;
  const char *doc;
} python_method;

enum { PYBUF_WRITABLE = 0x1, PYBUF_FORMAT = 0x4, PYBUF_ND = 0x8, METH_FASTCALL = 0x80 };

static symcg_python python;

static bool is_vector_of_doubles(const python_buffer *view, long size, int most_axes) {
  bool has_shape = view->rank >= 1 && view->rank <= most_axes && view->bytes == size * (long)sizeof(double);
  bool is_aligned = (size_t)view->memory % sizeof(double) == 0;
  return has_shape && is_aligned && strcmp(view->format, "d") == 0;
}

/* On success the caller must release `view`. Asking for no strides makes CPython insist on contiguity. */
static bool borrow_vector(void *array, python_buffer *view, int flags, long size, int most_axes) {
  if (python.PyObject_GetBuffer(array, view, flags | PYBUF_FORMAT | PYBUF_ND) != 0) {
    python.PyErr_Clear();
    return false;
  }
  if (is_vector_of_doubles(view, size, most_axes)) return true;
  python.PyBuffer_Release(view);
  return false;
}

static bool buffers_overlap(const python_buffer *a, const python_buffer *b) {
  size_t a_start = (size_t)a->memory, b_start = (size_t)b->memory;
  return a_start < b_start + (size_t)b->bytes && b_start < a_start + (size_t)a->bytes;
}

/* Returns f as a Python float, or null if another thread is using the objective. */
static void *evaluate_without_gil(symcg_shortcut *shortcut, const double *x, double *g) {
  if (__atomic_exchange_n(&shortcut->is_busy, 1, __ATOMIC_ACQUIRE)) return NULL;
  void *thread_state = python.PyEval_SaveThread();
  double f = 0;
  if (shortcut->function) shortcut->function((struct symcg_problem *)shortcut->objective, x, g);
  else f = shortcut->objective->gradient(shortcut->objective, x, g, NULL);
  python.PyEval_RestoreThread(thread_state);
  __atomic_store_n(&shortcut->is_busy, 0, __ATOMIC_RELEASE);
  return python.PyFloat_FromDouble(f);
}

static void *call_gradient(void *self, void *const *arguments, ptrdiff_t count) {
  symcg_shortcut *shortcut = python.PyLong_AsVoidPtr(self);
  long size = shortcut->objective->size;
  long length = shortcut->function ? shortcut->length : size;
  python_buffer x, g;
  void *f = NULL;
  if (count == 2 && borrow_vector(arguments[0], &x, 0, size, 1)) {
    if (borrow_vector(arguments[1], &g, PYBUF_WRITABLE, length, shortcut->function ? 2 : 1)) {
      if (!buffers_overlap(&x, &g)) f = evaluate_without_gil(shortcut, x.memory, g.memory);
      python.PyBuffer_Release(&g);
    }
    python.PyBuffer_Release(&x);
  }
  return f ? f : python.PyBool_FromLong(0);
}

const void *symcg_define_shortcut(const symcg_python *functions) {
  static const python_method definition = {"gradient", call_gradient, METH_FASTCALL, NULL};
  python = *functions;
  return &definition;
}
