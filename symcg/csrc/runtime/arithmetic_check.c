/* Part of the probe, not of the runtime's library: do the compiler's flags leave IEEE arithmetic intact?
 * A flag can change the code, or link in a constructor that changes the processor's mode on loading. */
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <stddef.h>

/* Runs before any such constructor, so that a mode which another library has set is not blamed on the flags.
 * Whoever loads the probe restores the mode afterwards. */
__attribute__((constructor(101))) static void start_from_default_mode(void) { fesetenv(FE_DFL_ENV); }

/* Hides a value from the optimiser. */
static double opaque(double value) {
  volatile double hidden = value;
  return hidden;
}

/* What is wrong, or null. Call it in the mode that loading has left. */
const char *symcg_arithmetic_fault(void) {
  double huge = opaque(1e30), one = opaque(1), zero = opaque(0);
  volatile long double long_one = 1;
  if (sizeof(0.1) != sizeof(double)) return "constants have single precision";
  if (!isnan(opaque(zero / opaque(0))) || !isinf(opaque(one / zero))) return "NaN and infinity go unnoticed";
  if (opaque(opaque(DBL_MIN) / 4) * 4 != DBL_MIN) return "tiny numbers are flushed to zero";
  if (fegetround() != FE_TONEAREST) return "results are not rounded to nearest";
  if (long_one + LDBL_EPSILON == long_one) return "long double loses precision";
  if ((huge + one) - huge != 0) return "sums are reordered";
  if (opaque(opaque(3) / 10) != opaque(opaque(3) / opaque(10))) return "divisions become multiplications";
  if (opaque(one / opaque(opaque(-0.0) + 0.0)) < 0) return "the sign of zero is ignored";
  return NULL;
}
