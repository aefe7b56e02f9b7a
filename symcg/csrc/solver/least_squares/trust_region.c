#include "solver/least_squares/trust_region.h"
#include "solver/least_squares/accuracy.h"

/* The share of each unknown that a step may change at working accuracy, and where steps no longer shrink. */
static const double ACCURATE = 1e-9, NEAR = 1e-7;

/* Ratios of the fall of f to the predicted one. */
static const double ACCEPTABLE = 1e-4, POOR = 0.25, FAIR = 0.5, GOOD = 0.75;

/* The first step may be as long as x or, from a start near 0, remove this share of |r|. */
static const double FIRST_RADIUS = 0.1;

/* Relative to its step. Longer or further corrections tend to find another valley. */
static const double LONGEST_CORRECTION = 0.5;
enum { MOST_CORRECTIONS = 2 };

/* A step leads onto a plateau if a column of J shrinks by this much more than r does. Shorter steps usually
 * find a way round. The minimum itself may lie there, so the vetoes are few. */
static const double COLLAPSE = 1e-2;
enum { MOST_VETOES = 8 };

/* Where the residuals' own curvature matters, Gauss-Newton crawls and Newton's method does not. */
enum { MOST_FULL_STEPS = 100, REVIEW_PERIOD = 50 };
static const double LEAST_PROGRESS = 1e-3; /* the share of f that must go between reviews */

/* CG solves as closely as the model has proved right. */
static const double LOOSEST_FORCING = 0.1, TIGHTEST_FORCING = 1e-6;

static bool uses_cg(const trust_region *t) { return t->model.problem->algebra == SYMCG_LM_BY_PRODUCTS; }

void trust_region_init(trust_region *t, const symcg_lm_problem *problem, arena *memory) {
  const long n = problem->residuals->size;
  *t = (trust_region){.model = {.problem = problem, .n = n}};
  lm_model *m = &t->model;
  double **vectors[] = {&m->here.x,  &m->here.g,        &m->here.lengths, &m->trial.x,
                        &m->trial.g, &m->trial.lengths, &m->scales,       &m->p};
  for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++) *vectors[k] = arena_take(memory, n);
  (uses_cg(t) ? cg_init : qr_init)(m, memory);
  if (!uses_cg(t)) secant_init(&t->curvature, n, memory);
}

static void linearise(trust_region *t, lm_point *at) {
  (uses_cg(t) ? cg_linearise : qr_linearise)(&t->model, at);
}

/* Ending. */

static long sweeps_left(const trust_region *t) {
  return t->settings->stopping.max_evaluations - t->model.evaluations - t->model.products;
}

static double projected_gradient(const lm_model *m, long k) {
  return is_on_bound(m, &m->here, k) ? 0 : fabs(m->here.g[k]);
}

static double projected_gradient_norm(const lm_model *m, double power) {
  double peak = 0, sum = 0;
  for (long k = 0; k < m->n && !isnan(peak); k++) peak = larger(peak, projected_gradient(m, k));
  if (isinf(power) || !(peak > 0 && isfinite(peak))) return peak;
  for (long k = 0; k < m->n; k++) sum += pow(projected_gradient(m, k) / peak, power);
  return peak * pow(sum, 1 / power);
}

/* For a point from which Gauss-Newton would not move. J is blind along dependent columns. */
static symcg_outcome judge_stationary_point(trust_region *t) {
  lm_model *m = &t->model;
  if (m->problem->is_linear) return SYMCG_CONVERGED;
  if (m->here.is_singular) return SYMCG_SEARCH_FAILED;
  if (sweeps_left(t) < 2 * m->n) return SYMCG_MAX_EVALUATIONS;
  return curvature_is_positive(m) ? SYMCG_CONVERGED : SYMCG_SEARCH_FAILED;
}

static symcg_outcome judge_standstill(trust_region *t) {
  if (!t->settings->stopping.unit_free || uses_cg(t)) return SYMCG_SEARCH_FAILED;
  if (sweeps_left(t) < 1) return SYMCG_MAX_EVALUATIONS;
  const bool is_near = t->gradient_norm <= t->settings->stopping.gtol && step_is_within(&t->model, NEAR);
  return is_near || rest_is_rounding(&t->model) ? judge_stationary_point(t) : SYMCG_SEARCH_FAILED;
}

static symcg_outcome judge_point(trust_region *t) {
  const symcg_stopping_settings *stopping = &t->settings->stopping;
  const lm_point *at = &t->model.here;
  if (t->gradient_norm <= stopping->gtol) {
    if (!stopping->unit_free) return SYMCG_CONVERGED;
    if (!uses_cg(t) && step_is_within(&t->model, ACCURATE)) return judge_stationary_point(t);
    const bool has_settled = t->taken.is_full && t->taken.length <= ACCURATE * at->size;
    if (uses_cg(t) && has_settled) return SYMCG_SEARCH_FAILED;
  }
  if (t->iterations >= stopping->max_iterations) return SYMCG_MAX_ITERATIONS;
  return t->is_slow && t->settings->gives_up_if_slow ? SYMCG_SEARCH_FAILED : SYMCG_UNFINISHED;
}

/* Stepping. */

static void reset_region(trust_region *t) {
  lm_model *m = &t->model;
  memcpy(m->scales, m->here.lengths, (size_t)m->n * sizeof(double));
  t->radius = m->problem->is_linear ? INFINITY : larger(m->here.size, FIRST_RADIUS * sqrt(m->here.f));
}

void trust_region_start(trust_region *t, const symcg_lm_settings *settings, const double *start) {
  lm_model *m = &t->model;
  t->settings = settings;
  for (long k = 0; k < m->n; k++) {
    if (!isfinite(start[k])) t->outcome = SYMCG_BAD_START;
    m->here.x[k] = into_box(m, k, start[k]);
  }
  if (t->outcome == SYMCG_BAD_START) return;
  linearise(t, &m->here);
  reset_region(t);
  t->forcing = m->problem->is_linear && !m->problem->lower ? TIGHTEST_FORCING : LOOSEST_FORCING;
  t->earlier_f = m->here.f;
  t->gradient_norm = projected_gradient_norm(m, settings->stopping.norm);
  t->outcome = m->here.is_finite ? judge_point(t) : SYMCG_NOT_FINITE;
}

static void review_progress(trust_region *t) {
  t->full_steps += t->taken.is_full;
  t->is_slow = t->full_steps >= MOST_FULL_STEPS && !uses_cg(t);
  if (t->iterations % REVIEW_PERIOD) return;
  t->is_slow |= !t->taken.is_full && t->model.here.f > (1 - LEAST_PROGRESS) * t->earlier_f;
  t->earlier_f = t->model.here.f;
}

static void accept_trial(trust_region *t) {
  lm_model *m = &t->model;
  t->taken = m->step;
  if (!uses_cg(t)) secant_learn(&t->curvature, m);
  t->curvature.is_known &= !t->corrections;
  t->descent = -m->step.slope / vector_dot(m->here.g, m->here.g, m->n);
  const lm_point left = m->here;
  m->here = m->trial;
  m->trial = left;
  /* An unknown whose column fades must not be set free to run away. */
  for (long k = 0; k < m->n; k++) m->scales[k] = larger(m->scales[k], m->here.lengths[k]);
  t->iterations++;
  t->gradient_norm = projected_gradient_norm(m, t->settings->stopping.norm);
  review_progress(t);
  t->outcome = judge_point(t);
}

/* Scales from far back can freeze an unknown, so they get one more chance. */
static void come_to_standstill(trust_region *t) {
  const lm_model *m = &t->model;
  t->curvature.is_known = false;
  if (t->step_is_secant) return;
  bool is_stale = false;
  for (long k = 0; k < m->n; k++) is_stale |= m->scales[k] > 10 * m->here.lengths[k];
  if (is_stale && !m->step.is_full) reset_region(t);
  else t->outcome = judge_standstill(t);
}

static bool leads_onto_plateau(const lm_model *m) {
  const double least = COLLAPSE * sqrt(m->trial.f / m->here.f);
  for (long k = 0; k < m->n; k++)
    if (m->trial.lengths[k] < least * m->here.lengths[k]) return true;
  return false;
}

/* To the lowest point of a parabola along the step, within limits. */
static void shrink_region(trust_region *t) {
  const lm_model *m = &t->model;
  const double rise = m->trial.f - m->here.f;
  const double share = rise <= 0 ? 0.5 : m->step.slope / (2 * (m->step.slope - rise));
  t->radius = smaller(larger(share, 0.1), 0.5) * smaller(m->step.length, t->radius);
}

/* The ratio that the step promises once it is corrected, or 0 if the correction is too long to trust. */
static double ratio_if_corrected(lm_model *m) {
  const lm_correction correction = qr_correct(m);
  if (!(correction.length <= LONGEST_CORRECTION * m->step.length)) return 0;
  return (m->here.f - m->trial.f + correction.fall) / m->step.predicted;
}

static void judge_by_f(trust_region *t) {
  lm_model *m = &t->model;
  double ratio = m->trial.is_finite ? (m->here.f - m->trial.f) / m->step.predicted : 0;
  if (t->step_is_secant && ratio < POOR) {
    t->curvature.is_known = false;
    return;
  }
  double promised =
      ratio < GOOD && m->trial.is_finite && !uses_cg(t) && !t->step_is_secant ? ratio_if_corrected(m) : 0;
  t->is_correcting = ratio < POOR && promised > FAIR && t->corrections < MOST_CORRECTIONS;
  if (t->is_correcting) return;
  if (ratio >= ACCEPTABLE && t->vetoes < MOST_VETOES && !uses_cg(t) && leads_onto_plateau(m)) {
    t->vetoes++;
    ratio = 0;
  }
  if (ratio < POOR) shrink_region(t);
  else if (m->step.is_full) t->radius = larger(2 * m->step.length, smaller(t->radius, 10 * m->step.length));
  else if (ratio > GOOD || promised > GOOD) t->radius = 2 * m->step.length;
  t->forcing = m->problem->lower ? LOOSEST_FORCING
                                 : larger(smaller(fabs(1 - ratio), LOOSEST_FORCING), TIGHTEST_FORCING);
  if (ratio >= ACCEPTABLE) accept_trial(t);
}

static void try_correction(trust_region *t) {
  lm_model *m = &t->model;
  for (long k = 0; k < m->n; k++) m->trial.x[k] = into_box(m, k, m->trial.x[k] + m->move[k]);
  t->corrections++;
  t->trials++;
  linearise(t, &m->trial);
  judge_by_f(t);
}

/* Rounding hides the fall of f when x has only half of its digits, but the decrement still tells. */
static void judge_by_decrement(trust_region *t) {
  const lm_model *m = &t->model;
  const bool is_level = m->trial.is_finite && m->trial.f <= m->here.f + rounding_of_f(&m->here);
  if (is_level && m->trial.decrement < 0.95 * m->here.decrement) {
    t->radius = larger(t->radius, 2 * m->step.length);
    accept_trial(t);
  } else {
    come_to_standstill(t);
  }
}

/* Returns whether the step is ready. */
static bool propose_step(trust_region *t) {
  lm_model *m = &t->model;
  if (!uses_cg(t)) {
    t->step_is_secant = secant_propose(&t->curvature, m, t->radius);
    if (!t->step_is_secant) qr_propose(m, t->radius);
    return true;
  }
  if (!t->is_refining) cg_begin(m, t->forcing);
  t->is_refining = sweeps_left(t) > 1 && cg_refine(m, t->radius);
  if (!t->is_refining) cg_propose(m);
  return !t->is_refining;
}

void trust_region_advance(trust_region *t) {
  lm_model *m = &t->model;
  if (sweeps_left(t) < 1 + (uses_cg(t) && !t->is_refining)) {
    t->outcome = SYMCG_MAX_EVALUATIONS;
    return;
  }
  if (t->is_correcting) {
    try_correction(t);
    return;
  }
  t->corrections = 0;
  if (!propose_step(t)) return;
  const double rounding = rounding_of_f(&m->here);
  if (!(m->step.length > 0 && isfinite(m->step.length))) {
    come_to_standstill(t);
  } else if (m->step.predicted < -rounding) { /* projecting has spoilt the step */
    t->radius = smaller(m->step.length, t->radius) / 2;
  } else {
    t->trials++;
    linearise(t, &m->trial);
    if (m->step.predicted > rounding) judge_by_f(t);
    else judge_by_decrement(t);
  }
}
