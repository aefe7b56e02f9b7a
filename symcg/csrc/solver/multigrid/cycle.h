/* One V-cycle for A u = b, from u = 0.
 *
 * The same steps smooth on the way down and on the way up, so the cycle is symmetric. It is positive definite
 * even if A is not: the two smoothings alone are, and the coarser levels add a semidefinite term. */
#ifndef SYMCG_MULTIGRID_CYCLE_H
#define SYMCG_MULTIGRID_CYCLE_H

#include "solver/multigrid/hierarchy.h"

/* How the cycle takes b and gives u, a run at a time while that is in the cache. */
typedef struct {
  void (*load)(const void *job, const run *r, int component, float *b);
  void (*store)(const void *job, const run *r, int component, const float *u);
  const void *job;
} cycle_ends;

/* Takes b, and returns what `load` has tallied. It may be called again, with another b. */
INTERNAL tally cycle_begin(hierarchy *h, const cycle_ends *ends);
/* Gives u, and returns what `store` has tallied. */
INTERNAL tally cycle_finish(hierarchy *h, const cycle_ends *ends);

#endif
