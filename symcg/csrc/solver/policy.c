#include "solver/policy.h"

/* The line search. */

/* Any decrease will do, since the slope decides. */
static const double AUTO_RHO = 1e-6;
/* Conjugacy needs steps that are nearly exact. L-BFGS and Newton's method do best with their unit step. */
static const double SIGMA_FOR_CG = 0.1, SIGMA_FOR_NEWTON_LIKE = 0.9;

/* When to set up the preconditioner, which costs a sweep, and a build on first use. Counts are iterations. */

/* The standard deviation of log2|g[k]| at the start, which is 1.6 for normal numbers. A wider one hints at
 * unknowns of unlike scales, which a first unscaled step may throw far off. */
static const double WIDE_SCATTER = 3;
enum { MOST_SAMPLED = 64, LEAST_SAMPLED = 16 };
/* A problem that CG solves sooner needs none. */
enum { LATEST_FIRST_SETUP = 30 };
/* Powell's bound on |g.g_prev|/g.g. Gradients that stay within it mean many distinct eigenvalues. */
static const double ORTHOGONAL = 0.2;
enum { ORTHOGONAL_RUN = 3 };
/* So many restarts mean that the curvature keeps changing. */
enum { MANY_RESTARTS = 3 };
/* After a change, and after one set-up that led to none. Further ones double the wait. */
enum { WAIT_AFTER_CHANGE = 4, LEAST_WAIT_UNSCALED = 8 };

/* Whether a diagonal is worth using. preconditioner.h defines unevenness, misfit and spread. */

static const double VERY_UNEVEN = 2.5;
/* A polynomial's curved valley makes the diagonal uneven too, and then scaling by it only stirs up what CG
 * has settled. Unlike scales show in a wider spread than that. */
static const double SPREAD_OF_A_VALLEY = 1000;
/* A mildly uneven one pays only if it is most of the Hessian: d.H d over d.M d must be near 1. */
static const double MILDLY_UNEVEN = 1.1, LEAST_SHARE = 0.7, MOST_SHARE = 1.4;
/* A few stiff variables cost CG a few iterations, but cost them anew after every restart. */
static const double STIFF_SPREAD = 100;
enum { RUN_BETWEEN_FREQUENT_RESTARTS = 8 };

/* Whether to change it. That forces a restart, which throws away more the longer the run has lasted. */

enum { SHORT_RUN = 4, LONG_RUN = 50 };
static const double SPREAD_AT_RESTART = 1.2, SPREAD_IN_SHORT_RUN = 2, SPREAD_IN_RUN = 4;
/* A long run is ended only if most entries are off, and not just a few. */
static const double MISFIT_IN_LONG_RUN = 3;

/* When Newton's method takes over. */

/* CG's gradient falls unevenly, so its pace is taken over many iterations, and believed only so far ahead. */
enum { REVIEW_PERIOD = 500, MOST_REVIEWS_AHEAD = 20 };
/* Most slow starts are over by then. */
enum { EARLIEST_NEWTON = 3000 };
/* With fewer restarts in a period, CG is building one Krylov space, which is all that Newton-CG would do. */
enum { RESTARTS_IN_REVIEW = 5 };
/* For each iteration of the limit, so that the limit still bounds the work. */
enum { PRODUCTS_PER_ITERATION = 10 };

void policy_init(policy *self, const symcg_policy_settings *settings, const symcg_stopping_settings *limits,
                 const direction_rule *rule) {
  /* `auto` starts with a Newton-like rule only where sweeps are costly, so that a wasted iteration is too. */
  bool at_once = settings->precondition == SYMCG_PRECONDITION_ALWAYS || rule->is_newton_like;
  *self = (policy){
      .settings = settings,
      .limits = limits,
      .has_costly_sweeps = rule->is_newton_like,
      .next_setup = at_once ? 0 : LATEST_FIRST_SETUP,
      .next_review = REVIEW_PERIOD,
      .best_norm = INFINITY,
      .reviewed_norm = INFINITY,
  };
}

double policy_rho(void) { return AUTO_RHO; }

double policy_sigma(const direction_rule *rule) {
  return rule->is_newton_like ? SIGMA_FOR_NEWTON_LIKE : SIGMA_FOR_CG;
}

/* Where f has no lower bound, a lower point may lie far from the local minimum that was wanted. */
bool policy_seeks_lowest(bool is_sum_of_squares, bool ray_is_unbounded) {
  return is_sum_of_squares && !ray_is_unbounded;
}

static bool restarts_anyway(const direction *dir) {
  if (dir->rule->method == SYMCG_NEWTON) return true;
  return dir->rule->method != SYMCG_LBFGS && iterate_lost_orthogonality(dir->point, ORTHOGONAL);
}

static bool scaling_looks_promising(const direction *dir, long analytic_steps) {
  if (dir->since_restart >= ORTHOGONAL_RUN && !iterate_lost_orthogonality(dir->point, ORTHOGONAL))
    return true;
  /* Analytic steps are too cheap for restarts to matter, and in two variables restarts are the rule. */
  return dir->restarts >= MANY_RESTARTS && analytic_steps == 0 && dir->point->size > 2;
}

static bool gradient_scatters(const iterate *p) {
  const long stride = p->size / MOST_SAMPLED | 1; /* odd, to meet both members of pairs */
  double count = 0, sum = 0, squares = 0;
  for (long k = 0; k < p->size; k += stride) {
    if (p->g[k] == 0) continue;
    const double order = ilogb(p->g[k]);
    count += 1;
    sum += order;
    squares += order * order;
  }
  return count >= LEAST_SAMPLED && squares - sum * sum / count > WIDE_SCATTER * WIDE_SCATTER * count;
}

setup_occasion policy_setup_occasion(const policy *self, const direction *dir, long analytic_steps) {
  const symcg_precondition when = self->settings->precondition;
  if (when == SYMCG_PRECONDITION_NEVER || when == SYMCG_PRECONDITION_SUPPLIED) return SETUP_NOT_DUE;
  long now = dir->point->iterations;
  if (now == 0 && gradient_scatters(dir->point)) return SETUP_DUE;
  if (dir->point->preconditioner->scaling) {
    if (now > self->last_setup + self->setup_gap && restarts_anyway(dir)) return SETUP_AT_RESTART;
  } else if (self->last_setup == 0 && scaling_looks_promising(dir, analytic_steps)) {
    return SETUP_DUE;
  }
  return now >= self->next_setup ? SETUP_DUE : SETUP_NOT_DUE;
}

static bool is_worth_using(const policy *self, const direction *dir,
                           const preconditioner_candidate *candidate) {
  const iterate *p = dir->point;
  if (self->settings->precondition == SYMCG_PRECONDITION_ALWAYS) return true;
  const bool may_be_a_valley = candidate->spread < SPREAD_OF_A_VALLEY && p->iterations > 0 &&
                               !p->preconditioner->scaling && !self->has_costly_sweeps &&
                               p->oracle->objective->degree > 2;
  if (candidate->unevenness > VERY_UNEVEN && !may_be_a_valley) return true;
  /* One stiff variable spoils the scale of every L-BFGS step. */
  if (dir->rule->method == SYMCG_LBFGS && candidate->spread > STIFF_SPREAD) return true;

  double share = p->gram[SYMCG_Y][SYMCG_D_PREV] / (p->last.alpha * candidate->along_d);
  if (candidate->unevenness > MILDLY_UNEVEN && share > LEAST_SHARE && share < MOST_SHARE) return true;

  bool restarts_often = dir->restarts >= MANY_RESTARTS && dir->since_restart <= RUN_BETWEEN_FREQUENT_RESTARTS;
  return restarts_often && !may_be_a_valley &&
         (p->preconditioner->scaling || candidate->spread > STIFF_SPREAD);
}

static bool is_worth_a_restart(const policy *self, const direction *dir,
                               const preconditioner_candidate *candidate) {
  long run = dir->since_restart;
  if (run > LONG_RUN) return candidate->misfit > MISFIT_IN_LONG_RUN;
  if (dir->point->preconditioner->scaling)
    return candidate->spread > (run <= SHORT_RUN ? SPREAD_IN_SHORT_RUN : SPREAD_IN_RUN);
  if (self->settings->precondition == SYMCG_PRECONDITION_ALWAYS) return true;
  return candidate->spread > SPREAD_IN_RUN && is_worth_using(self, dir, candidate);
}

static void postpone_setup(policy *self, long now, bool scaled) {
  self->setup_gap = 2 * self->setup_gap + 1;
  if (scaled) self->next_setup = now + WAIT_AFTER_CHANGE * (self->setup_gap + 1);
  else self->next_setup = now + (now > LEAST_WAIT_UNSCALED ? now : LEAST_WAIT_UNSCALED);
}

preconditioner_choice policy_judge_candidate(policy *self, const direction *dir,
                                             const preconditioner_candidate *candidate,
                                             setup_occasion occasion) {
  long now = dir->point->iterations;
  bool at_restart = occasion == SETUP_AT_RESTART;
  bool usable = candidate->gg > 0 && isfinite(candidate->gg);
  bool changes =
      at_restart ? candidate->spread > SPREAD_AT_RESTART : is_worth_a_restart(self, dir, candidate);
  self->last_setup = now;
  if (!usable || !changes) {
    postpone_setup(self, now, dir->point->preconditioner->scaling != NULL);
    return KEEP_PRECONDITIONER;
  }
  self->setup_gap = 0;
  self->next_setup = now + WAIT_AFTER_CHANGE;
  return at_restart || is_worth_using(self, dir, candidate) ? ADOPT_CANDIDATE : DROP_PRECONDITIONER;
}

/* The method is too slow if, at its present pace, it would run out of iterations. */
static void review_progress(policy *self, const direction *dir) {
  long now = dir->point->iterations;
  double reviews_left = (double)(self->limits->max_iterations - now) / REVIEW_PERIOD;
  double pace = log(self->reviewed_norm / self->best_norm),
         distance = log(self->best_norm / self->limits->gtol);
  bool falls_short = pace * smaller(reviews_left, MOST_REVIEWS_AHEAD) < distance;
  bool keeps_restarting = dir->restarts - self->reviewed_restarts >= RESTARTS_IN_REVIEW;
  self->too_slow = falls_short && now >= EARLIEST_NEWTON && (keeps_restarting || reviews_left <= 1);
  self->reviewed_norm = self->best_norm;
  self->reviewed_restarts = dir->restarts;
  self->next_review += REVIEW_PERIOD;
}

bool policy_wants_newton(policy *self, const direction *dir, double gradient_norm) {
  if (!self->settings->may_use_newton || dir->rule->method == SYMCG_NEWTON) return false;
  self->best_norm = smaller(gradient_norm, self->best_norm);
  if (dir->point->iterations >= self->next_review) review_progress(self, dir);
  return self->too_slow;
}

bool policy_out_of_products(const policy *self, const oracle *o) {
  return self->too_slow && o->hessians / PRODUCTS_PER_ITERATION >= self->limits->max_iterations;
}

/* In linear least squares the residual is the next gradient, and stopping early would only restart CG. */
bool policy_refines_fully(const policy *self, const oracle *o, bool is_sum_of_squares) {
  return is_sum_of_squares && oracle_is_quadratic(o) && !o->box && !self->too_slow;
}
