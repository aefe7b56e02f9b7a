/* The loop of Levenberg-Marquardt: propose a step, try it, resize the region, and ask whether this is the
 * end. It advances about a sweep at a time, so that a caller can pause it anywhere. */
#ifndef SYMCG_LM_TRUST_REGION_H
#define SYMCG_LM_TRUST_REGION_H

#include "solver/least_squares/secant.h"

typedef struct {
  lm_model model;
  const symcg_lm_settings *settings;
  symcg_outcome outcome;
  double radius;
  double forcing; /* of CG */
  secant curvature;
  bool step_is_secant;
  bool is_correcting; /* the trial point is to move back into a valley */
  int corrections;    /* of the present step */
  bool is_refining;   /* CG has begun a step */

  long iterations, trials, full_steps;
  double gradient_norm; /* projected */
  lm_step taken;        /* the latest step that was accepted */
  double descent;       /* its -g.p/g.g */

  int vetoes;       /* of steps onto a plateau */
  double earlier_f; /* at the last review of progress */
  bool is_slow;
} trust_region;

INTERNAL void trust_region_init(trust_region *t, const symcg_lm_problem *problem, arena *memory);

/* Evaluates the start. */
INTERNAL void trust_region_start(trust_region *t, const symcg_lm_settings *settings, const double *start);

/* Call it while the outcome is SYMCG_UNFINISHED. */
INTERNAL void trust_region_advance(trust_region *t);

#endif
