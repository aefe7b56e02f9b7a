#include "solver/multigrid/interpolation.h"
#include "solver/multigrid/blocks.h"

/* A wide stencil may be of fourth order, like a plate's. The kinks of linear interpolation would then cost
 * more energy on each level, so it gets quadratic B-splines, including all that overlap an edge. */
static const float SPLINE_WEIGHTS[] = {0.25f, 0.75f, 0.75f, 0.25f};
enum { FEWEST_CELLS_FOR_SPLINES = 4 }; /* with fewer, there would be as many splines as cells */

static void fill_spline_weights(const void *job, const run *r) {
  const interpolation *p = job;
  for (int c = 0; c < p->components; c++) {
    for (int tap = p->first_tap; tap <= p->last_tap; tap++) {
      float *weights = p->weights + interpolation_plane(p, c, tap) + r->at;
      for (long j = 0; j < r->count; j++) weights[j] = SPLINE_WEIGHTS[tap - p->first_tap];
    }
  }
}

/* Otherwise even cells are kept, and an odd one solves its own equation as if the unknown were constant
 * across the axis. So the weights follow jumps in the coefficients, masks and boundaries. */

typedef struct {
  const interpolation *p;
  const stencil *a;
} weight_job;

/* Sums over the rows of a block of cells. */
typedef struct {
  double by_component[MOST_COMPONENTS][DOUBLE_BLOCK];
  double before[AXES][DOUBLE_BLOCK],
      after[AXES][DOUBLE_BLOCK]; /* of the row's own component, on each side of the cell */
} row_sums;

/* The sum of a block's entries for component `to`: all of them, or those on one side along an axis. */
INLINED void add_up_entries(const stencil *a, int component, int to, int axis, int side, long at, int step,
                            double *out) {
  doubles sums[VECTORS];
  FOR_VECTORS(v) sums[v] = (doubles){0};
  FOR_ROW(e, a, component) {
    if (e->to != to || (side && e->offset[axis] * side <= 0)) continue;
    FOR_VECTORS(v) sums[v] += doubles_at(a->planes + e->coefficient + at, v, step);
  }
  store_doubles(out, sums, DOUBLE_BLOCK);
}

INLINED void add_up_rows(const stencil *a, int component, long at, int step, row_sums *sums) {
  for (int to = 0; to < a->components; to++)
    add_up_entries(a, component, to, 0, 0, at, step, sums->by_component[to]);
  FOR_AXES(axis) {
    add_up_entries(a, component, component, axis, -1, at, step, sums->before[axis]);
    add_up_entries(a, component, component, axis, 1, at, step, sums->after[axis]);
  }
}

/* What ties a cell to zero is the sum of its row. That leaves out a tie to another component, which is slack
 * when both move together, and one to a boundary across the axis, which holds the coarse cells just as much.
 */
static void find_anchoring(const row_sums *sums, int components, int component, int axis, double *anchoring) {
  memcpy(anchoring, sums->by_component[component], DOUBLE_BLOCK * sizeof *anchoring);
  for (int other = 0; other < components; other++) {
    if (other == component) continue;
    for (int j = 0; j < DOUBLE_BLOCK; j++) anchoring[j] -= fabs(sums->by_component[other][j]);
  }
  FOR_AXES(across) {
    if (across == axis) continue;
    for (int j = 0; j < DOUBLE_BLOCK; j++)
      anchoring[j] -= fabs(sums->before[across][j] - sums->after[across][j]);
  }
}

static void fill_linear_weights(const void *argument, const run *r) {
  const weight_job *job = argument;
  const interpolation *p = job->p;
  const int axis = p->axis;
  const long odd_cell = interpolation_fine_position(p, r) + p->fine.stride[axis];
  for (int c = 0; c < p->components; c++) {
    for (int tap = p->first_tap; tap <= p->last_tap; tap++) {
      if (tap % 2) continue;
      float *weights = p->weights + interpolation_plane(p, c, tap) + r->at;
      for (long j = 0; j < r->count; j++) weights[j] = tap == 0;
    }
    float *from_before = p->weights + interpolation_plane(p, c, 1) + r->at;
    float *from_after = p->weights + interpolation_plane(p, c, -1) + r->at + p->coarse.stride[axis];
    for (long first = 0; first < r->count; first += DOUBLE_BLOCK) {
      row_sums sums;
      double anchoring[DOUBLE_BLOCK];
      if (axis == LAST_AXIS) add_up_rows(job->a, c, odd_cell + 2 * first, 2, &sums);
      else add_up_rows(job->a, c, odd_cell + first, 1, &sums);
      find_anchoring(&sums, p->components, c, axis, anchoring);
      const long count = fewer(DOUBLE_BLOCK, r->count - first);
#pragma omp simd
      for (long j = 0; j < count; j++) {
        const double before = larger(-sums.before[axis][j], 0), after = larger(-sums.after[axis][j], 0);
        const double inverse = 1 / larger(before + after + larger(anchoring[j], 0), DBL_MIN);
        from_before[first + j] = (float)(before * inverse);
        from_after[first + j] = (float)(after * inverse);
      }
    }
  }
}

static void copy_weights(const interpolation *p, float *to, long target, const float *from, long source) {
  lattice_copy_layer(&p->coarse, p->axis, to, target, from, source, sizeof(float));
}

/* The odd cell after the last coarse one comes before the first only on a periodic axis of even extent. */
static void close_linear_weights(const interpolation *p, int component) {
  float *to_next = p->weights + interpolation_plane(p, component, 1);
  float *to_previous = p->weights + interpolation_plane(p, component, -1);
  const long extent = p->coarse.extent[p->axis];
  const bool is_odd = p->fine.extent[p->axis] % 2, wraps = p->fine.periodic[p->axis] && !is_odd;
  copy_weights(p, to_previous, 0, wraps ? to_previous : NULL, extent);
  if (is_odd) copy_weights(p, to_next, extent - 1, NULL, 0);
}

/* Past an odd seam, a ghost lies one fine cell nearer than its index says, so its taps move up by one. */
static void shift_ghost_taps(const interpolation *p, int component) {
  for (int depth = 1; depth <= p->coarse.ghosts[p->axis]; depth++) {
    for (int side = -1; side <= 1; side += 2) {
      const long ghost = side < 0 ? -depth : p->coarse.extent[p->axis] - 1 + depth;
      for (int tap = p->first_tap; tap <= p->last_tap; tap++) {
        const bool exists = p->first_tap <= tap + side && tap + side <= p->last_tap;
        const float *from = exists ? p->weights + interpolation_plane(p, component, tap + side) : NULL;
        copy_weights(p, p->weights + interpolation_plane(p, component, tap), ghost, from,
                     lattice_wrap(&p->coarse, p->axis, ghost));
      }
    }
  }
}

bool interpolation_can_halve(const stencil *a, int axis) {
  const long extent = a->cells.extent[axis];
  /* A coupling may cross an odd seam only once. */
  return extent > 1 && (!has_odd_seam(&a->cells, axis) || (extent + 1) / 2 >= stencil_reach(a, axis));
}

bool interpolation_build(interpolation *p, const team *t, const stencil *a, int axis) {
  const long extent = a->cells.extent[axis];
  const bool is_wide = stencil_reach(a, axis) > 1, is_odd_seam = has_odd_seam(&a->cells, axis);
  const bool uses_splines = is_wide && !is_odd_seam && extent >= FEWEST_CELLS_FOR_SPLINES;
  p->axis = axis;
  p->components = a->components;
  p->last_tap = is_wide && is_odd_seam ? 2 : 1; /* room for the ghosts' shifted taps */
  p->first_tap = uses_splines ? -2 : -p->last_tap;
  p->fine = p->coarse = a->cells;
  p->coarse.extent[axis] = (extent + 1) / 2 + (uses_splines && !a->cells.periodic[axis]);
  lattice_lay_out(&p->coarse);
  const long planes = p->components * (p->last_tap - p->first_tap + 1);
  p->weights = buffer_reserve(&p->memory, planes * p->coarse.size, sizeof(float));
  if (!p->weights) return false;

  if (uses_splines) {
    lattice_sweep(t, &p->coarse, planes, fill_spline_weights, p);
  } else {
    lattice_sweep(t, &p->coarse, 8 * a->count, fill_linear_weights, &(weight_job){p, a});
    for (int c = 0; c < p->components; c++) close_linear_weights(p, c);
  }
  lattice_fill_ghosts(t, &p->coarse, p->weights, planes, sizeof(float));
  for (int c = 0; is_odd_seam && c < p->components; c++) shift_ghost_taps(p, c);
  return true;
}

void interpolation_restrict(const interpolation *p, const run *coarse_run, int component, const float *fine,
                            float *out) {
  term terms[MOST_TAPS];
  int count = 0;
  for (int tap = p->first_tap; tap <= p->last_tap; tap++)
    terms[count++] = (term){interpolation_plane(p, component, tap), tap * p->fine.stride[p->axis]};
  const float *weights = p->weights + coarse_run->at;
  const float *values = fine + component * p->fine.size + interpolation_fine_position(p, coarse_run);
  if (p->axis == LAST_AXIS) sum_terms_along(terms, count, weights, values, 2, coarse_run->count, out);
  else sum_terms_along(terms, count, weights, values, 1, coarse_run->count, out);
}

/* The values at the fine cells 2I + parity, for `length` coarse cells I from position `at`. */
static void prolong_parity(const interpolation *p, int component, const float *coarse, long at, int parity,
                           long length, float *out) {
  term terms[MOST_TAPS];
  int count = 0;
  for (int tap = p->first_tap; tap <= p->last_tap; tap++) {
    if ((parity - tap) % 2) continue;
    const long giver = (parity - tap) / 2 * p->coarse.stride[p->axis];
    terms[count++] = (term){interpolation_plane(p, component, tap) + giver, giver};
  }
  sum_terms_along(terms, count, p->weights + at, coarse + component * p->coarse.size + at, 1, length, out);
}

void interpolation_prolong(const interpolation *p, const run *fine_run, int component, const float *coarse,
                           float *out) {
  const long index = fine_run->index[p->axis];
  const long at =
      lattice_position(&p->coarse, fine_run->index) - (index - index / 2) * p->coarse.stride[p->axis];
  if (p->axis != LAST_AXIS) {
    prolong_parity(p, component, coarse, at, (int)(index % 2), fine_run->count, out);
    return;
  }
  float even[LONGEST_RUN / 2], odd[LONGEST_RUN / 2];
  const long count = fine_run->count, pairs = count / 2;
  prolong_parity(p, component, coarse, at, 0, count - pairs, even);
  prolong_parity(p, component, coarse, at, 1, pairs, odd);
#pragma omp simd
  for (long j = 0; j < pairs; j++) {
    out[2 * j] = even[j];
    out[2 * j + 1] = odd[j];
  }
  if (count % 2) out[count - 1] = even[pairs];
}
