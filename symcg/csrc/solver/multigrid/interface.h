/* What Python calls in the multigrid library. docs/preconditioning.md describes the method. */
#ifndef SYMCG_MULTIGRID_INTERFACE_H
#define SYMCG_MULTIGRID_INTERFACE_H

#include "solver/supplied.h"

/* A grid of lower rank has axes of extent 1 in front. Loops are vectorised along the last axis. */
enum { SYMCG_AXES = 3, SYMCG_MOST_COMPONENTS = 8 };

/* The entries of a matrix between component `from` at each cell and `to` at the cell `offset` further on. */
typedef struct {
  int from, to, offset[SYMCG_AXES];
} symcg_coupling;

/* The arrays that it points to must outlive the preconditioner. */
typedef struct {
  long extent[SYMCG_AXES];
  int periodic[SYMCG_AXES];
  int components;
  /* In the solver's vectors, a component of a cell is at start[component] + index.stride. */
  long start[SYMCG_MOST_COMPONENTS], stride[SYMCG_AXES];
  /* Those of the Hessian. Of a coupling and its transpose, either will do. */
  int coupling_count;
  const symcg_coupling *couplings;
  /* The colour of a cell is the sum of codes[axis][index[axis]], modulo `colours`.
   * No cell is coupled to two cells of one colour. */
  int colours;
  const int *codes[SYMCG_AXES];
} symcg_grid;

/* The runtime's pool_run. */
typedef void symcg_pool(int threads, int chunks, void (*task)(void *job, int chunk, int thread), void *job);

/* Returns null if memory is short. */
symcg_preconditioner *symcg_multigrid_create(const symcg_grid *grid, symcg_pool *pool, int threads);
void symcg_multigrid_destroy(symcg_preconditioner *self);

#endif
