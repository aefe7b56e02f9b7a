#include "solver/least_squares/accuracy.h"

/* The relative error of a residual's terms, after the several operations that make each. */
static const double TERM_ERROR = 8 * DBL_EPSILON;

/* In the units in which J'J is the identity: a probe that finds less curvature than this in a mixed
 * direction would hardly have missed a direction that has 1. */
static const double SLIGHT_BEND = 1e-3;
/* In those units: a smaller pivot of the Hessian may come from the error of the differences. */
static const double CLEAR_PIVOT = 1e-2;

double rounding_of_r(const lm_point *at) { return TERM_ERROR * (sqrt(at->f) + at->size); }

double rounding_of_f(const lm_point *at) {
  const double error = rounding_of_r(at);
  return error * (2 * sqrt(at->f) + error);
}

/* Errors in J turn its range, by an angle that grows with the condition. */
static double rounding_of_decrement(const lm_point *at) {
  return rounding_of_r(at) + TERM_ERROR * at->condition * sqrt(at->f);
}

bool step_is_within(const lm_model *m, double share) {
  const lm_point *at = &m->here;
  for (long k = 0; k < m->n; k++)
    if (!(fabs(at->gauss_newton[k]) <= share * fabs(at->x[k]))) return false;
  /* An unknown may be large only because its origin is far away, as a date is. */
  return at->decrement <= share * sqrt(at->f) + rounding_of_r(at) / 8;
}

bool rest_is_rounding(lm_model *m) {
  const lm_point *at = &m->here;
  if (at->decrement > rounding_of_decrement(at)) return false;
  /* Large terms elsewhere must not excuse an unknown that they do not touch. */
  m->evaluations++;
  factor_sensitivity(&m->factors, at->x, m->spare);
  for (long k = 0; k < m->n; k++)
    if (!is_on_bound(m, at, k) && fabs(at->g[k]) > 2 * TERM_ERROR * m->spare[k]) return false;
  return true;
}

/* The multiple of `move` nearest to `wanted`, of either sign, that stays in the box. */
static double room_for_probe(const lm_model *m, double wanted) {
  const symcg_lm_problem *box = m->problem;
  double ahead = wanted, behind = wanted;
  for (long k = 0; box->lower && k < m->n; k++) {
    if (m->move[k] == 0) continue;
    const double up = (box->upper[k] - m->here.x[k]) / m->move[k];
    const double down = (box->lower[k] - m->here.x[k]) / m->move[k];
    ahead = smaller(ahead, larger(up, down));
    behind = smaller(behind, -smaller(up, down));
  }
  return ahead >= behind ? ahead : -behind;
}

/* Replaces u by H u, from a difference of gradients, in the units in which J'J is the identity. */
static void multiply_by_hessian(lm_model *m, double *u) {
  const lm_point *at = &m->here;
  const long n = m->n;
  memcpy(m->move, u, (size_t)n * sizeof(double));
  triangle_solve(at->face, n + 1, m->move);
  const double h = room_for_probe(m, sqrt(rounding_of_decrement(at) * sqrt(at->f)));
  for (long k = 0; k < n; k++) m->trial.x[k] = into_box(m, k, at->x[k] + h * m->move[k]);
  qr_linearise(m, &m->trial);
  for (long k = 0; k < n; k++) u[k] = (m->trial.g[k] - at->g[k]) / (2 * h);
  triangle_solve_transposed(at->face, n + 1, u);
}

/* Weights with no simple ratios, so that a symmetry of the problem does not hide a direction. */
static double mixed_entry(const lm_model *m, long k) {
  const double golden = 0.6180339887498949, turns = (double)(k + 1) * golden;
  return is_free(m, &m->here, k) ? (k % 2 ? -1 : 1) * (0.5 + turns - floor(turns)) : 0;
}

/* H = I + B. A direction in which H is not positive keeps its share of u through any number of products
 * by B. This gives up once it is clear that the whole of H would be cheaper. */
static bool bends_slightly(lm_model *m) {
  double *u = m->p, *before = m->smaller_face, left = 1;
  for (long k = 0; k < m->n; k++) u[k] = mixed_entry(m, k);
  for (long products_left = m->n - 1; products_left >= 0; products_left--) {
    memcpy(before, u, (size_t)m->n * sizeof(double));
    multiply_by_hessian(m, u);
    double peak = 0;
    for (long k = 0; k < m->n; k++) u[k] -= before[k];
    for (long k = 0; k < m->n && !isnan(peak); k++) peak = larger(peak, fabs(u[k]));
    left *= peak;
    if (left < SLIGHT_BEND) return true;
    if (!(left * pow(peak, (double)products_left) < SLIGHT_BEND)) return false;
    for (long k = 0; k < m->n; k++) u[k] /= peak;
  }
  return false;
}

bool curvature_is_positive(lm_model *m) {
  const long n = m->n;
  /* f cannot fall below 0. */
  const bool is_zero = sqrt(m->here.f) <= 1e3 * rounding_of_r(&m->here);
  if (m->problem->is_linear || is_zero || bends_slightly(m)) return true;
  /* Cholesky's factor, a row for each product. */
  double *factor = m->smaller_face;
  for (long i = 0; i < n; i++) {
    double *row = factor + i * n;
    for (long k = 0; k < n; k++) row[k] = k == i;
    if (is_free(m, &m->here, i)) multiply_by_hessian(m, row);
    for (long j = 0; j < i; j++) row[j] = (row[j] - vector_dot(row, factor + j * n, j)) / factor[j * n + j];
    const double pivot = row[i] - vector_dot(row, row, i);
    if (!(pivot > CLEAR_PIVOT)) return false;
    row[i] = sqrt(pivot);
  }
  return true;
}
