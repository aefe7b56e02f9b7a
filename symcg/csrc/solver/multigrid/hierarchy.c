#include "solver/multigrid/hierarchy.h"
#include "solver/multigrid/galerkin.h"

/* Factoring so many unknowns costs about as much as the levels that it saves. */
enum { MOST_FACTORED = 100 };
/* Halving one axis alone weakens it fourfold against the others, so within half of that they go together. */
static const double STRONG_SHARE = 0.4;

/* A bit for each axis to be halved next, or none if no axis can be. */
static unsigned strong_axes(const stencil *a, const double *strengths) {
  double strongest = 0;
  FOR_AXES(axis) {
    if (interpolation_can_halve(a, axis)) strongest = larger(strengths[axis], strongest);
  }
  unsigned axes = 0;
  FOR_AXES(axis) {
    const bool is_strong = strongest == 0 || strengths[axis] >= STRONG_SHARE * strongest;
    if (is_strong && interpolation_can_halve(a, axis)) axes |= 1u << axis;
  }
  return axes;
}

static bool can_halve_any(const stencil *a) { return strong_axes(a, (const double[AXES]){0}) != 0; }

static bool prepare_level(level *l, const team *t, const stencil *a, bool smooths) {
  const long vector = a->components * a->cells.size, vectors = smooths ? 3 : 2;
  l->cells = a->cells;
  l->components = a->components;
  l->smooths = smooths;
  l->b = buffer_reserve(&l->vector_memory, vectors * vector, sizeof(float));
  if (!l->b) return false;
  l->u = l->b + vector;
  l->spare = smooths ? l->u + vector : NULL;
  lattice_fill_ghosts(t, &l->cells, l->b, vectors * a->components, sizeof(float));
  return true;
}

bool hierarchy_build(hierarchy *h) {
  unsigned pending_axes = 0;
  for (h->last = 0; h->last < MOST_LEVELS; h->last++) {
    level *l = &h->levels[h->last];
    stencil *a = &h->matrices[h->last % 2], *next = &h->matrices[1 - h->last % 2];
    const bool is_small = lattice_cells(&a->cells) * a->components <= MOST_FACTORED;
    if (h->last > 0 && (is_small || !can_halve_any(a)))
      return prepare_level(l, &h->team, a, false) && coarsest_factor(&h->coarsest, a);

    if (!prepare_level(l, &h->team, a, !pending_axes)) return false;
    if (l->smooths) {
      if (!smoother_build(&l->smoother, &h->team, a)) return false;
      pending_axes = strong_axes(a, l->smoother.strengths);
    }
    if (!pending_axes) return false;
    const int axis = __builtin_ctz(pending_axes);
    pending_axes &= pending_axes - 1;
    if (!interpolation_build(&l->from_next, &h->team, a, axis)) return false;
    if (!galerkin_product(&h->team, a, &l->from_next, next)) return false;
  }
  return false;
}

void hierarchy_free(hierarchy *h) {
  for (level *l = h->levels; l < h->levels + MOST_LEVELS; l++) {
    smoother_free(&l->smoother);
    buffer_free(&l->from_next.memory);
    buffer_free(&l->vector_memory);
  }
  stencil_free(&h->matrices[0]);
  stencil_free(&h->matrices[1]);
  coarsest_free(&h->coarsest);
}
