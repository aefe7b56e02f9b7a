/* Analytic steps. Where phi(alpha) = f(x + alpha d) is a polynomial, an increasing function of one, or
 * rational, one sweep gives its coefficients, and the step follows from those. */
#ifndef SYMCG_SOLVER_RAY_H
#define SYMCG_SOLVER_RAY_H

#include "solver/bracket.h"
#include "solver/direction.h"
#include "solver/roots.h"

typedef struct {
  const direction *dir;
  symcg_ray kind;
  int degree;
  double scale; /* the coefficients are those of t = alpha/scale */
  double c[MAX_TERMS];
} ray;

typedef enum {
  RAY_NO_STEP,    /* a numeric search must find it */
  RAY_CERTAIN,    /* the step can be taken unchecked */
  RAY_TO_CONFIRM, /* on the objective itself */
  RAY_UNBOUNDED,
  RAY_OUT_OF_SWEEPS
} ray_finding;

typedef struct {
  ray_finding finding;
  double alpha, slope;
  symcg_trouble trouble;
} ray_step;

/* Takes the coefficients, in one sweep with the oracle's present hooks. */
INTERNAL void ray_sweep(ray *r, const direction *dir, double likely_step);

/* Fills in those that the sweep left out, once d is confirmed. Returns whether all are within range. */
INTERNAL bool ray_complete(ray *r);

/* The step to a minimum, for the exact and automatic searches. This may take a second sweep. */
INTERNAL ray_step ray_exact_step(ray *r, const step_conditions *conditions, bool is_sum_of_squares);

/* The first local minimum of a polynomial, or 0 if it has none. */
INTERNAL double ray_first_minimum(const ray *r);

/* Runs an inexact search on a polynomial, where trials cost no sweep. Adds them to `*trials`. */
INTERNAL ray_step ray_inexact_step(const ray *r, const step_conditions *conditions, double first_trial,
                                   long max_trials, long *trials);

#endif
