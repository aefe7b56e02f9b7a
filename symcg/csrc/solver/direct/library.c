/* With A = L D L' the band, B the border and C the corner, the border is eliminated last: the corner becomes
 * C - Y' D^-1 Y, where Y = L^-1 B. */
#define SYMCG_ONE_FILE

#include "solver/direct/library.h"

#include "solver/direct/band.c"
#include "solver/direct/probing.c"

static double *border_row(const symcg_direct *self, long row) { return self->border + row * self->body.size; }

/* u.v, weighted by 1/D. */
static double weighted_product(const symcg_band *b, const double *u, const double *v) {
  const double *inverse = b->factor + b->width;
  const long stride = b->width + 1;
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (long i = 0; i < b->size; i++) sum += u[i] * inverse[i * stride] * v[i];
  return sum;
}

static int factor_bordered(symcg_direct *self) {
  const symcg_band *body = &self->body, *corner = &self->corner;
  const double shift = band_factor(body);
  if (isnan(shift)) return 0;
  for (long i = 0; i < corner->size; i++) {
    double *row = border_row(self, i);
    band_solve_lower(body, row, row);
    for (long j = 0; j <= i; j++)
      band_row(corner->entries, corner->width, i)[j] -= weighted_product(body, row, border_row(self, j));
  }
  const double corner_shift = band_factor(corner);
  self->interface.shift = fmax(shift, corner_shift);
  return !isnan(corner_shift);
}

static int update_direct(symcg_preconditioner *interface, const symcg_update *at) {
  symcg_direct *self = (symcg_direct *)interface;
  self->fixed = at->fixed;
  probe_hessian(self, at);
  return factor_bordered(self);
}

int symcg_factor_listed(symcg_direct *self, const int *starts, const int *columns, const double *values,
                        const double *diagonal) {
  const long inside = self->body.size, outside = self->corner.size;
  memset(self->body.entries, 0, (size_t)(inside * (self->body.width + 1)) * sizeof(double));
  memset(self->corner.entries, 0, (size_t)(outside * outside) * sizeof(double));
  memset(self->border, 0, (size_t)(inside * outside) * sizeof(double));
  for (long k = 0; k < inside + outside; k++) {
    const long row = place_of(self, k);
    for (int stored = starts[k]; stored < starts[k + 1]; stored++) {
      const long column = place_of(self, columns[stored]);
      if (column < row) *entry_at(self, row, column) = values[stored];
    }
    set_diagonal(self, row, diagonal[k]);
  }
  return factor_bordered(self);
}

/* Solves in the order of the rows. `g` may be `z`. */
static double solve_in_order(const symcg_direct *self, const double *g, double *z) {
  const symcg_band *body = &self->body, *corner = &self->corner;
  const long size = body->size;
  double *tail = z + size;
  band_solve_lower(body, g, z);
  if (corner->size == 0) return band_solve_upper(body, z);

  for (long i = 0; i < corner->size; i++)
    tail[i] = g[size + i] - weighted_product(body, border_row(self, i), z);
  band_solve_lower(corner, tail, tail);
  const double gz = weighted_product(body, z, z) + band_solve_upper(corner, tail);
  for (long i = 0; i < corner->size; i++) {
    const double *row = border_row(self, i), weight = tail[i];
    for (long j = 0; j < size; j++) z[j] -= weight * row[j];
  }
  band_solve_upper(body, z);
  return gz;
}

static double apply_direct(symcg_preconditioner *interface, symcg_objective *objective, const double *g,
                           double *z) {
  const symcg_direct *self = (const symcg_direct *)interface;
  const long size = self->body.size + self->corner.size;
  const unsigned char *fixed = self->fixed;
  (void)objective;
  if (!self->place && !fixed) return solve_in_order(self, g, z);
  for (long k = 0; k < size; k++) self->work[place_of(self, k)] = fixed && fixed[k] ? 0 : g[k];
  const double gz = solve_in_order(self, self->work, self->work);
  for (long k = 0; k < size; k++) z[k] = self->work[place_of(self, k)];
  return gz;
}

void symcg_open_direct(symcg_direct *self) {
  self->weight = 1;
  self->interface.update = update_direct;
  self->interface.apply = apply_direct;
  self->interface.sweeps = self->colours + self->corner.size;
}
