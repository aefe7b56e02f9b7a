/* Whether a point that has been factored is a minimum to working accuracy. No test depends on units. */
#ifndef SYMCG_LM_ACCURACY_H
#define SYMCG_LM_ACCURACY_H

#include "solver/least_squares/model.h"

/* How far rounding may have moved the vector r, and f. */
INTERNAL double rounding_of_r(const lm_point *at);
INTERNAL double rounding_of_f(const lm_point *at);

/* Whether the Gauss-Newton step changes each unknown, and r, by no more than this share. */
INTERNAL bool step_is_within(const lm_model *m, double share);

/* Whether rounding accounts for what is left of the step and of the gradient. It may take a sweep. */
INTERNAL bool rest_is_rounding(lm_model *m);

/* Whether the Hessian of f is positive definite on the face. J'J is, so the question is what the curvature of
 * the residuals takes away. It takes up to n + 1 sweeps, and overwrites the trial point. */
INTERNAL bool curvature_is_positive(lm_model *m);

#endif
