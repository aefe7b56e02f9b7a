/* One call of an objective from `begin` to `end`, and the work space that its sweeps share. */
#include <stdlib.h>
#include <string.h>

#include "runtime/hooks.h"
#include "runtime/library.h"
#include "runtime/range.h"
#include "runtime/sweep.h"
#include "runtime/tiles.h"

static double *begin_call(symcg_engine *e, double *g, symcg_hooks *hooks, int fused) {
  int has_before = hooks && hooks->before;
  e->hooks = hooks;
  e->is_streaming = !g;
  e->is_waiting = has_before && fused;
  e->has_delivered = 0;
  if (hooks) memset(hooks->totals, 0, sizeof hooks->totals);
  if (has_before && !fused) hooks_run_before(hooks, e->threads, 0, e->objective.size);
  return g ? g : e->spare;
}

/* Hands hooks->after what no sweep of tiles has: the two margins, or else everything. */
static void deliver_rest(const symcg_engine *e, const double *g) {
  long size = e->objective.size;
  long head_end = e->has_delivered ? smaller(e->margin * e->row_length, size) : size;
  long tail_start = larger(head_end, size - head_end);
  hooks_run_after(e->hooks, e->threads, g, 0, head_end);
  hooks_run_after(e->hooks, e->threads, g, tail_start, size);
}

static void end_call(symcg_engine *e, const double *g) {
  if (g && e->hooks && e->hooks->after) deliver_rest(e, g);
  e->hooks = NULL;
  e->is_streaming = 0;
}

static void sweep_each(symcg_objective *self, symcg_hooks *hooks) {
  symcg_engine *e = (symcg_engine *)self;
  begin_call(e, NULL, hooks, 0);
  end_call(e, NULL);
}

static double *allocate_doubles(long count) { return malloc((size_t)count * sizeof(double)); }

int symcg_open_engine(symcg_engine *e, int threads) {
  e->objective.each = sweep_each;
  e->begin = begin_call;
  e->end = end_call;
  e->tiles = tiles_sweep;
  e->range = range_sweep;
  e->threads = (int)smaller(threads, POOL_MOST_THREADS);
  e->residuals.problem = (symcg_problem *)e;
  e->residuals.size = e->objective.size;
  e->residuals.run_chunks = pool_run;
  e->residuals.threads = e->threads;

  /* The large arrays cost nothing until a sweep touches them. */
  e->spare = allocate_doubles(e->objective.size);
  e->tile_buffers = allocate_doubles(tiles_buffer_size(e));
  e->copies = allocate_doubles(range_copies_size(e));
  e->scratch = allocate_doubles(range_scratch_size(e));
  return e->spare && e->tile_buffers && e->copies && e->scratch;
}

void symcg_close_engine(symcg_engine *e) {
  free(e->spare);
  free(e->tile_buffers);
  free(e->copies);
  free(e->scratch);
}
