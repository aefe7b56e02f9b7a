/* Gauss-Newton leaves out the curvature of the residuals, so where they stay large it ends only linearly.
 * Near the end, successive steps tell that curvature. For QR only. */
#ifndef SYMCG_LM_SECANT_H
#define SYMCG_LM_SECANT_H

#include "solver/least_squares/model.h"

/* In the units in which J'J is the identity, and so the gradient of f/2 is Q'r. */
typedef struct {
  double *inverse; /* of the Hessian of f/2, as far as it is known */
  bool is_known;   /* otherwise it counts as the identity */
} secant;

INTERNAL void secant_init(secant *s, long n, arena *memory);

/* Call it when the step from `here` to `trial` is about to be taken. */
INTERNAL void secant_learn(secant *s, lm_model *m);

/* Like `qr_propose`. Returns false if it has no step within the radius and the box. */
INTERNAL bool secant_propose(const secant *s, lm_model *m, double radius);

#endif
