#include "solver/line_search.h"
#include "solver/first_step.h"
#include "solver/policy.h"
#include "solver/ray.h"

/* The noise in f, relative to f: what the inexact searches allow at least, and what the others allow. */
static const double INEXACT_NOISE = 1e-13, MINIMISING_NOISE = 1e-12;
/* An exact search asks only that f falls. */
static const double EXACT_RHO = 1e-12;
/* Far from a minimum Newton's step may fall well short, and a new one costs far more than a trial. */
static const double THOROUGH_SIGMA = 0.1;
/* Of failures in a row: how many may be put down to noise, and how many end the solve. */
enum { MOST_NOISY_FAILURES = 4, MOST_FAILURES = 20 };
/* A search that runs out of trials sooner has not shown what is wrong. */
enum { TRIALS_TO_DIAGNOSE = 40 };
/* A projected step should gain this share of what its slope promised, unless so many trials have not. */
static const double PROJECTED_RHO = 0.1;
enum { MOST_DEMANDING_TRIALS = 4 };

void line_search_init(line_search *ls, const symcg_search_settings *settings, direction *dir,
                      bool is_sum_of_squares) {
  *ls = (line_search){.settings = settings, .dir = dir, .is_sum_of_squares = is_sum_of_squares};
}

static inline oracle *oracle_of(const line_search *ls) { return ls->dir->point->oracle; }

static inline search_action evaluate_at(line_search *ls, double alpha, step_status status) {
  ls->step.d = ls->dir->d;
  ls->step.alpha = alpha;
  ls->step.slope = ls->dir->slope;
  ls->step.dd = ls->dir->dd;
  ls->step.in_place = status == STEP_CERTAIN;
  ls->status = status;
  return SEARCH_EVALUATE;
}

/* A trial that is likely to be accepted gets its gradient at once, which saves the probe. */
static search_action try_next(line_search *ls) {
  bool can_probe = oracle_of(ls)->objective->line && !(ls->bracket.next > ls->dir->reach);
  bool likely_final = ls->bracket.confident && !ls->settings->accelerate;
  return can_probe && !likely_final ? SEARCH_PROBE : evaluate_at(ls, ls->bracket.next, STEP_ON_TRIAL);
}

static trial probe_at(line_search *ls, double alpha) {
  const iterate *p = ls->dir->point;
  double phi[3];
  oracle_line_sweep(p->oracle, p->x, ls->dir->d, alpha, phi);
  return (trial){alpha, phi[0] - p->f, phi[1], phi[2]};
}

/* Failure. */

/* Where large terms cancel, f is noisier than its size suggests: it stands still, or jumps, while its slope
 * says down. The terms are then taken to be about as large as f has been. */
static double likely_noise(const line_search *ls) {
  const trial low = ls->bracket.low, high = ls->bracket.high;
  const double largest_f = ls->dir->point->largest_f, n = (double)ls->dir->point->size;
  double noise = 1e-14 * smaller(largest_f, 1e3 * n), jump = high.rise - low.rise;
  bool beyond_the_slope = jump > 1e3 * (high.alpha - low.alpha) * -low.slope;
  bool could_be_rounding = jump <= 1e-12 * larger(largest_f, n);
  return beyond_the_slope && could_be_rounding ? larger(10 * jump, noise) : noise;
}

/* Returns whether more noise in f would explain the failure, and if so allows for it from now on. */
static bool raise_noise_floor(line_search *ls) {
  const bracket *b = &ls->bracket;
  if (b->trouble != SYMCG_MISMATCH || b->conditions.kind == SYMCG_SEARCH_ARMIJO) return false;
  double noise = likely_noise(ls);
  if (!(noise > 2 * b->conditions.noise) || ls->failures >= MOST_NOISY_FAILURES) return false;
  ls->noise_floor = noise;
  return true;
}

/* Moves to the best trial and restarts, unless this search was already the last resort. */
static search_action recover(line_search *ls) {
  const bracket *b = &ls->bracket;
  bool gained = b->best.rise < -b->conditions.noise;
  bool worth_another_try = raise_noise_floor(ls) || !ls->dir->is_steepest;
  bool may_go_on = worth_another_try || (gained && !is_inexact(b->conditions.kind));
  ls->is_analytic = false;
  if (!may_go_on || ++ls->failures > MOST_FAILURES) return SEARCH_FAILED;
  direction_request_restart(ls->dir);
  return gained ? evaluate_at(ls, b->best.alpha, STEP_BEST_TRIED) : SEARCH_RESTART;
}

bool line_search_fall_back(line_search *ls) {
  evaluate_at(ls, ls->bracket.best.alpha, STEP_BEST_TRIED);
  return ls->bracket.best.rise < 0;
}

/* Numeric trials. */

static search_action accept_step(line_search *ls) {
  ls->analytic_steps += ls->is_analytic;
  ls->short_steps += ls->status == STEP_BEST_TRIED || ls->bracket.trouble == SYMCG_CAPPED;
  if (ls->status != STEP_BEST_TRIED) ls->failures = 0;
  return SEARCH_ACCEPT;
}

static bool confirms_proposal(const line_search *ls, trial p) {
  return p.alpha == ls->proposed && trial_is_finite(p) && p.rise < 0 &&
         fabs(p.slope) <= -1e-9 * ls->dir->slope;
}

static search_action judge_trial(line_search *ls, trial p, bool has_gradient) {
  bracket *b = &ls->bracket;
  ls->trials++;
  verdict found = bracket_judge(b, p, has_gradient);
  if (found == FALLS_WITHOUT_BOUND) return SEARCH_UNBOUNDED;
  if (found == GIVE_UP) return recover(ls);
  if (found == TRY_NEXT && !confirms_proposal(ls, p)) {
    if (++ls->numeric_trials < ls->settings->max_trials) return try_next(ls);
    bool diagnosable = b->closed && ls->numeric_trials > TRIALS_TO_DIAGNOSE;
    b->trouble = diagnosable ? bracket_diagnose(b) : SYMCG_OUT_OF_TRIALS;
    return recover(ls);
  }
  ls->is_analytic = fabs(p.alpha - ls->proposed) <= 1e-6 * p.alpha;
  b->next = p.alpha; /* for an accelerated step to fall back to */
  double accelerated = bracket_accelerate(b, p);
  if (accelerated != p.alpha) return evaluate_at(ls, accelerated, STEP_ACCELERATED);
  return has_gradient ? accept_step(ls) : evaluate_at(ls, p.alpha, STEP_ACCEPTED);
}

search_action line_search_probe(line_search *ls) {
  oracle_attach(oracle_of(ls), NULL, NULL, NULL);
  return judge_trial(ls, probe_at(ls, ls->bracket.next), false);
}

/* The projected path has a kink at each bound, and its lowest point may be one, where no slope is small.
 * So a step will do if f falls well, and no longer steeply. */
static search_action judge_projected(line_search *ls, double rise) {
  const double *sums = oracle_of(ls)->hooks.totals, foreseen = sums[BOX_FORESEEN];
  const step_conditions *c = &ls->bracket.conditions;
  const trial p = {ls->step.alpha, rise, sums[BOX_SLOPE], NAN};
  const double rho = ls->numeric_trials < MOST_DEMANDING_TRIALS ? larger(c->rho, PROJECTED_RHO) : c->rho;
  /* Where the change of f is lost in noise, the slopes at both ends tell it. */
  const double change = fabs(rise) <= c->noise ? (foreseen + sums[BOX_HINDSIGHT]) / 2 : rise;
  const bool is_steep = c->kind != SYMCG_SEARCH_ARMIJO && p.slope < c->sigma * ls->dir->slope;
  ls->proposed = 0;
  if (!(foreseen < 0 && change <= rho * foreseen) || is_steep) return judge_trial(ls, p, true);
  ls->trials++;
  ls->bracket.trouble = SYMCG_NO_TROUBLE;
  return accept_step(ls);
}

search_action line_search_judge(line_search *ls, const evaluation *found) {
  if (ls->status == STEP_CERTAIN) return accept_step(ls);
  double rise = found->finite ? found->f - ls->dir->point->f : NAN;
  if (ls->status == STEP_ON_TRIAL && ls->step.alpha > ls->dir->reach) return judge_projected(ls, rise);
  if (ls->status == STEP_ON_TRIAL)
    return judge_trial(ls, (trial){ls->step.alpha, rise, found->slope, NAN}, true);
  if (ls->status == STEP_ACCELERATED)
    return rise <= ls->bracket.conditions.noise ? accept_step(ls)
                                                : evaluate_at(ls, ls->bracket.next, STEP_ACCEPTED);
  if (found->finite) return accept_step(ls);
  /* phi and phi' were finite there, but the gradient is not: search again, short of it. */
  bracket_reset(&ls->bracket, ls->dir->slope, ls->step.alpha, false);
  return judge_trial(ls, (trial){ls->step.alpha, NAN, NAN, NAN}, false);
}

/* The first sweep. */

/* Call this once d is formed. Returns whether it can be searched, and sets the conditions on its step. */
static bool confirm_direction(line_search *ls) {
  const symcg_search_settings *settings = ls->settings;
  step_conditions *c = &ls->bracket.conditions;
  if (!direction_confirm(ls->dir)) return false;
  double relative_noise = MINIMISING_NOISE;
  if (is_inexact(settings->kind)) {
    c->rho = settings->rho;
    c->sigma = settings->sigma;
    relative_noise = larger(settings->epsilon, INEXACT_NOISE);
  } else {
    c->rho = is_exact(settings->kind) ? EXACT_RHO : policy_rho();
    c->sigma = ls->is_thorough ? THOROUGH_SIGMA : policy_sigma(ls->dir->rule);
  }
  c->kind = settings->kind;
  c->shrink = settings->shrink;
  c->accelerate = settings->accelerate;
  c->f = ls->dir->point->f;
  c->noise = relative_noise * fabs(c->f) + ls->noise_floor;
  c->longest = settings->max_step / ls->dir->length;
  return true;
}

/* Whether the first trial only serves to place a better one. */
static bool explores(const line_search *ls) {
  const symcg_search_settings *settings = ls->settings;
  return settings->first_step == SYMCG_FIRST_AUTO && !is_exact(settings->kind) &&
         !direction_has_unit_step(ls->dir);
}

static ray_step step_on_ray(line_search *ls, ray *r, double first_trial) {
  const step_conditions *conditions = &ls->bracket.conditions;
  if (!ray_complete(r)) return (ray_step){.finding = RAY_NO_STEP};
  if (is_inexact(conditions->kind)) {
    double minimum = explores(ls) ? ray_first_minimum(r) : 0;
    return ray_inexact_step(r, conditions, minimum > 0 ? minimum : first_trial, ls->settings->max_trials,
                            &ls->trials);
  }
  ray_step found = ray_exact_step(r, conditions, ls->is_sum_of_squares);
  ls->trials += found.finding == RAY_CERTAIN;
  return found;
}

static search_action begin_on_ray(line_search *ls, bool is_formed) {
  direction *dir = ls->dir;
  ray r;
  ray_sweep(&r, dir, likely_step_along(dir));
  if (!is_formed && !confirm_direction(ls)) return SEARCH_NOT_DOWNHILL;
  double first_trial = first_trial_along(dir, ls->settings);
  ray_step found = step_on_ray(ls, &r, first_trial);
  if (found.finding == RAY_CERTAIN && found.alpha > dir->reach) found.finding = RAY_TO_CONFIRM;
  if (found.finding == RAY_UNBOUNDED && isfinite(dir->reach)) found.finding = RAY_NO_STEP;
  if (found.finding == RAY_CERTAIN) {
    ls->is_analytic = true;
    ls->step.end_slope = found.slope;
    ls->bracket.trouble = found.trouble;
    return evaluate_at(ls, found.alpha, STEP_CERTAIN);
  }
  if (found.finding == RAY_TO_CONFIRM) { /* the numeric search confirms it, or carries on from it */
    bracket_reset(&ls->bracket, dir->slope, found.alpha, false);
    ls->proposed = found.alpha;
    return evaluate_at(ls, ls->bracket.next, STEP_ON_TRIAL);
  }
  if (found.finding == RAY_OUT_OF_SWEEPS) return SEARCH_OUT_OF_SWEEPS;
  bracket_reset(&ls->bracket, dir->slope, first_trial, explores(ls));
  return found.finding == RAY_UNBOUNDED ? SEARCH_UNBOUNDED : try_next(ls);
}

static search_action begin_with_probe(line_search *ls, bool is_formed) {
  const bool exact = is_exact(ls->settings->kind);
  double alpha = first_trial_along(ls->dir, ls->settings);
  if (is_formed) alpha = smaller(alpha, ls->bracket.conditions.longest);
  if (!exact && alpha > ls->dir->reach) {
    bracket_reset(&ls->bracket, ls->dir->slope, alpha, explores(ls));
    return try_next(ls);
  }
  /* The exact searches work outward from 0, so as to meet the nearest minimum first. */
  trial p = probe_at(ls, exact ? 0 : alpha);
  if (!is_formed && !confirm_direction(ls)) return SEARCH_NOT_DOWNHILL;
  if (exact && ls->settings->first_step == SYMCG_FIRST_AUTO && p.curvature > 0 && isfinite(p.curvature))
    alpha = smaller(-ls->dir->slope / p.curvature, 4 * alpha);
  bracket_reset(&ls->bracket, ls->dir->slope, alpha, explores(ls));
  if (!exact) return judge_trial(ls, p, false);
  ls->bracket.low.curvature = p.curvature;
  return try_next(ls);
}

search_action line_search_begin(line_search *ls) {
  direction *dir = ls->dir;
  oracle *o = oracle_of(ls);
  const symcg_search kind = ls->settings->kind;
  const symcg_ray shape = o->objective->ray;
  const bool unit_step = direction_has_unit_step(dir);
  /* Only a polynomial gives values of phi, which inexact conditions need. */
  const bool has_ray = shape == SYMCG_RAY_POLYNOMIAL || (shape != SYMCG_RAY_GENERAL && !is_inexact(kind));
  const bool on_ray = has_ray && !(unit_step && ls->settings->trusts_unit_step);
  const bool probes = o->objective->line && (!unit_step || is_exact(kind));
  ls->numeric_trials = 0;
  ls->proposed = 0;
  ls->is_analytic = false;

  /* d gets a pass of its own where no such sweep follows, or where its length or reach must be known first.
   */
  const bool is_formed =
      !(on_ray || probes) || unit_step || isfinite(ls->settings->max_step) || (o->box && !on_ray);
  direction_attach(dir);
  if (is_formed) {
    o->objective->each(o->objective, &o->hooks);
    if (!confirm_direction(ls)) return SEARCH_NOT_DOWNHILL;
    oracle_attach(o, NULL, NULL, NULL);
  }
#if WITH_RAY
  if (on_ray) return begin_on_ray(ls, is_formed);
#endif
  if (probes) return begin_with_probe(ls, is_formed);
  bracket_reset(&ls->bracket, dir->slope, first_trial_along(dir, ls->settings), explores(ls));
  return evaluate_at(ls, ls->bracket.next, STEP_ON_TRIAL);
}
