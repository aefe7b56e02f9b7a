#include "solver/direct/probing.h"
#include "solver/curvature.h"

typedef struct {
  const symcg_direct *direct;
  const symcg_update *at;
  int colour;
} probe;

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
      band_row(self.body.entries, width, row)[row - distance] =
          fixed && fixed[k] ? 0 : self.weight * tile[k - first];
  }
  (void)sums;
}

static void store_in_border(void *state, long first, long last, const double *tile, double *sums) {
  const probe *p = state;
  const symcg_direct self = *p->direct;
  const unsigned char *fixed = p->at->fixed;
  const long row = self.body.size + p->colour - self.colours;
  for (long k = first; k < last; k++) {
    const long column = place_of(&self, k);
    if (column <= row) *entry_at(&self, row, column) = fixed && fixed[k] ? 0 : self.weight * tile[k - first];
  }
  (void)sums;
}

static void set_scales(void *state, long first, long last, double *sums) {
  const probe *p = state;
  const symcg_direct self = *p->direct;
  const symcg_update at = *p->at;
  const bool is_quadratic = objective_is_quadratic(at.objective);
  for (long k = first; k < last; k++) {
    const long row = place_of(&self, k);
    const double least = is_quadratic ? 0 : LEAST_CURVATURE(fabs(at.g[k]), fabs(at.x[k]));
    const double own = *entry_at(&self, row, row);
    const bool is_fixed = at.fixed && at.fixed[k], is_slight = !is_fixed && fabs(own) < least;
    set_diagonal(&self, row, is_fixed ? 1 : is_slight ? least : own);
  }
  (void)sums;
}

static double curvature_along_g(symcg_objective *objective, const symcg_update *at) {
  double *product = at->scratch[0], sum = 0;
  objective->hessp(objective, at->x, at->g, product, NULL);
  for (long k = 0; k < objective->size; k++) sum += at->g[k] * product[k];
  return sum;
}

/* A formula may add its rows up or average them, so the sample's share is measured. */
static double weight_of_sample(const symcg_direct *self, const symcg_update *at) {
  const double ratio = fabs(curvature_along_g(at->objective, at) / curvature_along_g(self->sample, at));
  return ratio > 0 && isfinite(ratio) ? ratio : 1;
}

void probe_hessian(symcg_direct *self, const symcg_update *at) {
  symcg_objective *source = self->sample ? self->sample : at->objective;
  if (self->sample && at->earlier_updates == 0) self->weight = weight_of_sample(self, at);
  probe p = {self, at, 0};
  symcg_hooks hooks = {.before = write_probe, .state = &p};
  for (; p.colour < self->colours + self->corner.size; p.colour++) {
    hooks.after = p.colour < self->colours ? store_in_band : store_in_border;
    source->hessp(source, at->x, at->scratch[0], NULL, &hooks);
  }
  hooks = (symcg_hooks){.before = set_scales, .state = &p};
  at->objective->each(at->objective, &hooks);
}
