#include "runtime/special/inline.h"

/* One step of the fourth-order iteration of Fritsch, Shafer and Crowley (1973). z is log(x/w) - w. */
SYMCG_INLINE double refine_lambert_w(double w, double z) {
  const double q = 2.0 * (1.0 + w) * (1.0 + w + 2.0 / 3 * z);
  return w + w * (z / (1.0 + w) * (q - z) / (q - 2.0 * z));
}

/* The real w with w exp(w) = x: at least -1 on branch 0, at most -1 on branch -1, and NaN if there is none.
 */
SYMCG_INLINE double lambert_w(double x, double branch) {
  static const double at_branch_point[] = {-1.0,
                                           1.0,
                                           -1.0 / 3,
                                           11.0 / 72,
                                           -43.0 / 540,
                                           769.0 / 17280,
                                           -221.0 / 8505,
                                           680863.0 / 43545600,
                                           -1963.0 / 204120,
                                           226287557.0 / 37623398400};
  /* 1/e in two parts. The double nearest to -1/e lies just outside the domain, and counts as its end. */
  const double gap = x + 0.36787944117144233, exact_gap = gap == 0 ? 0.0 : gap - 1.2428753672788363e-17;
  const double p = (branch < 0 ? -1.0 : 1.0) * sqrt(2 * 2.7182818284590452 * exact_gap);
  const double series = power_series(at_branch_point, 10, p);

  const double l = log(branch < 0 ? -x : 1.0 + x), ll = log(branch < 0 ? -l : 1.0 + l);
  const double guess = branch < 0 ? l - ll + ll / l : l * (1.0 - ll / (2.0 + l));
  double w = x < -0.25 ? series : guess;
  w = refine_lambert_w(w, (branch < 0 ? l - log(-w) : log(x / w)) - w);
  w = refine_lambert_w(w, (branch < 0 ? l - log(-w) : log(x / w)) - w);

  /* Next to the branch point and to 0 the iteration divides by almost nothing, and a series is exact. */
  w = fabs(p) < 0.04 ? series : w;
  if (branch < 0) return x == 0 ? -INFINITY : w;
  return fabs(x) < 1e-9 ? x - x * x : x == INFINITY ? x : w;
}
