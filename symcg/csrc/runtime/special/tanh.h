#include "runtime/special/inline.h"

/* tanh(u), given size = (1 - e)/(1 + e) with e = exp(-2|u|). Near 0 that cancels, and a polynomial is used.
 */
SYMCG_INLINE double tanh_from_size(double u, double size) {
  /* The Chebyshev interpolant of (tanh(u)/u - 1)/u^2, in u^2. */
  static const double near_zero[] = {-0.3333333333333324,    0.13333333333252037,   -0.0539682538465769,
                                     0.021869481583511673,   -0.008863039857177755, 0.0035891230527772106,
                                     -0.0014300289747926215, 0.0004719721529330232};
  const double small = u + u * (u * u) * power_series(near_zero, 8, u * u), large = copysign(size, u);
  return fabs(u) < 0.375 ? small : large;
}
