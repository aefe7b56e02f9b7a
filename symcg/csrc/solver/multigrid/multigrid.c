/* The preconditioner as the solver sees it: between its vectors of doubles and the cycle's planes of floats.
 */
#include <stdlib.h>

#include "solver/multigrid/cycle.h"
#include "solver/multigrid/probing.h"

/* So far from 1, the largest entry of b leaves floats room for the growth of u. */
static const double UNIT_RANGE = 1e8;

typedef struct {
  symcg_preconditioner base;
  symcg_grid grid;
  probing probing;
  hierarchy hierarchy;
  const unsigned char *fixed;
  double unit; /* a power of 2 that the scaled g is divided by, so that floats can hold it */
} multigrid;

static int update(symcg_preconditioner *self, const symcg_update *at) {
  multigrid *m = (multigrid *)self;
  m->fixed = at->fixed;
  if (at->earlier_updates == 0) m->unit = 1;
  return probing_read(&m->probing, &m->hierarchy.team, at, &m->hierarchy.matrices[0]) &&
         hierarchy_build(&m->hierarchy);
}

typedef struct {
  const multigrid *m;
  const double *g;
  double *z;
} apply_job;

/* One run of a component of g, with zeros at the fixed entries. It is copied to `spare` if need be. */
static const double *free_gradient(const apply_job *job, const run *r, int component, double *spare) {
  const long first = grid_position(&job->m->grid, component, r->index), step = job->m->grid.stride[LAST_AXIS];
  const unsigned char *fixed = job->m->fixed;
  if (step == 1 && !fixed) return job->g + first;
  for (long j = 0; j < r->count; j++) spare[j] = job->g[first + j * step];
  for (long j = 0; fixed && j < r->count; j++) spare[j] = fixed[first + j * step] ? 0 : spare[j];
  return spare;
}

/* Zero where the Hessian has an empty row, which the cycle leaves out. */
static const float *inverse_diagonal(const apply_job *job, const run *r, int component) {
  const smoother *s = &job->m->hierarchy.levels[0].smoother;
  return s->inverse + component * (s->components + 1) * s->cells.size + s->twins[r->number];
}

static void load_gradient(const void *argument, const run *r, int component, float *b) {
  const apply_job *job = argument;
  double spare[LONGEST_RUN];
  const double *g = free_gradient(job, r, component, spare);
  const double scale = job->m->probing.scales[component], per_unit = 1 / job->m->unit;
  const float *inverse = inverse_diagonal(job, r, component);
  r->tally->peaks[0] = larger(largest_magnitude(g, r->count) * scale, r->tally->peaks[0]);
#pragma omp simd
  for (long j = 0; j < r->count; j++) {
    const float scaled = (float)(g[j] * scale * per_unit);
    b[j] = inverse[j] != 0 ? scaled : 0;
  }
}

/* An empty row gets the largest curvature of its component, and so a cautious step. */
static void store_solution(const void *argument, const run *r, int component, const float *u) {
  const apply_job *job = argument;
  const long step = job->m->grid.stride[LAST_AXIS];
  double spare[LONGEST_RUN], strided[LONGEST_RUN], gz = 0;
  double *z = job->z + grid_position(&job->m->grid, component, r->index), *out = step == 1 ? z : strided;
  const double *g = free_gradient(job, r, component, spare);
  const double scale = job->m->probing.scales[component], unit = job->m->unit;
  const float *inverse = inverse_diagonal(job, r, component);
#pragma omp simd reduction(+ : gz)
  for (long j = 0; j < r->count; j++) {
    const double solved = u[j] * unit, cautious = g[j] * scale;
    out[j] = ((double)inverse[j] != 0 ? solved : cautious) * scale;
    gz += g[j] * out[j];
  }
  for (long j = 0; step != 1 && j < r->count; j++) z[j * step] = out[j];
  r->tally->sums[0] += gz;
}

static double apply(symcg_preconditioner *self, symcg_objective *objective, const double *g, double *z) {
  (void)objective;
  multigrid *m = (multigrid *)self;
  const cycle_ends ends = {load_gradient, store_solution, &(apply_job){m, g, z}};
  /* The last unit nearly always serves, which saves a pass through g. */
  const double peak = cycle_begin(&m->hierarchy, &ends).peaks[0];
  if (isnormal(peak) && (peak > UNIT_RANGE * m->unit || peak < m->unit / UNIT_RANGE)) {
    m->unit = ldexp(1, ilogb(peak));
    cycle_begin(&m->hierarchy, &ends);
  }
  return cycle_finish(&m->hierarchy, &ends).sums[0];
}

symcg_preconditioner *symcg_multigrid_create(const symcg_grid *grid, symcg_pool *pool, int threads) {
  multigrid *m = calloc(1, sizeof *m);
  if (!m) return NULL;
  m->base =
      (symcg_preconditioner){.update = update, .apply = apply, .sweeps = grid->colours * grid->components};
  m->grid = *grid;
  m->unit = 1;
  m->hierarchy.team = (team){pool, threads};
  if (probing_init(&m->probing, &m->grid)) return &m->base;
  free(m);
  return NULL;
}

void symcg_multigrid_destroy(symcg_preconditioner *self) {
  multigrid *m = (multigrid *)self;
  hierarchy_free(&m->hierarchy);
  buffer_free(&m->probing.memory);
  free(m);
}
