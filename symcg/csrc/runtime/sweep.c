#include <math.h>
#include <string.h>

#include "runtime/sweep.h"

partition sweep_partition(long first, long last, long step, double cost, long most_chunks) {
  double worthwhile = cost / SYMCG_CHUNK_COST;
  long wanted = smaller(most_chunks, POOL_MOST_CHUNKS);
  if (worthwhile < (double)wanted) wanted = (long)worthwhile;
  wanted -= wanted % 2; /* so that two threads get equal shares */
  /* Small problems come here on every call, and should not pay for divisions. */
  if (wanted == 0) return (partition){first, last, last - first, 1};
  long chunk_length = round_up(divide_up(last - first, wanted), step);
  return (partition){first, last, chunk_length, (int)divide_up(last - first, chunk_length)};
}

typedef struct {
  const partition *cut;
  sweep_task *task;
  const void *job;
  double *sums; /* a row for each chunk: the hooks' sums, then the kernel's */
  long row_length;
} sweep_job;

static void run_chunk(void *argument, int index, int thread) {
  const sweep_job *sweep = argument;
  long first = sweep->cut->first + index * sweep->cut->chunk_length;
  double *sums = sweep->sums + index * sweep->row_length;
  sweep_chunk chunk = {.first = first,
                       .last = smaller(first + sweep->cut->chunk_length, sweep->cut->last),
                       .index = index,
                       .thread = thread,
                       .hook_sums = sums,
                       .kernel_sums = sums + SYMCG_SUMS};
  sweep->task(sweep->job, &chunk);
}

static void add_hook_sums(double *totals, const double *sums) {
  for (int k = 0; k < SYMCG_PEAKS; k++)
    if (sums[k] > totals[k] || isnan(sums[k])) totals[k] = sums[k];
  for (int k = SYMCG_PEAKS; k < SYMCG_SUMS; k++) totals[k] += sums[k];
}

void sweep_run(const partition *cut, int threads, sweep_task *task, const void *job, symcg_hooks *hooks,
               const symcg_point *at) {
  int kernel_sum_count = at ? at->count : 0;
  /* The padding keeps two chunks from writing to one cache line. */
  long row_length = round_up(SYMCG_SUMS + kernel_sum_count, DOUBLES_PER_CACHE_LINE) + DOUBLES_PER_CACHE_LINE;
  double sums[cut->chunks * row_length];
  memset(sums, 0, sizeof sums);

  sweep_job sweep = {cut, task, job, sums, row_length};
  if (cut->chunks == 1) run_chunk(&sweep, 0, 0);
  else pool_run(threads, cut->chunks, run_chunk, &sweep);

  for (int index = 0; index < cut->chunks; index++) {
    const double *row = sums + index * row_length;
    if (hooks) add_hook_sums(hooks->totals, row);
    for (int k = 0; k < kernel_sum_count; k++) at->known[k] += row[SYMCG_SUMS + k];
  }
}
