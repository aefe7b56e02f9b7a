#include "solver/roots.h"

double polynomial_at(const double *c, int degree, double t) {
  double value = c[degree];
  while (degree-- > 0) value = value * t + c[degree];
  return value;
}

void polynomial_derivative(const double *c, int degree, double *derivative) {
  for (int k = 1; k <= degree; k++) derivative[k - 1] = k * c[k];
}

int polynomial_degree(const double *c, int degree) {
  while (degree > 0 && c[degree] == 0) degree--;
  return degree;
}

double bisect(double low, double high) {
  return low > 0 && high > 16 * low ? sqrt(low) * sqrt(high) : low + (high - low) / 2;
}

/* Fujiwara's bound on the roots, rounded up to a power of two. */
static double root_bound(const double *c, int degree) {
  int top, exponent, power = -1000;
  frexp(c[degree], &top);
  for (int k = 0; k < degree; k++) {
    if (c[k] == 0) continue;
    frexp(c[k], &exponent);
    exponent = (exponent - top) / (degree - k) + 3;
    if (exponent > power) power = exponent;
  }
  return ldexp(1, power < 1000 ? power : 1000);
}

/* The one root between low and high: Newton's method, bisecting whenever that is slow or strays. */
static double root_between(const double *c, int degree, double low, double high, bool rising) {
  double t = -c[0] / c[1], last_change = INFINITY, shrink = 0.5;
  if (!(t > low && t < high)) t = bisect(low, high);
  for (int round = 0; round < 300; round++) {
    double value = c[degree], slope = 0, size = fabs(value);
    for (int k = degree - 1; k >= 0; k--) {
      slope = slope * t + value;
      value = value * t + c[k];
      size = size * t + fabs(c[k]);
    }
    if (fabs(value) < DBL_EPSILON / 2 * size) break; /* zero to rounding */
    if ((value < 0) == rising) low = t;
    else high = t;
    double next = t - value / slope, change = fabs(next - t);
    if (isfinite(slope) && change <= 1e-10 * t && next >= low && next <= high) return next;
    if (!(next > low && next < high && change < last_change / 2)) {
      /* From 0 there is no halfway in order of magnitude, so `high` shrinks ever faster. */
      next = low > 0 ? bisect(low, high) : high * shrink;
      shrink = larger(shrink * shrink, 1e-8);
      if (!(next > low && next < high)) break;
    }
    last_change = fabs(next - t);
    t = next;
  }
  return t;
}

static int sign_changes(const double *c, int degree) {
  int changes = 0;
  bool negative = c[0] < 0;
  for (int k = 1; k <= degree; k++) {
    if (c[k] == 0 || (c[k] < 0) == negative) continue;
    changes++;
    negative = !negative;
  }
  return changes;
}

int polynomial_crossings(const double *c, int degree, double *roots) {
  degree = polynomial_degree(c, degree);
  for (; degree > 0 && c[0] == 0; degree--) c++; /* divides out roots at 0 */
  int changes = sign_changes(c, degree);
  if (changes == 0) return 0;
  if (degree == 1) {
    roots[0] = -c[0] / c[1];
    return 1;
  }
  /* The polynomial is monotone between its turning points. By Descartes' rule, one change of sign
   * among the coefficients means exactly one root, and then they are not needed. */
  double knots[MAX_TERMS], derivative[MAX_TERMS], low = 0;
  int turns = 0, count = 0;
  if (changes > 1) {
    polynomial_derivative(c, degree, derivative);
    turns = polynomial_crossings(derivative, degree - 1, knots);
  }
  bool negative = c[0] < 0;
  for (int k = 0; k <= turns; k++) {
    double value = k < turns ? polynomial_at(c, degree, knots[k]) : c[degree];
    if (value == 0) continue;
    if (k == turns) knots[k] = root_bound(c, degree);
    if ((value < 0) != negative) {
      roots[count++] = root_between(c, degree, low, knots[k], negative);
      negative = !negative;
    }
    low = knots[k];
  }
  return count;
}
