#include "solver/stopping.h"

enum { MOST_IDLE_STEPS = 3 };

static double norm_of_g(const iterate *p, double power) {
  if (isinf(power) || !isfinite(p->peak)) return p->peak;
  if (power == 2 && p->peak > 1e-140 && p->peak < 1e140) return sqrt(p->plain_gg);
  if (p->peak == 0) return 0;
  /* By way of the largest entry, so that nothing overflows. */
  double sum = 0;
  for (long k = 0; k < p->size; k++) sum += pow(fabs(p->g[k]) / p->peak, power);
  return p->peak * pow(sum, 1 / power);
}

void stopping_init(stopping_rule *rule, const symcg_stopping_settings *settings) {
  *rule = (stopping_rule){.settings = settings};
}

void stopping_note_point(stopping_rule *rule, const iterate *p) {
  rule->gradient_norm = norm_of_g(p, rule->settings->norm);
}

void stopping_note_step(stopping_rule *rule, const iterate *p) {
  bool same_g =
      p->gram[SYMCG_G][SYMCG_Y] == 0 && p->gram[SYMCG_G][SYMCG_G] == p->gram[SYMCG_G_PREV][SYMCG_G_PREV];
  rule->idle_steps = p->f == p->f_prev && same_g ? rule->idle_steps + 1 : 0;
  stopping_note_point(rule, p);
}

bool stopping_has_converged(const stopping_rule *rule) { return rule->gradient_norm <= rule->settings->gtol; }

symcg_outcome stopping_check(const stopping_rule *rule, const iterate *p, bool out_of_work) {
  if (!isfinite(p->f) || !isfinite(p->peak)) return SYMCG_NOT_FINITE;
  if (stopping_has_converged(rule)) return SYMCG_CONVERGED;
  bool still_falling = p->iterations > 0 && p->f < 2 * p->f_prev;
  if (p->f < UNBOUNDED_BELOW && still_falling) return SYMCG_UNBOUNDED;
  if (p->iterations >= rule->settings->max_iterations || out_of_work) return SYMCG_MAX_ITERATIONS;
  if (rule->idle_steps >= MOST_IDLE_STEPS) return SYMCG_SEARCH_FAILED;
  return SYMCG_UNFINISHED;
}

double stopping_negligible_entry(const stopping_rule *rule, long size) {
  return rule->settings->gtol / (isinf(rule->settings->norm) ? 4 : 4 * sqrt((double)size));
}
