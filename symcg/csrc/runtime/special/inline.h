/* What the special functions share. They have no branches, so a loop that calls them can be vectorised. */
#include <math.h>

#ifdef __GNUC__
#define SYMCG_INLINE static inline __attribute__((always_inline))
#else
#define SYMCG_INLINE static inline
#endif

/* c[0] + c[1] t + ..., for an even count. Two interleaved halves keep the processor busier than one chain. */
SYMCG_INLINE double power_series(const double *c, int count, double t) {
  double even = c[count - 2], odd = c[count - 1];
#if defined __GNUC__ && __GNUC__ >= 8
#pragma GCC unroll 16
#endif
  for (int k = count - 4; k >= 0; k -= 2) {
    even = even * (t * t) + c[k];
    odd = odd * (t * t) + c[k + 1];
  }
  return even + t * odd;
}
