#include "solver/local_model.h"

/* Relative to D. Below the first, an eigenvalue is taken again along its own vector, where nothing cancels.
 * Below the second, that too is rounding. */
static const double SOFT = 1e-10, FLAT = 1e-24;
/* The rounding error of a slope, relative to the size of x, and to the whole gradient. */
static const double SLOPE_NOISE = 1e-13, SLOPE_LEAK = 1e-8;
enum { MOST_JACOBI_PASSES = 30 };

/* `work` holds the matrix, its factor or its eigenvectors, the units sqrt(1/D), and two more vectors. */
static double *matrix_of(const local_model *m) { return m->work; }
static double *factor_of(const local_model *m) { return m->work + m->point->size * m->point->size; }
static double *units_of(const local_model *m) { return m->work + 2 * m->point->size * m->point->size; }
static double *spare_of(const local_model *m) { return units_of(m) + m->point->size; }

static double dot(const double *a, const double *b, long n) {
  double sum = 0;
  for (long k = 0; k < n; k++) sum += a[k] * b[k];
  return sum;
}

static void store_finite(void *state, long first, long last, const double *tile, double *sums) {
  double *out = state;
  for (long k = first; k < last; k++) out[k] = isfinite(tile[k - first]) ? tile[k - first] : 0;
  (void)sums;
}

static void multiply(const local_model *m, const double *v, double *out) {
  oracle_attach(m->point->oracle, NULL, store_finite, out);
  oracle_hessp_sweep(m->point->oracle, m->point->x, v);
}

/* Sets D, and scales the matrix by it so that no entry is above 1. */
static void equilibrate(local_model *m) {
  const iterate *p = m->point;
  const long n = p->size;
  double *a = matrix_of(m), *weight = spare_of(m), *unit = units_of(m);
  for (long i = 0; i < n; i++) {
    double own = a[i * n + i];
    m->inverse_diagonal[i] = fabs(own) > DBL_MIN && !model_holds(m, i) ? 1 / own : 0;
    double reach = LONGEST_STEP * larger(fabs(p->x[i]), fabs(m->start[i]));
    double least = reach > 0 ? fabs(p->g[i]) / reach : 0;
    if (own != 0) least = smaller(p->g[i] * (p->g[i] / (VISIBLE_FALL * fabs(p->f))), least);
    if (own == 0 && reach == 0) least = fabs(p->g[i]);
    if (least > fabs(own) && isfinite(least) && (own == 0 || !oracle_is_quadratic(p->oracle)))
      a[i * n + i] = least;
    weight[i] = fabs(a[i * n + i]);
  }
  for (long i = 0; i < n; i++)
    for (long j = 0; j < n; j++) {
      double coupling = fabs(a[i * n + j]);
      if (coupling == 0 || i == j) continue;
      if (weight[j] > 0) weight[i] = larger(weight[i], smaller(coupling / weight[j] * coupling, 1e300));
      else if (weight[i] == 0) weight[i] = coupling;
    }
  for (long i = 0; i < n; i++) {
    m->scaling[i] = weight[i] > 1e-300 ? 1 / weight[i] : 1;
    unit[i] = sqrt(m->scaling[i]);
  }
  for (long i = 0; i < n; i++)
    for (long j = 0; j < n; j++) a[i * n + j] = a[i * n + j] * unit[i] * unit[j];
}

/* Newton's step by Cholesky's factor. Returns false unless the matrix is clearly positive definite. */
static bool step_by_cholesky(local_model *m) {
  const long n = m->point->size;
  const double *a = matrix_of(m), *unit = units_of(m);
  double *l = factor_of(m), *z = spare_of(m); /* the diagonal of l is stored as its inverse */
  for (long i = 0; i < n; i++) {
    double *row = l + i * n;
    long from = 0; /* a row of the factor starts where that of the matrix does */
    while (from < i && a[i * n + from] == 0) row[from++] = 0;
    for (long j = from; j < i; j++)
      row[j] = (a[i * n + j] - dot(row + from, l + j * n + from, j - from)) * l[j * n + j];
    double pivot = a[i * n + i] - dot(row + from, row + from, i - from);
    if (!(pivot > 100 * SLIGHT_CURVATURE)) return false;
    row[i] = 1 / sqrt(pivot);
    z[i] = (-m->point->g[i] * unit[i] - dot(row + from, z + from, i - from)) * row[i];
  }
  m->decrement = dot(z, z, n);
  for (long i = n - 1; i >= 0; i--) {
    z[i] *= l[i * n + i];
    for (long j = 0; j < i; j++) z[j] -= l[i * n + j] * z[i];
    m->d[i] = m->firm[i] = z[i] * unit[i];
  }
  return true;
}

static void rotate(double *u, double *v, long count, long stride, double cosine, double sine) {
  for (long k = 0; k < count * stride; k += stride) {
    double kept = u[k];
    u[k] = cosine * kept - sine * v[k];
    v[k] = sine * kept + cosine * v[k];
  }
}

/* Jacobi's method. It leaves the eigenvalues on the diagonal of `a`, and their vectors in the rows of `v`. */
static void diagonalise(double *a, double *v, long n) {
  for (long k = 0; k < n * n; k++) v[k] = k % (n + 1) == 0;
  bool has_turned = true;
  for (int pass = 0; pass < MOST_JACOBI_PASSES && has_turned; pass++) {
    has_turned = false;
    for (long i = 0; i < n; i++)
      for (long j = i + 1; j < n; j++) {
        if (!(fabs(a[i * n + j]) > DBL_EPSILON)) continue;
        double ratio = (a[j * n + j] - a[i * n + i]) / (2 * a[i * n + j]);
        double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio));
        double cosine = 1 / sqrt(1 + tangent * tangent), sine = tangent * cosine;
        rotate(a + i * n, a + j * n, n, 1, cosine, sine);
        rotate(a + i, a + j, n, n, cosine, sine);
        rotate(v + i * n, v + j * n, n, 1, cosine, sine);
        a[i * n + j] = a[j * n + i] = 0;
        has_turned = true;
      }
  }
}

/* Newton's step with each eigenvalue replaced by its magnitude, so that it leads away from a saddle. */
static void step_by_eigenvectors(local_model *m) {
  const iterate *p = m->point;
  const long n = p->size;
  double *a = matrix_of(m), *vectors = factor_of(m), *product = spare_of(m), gg = 0;
  diagonalise(a, vectors, n);
  for (long i = 0; i < n; i++) {
    m->d[i] = m->firm[i] = 0;
    gg += p->g[i] * p->g[i] * m->scaling[i];
  }
  const double noise_in_f = DBL_EPSILON * (fabs(p->f) + DBL_EPSILON * m->x_squared);
  for (long k = 0; k < n; k++) {
    double *v = vectors + k * n, curvature = fabs(a[k * n + k]);
    for (long i = 0; i < n; i++) v[i] *= units_of(m)[i];
    const double slope = dot(v, p->g, n);
    const bool is_soft = curvature < SOFT;
    m->is_flat |= curvature < SLIGHT_CURVATURE;
    if (is_soft && slope != 0 && oracle_sweeps_left(p->oracle) > 0) {
      multiply(m, v, product);
      curvature = fabs(dot(v, product, n));
    }
    bool is_firm = !is_soft;
    if (is_soft && fabs(slope) > SLOPE_NOISE * sqrt(m->x_squared) + SLOPE_LEAK * sqrt(gg)) {
      is_firm = true;
      if (curvature < FLAT) curvature = SOFT; /* f falls along a line, and the search finds how far */
    } else if (is_soft && (curvature < FLAT || slope * slope <= noise_in_f * curvature)) {
      continue;
    }
    m->decrement += slope * slope / curvature;
    for (long i = 0; i < n; i++) {
      m->d[i] -= slope / curvature * v[i];
      if (is_firm) m->firm[i] -= slope / curvature * v[i];
    }
  }
}

bool dense_add_column(local_model *m) {
  const long n = m->point->size, column = m->products++;
  memset(m->d, 0, (size_t)n * sizeof(double));
  m->d[column] = 1;
  /* A held entry gets a column of the identity, which keeps it out of the step. */
  if (model_holds(m, column)) memcpy(matrix_of(m) + column * n, m->d, (size_t)n * sizeof(double));
  else multiply(m, m->d, matrix_of(m) + column * n);
  if (m->products < n) return false;
  m->firm = m->point->g_spare;
  m->inverse_diagonal = spare_of(m) + n;
  equilibrate(m);
  model_measure_x(m);
  if (!step_by_cholesky(m)) step_by_eigenvectors(m);
  return true;
}

/* After Cholesky's factor the diagonal is positive, as the eigenvalues are. */
void dense_find_negative_curvature(local_model *m) {
  const long n = m->point->size;
  const double *a = matrix_of(m);
  long least = 0;
  for (long k = 1; k < n; k++)
    if (a[k * n + k] < a[least * n + least]) least = k;
  if (!(a[least * n + least] < -SLIGHT_CURVATURE)) return;
  m->curvature = a[least * n + least];
  memcpy(m->d, factor_of(m) + least * n, (size_t)n * sizeof(double));
}
