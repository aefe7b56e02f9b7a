/* How the solver's vector work is written: as hooks (see objective.h), each a loop over one tile.
 *
 *   FOR_TILE(chains, from, to, { real v = AT(g); SUM(GG) += v * v; });
 *
 * runs its body for the entries from `first` to `last`, and then adds to `sums`: the hook's own arguments.
 * A `real` is one entry here. Where lanes.h is included first, it may be a vector register of them.
 *
 *   chains  1 or 2: the vector registers for each sum. With 2, one addition need not wait for the last,
 *           but a body with many sums runs out of registers
 *   from    the first of the hook's sums that the body uses
 *   to      one past the last; at most MOST_SLOTS */
#ifndef SYMCG_SOLVER_TILE_H
#define SYMCG_SOLVER_TILE_H

#include "runtime/objective.h"
#include "solver/common.h"

enum { MOST_SLOTS = 9 };

#define AT(vector) (*(real *)((vector) + k))
#define AT_TILE(tile) (*(real *)((tile) + (k - first)))
#define SUM(slot) partial[slot]
#define KEEP_PEAK(slot, v) (partial[slot] = LARGER(MAGNITUDE(v), partial[slot]))

#ifndef VECTOR_LOOP
#define VECTOR_LOOP(chains, from, to, ...)
#define MAGNITUDE fabs
#define LARGER larger
#define IF_BETWEEN if_between
#define IF_LESS if_less
#endif

/* v if low < v < high, and `otherwise` if not. */
static inline double if_between(double v, double low, double high, double otherwise) {
  return v > low && v < high ? v : otherwise;
}

static inline double if_less(double a, double b, double then, double otherwise) {
  return a < b ? then : otherwise;
}

#define RUN_BODY(type, accumulators, ...)                                                                    \
  {                                                                                                          \
    typedef type real;                                                                                       \
    real *const partial = accumulators;                                                                      \
    (void)partial;                                                                                           \
    __VA_ARGS__                                                                                              \
  }

/* Written out, since only constant subscripts let a compiler keep the sums in registers. */
// clang-format off
#define EACH_SLOT(DO, from, to) \
  DO(0, from, to) DO(1, from, to) DO(2, from, to) DO(3, from, to) DO(4, from, to) \
  DO(5, from, to) DO(6, from, to) DO(7, from, to) DO(8, from, to)
// clang-format on

#define HAND_OVER(slot, from, to)                                                                            \
  if ((from) <= slot && slot < (to))                                                                         \
    sums[slot] = slot < SYMCG_PEAKS ? larger(totals[slot], sums[slot]) : sums[slot] + totals[slot];

#define FOR_TILE(chains, from, to, ...)                                                                      \
  do {                                                                                                       \
    long k = first;                                                                                          \
    double totals[MOST_SLOTS] = {0};                                                                         \
    VECTOR_LOOP(chains, from, to, __VA_ARGS__)                                                               \
    for (; k < last; k++) RUN_BODY(double, totals, __VA_ARGS__)                                              \
    EACH_SLOT(HAND_OVER, from, to)                                                                           \
  } while (0)

/* For a loop with constant flags: each hook that calls it gets its own copy, with no test left inside. */
#ifdef __GNUC__
#define SPECIALISED static inline __attribute__((always_inline))
#else
#define SPECIALISED static inline
#endif

#endif
