/* The last level, which is small enough for a dense Cholesky factorisation. */
#ifndef SYMCG_MULTIGRID_COARSEST_H
#define SYMCG_MULTIGRID_COARSEST_H

#include "solver/multigrid/stencil.h"

typedef struct {
  long size;
  long *positions; /* of each unknown in a vector of the level */
  double *factor;  /* row by row, in the lower triangle */
  double *work;
  buffer position_memory, factor_memory;
} coarsest;

/* Shifts a matrix that is not definite. Returns false if it is not finite, or if memory is short. */
INTERNAL bool coarsest_factor(coarsest *c, const stencil *a);
INTERNAL void coarsest_solve(const coarsest *c, const float *b, float *u);
INTERNAL void coarsest_free(coarsest *c);

#endif
