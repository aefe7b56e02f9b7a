/* Steps from the triangle of [J r], after Moré (1978), "The Levenberg-Marquardt algorithm: implementation and
 * theory". J'J is never formed, since it squares the condition. */
#include "solver/least_squares/model.h"

/* A column depends on the others if no more than this share of it is its own. Rounding leaves a few ulps. */
static const double DEPENDENT = 64 * DBL_EPSILON;
/* A step may miss the radius by this share. */
static const double RADIUS_SLACK = 0.1;
enum { MOST_DAMPINGS = 10 };

void qr_init(lm_model *m, arena *memory) {
  const long width = m->n + 1;
  factoriser_init(&m->factors, m->problem, memory);
  for (int k = 0; k < 2; k++) {
    lm_point *point = k ? &m->trial : &m->here;
    point->triangle = arena_take(memory, width * width);
    point->face = arena_take(memory, width * width);
    point->gauss_newton = arena_take(memory, width);
  }
  m->damped = arena_take(memory, width * width);
  m->smaller_face = arena_take(memory, width * width);
  m->block = arena_take(memory, width * padded_rows(m->n));
  m->floors = arena_take(memory, width);
  m->move = arena_take(memory, width);
  m->spare = arena_take(memory, width);
}

static row_block square_block(const lm_model *m) { return (row_block){m->block, padded_rows(m->n), m->n}; }

/* The triangle of R without the columns whose floor is infinite. `shift`, if given, is added to Q'r. */
static void restrict_to_face(lm_model *m, const double *triangle, const double *shift, double *face) {
  const long n = m->n, width = n + 1;
  const row_block block = square_block(m);
  triangle_as_block(triangle, width, block);
  for (long k = 0; k < n; k++) {
    if (isinf(m->floors[k])) memset(block.entries + k * block.stride, 0, (size_t)n * sizeof(double));
    if (shift) block.entries[n * block.stride + k] += shift[k];
  }
  memset(face, 0, (size_t)(width * width) * sizeof(double));
  triangle_absorb(face, width, block, m->floors);
}

/* Returns whether every column clears its floor. */
static bool set_floors(lm_model *m, const lm_point *at) {
  bool all_clear = true;
  for (long k = 0; k < m->n; k++) {
    m->floors[k] = is_on_bound(m, at, k) ? INFINITY : DEPENDENT * at->lengths[k];
    all_clear &= at->triangle[k * (m->n + 1) + k] > m->floors[k];
  }
  m->floors[m->n] = 0;
  return all_clear;
}

static void step_of(const double *triangle, long n, double *p) {
  for (long k = 0; k < n; k++) p[k] = -triangle[k * (n + 1) + n];
  triangle_solve(triangle, n + 1, p);
}

static void find_gauss_newton(lm_model *m, lm_point *at) {
  const long n = m->n, width = n + 1;
  if (set_floors(m, at)) memcpy(at->face, at->triangle, (size_t)(width * width) * sizeof(double));
  else restrict_to_face(m, at->triangle, NULL, at->face);
  step_of(at->face, n, at->gauss_newton);
  double fall = 0;
  at->condition = 1;
  at->is_singular = false;
  for (long k = 0; k < n; k++) {
    const double *row = at->face + k * width;
    fall += row[n] * row[n];
    if (row[k] > 0) at->condition = larger(at->condition, at->lengths[k] / row[k]);
    else at->is_singular |= !isinf(m->floors[k]) || at->lengths[k] == 0;
  }
  at->decrement = sqrt(fall);
}

void qr_linearise(lm_model *m, lm_point *at) {
  const long n = m->n, width = n + 1;
  m->evaluations++;
  at->f = factor_at(&m->factors, at->x, at->triangle);
  for (long k = 0; k < n; k++) {
    double square = 0, along_r = 0;
    for (const double *row = at->triangle; row <= at->triangle + k * width; row += width) {
      square += row[k] * row[k];
      along_r += row[k] * row[n];
    }
    at->lengths[k] = sqrt(square);
    at->g[k] = 2 * along_r;
  }
  at->size = weighted_length(at->lengths, at->x, n);
  at->is_finite = isfinite(at->f) && isfinite(at->size);
  if (at->is_finite) find_gauss_newton(m, at);
}

/* The p that minimises |r + J p|^2 + damping |D p|^2 on a face. Its triangle is left in `damped`. */
static void damped_step(lm_model *m, const double *face, double damping, double *p) {
  const long n = m->n, width = n + 1;
  const row_block block = square_block(m);
  const double root = sqrt(damping);
  memcpy(m->damped, face, (size_t)(width * width) * sizeof(double));
  memset(block.entries, 0, (size_t)(width * block.stride) * sizeof(double));
  for (long k = 0; k < n; k++) block.entries[k * block.stride + k] = root * m->scales[k];
  triangle_absorb(m->damped, width, block, NULL);
  step_of(m->damped, n, p);
}

/* Newton's correction to the damping, for 1/|D p| = 1/radius, which is nearly linear in it. */
static double damping_correction(lm_model *m, const double *triangle, double length, double radius) {
  for (long k = 0; k < m->n; k++) m->spare[k] = m->scales[k] * (m->scales[k] * m->p[k] / length);
  triangle_solve_transposed(triangle, m->n + 1, m->spare);
  return (length - radius) / radius / vector_dot(m->spare, m->spare, m->n);
}

/* Replaces a Gauss-Newton step p of the given length by the damped step that reaches the radius. */
static void damp_to_radius(lm_model *m, double length, double radius) {
  const lm_point *at = &m->here;
  double low = at->is_singular ? 0 : larger(damping_correction(m, at->face, length, radius), 0);
  for (long k = 0; k < m->n; k++) m->spare[k] = m->scales[k] > 0 ? at->g[k] / (2 * m->scales[k]) : 0;
  double high = sqrt(vector_dot(m->spare, m->spare, m->n)) / radius;
  double damping = smaller(larger(m->damping, low), high);
  for (int attempt = 0; attempt < MOST_DAMPINGS; attempt++) {
    m->damping = damping > 0 ? damping : high / 1000;
    damped_step(m, at->face, m->damping, m->p);
    length = weighted_length(m->scales, m->p, m->n);
    if (fabs(length - radius) <= RADIUS_SLACK * radius) return;
    if (length > radius) low = m->damping;
    else high = m->damping;
    damping = larger(m->damping + damping_correction(m, m->damped, length, radius), low);
  }
}

/* Moves trial.x along `move` until that ends or meets a bound, and holds the unknowns that meet one.
 * Returns whether any did. */
static bool move_to_first_bound(lm_model *m) {
  double *x = m->trial.x, *reach = m->spare, share = 1;
  for (long k = 0; k < m->n; k++) {
    const double bound = m->move[k] < 0 ? m->problem->lower[k] : m->problem->upper[k];
    reach[k] = m->move[k] == 0 ? INFINITY : (bound - x[k]) / m->move[k];
    share = smaller(reach[k], share);
  }
  for (long k = 0; k < m->n; k++) {
    const bool arrives = reach[k] <= share;
    x[k] = into_box(m, k, arrives ? copysign(INFINITY, m->move[k]) : x[k] + share * m->move[k]);
    if (arrives) m->floors[k] = INFINITY;
  }
  return share < 1;
}

/* Each bound that the step meets holds its unknown, and the others go on with the same damping. */
static void bend_at_bounds(lm_model *m) {
  const lm_point *at = &m->here;
  const long n = m->n;
  set_floors(m, at);
  memcpy(m->trial.x, at->x, (size_t)n * sizeof(double));
  memcpy(m->move, m->p, (size_t)n * sizeof(double));
  while (move_to_first_bound(m)) {
    for (long k = 0; k < n; k++) m->p[k] = isinf(m->floors[k]) ? m->trial.x[k] - at->x[k] : 0;
    triangle_multiply(at->triangle, n + 1, m->p, m->spare);
    restrict_to_face(m, at->triangle, m->spare, m->smaller_face);
    damped_step(m, m->smaller_face, m->damping, m->move);
    for (long k = 0; k < n; k++)
      m->move[k] = isinf(m->floors[k]) ? 0 : m->move[k] - (m->trial.x[k] - at->x[k]);
  }
}

void qr_propose(lm_model *m, double radius) {
  const lm_point *at = &m->here;
  const long n = m->n;
  memcpy(m->p, at->gauss_newton, (size_t)n * sizeof(double));
  const double length = weighted_length(m->scales, m->p, n);
  const bool is_full = length <= (1 + RADIUS_SLACK) * radius;
  if (is_full) m->damping = 0;
  else damp_to_radius(m, length, radius);

  if (m->problem->lower) bend_at_bounds(m);
  else
    for (long k = 0; k < n; k++) m->trial.x[k] = at->x[k] + m->p[k];
  for (long k = 0; k < n; k++) m->p[k] = m->trial.x[k] - at->x[k];

  triangle_multiply(at->triangle, n + 1, m->p, m->spare);
  double slope = 0;
  for (long k = 0; k < n; k++) slope += 2 * at->triangle[k * (n + 1) + n] * m->spare[k];
  m->step = (lm_step){.length = weighted_length(m->scales, m->p, n),
                      .slope = slope,
                      .predicted = -slope - vector_dot(m->spare, m->spare, n),
                      .is_full = is_full};
}

/* The move is damped as the step was, and has the multiple of (J'J + damping D^2)^-1 D^2 p taken off that
 * leaves it at right angles to the step. */
lm_correction qr_correct(lm_model *m) {
  const lm_point *at = &m->trial;
  const long n = m->n, width = n + 1;
  double *across = m->move, *along = m->spare;
  damped_step(m, at->face, m->damping, across);
  double overlap = 0;
  for (long k = 0; k < n; k++) {
    along[k] = m->scales[k] * (m->scales[k] * m->p[k] / m->step.length);
    overlap += along[k] * across[k];
  }
  triangle_solve_transposed(m->damped, width, along);
  const double share = overlap / vector_dot(along, along, n);
  triangle_solve(m->damped, width, along);
  for (long k = 0; k < n; k++) across[k] = into_box(m, k, at->x[k] + across[k] - share * along[k]) - at->x[k];

  triangle_multiply(at->triangle, width, across, along);
  double fall = 0;
  for (long k = 0; k < n; k++) fall -= (2 * at->triangle[k * width + n] + along[k]) * along[k];
  return (lm_correction){.length = weighted_length(m->scales, across, n), .fall = fall};
}
