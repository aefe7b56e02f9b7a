/* The stopping rule: whether the current point ends the solve, and why. */
#ifndef SYMCG_SOLVER_STOPPING_H
#define SYMCG_SOLVER_STOPPING_H

#include "solver/interface.h"
#include "solver/iterate.h"

typedef struct {
  const symcg_stopping_settings *settings;
  double gradient_norm; /* at the current point, in the chosen norm */
  int idle_steps;       /* in a row, that were too short to change anything */
  int level_steps;      /* in a row, that left f as it was */
  double start_f, start_norm;
  double target_norm; /* at which the method's work is done: gtol, or less if none was given */
} stopping_rule;

INTERNAL void stopping_init(stopping_rule *rule, const symcg_stopping_settings *settings);

/* Call the first whenever the point changes, or the second if it changed by an iteration. */
INTERNAL void stopping_note_point(stopping_rule *rule, const iterate *p);
INTERNAL void stopping_note_step(stopping_rule *rule, const iterate *p);

INTERNAL bool stopping_has_converged(const stopping_rule *rule);

/* Returns SYMCG_UNFINISHED to go on. SYMCG_SEARCH_FAILED means that rounding has brought x to a standstill.
 * `out_of_work` counts as reaching the limit on iterations. */
INTERNAL symcg_outcome stopping_check(const stopping_rule *rule, const iterate *p, bool out_of_work);

/* Without a gtol: whether the method has done what it can, so that finish.h should take over. */
INTERNAL bool stopping_wants_finish(const stopping_rule *rule, const iterate *p);

/* Likewise, given the ratio of the largest curvature of an unknown to the least. */
INTERNAL bool stopping_finds_mixed_units(double spread);

/* For the finish, whose iterations each hold many products by the Hessian: these are limited too. */
INTERNAL bool stopping_is_out_of_iterations(const stopping_rule *rule, const iterate *p);

/* A gradient of `size` entries, none of them larger than this, converges with room to spare. */
INTERNAL double stopping_negligible_entry(const stopping_rule *rule, long size);

#endif
