#include "solver/first_step.h"

/* Shanno and Phua's step, which moves x as far as the last one did. */
static double same_distance(const direction *dir) {
  const step *last = &dir->point->last;
  return last->alpha * sqrt(last->dd / dir->dd);
}

double likely_step_along(const direction *dir) {
  const iterate *p = dir->point;
  if (direction_has_unit_step(dir)) return 1;
  if (dir->rescaled) return dir->rescaled_step;
  if (p->iterations == 0)
    return 1 / (p->peak * fabs(dir->weights[SYMCG_G]));     /* moves no entry by more than 1 */
  if (dir->rule->is_newton_like) return same_distance(dir); /* its last alpha says nothing about -g */
  return smaller(p->last.alpha, 10 * same_distance(dir));
}

static double by_rule(const direction *dir, const symcg_search_settings *settings) {
  const iterate *p = dir->point;
  if (settings->first_step == SYMCG_FIRST_AUTO) return likely_step_along(dir);
  if (settings->first_step == SYMCG_FIRST_FIXED) return settings->first_value;
  if (p->iterations == 0) return settings->first_value > 0 ? settings->first_value : 1 / sqrt(dir->dd);
  if (settings->first_step == SYMCG_FIRST_SHANNO_PHUA) return same_distance(dir);
  return p->last.alpha * p->last.slope / dir->slope; /* the same decrease, to first order */
}

double first_trial_along(const direction *dir, const symcg_search_settings *settings) {
  double alpha = by_rule(dir, settings);
  return alpha > 0 && isfinite(alpha) ? alpha : 1;
}
