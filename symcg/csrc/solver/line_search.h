/* The line search. It takes an analytic step where the ray allows (ray.h), runs a numeric search where not
 * (bracket.h), and recovers where that fails.
 * Beyond the nearest bound, it follows the projected path.
 *
 * Each call makes at most two sweeps, and returns what the driver should do next. */
#ifndef SYMCG_SOLVER_LINE_SEARCH_H
#define SYMCG_SOLVER_LINE_SEARCH_H

#include "solver/bracket.h"
#include "solver/direction.h"

typedef enum {
  SEARCH_PROBE,        /* call line_search_probe */
  SEARCH_EVALUATE,     /* evaluate `step`, and tell line_search_judge */
  SEARCH_ACCEPT,       /* the point just evaluated is the next iterate */
  SEARCH_NOT_DOWNHILL, /* d proved unusable once it was formed */
  SEARCH_RESTART,      /* no step: choose a direction again */
  SEARCH_FAILED,       /* no step, and no hope of one. `bracket` has the trouble */
  SEARCH_UNBOUNDED,    /* likewise */
  SEARCH_OUT_OF_SWEEPS
} search_action;

/* Why a gradient is being taken. */
typedef enum {
  STEP_CERTAIN,     /* analytic, and taken in place */
  STEP_ON_TRIAL,    /* still to be judged */
  STEP_ACCEPTED,    /* by a probe */
  STEP_ACCELERATED, /* beyond an accepted one, to which it can fall back */
  STEP_BEST_TRIED   /* by a search that failed */
} step_status;

typedef struct {
  const symcg_search_settings *settings;
  direction *dir;
  bool is_sum_of_squares;
  bool is_thorough; /* line_search="auto" holds even a unit step to CG's standard */

  /* The present search. */
  bracket bracket;
  long numeric_trials;
  double proposed; /* the analytic step that awaits confirmation, or 0 */
  step step;       /* the one to evaluate */
  step_status status;
  bool is_analytic;

  /* Across searches. */
  int failures;       /* in a row */
  double noise_floor; /* of f, where it has proved noisier than its size suggests */
  long trials, analytic_steps, short_steps;
} line_search;

INTERNAL void line_search_init(line_search *ls, const symcg_search_settings *settings, direction *dir,
                               bool is_sum_of_squares);

/* Forms d and makes the first sweep along it, as one sweep wherever the step need not be known first. */
INTERNAL search_action line_search_begin(line_search *ls);

/* Tries a step by phi, phi' and phi'' alone, which stores no point and no gradient. */
INTERNAL search_action line_search_probe(line_search *ls);

/* Takes what was found at `step`. */
INTERNAL search_action line_search_judge(line_search *ls, const evaluation *found);

/* After a search that ends the solve: makes its best trial the `step`. Returns whether that lowers f. */
INTERNAL bool line_search_fall_back(line_search *ls);

#endif
