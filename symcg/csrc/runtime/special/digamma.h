#include "runtime/special/gamma_reduction.h"

/* The derivative of log_gamma. */
SYMCG_INLINE double digamma(double x) {
  /* The Chebyshev interpolant of digamma(2 + t). */
  static const double near_two[] = {
      0.42278433509846713,     0.6449340668482264,     -0.20205690315959524,    0.08232323371113867,
      -0.036927755143244,      0.01734306198438618,    -0.008349277388351162,   0.004077356201158327,
      -0.0020083926597339397,  0.000994575044648632,   -0.0004941910706674096,  0.0002460877865122942,
      -0.00012269116296546469, 6.123704338305966e-05,  -3.0710978704203905e-05, 1.53436270842166e-05,
      -7.231701017698152e-06,  3.6145567803015683e-06, -2.627891771944428e-06,  1.3137798782020037e-06};
  static const double stirling[] = {1.0 / 12,        -1.0 / 120,      1.0 / 252, -1.0 / 240,
                                    1.0 / 132,       -691.0 / 32760,  1.0 / 12,  -3617.0 / 8160,
                                    43867.0 / 14364, -174611.0 / 6600};
  const gamma_reduction r = reduce_gamma(x);
  const double log_p = log(r.p), inverse = 1.0 / r.p, square = inverse * inverse;
  const double small = power_series(near_two, 20, r.t) + r.direction * r.slope * inverse;
  const double large = log_p - 0.5 * inverse - square * power_series(stirling, 10, square);
  return (x < STIRLING_FROM ? small : large) + (x < 0 ? NAN : 0.0);
}
