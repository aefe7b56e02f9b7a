#include <stddef.h>

#include "runtime/hooks.h"
#include "runtime/sweep.h"

typedef struct {
  symcg_hooks *hooks;
  const double *result; /* for hooks->after; null chooses hooks->before */
} hook_job;

static void call_hook(const hook_job *job, long first, long last, double *sums) {
  const symcg_hooks *hooks = job->hooks;
  if (job->result) hooks->after(hooks->state, first, last, job->result + first, sums);
  else hooks->before(hooks->state, first, last, sums);
}

static void run_hook_chunk(const void *job, const sweep_chunk *chunk) {
  for (long first = chunk->first; first < chunk->last; first += SYMCG_TILE)
    call_hook(job, first, smaller(first + SYMCG_TILE, chunk->last), chunk->hook_sums);
}

static void run_hook(const hook_job *job, int threads, long first, long last) {
  long count = last - first;
  if (count > SYMCG_TILE) {
    partition cut = sweep_partition(first, last, SYMCG_TILE, (double)count * HOOK_COST, POOL_MOST_CHUNKS);
    sweep_run(&cut, threads, run_hook_chunk, job, job->hooks, NULL);
  } else if (count > 0) {
    call_hook(job, first, last, job->hooks->totals);
  }
}

void hooks_run_before(symcg_hooks *hooks, int threads, long first, long last) {
  run_hook(&(hook_job){hooks, NULL}, threads, first, last);
}

void hooks_run_after(symcg_hooks *hooks, int threads, const double *result, long first, long last) {
  run_hook(&(hook_job){hooks, result}, threads, first, last);
}
