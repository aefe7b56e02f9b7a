/* How the solver's vector work is written: as hooks (see objective.h), each a loop over one tile.
 *
 *   FOR_TILE(chains, slots, { real v = AT(g); SUM(GG) += v * v; });
 *
 * runs its body for the entries from `first` to `last`, and then adds to `sums`: the hook's own arguments.
 * A `real` is one entry here. Where lanes.h is included first, it may be a vector register of them.
 *
 *   slots   how many of the hook's sums, counted from the first, the body may use; at most MOST_SLOTS
 *   chains  1 or 2: the vector registers for each sum. With 2, one addition need not wait for the last,
 *           but a body with many sums runs out of registers. */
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
#define VECTOR_LOOP(chains, slots, ...)
#define MAGNITUDE fabs
#define LARGER larger
#define IF_BETWEEN if_between
#endif

/* v if low < v < high, and `otherwise` if not. */
static inline double if_between(double v, double low, double high, double otherwise) {
  return v > low && v < high ? v : otherwise;
}

#define RUN_BODY(type, accumulators, ...)                                                                    \
  {                                                                                                          \
    typedef type real;                                                                                       \
    real *const partial = accumulators;                                                                      \
    (void)partial;                                                                                           \
    __VA_ARGS__                                                                                              \
  }

/* Written out, since only constant subscripts let a compiler keep the sums in registers. */
#define EACH_SLOT(DO, slots)                                                                                 \
  DO(0, slots)                                                                                               \
  DO(1, slots) DO(2, slots) DO(3, slots) DO(4, slots) DO(5, slots) DO(6, slots) DO(7, slots) DO(8, slots)

#define HAND_OVER(slot, slots)                                                                               \
  if (slot < (slots))                                                                                        \
    sums[slot] = slot < SYMCG_PEAKS ? larger(totals[slot], sums[slot]) : sums[slot] + totals[slot];

#define FOR_TILE(chains, slots, ...)                                                                         \
  do {                                                                                                       \
    long k = first;                                                                                          \
    double totals[MOST_SLOTS] = {0};                                                                         \
    VECTOR_LOOP(chains, slots, __VA_ARGS__)                                                                  \
    for (; k < last; k++) RUN_BODY(double, totals, __VA_ARGS__)                                              \
    EACH_SLOT(HAND_OVER, slots)                                                                              \
  } while (0)

/* For a loop with constant flags: each hook that calls it gets its own copy, with no test left inside. */
#ifdef __GNUC__
#define SPECIALISED static inline __attribute__((always_inline))
#else
#define SPECIALISED static inline
#endif

#endif
