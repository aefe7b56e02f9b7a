/* A sweep is a loop that is cut into chunks for threads, each with partial sums of its own.
 *
 * The cut depends on sizes alone, and the partial sums are added in the chunks' order. That is why a result
 * has the same bits on any number of threads. */
#ifndef SYMCG_SWEEP_H
#define SYMCG_SWEEP_H

#include "runtime/engine.h"
#include "runtime/pool.h"

enum { DOUBLES_PER_CACHE_LINE = 8 };

static inline long smaller(long a, long b) { return a < b ? a : b; }
static inline long larger(long a, long b) { return a > b ? a : b; }
static inline long divide_up(long value, long divisor) { return (value + divisor - 1) / divisor; }
static inline long round_up(long value, long step) { return divide_up(value, step) * step; }

/* first <= i < last in `chunks` pieces, of which only the last may be shorter than `chunk_length`. */
typedef struct {
  long first, last, chunk_length;
  int chunks;
} partition;

/* Cuts a range that is not empty, and takes `cost` additions in all, into as many chunks as repay a thread.
 * There are at most `most_chunks`, and their length is a multiple of `step`. */
partition sweep_partition(long first, long last, long step, double cost, long most_chunks);

typedef struct {
  long first, last;
  int index, thread;
  double *hook_sums, *kernel_sums; /* both start at zero */
} sweep_chunk;

typedef void sweep_task(const void *job, const sweep_chunk *chunk);

/* Runs `task` on each chunk. Then adds their hook sums to hooks->totals, and their kernel sums to at->known.
 * `hooks` and `at` may be null. */
void sweep_run(const partition *cut, int threads, sweep_task *task, const void *job, symcg_hooks *hooks,
               const symcg_point *at);

#endif
