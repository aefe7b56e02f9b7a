#include "solver/stopping.h"

enum { MOST_IDLE_STEPS = 3, MOST_LEVEL_STEPS = 50 };
/* A gradient that has fallen to this share of the first is mostly rounding, or the start was far out. */
static const double SPENT_GRADIENT = 1e-15;
/* With few unknowns, a method that needs more iterations is slower than Newton's. */
enum { MOST_ITERATIONS_FOR_FEW = 200 };
/* A small f meets gtol too soon, so the method goes on to this share of the first gradient, if it is quick.
 */
static const double SHARE_OF_FIRST_GRADIENT = 1e-5;
enum { MOST_ITERATIONS_BEYOND_GTOL = 2000 };
/* Unknowns whose scales differ by the square root of this defeat all but the finish, which has no units. */
static const double SPREAD_OF_MIXED_UNITS = 1e14;
enum { FINISHING_PRODUCTS_PER_ITERATION = 2 * SYMCG_FEW_UNKNOWNS };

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
  *rule = (stopping_rule){.settings = settings, .target_norm = settings->gtol};
}

void stopping_note_point(stopping_rule *rule, const iterate *p) {
  rule->gradient_norm = norm_of_g(p, rule->settings->norm);
  if (p->oracle->gradients > 1) return;
  rule->start_f = p->f;
  rule->start_norm = rule->gradient_norm;
  if (rule->settings->unit_free)
    rule->target_norm = smaller(SHARE_OF_FIRST_GRADIENT * rule->start_norm, rule->settings->gtol);
}

void stopping_note_step(stopping_rule *rule, const iterate *p) {
  bool same_g =
      p->gram[SYMCG_G][SYMCG_Y] == 0 && p->gram[SYMCG_G][SYMCG_G] == p->gram[SYMCG_G_PREV][SYMCG_G_PREV];
  rule->idle_steps = p->f == p->f_prev && same_g ? rule->idle_steps + 1 : 0;
  rule->level_steps = fabs(p->f - p->f_prev) <= 4 * DBL_EPSILON * fabs(p->f) ? rule->level_steps + 1 : 0;
  stopping_note_point(rule, p);
}

bool stopping_has_converged(const stopping_rule *rule) { return rule->gradient_norm <= rule->settings->gtol; }

symcg_outcome stopping_check(const stopping_rule *rule, const iterate *p, bool out_of_work) {
  if (!isfinite(p->f) || !isfinite(p->peak)) return SYMCG_NOT_FINITE;
  if (!rule->settings->unit_free && stopping_has_converged(rule)) return SYMCG_CONVERGED;
  bool still_falling = p->iterations > 0 && p->f < 2 * p->f_prev;
  if (p->f < UNBOUNDED_BELOW && still_falling) return SYMCG_UNBOUNDED;
  if (p->iterations >= rule->settings->max_iterations || out_of_work) return SYMCG_MAX_ITERATIONS;
  if (rule->idle_steps >= MOST_IDLE_STEPS) return SYMCG_SEARCH_FAILED;
  return SYMCG_UNFINISHED;
}

bool stopping_wants_finish(const stopping_rule *rule, const iterate *p) {
  if (!rule->settings->unit_free) return false;
  if (rule->settings->earlier_start || rule->gradient_norm <= rule->target_norm) return true;
  const bool is_late =
      p->iterations >= MOST_ITERATIONS_BEYOND_GTOL || p->iterations >= rule->settings->max_iterations;
  if (stopping_has_converged(rule) && (p->iterations == 0 || is_late)) return true;
  if (rule->idle_steps >= MOST_IDLE_STEPS) return true;
  if (p->size <= SYMCG_FEW_UNKNOWNS && p->iterations >= MOST_ITERATIONS_FOR_FEW) return true;
  bool is_level = rule->level_steps >= MOST_LEVEL_STEPS && rule->level_steps >= p->iterations / 2;
  return is_level || rule->gradient_norm < SPENT_GRADIENT * rule->start_norm;
}

bool stopping_finds_mixed_units(double spread) { return spread > SPREAD_OF_MIXED_UNITS; }

bool stopping_is_out_of_iterations(const stopping_rule *rule, const iterate *p) {
  const long limit = rule->settings->max_iterations;
  return p->iterations >= limit || p->oracle->hessians / FINISHING_PRODUCTS_PER_ITERATION > limit;
}

double stopping_negligible_entry(const stopping_rule *rule, long size) {
  return rule->target_norm / (isinf(rule->settings->norm) ? 4 : 4 * sqrt((double)size));
}
