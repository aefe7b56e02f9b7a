/* What a solver sees of a vector function r(x), such as the residuals of a fit, and of its Jacobian J. */
#ifndef SYMCG_RESIDUALS_H
#define SYMCG_RESIDUALS_H

struct symcg_problem;

typedef void symcg_vector_function(struct symcg_problem *p, const double *x, double *out);

/* Each function is null until the library of its name is installed, and takes `problem` first. */
typedef struct {
  struct symcg_problem *problem;
  long size;  /* of x */
  long count; /* of r */

  /* These sweep all rows on the engine's threads, for one caller at a time. Each sets all of `out`. */
  void (*outputs)(struct symcg_problem *p, const double *x, double *out);              /* r */
  void (*jvp)(struct symcg_problem *p, const double *x, const double *d, double *out); /* J d */
  void (*vjp)(struct symcg_problem *p, const double *x, const double *d, double *out); /* J'd */
  void (*jacobian)(struct symcg_problem *p, const double *x, double *out);             /* J, row by row */
  /* The diagonal of J'J, less the cross terms of two reads that meet in one entry. For scaling. It runs on
   * one thread, and takes as long as listing the entries. */
  void (*column_squares)(struct symcg_problem *p, const double *x, double *out);

  /* These list the entries of J that can be non-zero, in an order that does not depend on x, and return how
   * many there are. Entries at the same place add up. Both come with the library `entries`.
   * With null arrays `pattern` only counts. With `slots`, entry k is added to out[slots[k]]. */
  long (*pattern)(struct symcg_problem *p, const double *x, long *rows, long *columns);
  long (*entries)(struct symcg_problem *p, const double *x, const int *slots, double *out);

  /* These compute the rows first <= i < last on the calling thread. Both come with the library `rows`.
   * r[i] goes to out[i - first], and J[i][k] to columns[k * stride + i - first], for every k. */
  void (*row_values)(struct symcg_problem *p, const double *x, long first, long last, double *out);
  void (*rows)(struct symcg_problem *p, const double *x, long first, long last, double *out, double *columns,
               long stride);
  int is_reentrant; /* whether several threads may be in those two at once */

  /* The engine's pool: see pool_run in pool.h. */
  void (*run_chunks)(int threads, int chunks, void (*task)(void *job, int chunk, int thread), void *job);
  int threads;
} symcg_residuals;

#endif
