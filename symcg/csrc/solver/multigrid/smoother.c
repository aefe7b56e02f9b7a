#include "solver/multigrid/smoother.h"

/* A pivot is kept to this share of its diagonal, so that a block's inverse is still definite in floats. */
static const double LEAST_PIVOT = 1e-6;

/* A small matrix at each cell of a block. */
typedef double cell_blocks[MOST_COMPONENTS][MOST_COMPONENTS][BLOCK];

/* Gauss-Jordan elimination in place. Sets `margin` below 0 at the cells whose matrix is not semidefinite. */
static void invert_blocks(cell_blocks m, int size, double *restrict margin) {
  double diagonals[MOST_COMPONENTS][BLOCK];
  for (int k = 0; k < size; k++) memcpy(diagonals[k], m[k][k], sizeof diagonals[k]);
  memset(margin, 0, BLOCK * sizeof *margin);
  for (int k = 0; k < size; k++) {
    double inverse[BLOCK];
    for (int j = 0; j < BLOCK; j++) {
      const double least = LEAST_PIVOT * fabs(diagonals[k][j]), pivot = larger(fabs(m[k][k][j]), least);
      margin[j] = smaller(m[k][k][j] + least, margin[j]);
      inverse[j] = pivot > EMPTY_ROW ? 1 / pivot : 0;
      m[k][k][j] = 1;
    }
    for (int column = 0; column < size; column++)
      for (int j = 0; j < BLOCK; j++) m[k][column][j] *= inverse[j];
    for (int row = 0; row < size; row++) {
      if (row == k) continue;
      double factor[BLOCK];
      memcpy(factor, m[row][k], sizeof factor);
      memset(m[row][k], 0, sizeof factor);
      for (int column = 0; column < size; column++) {
#pragma omp simd
        for (int j = 0; j < BLOCK; j++) m[row][column][j] -= factor[j] * m[k][column][j];
      }
    }
  }
}

typedef struct {
  const smoother *s;
  const stencil *a;
} build_job;

enum { REPAIRS = AXES }; /* in a tally, after the strengths */

/* The cells that are being worked on, and the two parts of their rows. */
typedef struct {
  long at, count;
  cell_blocks own;                        /* within the cell */
  double outside[MOST_COMPONENTS][BLOCK]; /* the sum of the other magnitudes */
} block_rows;

/* Blocks are read whole, but the cells past a run's end may belong to another thread, which may repair them.
 */
static void copy_cells(double *to, const double *from, long count) {
  if (count == BLOCK) memcpy(to, from, BLOCK * sizeof *to);
  else memcpy(to, from, (size_t)count * sizeof *to);
}

static void read_rows(const stencil *a, block_rows *rows) {
  for (int c = 0; c < a->components; c++) {
    double outside[BLOCK] = {0};
    for (int to = 0; to < a->components; to++) memset(rows->own[c][to], 0, sizeof rows->own[c][to]);
    FOR_ROW(e, a, c) {
      const double *values = a->planes + e->coefficient + rows->at;
      if (is_within_cell(e->offset)) copy_cells(rows->own[c][e->to], values, rows->count);
      else
        for (int j = 0; j < BLOCK; j++) outside[j] += fabs(values[j]);
    }
    memcpy(rows->outside[c], outside, sizeof outside);
  }
}

static void make_dominant(const stencil *a, block_rows *rows, long j) {
  for (int c = 0; c < a->components; c++) {
    double sum = rows->outside[c][j];
    for (int to = 0; to < a->components; to++) sum += fabs(rows->own[c][to][j]);
    a->planes[c * a->cells.size + rows->at + j] = rows->own[c][c][j] = sum;
  }
}

/* Negative curvature shows in the blocks once a level is coarse enough. Left in, it would be magnified by
 * every further level. Returns the number of cells that it changes. */
static int repair_rows(const stencil *a, block_rows *rows) {
  double margin[BLOCK], lowest = 0;
  if (a->components == 1) {
    memcpy(margin, rows->own[0][0], sizeof margin);
  } else {
    cell_blocks copy;
    for (int c = 0; c < a->components; c++)
      memcpy(copy[c], rows->own[c], (size_t)a->components * sizeof margin);
    invert_blocks(copy, a->components, margin);
  }
#pragma omp simd reduction(min : lowest)
  for (int j = 0; j < BLOCK; j++) lowest = smaller(margin[j], lowest);
  int repairs = 0;
  for (long j = 0; lowest < 0 && j < rows->count; j++) {
    if (margin[j] >= 0) continue;
    make_dominant(a, rows, j);
    repairs++;
  }
  return repairs;
}

static void store_inverse(const smoother *s, block_rows *rows) {
  double margin[BLOCK];
  for (int c = 0; c < s->components; c++)
    for (int j = 0; j < BLOCK; j++) rows->own[c][c][j] += rows->outside[c][j];
  invert_blocks(rows->own, s->components, margin);
  for (int c = 0; c < s->components; c++) {
    for (int to = 0; to < s->components; to++) {
      float *inverse = s->inverse + (c * s->components + to) * s->cells.size + rows->at;
      const double *values = c < to ? rows->own[c][to] : rows->own[to][c]; /* exactly symmetric */
      for (long j = 0; j < rows->count; j++) inverse[j] = (float)values[j];
    }
  }
}

/* An axis's strength is the energy of a vector that alternates along it. Each cell counts alike, through D.
 */
static void round_planes_and_add_strengths(const smoother *s, const stencil *a, const run *r) {
  for (int plane = 0; plane < a->count; plane++) {
    const symcg_coupling c = a->couplings[plane];
    const double *values = a->planes + plane * a->cells.size + r->at;
    const float *inverse = s->inverse + c.from * (s->components + 1) * s->cells.size + r->at;
    float *rounded = s->planes + plane * a->cells.size + r->at, share = 0;
#pragma omp simd reduction(+ : share)
    for (long j = 0; j < r->count; j++) {
      rounded[j] = (float)values[j];
      share += rounded[j] * inverse[j];
    }
    FOR_AXES(axis) {
      if (c.from == c.to && c.offset[axis] % 2) r->tally->sums[axis] -= share;
    }
  }
}

static void build_run(const void *argument, const run *r) {
  const build_job *job = argument;
  block_rows rows;
  for (long first = 0; first < r->count; first += BLOCK) {
    rows.at = r->at + first;
    rows.count = fewer(BLOCK, r->count - first);
    read_rows(job->a, &rows);
    r->tally->sums[REPAIRS] += repair_rows(job->a, &rows);
    store_inverse(job->s, &rows);
  }
  round_planes_and_add_strengths(job->s, job->a, r);
}

static bool repeats_previous_line(const smoother *s, const run *r, const float *plane) {
  return !memcmp(plane + r->at, plane + r->at - s->cells.stride[1], (size_t)r->count * sizeof *plane);
}

/* Marks a run that repeats the line before it with -1. */
static void find_twin(const void *job, const run *r) {
  const smoother *s = job;
  bool repeats = r->index[1] > 0;
  for (int k = 0; repeats && k < s->row_start[s->components]; k++)
    repeats = repeats_previous_line(s, r, s->planes + s->terms[k].weight);
  for (int k = 0; repeats && k < s->components * s->components; k++)
    repeats = repeats_previous_line(s, r, s->inverse + k * s->cells.size);
  s->twins[r->number] = repeats ? -1 : r->at;
}

static void find_twins(const smoother *s, const team *t) {
  const long runs = lattice_runs(&s->cells), in_line = lattice_runs_in_line(&s->cells);
  lattice_sweep(t, &s->cells, s->row_start[s->components], find_twin, s);
  for (long k = 0; k < runs; k++)
    if (s->twins[k] < 0) s->twins[k] = s->twins[k - in_line];
}

/* The steps make a Chebyshev polynomial, which is least on the eigenvalues from `lowest` to 1: those of the
 * vectors that the next level cannot hold. It stays below 1 on the rest, which keeps the cycle definite. */
static void choose_steps(smoother *s, const stencil *a) {
  bool is_wide = false;
  FOR_AXES(axis) is_wide |= stencil_reach(a, axis) > 1;
  const double lowest = is_wide ? 0.06 : 0.2, half_turn = acos(-1);
  s->steps = is_wide ? 3 : 2;
  for (int k = 0; k < s->steps; k++) {
    const double root = (1 + lowest) / 2 + (1 - lowest) / 2 * cos(half_turn * (k + 0.5) / s->steps);
    s->step_lengths[k] = (float)(1 / root);
  }
}

bool smoother_build(smoother *s, const team *t, stencil *a) {
  const int components = s->components = a->components, terms = a->row_start[components];
  s->cells = a->cells;
  s->planes =
      buffer_reserve(&s->plane_memory, (a->count + components * components) * a->cells.size, sizeof(float));
  s->terms = buffer_reserve(&s->term_memory, terms, sizeof *s->terms);
  s->twins = buffer_reserve(&s->twin_memory, lattice_runs(&a->cells), sizeof *s->twins);
  if (!s->planes || !s->terms || !s->twins) return false;
  s->inverse = s->planes + a->count * a->cells.size;
  memcpy(s->row_start, a->row_start, sizeof s->row_start);
  for (int k = 0; k < terms; k++) s->terms[k] = (term){a->entries[k].coefficient, a->entries[k].neighbour};

  const tally found = lattice_sweep(t, &a->cells, 4 * terms, build_run, &(build_job){s, a});
  memcpy(s->strengths, found.sums, sizeof s->strengths);
  if (found.sums[REPAIRS]) lattice_refresh_ghosts(&a->cells, a->planes, components, sizeof(double));
  lattice_fill_ghosts(t, &s->cells, s->planes, a->count, sizeof(float));
  find_twins(s, t);
  choose_steps(s, a);
  return true;
}

void smoother_free(smoother *s) {
  buffer_free(&s->plane_memory);
  buffer_free(&s->term_memory);
  buffer_free(&s->twin_memory);
}

typedef enum { BEGIN, STEP, RESIDUAL } operation;

/* `components` is a constant where it is 1, so that nothing is stored between A and D^-1. */
INLINED void operate_on_blocks(const smoother *s, const run *r, operation what, int components, float length,
                               const float *b, const float *u, float *out, long gap) {
  const long size = s->cells.size, count = r->count, at = r->at;
  const float *planes = s->planes + s->twins[r->number], *inverse = s->inverse + s->twins[r->number];
  for (long first = 0; first < count; first += BLOCK) {
    floats residuals[MOST_COMPONENTS][VECTORS], sums[VECTORS];
    for (int c = 0; c < components; c++) {
      const int terms = what == BEGIN ? 0 : s->row_start[c + 1] - s->row_start[c];
      sum_terms(s->terms + s->row_start[c], terms, planes + first, u + at + first, 1, sums);
      FOR_VECTORS(v) residuals[c][v] = floats_at(b + c * size + at + first, v, 1) - sums[v];
    }
    for (int c = 0; c < components; c++) {
      FOR_VECTORS(v) {
        sums[v] = what == RESIDUAL ? residuals[c][v]
                  : what == STEP   ? floats_at(u + c * size + at + first, v, 1)
                                   : (floats){0};
      }
      for (int to = 0; what != RESIDUAL && to < components; to++) {
        const float *weights = inverse + (c * components + to) * size + first;
        FOR_VECTORS(v) sums[v] += length * floats_at(weights, v, 1) * residuals[to][v];
      }
      store_floats(out + c * gap + first, sums, count - first);
    }
  }
}

INLINED void operate(const smoother *s, const run *r, operation what, float length, const float *b,
                     const float *u, float *out, long gap) {
  if (s->components == 1) operate_on_blocks(s, r, what, 1, length, b, u, out, gap);
  else operate_on_blocks(s, r, what, s->components, length, b, u, out, gap);
}

void smoother_begin(const smoother *s, const run *r, const float *b, float *out) {
  operate(s, r, BEGIN, s->step_lengths[0], b, b, out + r->at, s->cells.size);
}

void smoother_step(const smoother *s, const run *r, int step, const float *b, const float *u, float *out,
                   long gap) {
  operate(s, r, STEP, s->step_lengths[step], b, u, out, gap);
}

void smoother_residual(const smoother *s, const run *r, const float *b, const float *u, float *out) {
  operate(s, r, RESIDUAL, 0, b, u, out + r->at, s->cells.size);
}
