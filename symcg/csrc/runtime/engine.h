/* What generated code sees of the engine, which cuts each sweep into chunks and tiles. */
#ifndef SYMCG_ENGINE_H
#define SYMCG_ENGINE_H

#include "runtime/hessian.h"
#include "runtime/objective.h"
#include "runtime/product.h"
#include "runtime/residuals.h"

typedef struct symcg_problem symcg_problem;

/* Where an objective is being evaluated, and the `count` scalars that earlier sweeps have left in `known`. */
typedef struct {
  const double *x, *d;
  double alpha;
  double *known;
  int count;
  /* The engine sets these for each chunk of a range. */
  double *const *targets;
  double *scratch;
} symcg_point;

/* A kernel handles first <= i < last, and adds to `sums`, which is laid out like `known`.
 * In a sweep of tiles, i counts rows of x and `g` is the tile's own part of the result. */
typedef void symcg_kernel(const symcg_problem *p, const symcg_point *at, long first, long last, double *g,
                          double *sums);
typedef void symcg_range_kernel(const symcg_problem *p, const symcg_point *at, long first, long last,
                                double *sums);

/* first <= i < last. It is cut only at multiples of `step` from the first, since a kernel with a stride works
 * in whole blocks. `cost` is that of the whole range. */
typedef struct {
  long first, last, step;
  double cost;
} symcg_range;

/* An array that a kernel adds to. `shared_length` is its length if two rows may meet in an entry, or else 0.
 */
typedef struct {
  double *entries;
  long shared_length;
} symcg_target;

typedef enum { SYMCG_NO_RESULT, SYMCG_SETS_RESULT, SYMCG_ADDS_TO_RESULT } symcg_use;

/* The first member of every problem. */
typedef struct symcg_engine symcg_engine;
struct symcg_engine {
  symcg_objective objective;
  double (*value)(symcg_problem *p, const double *x);
  void (*hessian)(symcg_problem *p, const double *x, symcg_hessian_lists *lists);
  symcg_residuals residuals; /* a vector function fills this instead of those three */

  long rows, row_length; /* x as a table */
  long granule;          /* a tile begins at a multiple of this many rows */
  long margin;           /* entries at fixed indices lie within this many rows of an end */
  long scattered;        /* the most entries that the targets of one sweep have together */
  long scratch_length;   /* the doubles that a kernel needs for a block of rows */

  /* `begin` returns where the result is to go. Unless `fused`, it runs hooks->before at once. */
  double *(*begin)(symcg_engine *e, double *g, symcg_hooks *hooks, int fused);
  void (*end)(symcg_engine *e, const double *g);
  /* A kernel reads `reach` rows beyond its tile, and spends `cost` additions on an entry.
   * `halo` is not 0 if it repeats the work of a row at each end of its tile. */
  void (*tiles)(symcg_engine *e, const symcg_point *at, symcg_kernel *kernel, double *g, symcg_use use,
                long reach, long halo, long cost);
  /* The kernel finds the `count` targets, or copies of them, in at->targets. */
  void (*range)(symcg_engine *e, const symcg_point *at, symcg_range_kernel *kernel, symcg_range range,
                int count, const symcg_target *targets);
  /* Null unless the problem holds a matrix product. */
  void (*multiply)(const symcg_product *product);

  /* The rest is the engine's own. */
  int threads;
  int is_waiting;    /* hooks->before has yet to run, fused with the next sweep of tiles */
  int is_streaming;  /* the caller wants the result only through hooks->after */
  int has_delivered; /* hooks->after has had all of the result but the margins */
  symcg_hooks *hooks;

  double *spare;            /* for the result, where the caller gives no array */
  double *tile_buffers;     /* see tiles.h */
  double *copies, *scratch; /* see range.h */
};

#endif
