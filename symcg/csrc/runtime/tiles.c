#include <stdbool.h>
#include <stddef.h>

#include "runtime/hooks.h"
#include "runtime/sweep.h"
#include "runtime/tiles.h"

/* A chunk's *borders* are the rows at its two ends that its neighbours' kernels read. hooks->before may write
 * them, so it runs on all borders in a sweep of its own, before any kernel starts. */
enum {
  CHUNK_PER_BORDER = 64, /* borders leave the cache between the two sweeps, so a chunk is this much longer */
  WIDE_BORDER_SHARE = 8 /* with a border of over an eighth of x, no chunk could be, and threads matter more */
};

typedef struct {
  const symcg_engine *e;
  const symcg_point *at;
  symcg_kernel *kernel;
  double *g;
  symcg_use use;
  long tile_rows, border_rows;
} tile_job;

static long rows_per_tile(const symcg_engine *e, bool has_halo) {
  long fewest = has_halo ? SYMCG_HALO_TILE : 1;
  return round_up(larger(SYMCG_TILE / e->row_length, fewest), e->granule);
}

static long rows_per_border(const symcg_engine *e, long reach) {
  /* Any tile may read the margins. Short rows go in groups, so that hooks start on a cache line. */
  long group = e->row_length < DOUBLES_PER_CACHE_LINE ? DOUBLES_PER_CACHE_LINE : 1;
  return round_up(larger(reach, e->margin), group);
}

static long most_tile_chunks(long rows, long border_rows) {
  if (WIDE_BORDER_SHARE * border_rows > rows) return POOL_MOST_CHUNKS;
  long shortest_chunk = CHUNK_PER_BORDER * border_rows + 1;
  return larger(2, rows / shortest_chunk + 1);
}

/* Each thread has a buffer for one tile of a result that is not stored. */

static long tile_capacity(const symcg_engine *e) {
  long rows = smaller(rows_per_tile(e, true), e->rows);
  return round_up(rows * e->row_length, DOUBLES_PER_CACHE_LINE);
}

long tiles_buffer_size(const symcg_engine *e) {
  return e->threads * tile_capacity(e) + DOUBLES_PER_CACHE_LINE;
}

static double *tile_buffer(const symcg_engine *e, int thread) {
  size_t misalignment = (size_t)e->tile_buffers / sizeof(double) % DOUBLES_PER_CACHE_LINE;
  double *aligned = e->tile_buffers + (DOUBLES_PER_CACHE_LINE - misalignment);
  return aligned + thread * tile_capacity(e);
}

static void run_before_on_rows(const symcg_engine *e, long first, long last, double *sums) {
  if (first < last) e->hooks->before(e->hooks->state, first * e->row_length, last * e->row_length, sums);
}

static void run_border_chunk(const void *argument, const sweep_chunk *chunk) {
  const tile_job *job = argument;
  long head_end = smaller(chunk->first + job->border_rows, chunk->last);
  long tail_start = larger(head_end, chunk->last - job->border_rows);
  run_before_on_rows(job->e, chunk->first, head_end, chunk->hook_sums);
  run_before_on_rows(job->e, tail_start, chunk->last, chunk->hook_sums);
}

static void sweep_borders(const tile_job *job, const partition *cut) {
  const symcg_engine *e = job->e;
  double entries = 2.0 * (double)(job->border_rows * e->row_length) * cut->chunks;
  bool repays_threads = entries * HOOK_COST > 2 * SYMCG_CHUNK_COST;
  sweep_run(cut, repays_threads ? e->threads : 1, run_border_chunk, job, e->hooks, NULL);
}

/* Runs the kernel on the rows first <= i < last, and hands those that are finished to hooks->after. */
static void run_tile(const tile_job *job, const sweep_chunk *chunk, long first, long last, double *buffer) {
  const symcg_engine *e = job->e;
  /* Rows in the margins are not finished until the entries at fixed indices have their sums. */
  long first_finished = larger(first, e->margin);
  long last_finished = smaller(last, e->rows - e->margin);
  bool is_all_finished = first_finished == first && last_finished == last;

  double *tile = NULL;
  if (buffer && is_all_finished) tile = buffer;
  else if (job->use != SYMCG_NO_RESULT) tile = job->g + first * e->row_length;
  job->kernel((const symcg_problem *)e, job->at, first, last, tile, chunk->kernel_sums);

  if (tile && first_finished < last_finished && e->hooks && e->hooks->after) {
    const double *finished = tile + (first_finished - first) * e->row_length;
    e->hooks->after(e->hooks->state, first_finished * e->row_length, last_finished * e->row_length, finished,
                    chunk->hook_sums);
  }
}

static void run_tile_chunk(const void *argument, const sweep_chunk *chunk) {
  const tile_job *job = argument;
  const symcg_engine *e = job->e;
  bool skips_storing = job->use == SYMCG_SETS_RESULT && e->is_streaming;
  double *buffer = skips_storing ? tile_buffer(e, chunk->thread) : NULL;

  /* hooks->before has yet to see the rows from `ready` to `tail_start`. */
  long ready = chunk->first + job->border_rows;
  long tail_start = chunk->last - job->border_rows;
  for (long first = chunk->first; first < chunk->last; first += job->tile_rows) {
    long last = smaller(first + job->tile_rows, chunk->last);
    if (e->is_waiting) {
      long needed = smaller(last + job->border_rows, tail_start);
      run_before_on_rows(e, ready, needed, chunk->hook_sums);
      ready = larger(ready, needed);
    }
    run_tile(job, chunk, first, last, buffer);
  }
}

void tiles_sweep(symcg_engine *e, const symcg_point *at, symcg_kernel *kernel, double *g, symcg_use use,
                 long reach, long halo, long cost) {
  tile_job job = {.e = e,
                  .at = at,
                  .kernel = kernel,
                  .g = g,
                  .use = use,
                  .tile_rows = rows_per_tile(e, halo != 0),
                  .border_rows = rows_per_border(e, reach)};
  double total_cost = (double)e->objective.size * (double)(cost + HOOK_COST);
  long most_chunks = most_tile_chunks(e->rows, job.border_rows);
  partition cut = sweep_partition(0, e->rows, job.tile_rows, total_cost, most_chunks);

  if (e->is_waiting && job.border_rows > 0) sweep_borders(&job, &cut);
  sweep_run(&cut, e->threads, run_tile_chunk, &job, e->hooks, at);
  e->is_waiting = 0;
  if (use != SYMCG_NO_RESULT) e->has_delivered = 1;
}
