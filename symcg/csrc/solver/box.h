/* Bounds on x, by an active set.
 *
 * An entry is held if its bounds are equal, or if the gradient presses it against one. The others span the
 * face. The rest of the solver sees only the projected gradient, which is 0 at held entries, and the Hessian
 * of the face. So every direction rule and preconditioner works within the face, unchanged.
 *
 * A step that would leave the box is projected onto it, so any number of entries can reach their bounds in
 * one iteration. An entry is free again as soon as its gradient turns inward.
 *
 * Each `box_wrap_...` puts its own work around the hooks that are attached for the next sweep. */
#ifndef SYMCG_SOLVER_BOX_H
#define SYMCG_SOLVER_BOX_H

#include "runtime/objective.h"
#include "solver/common.h"

/* The box's own sums, beside those of the hooks that it wraps. */
enum {
  BOX_INVERSE_REACH = SYMCG_PEAKS - 1, /* of a direction: 1 over the step to the nearest bound */
  BOX_SLOPE = SYMCG_SUMS - 4,          /* g.d. After a step: the slope of f along the projected path */
  BOX_DD,                              /* of a direction */
  BOX_FORESEEN,                        /* of a step s: g.s at its start */
  BOX_HINDSIGHT                        /* and at its end */
};

typedef struct {
  const double *lower, *upper;
  const double *x;
  double *gradient, *next_gradient; /* whole ones: at x, and at the point being evaluated */
  unsigned char *fixed;             /* the entries that were held at the latest `box_fix_face` */

  /* The sweep under way. */
  symcg_hooks wrapped;
  double *next_x, *d;
  const double *along;
  double alpha;
} box;

enum { BOX_VECTORS = 3 };

/* `work` holds BOX_VECTORS vectors, `stride` apart. */
INTERNAL void box_init(box *b, const double *lower, const double *upper, double *work, long stride);

/* A gradient sweep at `next_x`. If `d` is not null, the box writes that point as the projection of
 * x + alpha d, in place of the `before` hook. The `after` hook gets the projected gradient. */
INTERNAL void box_wrap_gradient(box *b, symcg_hooks *hooks, double *next_x, const double *d, double alpha);

/* Makes the point just evaluated the current one. */
static inline void box_adopt(box *b) {
  b->x = b->next_x;
  swap_vectors(&b->gradient, &b->next_gradient);
}

/* Once the `before` hook, if any, has written d: zeroes the entries that are held or would leave at once. */
INTERNAL void box_wrap_direction(box *b, symcg_hooks *hooks, double *d);

/* After that sweep: the longest step along d that stays inside, whatever the rounding. */
static inline double box_reach(const double *sums) { return (1 - 4 * DBL_EPSILON) / sums[BOX_INVERSE_REACH]; }

/* A product by the Hessian, or its diagonal: the `after` hook gets 0 at held entries. */
INTERNAL void box_wrap_hessian(box *b, symcg_hooks *hooks);

/* Sets the held entries of v to 0. */
INTERNAL void box_restrict(box *b, symcg_objective *objective, double *v);

static inline bool box_holds(const box *b, long k) {
  const double g = b->gradient[k];
  return b->lower[k] == b->upper[k] || (b->x[k] <= b->lower[k] && g > 0) || (b->x[k] >= b->upper[k] && g < 0);
}

/* How the face differs from the one in `fixed`. */
typedef struct {
  double newly_held; /* a count */
  double released;   /* g.g over the entries that are no longer held */
} face_change;

INTERNAL void box_fix_face(box *b, symcg_objective *objective);
INTERNAL face_change box_compare_face(box *b, symcg_objective *objective);

#endif
