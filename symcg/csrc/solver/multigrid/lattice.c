#include "solver/multigrid/lattice.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

enum {
  ALIGNMENT = 8,     /* entries in a vector of floats */
  MOST_CHUNKS = 64,  /* that the pool takes */
  CHUNK_COST = 80000 /* terms that repay handing a chunk to another thread */
};

static long aligned(long entries) { return (entries + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }

static long padded_extent(const lattice *cells, int axis) {
  return cells->extent[axis] + 2 * cells->ghosts[axis];
}

void lattice_lay_out(lattice *cells) {
  cells->stride[2] = 1;
  cells->stride[1] = aligned(padded_extent(cells, 2));
  cells->stride[0] = cells->stride[1] * padded_extent(cells, 1);
  cells->origin = aligned(lattice_distance(cells, cells->ghosts));
  /* A block may read every second entry past the end. An odd number of cache lines keeps planes from
   * competing for the same sets. */
  const long entries = cells->stride[0] * padded_extent(cells, 0) + ALIGNMENT + 2 * BLOCK;
  cells->size = (entries / 16 + 1) / 2 * 32 + 16;
}

/* Sweeps. */

/* Corrections fade far from their source, and many processors are very slow on subnormal numbers. */
#ifdef __SSE__
static unsigned flush_subnormals(void) {
  const unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | _MM_FLUSH_ZERO_ON);
  return mode;
}
static void restore_float_mode(unsigned mode) { _mm_setcsr(mode); }
#else
static unsigned flush_subnormals(void) { return 0; }
static void restore_float_mode(unsigned mode) { (void)mode; }
#endif

typedef struct {
  const lattice *cells;
  run_task *task;
  const void *job;
  int chunks;
  tally tallies[MOST_CHUNKS];
} sweep;

static void sweep_chunk(void *argument, int chunk, int thread) {
  (void)thread;
  sweep *s = argument;
  const lattice *cells = s->cells;
  const long runs = lattice_runs(cells), in_line = lattice_runs_in_line(cells);
  const long first = runs * chunk / s->chunks, last = runs * (chunk + 1) / s->chunks, line = first / in_line;
  const unsigned mode = flush_subnormals();
  tally own = {{0}, {0}};
  run r = {{line / cells->extent[1], line % cells->extent[1], first % in_line * LONGEST_RUN}, .tally = &own};
  for (r.number = first; r.number < last; r.number++) {
    r.count = fewer(LONGEST_RUN, cells->extent[2] - r.index[2]);
    r.at = lattice_position(cells, r.index);
    s->task(s->job, &r);
    r.index[2] += r.count;
    for (int axis = LAST_AXIS; axis > 0 && r.index[axis] == cells->extent[axis]; axis--) {
      r.index[axis] = 0;
      r.index[axis - 1]++;
    }
  }
  s->tallies[chunk] = own;
  restore_float_mode(mode);
}

tally lattice_sweep(const team *t, const lattice *cells, long cost, run_task *task, const void *job) {
  const long worthwhile = fewer(lattice_cells(cells) * cost / CHUNK_COST, lattice_runs(cells));
  sweep s;
  s.cells = cells;
  s.task = task;
  s.job = job;
  s.chunks = worthwhile < 2 ? 1 : (int)fewer(worthwhile, MOST_CHUNKS) / 2 * 2;
  t->pool(t->threads, s.chunks, sweep_chunk, &s);

  tally total = s.tallies[0];
  for (int chunk = 1; chunk < s.chunks; chunk++) {
    const tally *part = &s.tallies[chunk];
    for (int k = 0; k <= AXES; k++) total.sums[k] += part->sums[k];
    for (int k = 0; k < MOST_COMPONENTS; k++) total.peaks[k] = larger(part->peaks[k], total.peaks[k]);
  }
  return total;
}

/* Ghosts. */

INLINED void copy_pieces(char *to, const char *from, long pieces, long gap, size_t bytes) {
  for (long k = 0; k < pieces; k++) {
    if (from) memcpy(to + k * gap, from + k * gap, bytes);
    else memset(to + k * gap, 0, bytes);
  }
}

void lattice_copy_layer(const lattice *cells, int axis, void *to, long target, const void *from, long source,
                        size_t width) {
  const long corner = cells->origin - lattice_distance(cells, cells->ghosts), bytes = (long)width;
  const long step = cells->stride[axis], depth = cells->ghosts[axis];
  char *first_to = (char *)to + (corner + (depth + target) * step) * bytes;
  const char *first_from = from ? (const char *)from + (corner + (depth + source) * step) * bytes : NULL;
  /* A layer has one contiguous piece for each index on the earlier axes. */
  long pieces = 1;
  for (int earlier = 0; earlier < axis; earlier++) pieces *= padded_extent(cells, earlier);
  const long gap = axis ? cells->stride[axis - 1] * bytes : 0;
  if (step * bytes == sizeof(float)) copy_pieces(first_to, first_from, pieces, gap, sizeof(float));
  else if (step * bytes == sizeof(double)) copy_pieces(first_to, first_from, pieces, gap, sizeof(double));
  else copy_pieces(first_to, first_from, pieces, gap, (size_t)(step * bytes));
}

static void fill_axis(const lattice *cells, int axis, void *plane, size_t width) {
  for (int depth = 1; depth <= cells->ghosts[axis]; depth++) {
    const long layers[] = {-depth, cells->extent[axis] - 1 + depth};
    for (int side = 0; side < 2; side++) {
      const long source = lattice_wrap(cells, axis, layers[side]);
      lattice_copy_layer(cells, axis, plane, layers[side], source < 0 ? NULL : plane, source, width);
    }
  }
}

typedef struct {
  const lattice *cells;
  char *planes;
  long count;
  size_t width;
  int chunks;
} ghost_job;

static void fill_chunk(void *argument, int chunk, int thread) {
  (void)thread;
  const ghost_job *job = argument;
  for (long k = chunk; k < job->count; k += job->chunks) {
    char *plane = job->planes + (size_t)(k * job->cells->size) * job->width;
    FOR_AXES(axis) fill_axis(job->cells, axis, plane, job->width);
  }
}

void lattice_fill_ghosts(const team *t, const lattice *cells, void *planes, long count, size_t width) {
  const bool repays_threads = lattice_cells(cells) * count > CHUNK_COST;
  ghost_job job = {cells, planes, count, width, repays_threads ? (int)fewer(count, MOST_CHUNKS) : 1};
  t->pool(t->threads, job.chunks, fill_chunk, &job);
}

void lattice_refresh_ghosts(const lattice *cells, void *planes, long count, size_t width) {
  for (long k = 0; k < count; k++) {
    char *plane = (char *)planes + (size_t)(k * cells->size) * width;
    FOR_AXES(axis) {
      if (cells->periodic[axis]) fill_axis(cells, axis, plane, width);
    }
  }
}
