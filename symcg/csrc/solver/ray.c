#include "solver/ray.h"
#include "solver/policy.h"

/* A minimum so many times further out than the first may be made of rounding. */
static const double SUSPICIOUSLY_FAR = 1e3;

/* The first and the lowest local minimum for t > 0, or 0 where there is none. */
typedef struct {
  double first, lowest;
  bool unbounded;
} minima;

/* A power of two near the likely step, but one that keeps the highest power of d within range. */
static double choose_scale(double likely_step, double length, int degree) {
  if (!(likely_step > 0 && isfinite(likely_step) && length > 0 && isfinite(length))) return 1;
  int of_step, of_length, limit = 400 / (degree > 2 ? degree : 2); /* binary exponents */
  frexp(likely_step, &of_step);
  frexp(length, &of_length);
  if (of_step + of_length > limit) of_step = limit - of_length;
  if (of_step + of_length < -limit) of_step = -limit - of_length;
  return ldexp(1, of_step);
}

void ray_sweep(ray *r, const direction *dir, double likely_step) {
  oracle *o = dir->point->oracle;
  r->dir = dir;
  r->kind = o->objective->ray;
  r->degree = o->objective->degree;
  r->scale = choose_scale(likely_step, dir->length, r->degree);
  oracle_ray_sweep(o, dir->point->x, dir->d, r->scale, r->c);
}

bool ray_complete(ray *r) {
  int terms = r->degree + 1;
  if (r->kind == SYMCG_RAY_POLYNOMIAL) r->c[1] = r->scale * r->dir->slope;
  if (r->kind == SYMCG_RAY_RATIONAL) terms *= 2;
  else r->c[0] = 0; /* so that values are phi(alpha) - phi(0), free of cancellation */
  double size = 0;
  for (int k = 0; k < terms; k++) size += fabs(r->c[k]);
  return size < 1e300;
}

static inline trial trial_on(const ray *r, double alpha) {
  double t = alpha / r->scale, rise = r->c[r->degree], slope = 0, half_curvature = 0;
  for (int k = r->degree - 1; k >= 0; k--) {
    half_curvature = half_curvature * t + slope;
    slope = slope * t + rise;
    rise = rise * t + r->c[k];
  }
  return (trial){alpha, rise, slope / r->scale, 2 * half_curvature / r->scale / r->scale};
}

/* Whether rounding in the coefficients is small beside the fall at p, and beside the slope at 0. */
static inline bool is_certain(const ray *r, trial p) {
  double t = p.alpha / r->scale, slope_terms = 0;
  for (int k = r->degree; k >= 1; k--) slope_terms = slope_terms * t + k * fabs(r->c[k]);
  bool cancels_little = slope_terms * t < -1e5 * p.rise && slope_terms < -1e6 * r->c[1];
  return cancels_little && fabs(r->dir->point->f) < -UNBOUNDED_BELOW && p.rise > UNBOUNDED_BELOW;
}

static minima polynomial_minima(const ray *r) {
  double slope[MAX_TERMS], roots[MAX_TERMS], depth = 0;
  int degree = polynomial_degree(r->c, r->degree);
  minima found = {.unbounded = r->c[degree] < 0};
  if (degree < 2 || !(r->c[1] < 0)) return found;
  polynomial_derivative(r->c, degree, slope);
  int count = polynomial_crossings(slope, degree - 1, roots);
  if (count) found.first = found.lowest = roots[0];
  for (int k = 0; k < count && count > 2; k += 2) { /* minima and maxima alternate */
    double rise = polynomial_at(r->c, degree, roots[k]);
    if (rise < depth) {
      depth = rise;
      found.lowest = roots[k];
    }
  }
  return found;
}

/* phi = N/D falls where N'D - ND' is negative. The ray ends where D changes sign. */
static minima rational_minima(const ray *r) {
  const double *top = r->c, *bottom = r->c + r->degree + 1;
  double slope[MAX_TERMS] = {0}, size[MAX_TERMS] = {0}, roots[MAX_TERMS], depth = INFINITY;
  minima found = {0, 0, false};
  for (int i = 0; i <= r->degree; i++)
    for (int j = 0; j < i; j++) {
      slope[i + j - 1] += (i - j) * (top[i] * bottom[j] - top[j] * bottom[i]);
      size[i + j - 1] += (i - j) * (fabs(top[i] * bottom[j]) + fabs(top[j] * bottom[i]));
    }
  for (int k = 1; k < 2 * r->degree; k++) {
    if (!isfinite(size[k])) return found;
    if (fabs(slope[k]) < 1e-13 * size[k]) slope[k] = 0; /* all that is left of it is rounding */
  }
  if (!(slope[0] < 0)) return found;
  double pole = polynomial_crossings(bottom, r->degree, roots) ? roots[0] : INFINITY;
  int count = polynomial_crossings(slope, 2 * r->degree - 2, roots);
  for (int k = 0; k < count && roots[k] < pole; k += 2) {
    double value = polynomial_at(top, r->degree, roots[k]) / polynomial_at(bottom, r->degree, roots[k]);
    if (k == 0) found.first = found.lowest = roots[0];
    if (value < depth) {
      depth = value;
      found.lowest = roots[k];
    }
  }
  return found;
}

/* Leading coefficients that should cancel to zero come out as noise, and invent minima or an endless fall far
 * out. Noise changes when d is scaled by other than a power of two; true coefficients do not. */
static void drop_noisy_terms(ray *r, oracle *o) {
  const double ratio = 1.1447298858494002; /* no power of it is a simple fraction, as ratios of noise are */
  double again[MAX_TERMS];
  oracle_attach(o, NULL, NULL, NULL);
  oracle_ray_sweep(o, r->dir->point->x, r->dir->d, r->scale * ratio, again);
  for (int k = r->degree; k >= 2; k--) {
    if (fabs(again[k] / pow(ratio, k) - r->c[k]) < 1e-4 * fabs(r->c[k])) break;
    r->c[k] = 0;
  }
}

ray_step ray_exact_step(ray *r, const step_conditions *conditions, bool is_sum_of_squares) {
  const bool polynomial = r->kind == SYMCG_RAY_POLYNOMIAL, rational = r->kind == SYMCG_RAY_RATIONAL;
  minima found = rational ? rational_minima(r) : polynomial_minima(r);
  bool seeks_lowest = conditions->kind == SYMCG_SEARCH_AUTO
                          ? policy_seeks_lowest(is_sum_of_squares, found.unbounded)
                          : conditions->kind == SYMCG_SEARCH_EXACT;
  bool goes_far = seeks_lowest && (found.unbounded || found.lowest > SUSPICIOUSLY_FAR * found.first);
  if (!rational && (found.first == 0 || goes_far)) {
    oracle *o = r->dir->point->oracle;
    if (oracle_sweeps_left(o) <= 0) return (ray_step){.finding = RAY_OUT_OF_SWEEPS};
    drop_noisy_terms(r, o);
    found = polynomial_minima(r);
  }

  double alpha = r->scale * (seeks_lowest ? found.lowest : found.first);
  if (alpha > conditions->longest) alpha = r->scale * found.first;
  if (!(alpha > 0 && alpha <= conditions->longest)) return (ray_step){.finding = RAY_NO_STEP};
  if (conditions->kind == SYMCG_SEARCH_EXACT && polynomial && found.unbounded && isinf(conditions->longest))
    return (ray_step){.finding = RAY_UNBOUNDED};
  trial p = trial_on(r, alpha);
  return (ray_step){polynomial && is_certain(r, p) ? RAY_CERTAIN : RAY_TO_CONFIRM, alpha, p.slope,
                    SYMCG_NO_TROUBLE};
}

double ray_first_minimum(const ray *r) { return polynomial_minima(r).first * r->scale; }

ray_step ray_inexact_step(const ray *r, const step_conditions *conditions, double first_trial,
                          long max_trials, long *trials) {
  bracket b;
  b.conditions = *conditions;
  b.conditions.noise = 0; /* a rise has no f in it to cancel */
  bracket_reset(&b, r->dir->slope, first_trial, false);
  for (long count = 0; count < max_trials; count++) {
    trial p = trial_on(r, b.next);
    verdict found = bracket_judge(&b, p, false);
    ++*trials;
    if (found == TRY_NEXT) continue;
    if (found != ACCEPT_TRIAL) break;
    trial better = trial_on(r, bracket_accelerate(&b, p));
    if (!(better.rise <= 0)) better = p;
    if (is_certain(r, better)) return (ray_step){RAY_CERTAIN, better.alpha, better.slope, b.trouble};
    return (ray_step){.finding = RAY_TO_CONFIRM, .alpha = p.alpha};
  }
  return (ray_step){.finding = RAY_NO_STEP};
}
