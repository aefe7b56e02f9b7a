/* The entries of a bordered band, from one Hessian product for each colour. */
#ifndef SYMCG_DIRECT_PROBING_H
#define SYMCG_DIRECT_PROBING_H

#include "solver/direct/band.h"

static inline long place_of(const symcg_direct *self, long k) { return self->place ? self->place[k] : k; }

/* For column <= row, within the band or the border. */
static inline double *entry_at(const symcg_direct *self, long row, long column) {
  const long inside = self->body.size;
  if (row < inside) return band_row(self->body.entries, self->body.width, row) + column;
  if (column < inside) return self->border + (row - inside) * inside + column;
  return band_row(self->corner.entries, self->corner.width, row - inside) + (column - inside);
}

/* Sets its scale too. Where the entry vanishes f does not depend on this unknown, so any scale will do. */
static inline void set_diagonal(const symcg_direct *self, long row, double entry) {
  const long inside = self->body.size;
  *entry_at(self, row, row) = entry;
  double *scale = row < inside ? self->body.scale + row : self->corner.scale + (row - inside);
  *scale = fabs(entry) > 1e-300 ? fabs(entry) : 1;
}

/* Writes all the entries and scales. */
INTERNAL void probe_hessian(symcg_direct *self, const symcg_update *at);

#endif
