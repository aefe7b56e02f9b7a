/* The interpolation P to a lattice from one with half its cells along one axis.
 *
 * Coarse cell I gives to the fine cells 2I + tap, with a plane of weights for each tap and component. */
#ifndef SYMCG_MULTIGRID_INTERPOLATION_H
#define SYMCG_MULTIGRID_INTERPOLATION_H

#include "solver/multigrid/stencil.h"

enum { MOST_TAPS = 5 };

typedef struct {
  lattice fine, coarse;
  int axis, components;
  int first_tap, last_tap;
  float *weights; /* on the coarse lattice */
  buffer memory;
} interpolation;

INTERNAL bool interpolation_can_halve(const stencil *a, int axis);

/* Chooses weights that suit the matrix. Returns false if memory is short. */
INTERNAL bool interpolation_build(interpolation *p, const team *t, const stencil *a, int axis);

/* Set one run of a component of P' fine, or of P coarse. */
INTERNAL void interpolation_restrict(const interpolation *p, const run *coarse_run, int component,
                                     const float *fine, float *out);
INTERNAL void interpolation_prolong(const interpolation *p, const run *fine_run, int component,
                                    const float *coarse, float *out);

/* Where a plane begins in `weights`. */
static inline long interpolation_plane(const interpolation *p, int component, int tap) {
  return (component * (p->last_tap - p->first_tap + 1) + tap - p->first_tap) * p->coarse.size;
}

/* The position of the fine cell at tap 0 of a coarse run's first cell. */
static inline long interpolation_fine_position(const interpolation *p, const run *coarse_run) {
  return lattice_position(&p->fine, coarse_run->index) + coarse_run->index[p->axis] * p->fine.stride[p->axis];
}

/* Whether the axis is periodic with an odd extent, so that two coarse cells are neighbours where it closes.
 */
static inline bool has_odd_seam(const lattice *cells, int axis) {
  return cells->periodic[axis] && cells->extent[axis] % 2;
}

#endif
