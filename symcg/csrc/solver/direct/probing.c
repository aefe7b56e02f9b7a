#include "solver/direct/probing.h"
#include "solver/curvature.h"

typedef struct {
  const symcg_direct *direct;
  const symcg_update *at;
  int colour;
} probe;

enum { RAISED = SYMCG_PEAKS };

static void write_probe(void *state, long first, long last, double *sums) {
  const probe *p = state;
  const int *colours = p->direct->colour, colour = p->colour;
  const unsigned char *fixed = p->at->fixed;
  double *v = p->at->scratch[0];
  for (long k = first; k < last; k++) v[k] = colours[k] == colour;
  if (fixed)
    for (long k = first; k < last; k++) v[k] = fixed[k] ? 0 : v[k];
  (void)sums;
}

static void store_in_band(void *state, long first, long last, const double *tile, double *sums) {
  const probe *p = state;
  const symcg_direct self = *p->direct;
  const unsigned char *fixed = p->at->fixed;
  const long width = self.body.width;
  const int colour = p->colour;
  for (long k = first; k < last; k++) {
    const long row = place_of(&self, k);
    long distance = self.colour[k] - colour; /* to the nearest column of this colour on the left */
    if (distance < 0) distance += self.colours;
    if (row < self.body.size && distance <= width && distance <= row)
      band_row(self.body.entries, width, row)[row - distance] = fixed && fixed[k] ? 0 : tile[k - first];
  }
  (void)sums;
}

static void store_in_border(void *state, long first, long last, const double *tile, double *sums) {
  const probe *p = state;
  const symcg_direct self = *p->direct;
  const unsigned char *fixed = p->at->fixed;
  const long size = self.body.size, own = p->colour - self.colours;
  for (long k = first; k < last; k++) {
    const long column = place_of(&self, k);
    const double entry = fixed && fixed[k] ? 0 : tile[k - first];
    if (column < size) self.border[own * size + column] = entry;
    else if (column - size <= own)
      band_row(self.corner.entries, self.corner.width, own)[column - size] = entry;
  }
  (void)sums;
}

static void set_scales(void *state, long first, long last, double *sums) {
  const probe *p = state;
  const symcg_direct self = *p->direct;
  const symcg_update at = *p->at;
  const bool is_quadratic = objective_is_quadratic(at.objective);
  long raised = 0;
  for (long k = first; k < last; k++) {
    long row = place_of(&self, k);
    const symcg_band *b = row < self.body.size ? &self.body : &self.corner;
    if (b == &self.corner) row -= self.body.size;
    double *diagonal = band_row(b->entries, b->width, row) + row, scale = fabs(*diagonal);
    if (at.fixed && at.fixed[k]) {
      *diagonal = scale = 1;
    } else if (!is_quadratic && scale < LEAST_CURVATURE(fabs(at.g[k]), fabs(at.x[k]))) {
      *diagonal = scale = LEAST_CURVATURE(fabs(at.g[k]), fabs(at.x[k]));
      raised++;
    }
    b->scale[row] = scale > 1e-300 ? scale : 1; /* f does not depend on this unknown here, so any will do */
  }
  sums[RAISED] += (double)raised;
}

bool probe_hessian(symcg_direct *self, const symcg_update *at) {
  probe p = {self, at, 0};
  symcg_hooks hooks = {.before = write_probe, .state = &p};
  for (; p.colour < self->colours + self->corner.size; p.colour++) {
    hooks.after = p.colour < self->colours ? store_in_band : store_in_border;
    at->objective->hessp(at->objective, at->x, at->scratch[0], NULL, &hooks);
  }
  hooks = (symcg_hooks){.before = set_scales, .state = &p};
  at->objective->each(at->objective, &hooks);
  return hooks.totals[RAISED] == 0;
}
