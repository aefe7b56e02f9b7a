/* The cells of one level, and threaded sweeps over them.
 *
 * A *plane* holds one number for each cell. Around the cells lie layers of *ghosts*, which are zero, or on a
 * periodic axis repeat the other end. So a neighbour is always at a fixed distance, and no loop tests for an
 * edge. */
#ifndef SYMCG_MULTIGRID_LATTICE_H
#define SYMCG_MULTIGRID_LATTICE_H

#include "solver/common.h"
#include "solver/multigrid/interface.h"

enum {
  AXES = SYMCG_AXES,
  LAST_AXIS = AXES - 1,
  MOST_COMPONENTS = SYMCG_MOST_COMPONENTS,
  LONGEST_RUN = 1024, /* so that a run's partial results stay in the first-level cache */
  BLOCK = 32          /* cells that are summed in registers. The last block of a run reads past its end */
};

#define FOR_AXES(axis) for (int axis = 0; axis < AXES; axis++)
/* For a function whose constant arguments decide how its loops are vectorised. */
#define INLINED static inline __attribute__((always_inline))

static inline long fewer(long a, long b) { return a < b ? a : b; }

static inline double largest_magnitude(const double *values, long count) {
  double peak = 0;
#pragma omp simd reduction(max : peak)
  for (long k = 0; k < count; k++) peak = larger(fabs(values[k]), peak);
  return peak;
}

typedef struct {
  long extent[AXES];
  int ghosts[AXES]; /* layers at each end */
  bool periodic[AXES];
  /* `lattice_lay_out` sets the rest. */
  long stride[AXES], origin; /* of the cells in a plane */
  long size;                 /* of a plane */
} lattice;

INTERNAL void lattice_lay_out(lattice *cells);

static inline long lattice_cells(const lattice *cells) {
  return cells->extent[0] * cells->extent[1] * cells->extent[2];
}

static inline long lattice_distance(const lattice *cells, const int *offset) {
  return offset[0] * cells->stride[0] + offset[1] * cells->stride[1] + offset[2];
}

static inline long lattice_position(const lattice *cells, const long *index) {
  return cells->origin + index[0] * cells->stride[0] + index[1] * cells->stride[1] + index[2];
}

/* The cell that `index` stands for on an axis, or -1 if it lies beyond an edge. */
static inline long lattice_wrap(const lattice *cells, int axis, long index) {
  const long extent = cells->extent[axis];
  if (0 <= index && index < extent) return index;
  return cells->periodic[axis] ? (index % extent + extent) % extent : -1;
}

/* Sweeps. */

typedef struct {
  symcg_pool *pool;
  int threads;
} team;

/* What a sweep adds up, in an order that does not depend on the number of threads. */
typedef struct {
  double sums[AXES + 1], peaks[MOST_COMPONENTS];
} tally;

/* Consecutive cells along the last axis. The first has an index that is a multiple of LONGEST_RUN there. */
typedef struct {
  long index[AXES], count;
  long at;     /* the first cell's position in a plane */
  long number; /* runs are numbered in storage order */
  tally *tally;
} run;

typedef void run_task(const void *job, const run *r);

static inline long lattice_runs_in_line(const lattice *cells) {
  return (cells->extent[LAST_AXIS] + LONGEST_RUN - 1) / LONGEST_RUN;
}

static inline long lattice_runs(const lattice *cells) {
  return cells->extent[0] * cells->extent[1] * lattice_runs_in_line(cells);
}

/* Runs `task` on every run. `cost` is the number of terms that it spends on a cell. */
INTERNAL tally lattice_sweep(const team *t, const lattice *cells, long cost, run_task *task, const void *job);

/* Ghosts. The entries of a plane are floats or doubles, of `width` bytes. */

/* Copies the layer at index `source` on an axis of plane `from` to index `target` of `to`, ghosts and all.
 * If `from` is null, it clears that layer. */
INTERNAL void lattice_copy_layer(const lattice *cells, int axis, void *to, long target, const void *from,
                                 long source, size_t width);

/* Sets the ghosts of `count` consecutive planes. */
INTERNAL void lattice_fill_ghosts(const team *t, const lattice *cells, void *planes, long count,
                                  size_t width);

/* The same, where those that are zero have been set before. */
INTERNAL void lattice_refresh_ghosts(const lattice *cells, void *planes, long count, size_t width);

#endif
