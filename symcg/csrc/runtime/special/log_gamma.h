#include "runtime/special/gamma_reduction.h"

/* log(gamma(x)) for x >= 0, and NaN below. */
SYMCG_INLINE double log_gamma(double x) {
  /* The Chebyshev interpolant of log(gamma(2 + t))/t. */
  static const double near_two[] = {0.42278433509846713,    0.3224670334241132,      -0.06735230105319563,
                                    0.02058080842778338,    -0.007385551028935545,   0.002890510330865901,
                                    -0.0011927539009983087, 0.0005096695196526673,   -0.00022315497746292723,
                                    9.945761692157133e-05,  -4.4923727564247656e-05, 2.050601970174762e-05,
                                    -9.45628851510172e-06,  4.3828545383846665e-06,  -1.9743106888421067e-06,
                                    9.242852225162277e-07,  -5.811277768921246e-07,  2.7475390051909663e-07};
  static const double stirling[] = {1.0 / 12,         -1.0 / 360,        1.0 / 1260, -1.0 / 1680,
                                    1.0 / 1188,       -691.0 / 360360,   1.0 / 156,  -3617.0 / 122400,
                                    43867.0 / 244188, -174611.0 / 125400};
  const double half_log_two_pi = 0.91893853320467274;
  const gamma_reduction r = reduce_gamma(x);
  const double log_p = log(r.p), inverse = 1.0 / r.p;
  const double small = r.t * power_series(near_two, 18, r.t) + r.direction * log_p;
  const double large = (x - 0.5) * (log_p - 1.0) + (half_log_two_pi - 0.5) +
                       inverse * power_series(stirling, 10, inverse * inverse);
  return (x < STIRLING_FROM ? small : large) + (x < 0 ? NAN : 0.0);
}
