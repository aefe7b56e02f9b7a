#include "runtime/special/gamma_reduction.h"

/* The second derivative of log_gamma. */
SYMCG_INLINE double trigamma(double x) {
  /* The Chebyshev interpolant of trigamma(2 + t). */
  static const double near_two[] = {
      0.6449340668482264,    -0.4041138063191886,    0.24696970113342492,    -0.14771102057348512,
      0.08671530992088246,   -0.050095664290823884,  0.02854149345518065,    -0.016067142645048507,
      0.008951174350854995,  -0.004941885099890781,  0.0027069787513159206,  -0.0014725741194905589,
      0.0007959861621577748, -0.0004281099703345975, 0.00023055746751652744, -0.0001228876081377562,
      6.053288443233376e-05, -3.206599762481864e-05, 2.582341726561106e-05,  -1.3567477895832047e-05};
  static const double bernoulli[] = {1.0 / 6,       -1.0 / 30, 1.0 / 42,      -1.0 / 30,     5.0 / 66,
                                     -691.0 / 2730, 7.0 / 6,   -3617.0 / 510, 43867.0 / 798, -174611.0 / 330};
  const gamma_reduction r = reduce_gamma(x);
  const double inverse = 1.0 / r.p, square = inverse * inverse;
  const double small =
      power_series(near_two, 20, r.t) + r.direction * inverse * (r.curvature - r.slope * r.slope * inverse);
  const double large = inverse + square * (0.5 + inverse * power_series(bernoulli, 10, square));
  return (x < STIRLING_FROM ? small : large) + (x < 0 ? NAN : 0.0);
}
