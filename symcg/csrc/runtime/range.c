#include <math.h>
#include <stdint.h>
#include <string.h>

#include "runtime/range.h"
#include "runtime/sweep.h"

enum {
  MOST_COPIES = 7,
  COPIES_BUDGET = 1 << 23,     /* doubles, unless one copy alone is longer */
  COPY_PADDING = 1024,         /* room to keep the targets of a sweep on cache lines of their own */
  WORK_FOR_ONE_COPY = 8,       /* additions for each copied entry, from which on a second thread gains */
  WORK_PER_COPIED_ENTRY = 128, /* additions in a chunk that make clearing and summing its copy a small part */
  COPY_COST = 4                /* of adding one entry of a copy, in additions */
};

typedef struct {
  const symcg_engine *e;
  const symcg_point *at;
  symcg_range_kernel *kernel;
  const symcg_target *targets;
  int count;
  long copy_length; /* of all the targets of one chunk */
} range_job;

static long whole_lines(long doubles) { return round_up(doubles, DOUBLES_PER_CACHE_LINE); }

static double *on_a_cache_line(double *memory) {
  return memory + (DOUBLES_PER_CACHE_LINE - (uintptr_t)memory / sizeof(double) % DOUBLES_PER_CACHE_LINE);
}

static long copies_capacity(const symcg_engine *e) {
  long longest = e->scattered + COPY_PADDING;
  return e->scattered ? larger(longest, smaller(MOST_COPIES * longest, COPIES_BUDGET)) : 0;
}

long range_copies_size(const symcg_engine *e) { return copies_capacity(e) + DOUBLES_PER_CACHE_LINE; }

long range_scratch_size(const symcg_engine *e) {
  return e->threads * whole_lines(e->scratch_length) + DOUBLES_PER_CACHE_LINE;
}

static long most_chunks(const range_job *job, double cost) {
  if (job->copy_length == 0) return POOL_MOST_CHUNKS;
  double work = cost / (double)job->copy_length;
  double worthwhile = fmax(work / WORK_PER_COPIED_ENTRY, work < WORK_FOR_ONE_COPY ? 1 : 2);
  long fitting = 1 + smaller(MOST_COPIES, copies_capacity(job->e) / job->copy_length);
  return (long)fmin(worthwhile, (double)fitting);
}

static double *copies_of_chunk(const range_job *job, int index) {
  return on_a_cache_line(job->e->copies) + (index - 1) * job->copy_length;
}

static void run_range_chunk(const void *argument, const sweep_chunk *chunk) {
  const range_job *job = argument;
  double *targets[job->count + 1];
  double *copy = chunk->index > 0 && job->copy_length ? copies_of_chunk(job, chunk->index) : NULL;
  if (copy) memset(copy, 0, (size_t)job->copy_length * sizeof *copy);
  for (int k = 0; k < job->count; k++) {
    long length = job->targets[k].shared_length;
    targets[k] = copy && length ? copy : job->targets[k].entries;
    if (copy) copy += whole_lines(length);
  }
  symcg_point at = *job->at;
  at.targets = targets;
  at.scratch = on_a_cache_line(job->e->scratch) + chunk->thread * whole_lines(job->e->scratch_length);
  job->kernel((const symcg_problem *)job->e, &at, chunk->first, chunk->last, chunk->kernel_sums);
}

typedef struct {
  double *target;
  const double *first_copy;
  long copies, distance;
} copies_job;

static void add_copies_chunk(const void *argument, const sweep_chunk *chunk) {
  const copies_job *job = argument;
  double *target = job->target;
  for (long index = 0; index < job->copies; index++) {
    const double *copy = job->first_copy + index * job->distance;
#pragma omp simd
    for (long k = chunk->first; k < chunk->last; k++) target[k] += copy[k];
  }
}

static void add_copies(const range_job *job, int copies) {
  const double *first_copy = copies_of_chunk(job, 1);
  for (int k = 0; k < job->count; k++) {
    long length = job->targets[k].shared_length;
    if (length == 0) continue;
    copies_job sum = {job->targets[k].entries, first_copy, copies, job->copy_length};
    double cost = COPY_COST * (double)length * copies;
    partition cut = sweep_partition(0, length, DOUBLES_PER_CACHE_LINE, cost, POOL_MOST_CHUNKS);
    sweep_run(&cut, job->e->threads, add_copies_chunk, &sum, NULL, NULL);
    first_copy += whole_lines(length);
  }
}

void range_sweep(symcg_engine *e, const symcg_point *at, symcg_range_kernel *kernel, symcg_range range,
                 int count, const symcg_target *targets) {
  if (range.first >= range.last) return;
  range_job job = {e, at, kernel, targets, count, 0};
  for (int k = 0; k < count; k++) job.copy_length += whole_lines(targets[k].shared_length);
  partition cut =
      sweep_partition(range.first, range.last, range.step, range.cost, most_chunks(&job, range.cost));
  sweep_run(&cut, e->threads, run_range_chunk, &job, NULL, at);
  if (cut.chunks > 1 && job.copy_length) add_copies(&job, cut.chunks - 1);
}
