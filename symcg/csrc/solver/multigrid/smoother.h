/* A level's matrix A in single precision, with the inverse of a block diagonal D that is at least A.
 *
 * D has A's block at each cell, and the magnitudes of the rest of each row added to its diagonal: l1-Jacobi
 * (Baker, Falgout, Kolev and Yang, 2011). So no eigenvalue of D^-1 A exceeds 1, whatever A is. */
#ifndef SYMCG_MULTIGRID_SMOOTHER_H
#define SYMCG_MULTIGRID_SMOOTHER_H

#include "solver/multigrid/blocks.h"
#include "solver/multigrid/stencil.h"

enum { MOST_STEPS = 4 };

typedef struct {
  lattice cells;
  int components;
  float *planes, *inverse; /* those of A, and then components^2 of D^-1, which are zero for an empty row */
  int row_start[MOST_COMPONENTS + 1];
  term *terms;
  /* For each run, the position of the earliest that has the same coefficients. Where these do not change from
   * line to line, they then come from the cache. */
  long *twins;
  int steps; /* u += step_lengths[k] D^-1 (b - A u), for each k < steps */
  float step_lengths[MOST_STEPS];
  double strengths[AXES]; /* how strongly the cells are coupled along each axis */
  buffer plane_memory, term_memory, twin_memory;
} smoother;

/* Makes the rows of a cell diagonally dominant in `a` itself, if its block shows that `a` is not definite.
 * Returns false if memory is short. */
INTERNAL bool smoother_build(smoother *s, const team *t, stencil *a);
INTERNAL void smoother_free(smoother *s);

/* These set one run of `out`, which is no input. Each vector has a plane for each component. */

/* Step 0 from u = 0, which needs no neighbours. */
INTERNAL void smoother_begin(const smoother *s, const run *r, const float *b, float *out);
/* u after a step. Here `out` points to the run itself, and its components are `gap` apart. */
INTERNAL void smoother_step(const smoother *s, const run *r, int step, const float *b, const float *u,
                            float *out, long gap);
/* b - A u. */
INTERNAL void smoother_residual(const smoother *s, const run *r, const float *b, const float *u, float *out);

#endif
