#include <math.h>
#include <string.h>

#include "runtime/range.h"
#include "runtime/sweep.h"

enum {
  MOST_SCATTERING_CHUNKS = 8,
  LONGEST_COPIED_RESULT = 1 << 17,
  WORK_PER_COPIED_ENTRY = 32 /* additions in a chunk that make clearing and summing its copy a small part */
};

typedef struct {
  const symcg_engine *e;
  const symcg_point *at;
  symcg_kernel *kernel;
  double *g;
} range_job;

/* The padding keeps two copies off one cache line. */
static long copy_stride(const symcg_engine *e) { return e->objective.size + DOUBLES_PER_CACHE_LINE; }

static double *copy_for_chunk(const symcg_engine *e, int index) {
  return e->copies + (index - 1) * copy_stride(e);
}

long range_copies_size(const symcg_engine *e) {
  if (!e->scatters || e->objective.size > LONGEST_COPIED_RESULT) return 0;
  return (MOST_SCATTERING_CHUNKS - 1) * copy_stride(e);
}

static long most_scattering_chunks(const symcg_engine *e, double cost) {
  if (!e->copies) return 1;
  double worthwhile = cost / (WORK_PER_COPIED_ENTRY * (double)e->objective.size);
  return (long)fmax(1, fmin(worthwhile, MOST_SCATTERING_CHUNKS));
}

static void run_range_chunk(const void *argument, const sweep_chunk *chunk) {
  const range_job *job = argument;
  double *g = job->g;
  if (g && chunk->index > 0) {
    g = copy_for_chunk(job->e, chunk->index);
    memset(g, 0, (size_t)job->e->objective.size * sizeof(double));
  }
  job->kernel((const symcg_problem *)job->e, job->at, chunk->first, chunk->last, g, chunk->kernel_sums);
}

static void add_copies(const symcg_engine *e, int chunks, double *g) {
  for (int index = 1; index < chunks; index++) {
    const double *copy = copy_for_chunk(e, index);
    for (long k = 0; k < e->objective.size; k++) g[k] += copy[k];
  }
}

void range_sweep(symcg_engine *e, const symcg_point *at, symcg_kernel *kernel, double *g, long first,
                 long last, double cost) {
  if (first >= last) return;
  long most_chunks = g ? most_scattering_chunks(e, cost) : POOL_MOST_CHUNKS;
  partition cut = sweep_partition(first, last, 1, cost, most_chunks);
  range_job job = {e, at, kernel, g};
  sweep_run(&cut, e->threads, run_range_chunk, &job, NULL, at);
  if (g) add_copies(e, cut.chunks, g);
}
