/* Levenberg-Marquardt, joined into the library that Python loads. */
#define _POSIX_C_SOURCE 200809L
#define SYMCG_ONE_FILE

#include <time.h>

#include "solver/least_squares/library.h"

#include "solver/least_squares/accuracy.c"
#include "solver/least_squares/cg_model.c"
#include "solver/least_squares/factor.c"
#include "solver/least_squares/qr_model.c"
#include "solver/least_squares/secant.c"
#include "solver/least_squares/triangle.c"
#include "solver/least_squares/trust_region.c"

/* A gtol that is met while the next step would change an unknown by this share does not suit the units. */
static const double TELLING_STEP = 1e-2;
/* With fewer entries in J, reading the clock would be a noticeable part of a sweep. */
enum { SMALL_JACOBIAN = 4096, SWEEPS_PER_READING = 32 };

typedef struct {
  symcg_lm_report report;
  trust_region region;
  long shown; /* the last iteration that Python has seen */
} lm_solve;

static const long SOLVE_DOUBLES = sizeof(lm_solve) / sizeof(double) + 1;

static double clock_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static symcg_event run_for(lm_solve *run, double seconds) {
  trust_region *t = &run->region;
  const symcg_residuals *r = t->model.problem->residuals;
  const long period = r->count * r->size < SMALL_JACOBIAN && seconds > 0 ? SWEEPS_PER_READING : 1;
  const double deadline = clock_seconds() + seconds;
  for (long sweeps = 0;; sweeps++) {
    if (t->settings->pauses && t->iterations > run->shown && t->model.here.is_finite) {
      run->shown = t->iterations;
      return SYMCG_STEPPED;
    }
    if (t->outcome != SYMCG_UNFINISHED) return SYMCG_DONE;
    if (sweeps % period == period - 1 && (sweeps > 0 || seconds <= 0) && clock_seconds() >= deadline)
      return SYMCG_RUNNING;
    trust_region_advance(t);
  }
}

static void describe(const trust_region *t, symcg_lm_report *report) {
  const lm_model *m = &t->model;
  const bool has_step = !uses_cg(t) && m->here.is_finite;
  *report = (symcg_lm_report){.common = {.iterations = t->iterations,
                                         .evaluations = m->evaluations,
                                         .gradients = m->evaluations,
                                         .hessians = m->products,
                                         .trials = t->trials,
                                         .scaled_at = -1,
                                         .newton_at = -1,
                                         .finish_at = -1,
                                         .supplied_at = -1,
                                         .dropped_at = -1,
                                         .f = m->here.f,
                                         .gradient_norm = t->gradient_norm,
                                         .outcome = t->outcome,
                                         .alpha = 1,
                                         .descent = t->descent,
                                         .x = m->here.x,
                                         .g = m->here.g},
                              .is_far = has_step && !t->settings->stopping.unit_free &&
                                        !step_is_within(m, TELLING_STEP)};
}

long symcg_lm_doubles(const symcg_lm_problem *problem) {
  trust_region region;
  arena counter = {NULL, 0};
  trust_region_init(&region, problem, &counter);
  return SOLVE_DOUBLES + LINE_DOUBLES + counter.used;
}

symcg_event symcg_lm_start(symcg_lm_report *report, const symcg_lm_problem *problem,
                           const symcg_lm_settings *settings, const double *start, double seconds) {
  lm_solve *run = (lm_solve *)report;
  double *work = (double *)report + SOLVE_DOUBLES;
  arena memory = {work + (0 - (size_t)work) / sizeof(double) % LINE_DOUBLES, 0};
  trust_region_init(&run->region, problem, &memory);
  trust_region_start(&run->region, settings, start);
  run->shown = -1;
  return symcg_lm_resume(report, seconds);
}

symcg_event symcg_lm_resume(symcg_lm_report *report, double seconds) {
  lm_solve *run = (lm_solve *)report;
  const symcg_event event = run_for(run, seconds);
  describe(&run->region, report);
  return event;
}

const double *symcg_lm_triangle(const symcg_lm_report *report) {
  return ((const lm_solve *)report)->region.model.here.triangle;
}

static double invert(const lm_model *m, double variance, double *errors, double *covariance,
                     double *correlation) {
  const long n = m->n;
  /* The rows of R^-1, each brought to length 1, have the correlations as their inner products. */
  double *rows = m->smaller_face, inflation = 0;
  for (long i = 0; i < n; i++) {
    double *row = rows + i * n;
    for (long k = 0; k < n; k++) row[k] = k == i ? m->here.lengths[i] : 0;
    triangle_solve_transposed(m->here.triangle, n + 1, row);
    const double length = sqrt(vector_dot(row, row, n));
    if (!(m->here.triangle[i * (n + 1) + i] > 0 && isfinite(length))) return INFINITY;
    for (long k = 0; k < n; k++) row[k] /= length;
    errors[i] = sqrt(variance) * length / m->here.lengths[i];
    inflation = larger(inflation, length);
  }
  for (long i = 0; i < n; i++)
    for (long j = 0; j <= i; j++) {
      const double cosine = i == j ? 1 : larger(smaller(vector_dot(rows + i * n, rows + j * n, n), 1), -1);
      correlation[i * n + j] = correlation[j * n + i] = cosine;
      covariance[i * n + j] = covariance[j * n + i] = errors[i] * cosine * errors[j];
    }
  return inflation;
}

double symcg_lm_conclude(const symcg_lm_report *report, double variance, double *out) {
  const lm_model *m = &((const lm_solve *)report)->region.model;
  const symcg_residuals *r = m->problem->residuals;
  const long n = m->n;
  double *errors = out + 2 * n, *covariance = errors + n, *correlation = covariance + n * n;
  memcpy(out, m->here.x, (size_t)n * sizeof(double));
  memcpy(out + n, m->here.g, (size_t)n * sizeof(double));
  r->row_values(r->problem, m->here.x, 0, r->count, correlation + n * n);
  return invert(m, variance, errors, covariance, correlation);
}
