/* The linear model r + J p of the residuals at a point, and its best step within a trust region.
 *
 * The region is |D p| <= radius, where D follows the lengths of the columns of J. So a step does not depend
 * on the units of f or of any unknown. qr_model.c factors J, and cg_model.c only multiplies by it. */
#ifndef SYMCG_LM_MODEL_H
#define SYMCG_LM_MODEL_H

#include "solver/least_squares/factor.h"

typedef struct {
  double *x, *g;
  double *lengths; /* of the columns of J */
  double f;
  double decrement; /* |J p| for the Gauss-Newton step p; with CG, a stand-in from the scaled gradient */
  double size;      /* of x, with each entry weighted by the length of its column */
  bool is_finite;

  /* With QR: */
  double *triangle;     /* of [J r] */
  double *face;         /* the same, without the columns of unknowns that are held or depend on others */
  double *gauss_newton; /* the step */
  double condition;     /* of the face, with unit columns: an estimate from below */
  bool is_singular;     /* a column that no bound holds was left out */

  double *r; /* with CG */
} lm_point;

typedef struct {
  double length;    /* |D p| */
  double slope;     /* g.p */
  double predicted; /* the fall of f in the model */
  bool is_full;     /* the region did not shorten it */
} lm_step;

typedef struct {
  double length, fall; /* likewise */
} lm_correction;

typedef struct {
  const symcg_lm_problem *problem;
  long n;
  lm_point here, trial;
  double *scales; /* D */
  double *p;
  lm_step step;
  long evaluations, products;

  /* With QR: */
  factoriser factors;
  double *damped, *smaller_face, *block, *floors, *move, *spare;
  double damping; /* of the latest step */

  /* With CG, whose vectors are in the units of x and of g: */
  double *direction, *slack, *product, *image;
  double slack_squared, wanted_squared; /* weighted by 1/D^2 */
  long refinements;
} lm_model;

/* Whether the gradient presses an unknown against its bound. */
static inline bool is_on_bound(const lm_model *m, const lm_point *at, long k) {
  const symcg_lm_problem *box = m->problem;
  if (!box->lower) return false;
  return (at->x[k] <= box->lower[k] && at->g[k] >= 0) || (at->x[k] >= box->upper[k] && at->g[k] <= 0);
}

/* With QR: whether a step from this point may change an unknown. */
static inline bool is_free(const lm_model *m, const lm_point *at, long k) {
  return at->face[k * (m->n + 2)] > 0;
}

static inline double into_box(const lm_model *m, long k, double value) {
  const symcg_lm_problem *box = m->problem;
  return box->lower ? smaller(box->upper[k], larger(box->lower[k], value)) : value;
}

static inline double weighted_length(const double *weights, const double *v, long n) {
  double sum = 0;
  for (long k = 0; k < n; k++) sum += (weights[k] * v[k]) * (weights[k] * v[k]);
  return sqrt(sum);
}

INTERNAL void qr_init(lm_model *m, arena *memory);
INTERNAL void cg_init(lm_model *m, arena *memory);

/* With one sweep, these fill in a point whose x is set. */
INTERNAL void qr_linearise(lm_model *m, lm_point *at);
INTERNAL void cg_linearise(lm_model *m, lm_point *at);

/* Sets trial.x, p and the step. */
INTERNAL void qr_propose(lm_model *m, double radius);

/* A straight step leaves a valley that curves. This sets `move` to the way from the trial point, which has
 * been linearised, across the step and back to the valley's floor. */
INTERNAL lm_correction qr_correct(lm_model *m);

/* CG proposes a step a product at a time, until its residual has shrunk by `forcing`. `cg_refine` returns
 * whether more products would help. */
INTERNAL void cg_begin(lm_model *m, double forcing);
INTERNAL bool cg_refine(lm_model *m, double radius);
INTERNAL void cg_propose(lm_model *m);

#endif
