#include "solver/multigrid/coarsest.h"

/* A pivot within this share of its row is taken for zero, as where a constant costs no energy. The cycle's
 * floats could not tell. The row's magnitude stands in for it, so that rounding errors are not magnified. */
static const double NEGLIGIBLE_PIVOT = 1e-7;
/* Shifts are shares of each row's magnitude, so that any above 1 makes the matrix definite. */
static const double FIRST_SHIFT = 1e-4, LAST_SHIFT = 8, SHIFT_GROWTH = 2;

/* Also leaves the magnitude of each row in `work`. */
static void assemble(const coarsest *c, const stencil *a) {
  const lattice *cells = &a->cells;
  const long *extent = cells->extent;
  memset(c->factor, 0, (size_t)(c->size * (c->size + 1)) * sizeof(double));
  for (long row = 0; row < c->size; row++) {
    const long cell = row / a->components;
    const long index[AXES] = {cell / extent[2] / extent[1], cell / extent[2] % extent[1], cell % extent[2]};
    const long at = lattice_position(cells, index), component = row % a->components;
    c->positions[row] = component * cells->size + at;
    FOR_ROW(e, a, component) {
      long neighbour = 0;
      FOR_AXES(axis) {
        const long wrapped = lattice_wrap(cells, axis, index[axis] + e->offset[axis]);
        neighbour = wrapped < 0 || neighbour < 0 ? -1 : neighbour * extent[axis] + wrapped;
      }
      if (neighbour < 0) continue;
      c->factor[row * c->size + neighbour * a->components + e->to] += a->planes[e->coefficient + at];
      c->work[row] += fabs(a->planes[e->coefficient + at]);
    }
  }
}

static double inner_product(const double *a, const double *b, long count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (long k = 0; k < count; k++) sum += a[k] * b[k];
  return sum;
}

/* The factor's diagonal is stored inverted, and is zero for an empty row. */
static bool try_cholesky(const coarsest *c, const stencil *a, double shift) {
  assemble(c, a);
  for (long i = 0; i < c->size; i++) {
    double *row = c->factor + i * c->size;
    for (long j = 0; j < i; j++) {
      const double *earlier = c->factor + j * c->size;
      row[j] = (row[j] - inner_product(row, earlier, j)) * earlier[j];
    }
    const double magnitude = c->work[i], pivot = row[i] + shift * magnitude - inner_product(row, row, i);
    if (!(pivot >= -NEGLIGIBLE_PIVOT * magnitude)) return false;
    row[i] = magnitude < EMPTY_ROW ? 0 : 1 / sqrt(pivot > NEGLIGIBLE_PIVOT * magnitude ? pivot : magnitude);
  }
  return true;
}

bool coarsest_factor(coarsest *c, const stencil *a) {
  c->size = lattice_cells(&a->cells) * a->components;
  c->positions = buffer_reserve(&c->position_memory, c->size, sizeof *c->positions);
  c->factor = buffer_reserve(&c->factor_memory, c->size * (c->size + 1), sizeof *c->factor);
  if (!c->positions || !c->factor) return false;
  c->work = c->factor + c->size * c->size;
  if (try_cholesky(c, a, 0)) return true;
  /* The first shift that succeeds may leave the matrix nearly singular, so it takes the next. */
  for (double shift = FIRST_SHIFT; shift < LAST_SHIFT; shift *= SHIFT_GROWTH)
    if (try_cholesky(c, a, shift)) return try_cholesky(c, a, SHIFT_GROWTH * shift);
  return false;
}

void coarsest_solve(const coarsest *c, const float *b, float *u) {
  double *y = c->work;
  for (long i = 0; i < c->size; i++) {
    const double *row = c->factor + i * c->size;
    y[i] = (b[c->positions[i]] - inner_product(row, y, i)) * row[i];
  }
  for (long i = c->size - 1; i >= 0; i--) {
    const double *row = c->factor + i * c->size, solved = y[i] * row[i];
    u[c->positions[i]] = (float)solved;
    for (long j = 0; j < i; j++) y[j] -= solved * row[j];
  }
}

void coarsest_free(coarsest *c) {
  buffer_free(&c->position_memory);
  buffer_free(&c->factor_memory);
}
