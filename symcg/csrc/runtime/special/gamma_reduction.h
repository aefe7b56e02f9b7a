#include "runtime/special/inline.h"

/* From here on, ten terms of Stirling's series are exact to rounding. */
#define STIRLING_FROM 7.5

/* For smaller x, gamma(x) = gamma(2 + t) * p^direction with |t| <= 1/2, by gamma(x + 1) = x gamma(x).
   For larger x, p is x. So one logarithm and one division, both of p, serve every x. */
typedef struct {
  double t, direction;
  double p, slope, curvature; /* p and its two derivatives by x */
} gamma_reduction;

SYMCG_INLINE gamma_reduction reduce_gamma(double x) {
  const double nearest = floor(x + 0.5);
  gamma_reduction r = {x - nearest, x < 1.5 ? -1.0 : 1.0, 1.0, 0.0, 0.0};
  /* Going down, the factors are x - 1, x - 2, ..., 2 + t. Going up, they are x and perhaps x + 1. */
  const double first = x < 1.5 ? nearest : 2.0, count = fabs(nearest - 2.0);
#if defined __GNUC__ && __GNUC__ >= 8
#pragma GCC unroll 5
#endif
  for (int k = 0; k < 5; k++) {
    const double is_used = k < count ? 1.0 : 0.0;
    const double factor = 1.0 - is_used + is_used * (first + k + r.t);
    r.curvature = r.curvature * factor + 2.0 * is_used * r.slope;
    r.slope = r.slope * factor + is_used * r.p;
    r.p *= factor;
  }
  r.p = x < STIRLING_FROM ? r.p : x;
  return r;
}
