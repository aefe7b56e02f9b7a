#include "solver/least_squares/secant.h"

/* The end is near once a step can remove only this share of |r|. */
static const double NEAR_THE_END = 0.2;
/* An update is skipped if it would change the inverse by more than this, since noise may be the cause. */
static const double LARGEST_UPDATE = 10;

void secant_init(secant *s, long n, arena *memory) { *s = (secant){.inverse = arena_take(memory, n * n)}; }

static double projected_residual(const lm_point *at, long n, long k) { return at->face[k * (n + 1) + n]; }

static bool keeps_its_face(const lm_model *m) {
  for (long k = 0; k < m->n; k++)
    if (is_free(m, &m->here, k) != is_free(m, &m->trial, k)) return false;
  return true;
}

/* The symmetric rank-one update. */
void secant_learn(secant *s, lm_model *m) {
  const long n = m->n;
  const bool was_known = s->is_known;
  s->is_known = m->step.is_full && !m->problem->is_linear && keeps_its_face(m) &&
                m->here.decrement < NEAR_THE_END * sqrt(m->here.f);
  if (!s->is_known) return;
  if (!was_known) {
    memset(s->inverse, 0, (size_t)(n * n) * sizeof(double));
    for (long k = 0; k < n; k++) s->inverse[k * n + k] = 1;
  }
  double *change = m->move, *miss = m->spare;
  for (long k = 0; k < n; k++)
    change[k] = projected_residual(&m->trial, n, k) - projected_residual(&m->here, n, k);
  triangle_multiply(m->trial.face, n + 1, m->p, miss);
  for (long k = 0; k < n; k++) miss[k] -= vector_dot(s->inverse + k * n, change, n);
  const double divisor = vector_dot(miss, change, n);
  if (!(vector_dot(miss, miss, n) < LARGEST_UPDATE * fabs(divisor))) return;
  for (long i = 0; i < n; i++) {
    const double share = miss[i] / divisor;
    for (long j = 0; j < n; j++) s->inverse[i * n + j] += share * miss[j];
  }
}

bool secant_propose(const secant *s, lm_model *m, double radius) {
  const long n = m->n;
  if (!s->is_known) return false;
  for (long k = 0; k < n; k++) m->spare[k] = -projected_residual(&m->here, n, k);
  for (long k = 0; k < n; k++) m->p[k] = vector_dot(s->inverse + k * n, m->spare, n);
  const double fall = vector_dot(m->p, m->spare, n);
  triangle_solve(m->here.face, n + 1, m->p);
  for (long k = 0; k < n; k++) {
    m->trial.x[k] = m->here.x[k] + m->p[k];
    if (into_box(m, k, m->trial.x[k]) != m->trial.x[k]) return false;
  }
  m->damping = 0;
  m->step = (lm_step){
      .length = weighted_length(m->scales, m->p, n), .slope = -2 * fall, .predicted = fall, .is_full = true};
  return fall > 0 && m->step.length <= radius;
}
