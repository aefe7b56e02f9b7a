/* The solver's one way to the objective. It attaches hooks to each sweep, and counts the sweeps. */
#ifndef SYMCG_SOLVER_ORACLE_H
#define SYMCG_SOLVER_ORACLE_H

#include "runtime/objective.h"
#include "solver/box.h"
#include "solver/common.h"

typedef void (*before_hook)(void *state, long first, long last, double *sums);
typedef void (*after_hook)(void *state, long first, long last, const double *tile, double *sums);

typedef struct {
  symcg_objective *objective;
  box *box; /* null without bounds */
  symcg_hooks hooks;
  long evaluations, gradients, hessians; /* gradients are evaluations too */
  long max_sweeps;
} oracle;

/* Sets the hooks of the next sweep. Either may be null. Their sums are then in `hooks.totals`. */
static inline void oracle_attach(oracle *o, before_hook before, after_hook after, void *state) {
  o->hooks.before = before;
  o->hooks.after = after;
  o->hooks.state = state;
}

static inline long oracle_sweeps_left(const oracle *o) {
  return o->max_sweeps - o->evaluations - o->hessians;
}

/* Whether f is a polynomial of degree 2, so that its Hessian is constant. */
INTERNAL bool oracle_is_quadratic(const oracle *o);

/* Vector work alone, which is not counted. Returns its sums. */
INTERNAL const double *oracle_vector_sweep(oracle *o, before_hook work, void *state);

/* The functions of objective.h. Gradients, products and diagonals go to the `after` hook.
 * In a box, products and diagonals are those of the face. */
INTERNAL double oracle_gradient_sweep(oracle *o, const double *x);
INTERNAL void oracle_line_sweep(oracle *o, const double *x, const double *d, double alpha, double *phi);
INTERNAL void oracle_ray_sweep(oracle *o, const double *x, const double *d, double scale, double *c);
INTERNAL void oracle_hessp_sweep(oracle *o, const double *x, const double *d);
INTERNAL void oracle_diagonal_sweep(oracle *o, const double *x);

#endif
