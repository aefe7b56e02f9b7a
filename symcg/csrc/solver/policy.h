/* What `auto` decides while a solve runs. It only decides: the driver and the line search act.
 * What is decided before the solve, from the formula, is in symcg/solve/policy.py. */
#ifndef SYMCG_SOLVER_POLICY_H
#define SYMCG_SOLVER_POLICY_H

#include "solver/direction.h"
#include "solver/interface.h"
#include "solver/preconditioner.h"

typedef struct {
  const symcg_policy_settings *settings;
  const symcg_stopping_settings *limits;
  bool has_costly_sweeps; /* beside the vector work */

  /* Setting up the preconditioner, by iteration. */
  long last_setup, next_setup;
  long setup_gap; /* grows while set-ups change nothing */

  /* Reviewing progress. */
  long next_review, reviewed_restarts;
  double best_norm, reviewed_norm;
  bool too_slow;
} policy;

INTERNAL void policy_init(policy *self, const symcg_policy_settings *settings,
                          const symcg_stopping_settings *limits, const direction_rule *rule);

/* The line search. */

/* rho and sigma of the strong Wolfe conditions that line_search="auto" asks of a numeric step. */
INTERNAL double policy_rho(void);
INTERNAL double policy_sigma(const direction_rule *rule);

/* Whether it may pass the first minimum of a ray for the lowest. */
INTERNAL bool policy_seeks_lowest(bool is_sum_of_squares, bool ray_is_unbounded);

/* The preconditioner. */

typedef enum {
  SETUP_NOT_DUE,
  SETUP_DUE,
  SETUP_AT_RESTART /* the method restarts anyway, so a change costs nothing */
} setup_occasion;

typedef enum { KEEP_PRECONDITIONER, ADOPT_CANDIDATE, DROP_PRECONDITIONER } preconditioner_choice;

INTERNAL setup_occasion policy_setup_occasion(const policy *self, const direction *dir, long analytic_steps);

/* Also schedules the next set-up. */
INTERNAL preconditioner_choice policy_judge_candidate(policy *self, const direction *dir,
                                                      const preconditioner_candidate *candidate,
                                                      setup_occasion occasion);

/* Newton's method. */

/* Whether it should take over. Ask at every iteration until it has. */
INTERNAL bool policy_wants_newton(policy *self, const direction *dir, double gradient_norm);

/* Whether it has used up the Hessian products that it gets for taking over. */
INTERNAL bool policy_out_of_products(const policy *self, const oracle *o);

/* Whether it should solve for its direction fully, and not truncate. */
INTERNAL bool policy_refines_fully(const policy *self, const oracle *o, bool is_sum_of_squares);

#endif
