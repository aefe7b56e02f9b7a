/* a = rescaled(a) * 2^scale_exponent(a), where the first factor is moderate. The logarithm of a
   product of such factors cannot overflow. Numbers between 2^-32 and 2^32 are left as they are. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* 1024 plus the multiple of 64 that is nearest to the binary exponent of a. */
static inline uint64_t biased_scale(double a) {
  const double raised = fabs(a) > 1e-290 ? fabs(a) : 1e-290, clamped = raised < 1e290 ? raised : 1e290;
  uint64_t bits;
  memcpy(&bits, &clamped, sizeof bits);
  return ((bits >> 52) + 33) & ~(uint64_t)63;
}

static inline double rescaling(double a) {
  const uint64_t bits = (2047 - biased_scale(a)) << 52;
  double factor;
  memcpy(&factor, &bits, sizeof factor);
  return factor;
}

static inline double rescaled(double a) { return a * rescaling(a); }

static inline double scale_exponent(double a) {
  /* Written into the last bits of 2^52, since AVX2 cannot convert a 64-bit integer. */
  const uint64_t bits = (uint64_t)0x433 << 52 | biased_scale(a);
  double shifted;
  memcpy(&shifted, &bits, sizeof shifted);
  return shifted - (0x1p52 + 1024);
}
