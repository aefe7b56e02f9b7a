/* Steps for many unknowns: Steihaug's CG on J'J p = -J'r, preconditioned by D^2 and ended at the radius. */
#include "solver/least_squares/model.h"

/* In exact arithmetic n products would do. */
enum { PRODUCTS_PER_UNKNOWN = 4 };
/* So many put the length of a column within a factor of 2, but for one in a thousand. */
enum { PROBES = 16 };

void cg_init(lm_model *m, arena *memory) {
  const long count = m->problem->residuals->count;
  m->here.r = arena_take(memory, count);
  m->trial.r = arena_take(memory, count);
  m->image = arena_take(memory, count);
  m->direction = arena_take(memory, m->n);
  m->slack = arena_take(memory, m->n);
  m->product = arena_take(memory, m->n);
  m->spare = arena_take(memory, m->n);
}

/* For z of random signs, the mean square of an entry of J'z is that of its column's length. */
static void estimate_column_squares(lm_model *m, lm_point *at) {
  const symcg_residuals *r = m->problem->residuals;
  unsigned long long bits = 0;
  memset(at->lengths, 0, (size_t)m->n * sizeof(double));
  for (int probe = 0; probe < PROBES; probe++) {
    for (long i = 0; i < r->count; i++) {
      bits = bits * 6364136223846793005ULL + 1442695040888963407ULL; /* Knuth's generator */
      m->image[i] = bits >> 63 ? 1 : -1;
    }
    r->vjp(r->problem, at->x, m->image, m->product);
    for (long k = 0; k < m->n; k++) at->lengths[k] += m->product[k] * m->product[k] / PROBES;
  }
}

void cg_linearise(lm_model *m, lm_point *at) {
  const symcg_residuals *r = m->problem->residuals;
  m->evaluations++;
  r->outputs(r->problem, at->x, at->r);
  r->vjp(r->problem, at->x, at->r, at->g);
  if (m->problem->is_linear && at == &m->trial) {
    for (long k = 0; k < m->n; k++) at->lengths[k] = m->here.lengths[k] * m->here.lengths[k];
  } else if (r->column_squares) {
    r->column_squares(r->problem, at->x, at->lengths);
  } else {
    estimate_column_squares(m, at);
  }
  at->f = vector_dot(at->r, at->r, r->count);
  double fall = 0;
  for (long k = 0; k < m->n; k++) {
    if (at->lengths[k] > 0 && !is_on_bound(m, at, k)) fall += at->g[k] / at->lengths[k] * at->g[k];
    at->lengths[k] = sqrt(at->lengths[k]);
    at->g[k] *= 2;
  }
  at->decrement = sqrt(fall);
  at->size = weighted_length(at->lengths, at->x, m->n);
  at->is_finite = isfinite(at->f) && isfinite(at->size) && isfinite(fall);
}

/* 1/D^2, or 0 for an unknown that is held. */
static double *inverse_metric(const lm_model *m) { return m->spare; }

void cg_begin(lm_model *m, double forcing) {
  for (long k = 0; k < m->n; k++) {
    const double inverse = 1 / (m->scales[k] * m->scales[k]);
    inverse_metric(m)[k] = isfinite(inverse) && !is_on_bound(m, &m->here, k) ? inverse : 0;
    m->p[k] = 0;
    m->slack[k] = -m->here.g[k] / 2;
    m->direction[k] = inverse_metric(m)[k] * m->slack[k];
  }
  m->slack_squared = vector_dot(m->slack, m->direction, m->n);
  m->wanted_squared = forcing * forcing * m->slack_squared;
  m->refinements = 0;
  m->step.is_full = true;
}

/* How many times the direction may be added to p. */
static double room_along_direction(const lm_model *m, double radius) {
  double pp = 0, pd = 0, dd = 0;
#pragma omp simd reduction(+ : pp, pd, dd)
  for (long k = 0; k < m->n; k++) {
    const double p = m->scales[k] * m->p[k], d = m->scales[k] * m->direction[k];
    pp += p * p;
    pd += p * d;
    dd += d * d;
  }
  if (isinf(radius)) return radius;
  const double along = pd / dd, left = larger(radius * radius - pp, 0) / dd;
  return left / (along + sqrt(along * along + left));
}

bool cg_refine(lm_model *m, double radius) {
  const symcg_residuals *r = m->problem->residuals;
  const double *inverse = inverse_metric(m);
  if (!(m->slack_squared > 0)) return false;
  m->products++;
  r->jvp(r->problem, m->here.x, m->direction, m->image);
  const double best = m->slack_squared / vector_dot(m->image, m->image, r->count);
  const double alpha = smaller(best, room_along_direction(m, radius));
  if (!isfinite(alpha)) return false;
#pragma omp simd
  for (long k = 0; k < m->n; k++) m->p[k] += alpha * m->direction[k];
  m->step.is_full = alpha == best;
  if (!m->step.is_full) return false;

  r->vjp(r->problem, m->here.x, m->image, m->product);
  double squared = 0;
#pragma omp simd reduction(+ : squared)
  for (long k = 0; k < m->n; k++) {
    m->slack[k] -= alpha * m->product[k];
    squared += m->slack[k] * inverse[k] * m->slack[k];
  }
  const double beta = squared / m->slack_squared;
#pragma omp simd
  for (long k = 0; k < m->n; k++) m->direction[k] = inverse[k] * m->slack[k] + beta * m->direction[k];
  m->slack_squared = squared;
  return squared > m->wanted_squared && ++m->refinements < PRODUCTS_PER_UNKNOWN * m->n;
}

/* The step is projected into the box, so many bounds can become active at once. */
void cg_propose(lm_model *m) {
  const symcg_residuals *r = m->problem->residuals;
  const double *x = m->here.x;
  for (long k = 0; k < m->n; k++) {
    m->trial.x[k] = into_box(m, k, x[k] + m->p[k]);
    m->p[k] = m->trial.x[k] - x[k];
  }
  r->jvp(r->problem, x, m->p, m->image);
  m->step.length = weighted_length(m->scales, m->p, m->n);
  m->step.slope = vector_dot(m->here.g, m->p, m->n);
  m->step.predicted = -m->step.slope - vector_dot(m->image, m->image, r->count);
}
