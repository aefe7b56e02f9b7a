/* Vector registers for the loops of tile.h, which must be included after this.
 *
 * They are explicit because `omp simd` gives a sum one register, so that it waits on each addition, and
 * clang leaves a maximum scalar. */
#ifndef SYMCG_SOLVER_LANES_H
#define SYMCG_SOLVER_LANES_H

#include "solver/common.h"

#ifdef __GNUC__

#ifdef __AVX__
#define WIDTH 4
#else
#define WIDTH 2
#endif

typedef double lanes __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef long long lane_bits __attribute__((vector_size(8 * WIDTH)));

static inline lanes lanes_choose(lane_bits mask, lanes a, lanes b) {
  return (lanes)((lane_bits)b ^ (((lane_bits)a ^ (lane_bits)b) & mask));
}

static inline lanes lanes_magnitude(lanes v) { return (lanes)((lane_bits)v & 0x7fffffffffffffffLL); }

static inline lanes lanes_larger(lanes a, lanes b) {
#ifdef __AVX__
  return __builtin_ia32_maxpd256(a, b);
#else
  return lanes_choose((lane_bits)(a > b), a, b);
#endif
}

static inline lanes lanes_if_between(lanes v, double low, double high, double otherwise) {
  return lanes_choose((lane_bits)(v > low) & (lane_bits)(v < high), v, (lanes){0} + otherwise);
}

static inline lanes lanes_if_less(lanes a, lanes b, lanes then, lanes otherwise) {
#ifdef __AVX__
  return __builtin_ia32_blendvpd256(otherwise, then, (lanes)(a < b));
#else
  return lanes_choose((lane_bits)(a < b), then, otherwise);
#endif
}

#define BY_TYPE(for_double, for_lanes)                                                                       \
  __builtin_choose_expr(sizeof(real) == sizeof(double), for_double, for_lanes)
#define MAGNITUDE BY_TYPE(fabs, lanes_magnitude)
#define LARGER BY_TYPE(larger, lanes_larger)
#define IF_BETWEEN BY_TYPE(if_between, lanes_if_between)
#define IF_LESS BY_TYPE(if_less, lanes_if_less)

/* These must be inlined: around a call, gcc keeps the sums in memory for the whole loop. */
static inline __attribute__((always_inline)) double lanes_sum(lanes a, lanes b) {
  double sum = a[0] + b[0] + a[1] + b[1];
#if WIDTH == 4
  sum = sum + a[2] + b[2] + a[3] + b[3];
#endif
  return sum;
}

static inline __attribute__((always_inline)) double lanes_peak(lanes a, lanes b) {
  lanes peak = lanes_larger(a, b);
  return larger(larger(peak[0], peak[1]), larger(peak[WIDTH - 2], peak[WIDTH - 1]));
}

#define REDUCE_LANES(slot, from, to)                                                                         \
  if ((from) <= slot && slot < (to))                                                                         \
    totals[slot] = (slot < SYMCG_PEAKS ? lanes_peak : lanes_sum)(chain_a[slot], chain_b[slot]);

/* Takes as many entries as fill whole registers, and leaves k at the rest. */
#define VECTOR_LOOP(chains, from, to, ...)                                                                   \
  if (last - k >= WIDTH * (chains)) {                                                                        \
    lanes chain_a[MOST_SLOTS] = {{0}}, chain_b[MOST_SLOTS] = {{0}};                                          \
    do {                                                                                                     \
      RUN_BODY(lanes, chain_a, __VA_ARGS__)                                                                  \
      k += WIDTH;                                                                                            \
      if ((chains) == 2) {                                                                                   \
        RUN_BODY(lanes, chain_b, __VA_ARGS__)                                                                \
        k += WIDTH;                                                                                          \
      }                                                                                                      \
    } while (last - k >= WIDTH * (chains));                                                                  \
    EACH_SLOT(REDUCE_LANES, from, to)                                                                        \
  }

#endif

#endif
