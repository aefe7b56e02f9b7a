#include "solver/multigrid/cycle.h"

typedef struct {
  const level *l;
  const cycle_ends *ends; /* given for the first and the last sweep of the finest level */
  const float *above;     /* the residual that is to be restricted */
  int step;
} cycle_job;

static float *run_of(const level *l, float *vector, int component, const run *r) {
  return vector + component * l->cells.size + r->at;
}

/* Sets b, and takes the first smoothing step. */
static void begin_run(const void *argument, const run *r) {
  const cycle_job *job = argument;
  const level *l = job->l;
  for (int c = 0; c < l->components; c++) {
    float *b = run_of(l, l->b, c, r);
    if (job->ends) job->ends->load(job->ends->job, r, c, b);
    else interpolation_restrict(&l[-1].from_next, r, c, job->above, b);
  }
  if (l->smooths) smoother_begin(&l->smoother, r, l->b, l->u);
}

/* The new u goes to the spare vector, or to the caller. */
static void smooth_run(const void *argument, const run *r) {
  const cycle_job *job = argument;
  const level *l = job->l;
  if (!job->ends) {
    smoother_step(&l->smoother, r, job->step, l->b, l->u, l->spare + r->at, l->cells.size);
    return;
  }
  float u[MOST_COMPONENTS][LONGEST_RUN];
  smoother_step(&l->smoother, r, job->step, l->b, l->u, (float *)u, LONGEST_RUN);
  for (int c = 0; c < l->components; c++) job->ends->store(job->ends->job, r, c, u[c]);
}

static void find_residual_run(const void *argument, const run *r) {
  const level *l = ((const cycle_job *)argument)->l;
  smoother_residual(&l->smoother, r, l->b, l->u, l->spare);
}

static void correct_run(const void *argument, const run *r) {
  const level *l = ((const cycle_job *)argument)->l;
  for (int c = 0; c < l->components; c++) {
    float correction[LONGEST_RUN], *u = run_of(l, l->u, c, r);
    interpolation_prolong(&l->from_next, r, c, l[1].u, l->smooths ? correction : u);
    if (!l->smooths) continue;
#pragma omp simd
    for (long j = 0; j < r->count; j++) u[j] += correction[j];
  }
}

static tally sweep_level(const hierarchy *h, run_task *task, cycle_job job) {
  const level *l = job.l;
  const long cost = l->smooths ? l->smoother.row_start[l->components] : MOST_TAPS * l->components;
  return lattice_sweep(&h->team, &l->cells, cost, task, &job);
}

static void refresh(const level *l, float *vector) {
  lattice_refresh_ghosts(&l->cells, vector, l->components, sizeof *vector);
}

static tally smooth(const hierarchy *h, level *l, int step, const cycle_ends *ends) {
  refresh(l, l->u);
  const cycle_job job = {.l = l, .ends = ends, .step = step};
  const tally stored = sweep_level(h, smooth_run, job);
  float *old = l->u;
  l->u = l->spare;
  l->spare = old;
  return stored;
}

/* Returns the residual that is left for the next level. */
static const float *descend(const hierarchy *h, level *l) {
  float *residual = l->smooths ? l->spare : l->b;
  if (l->smooths) {
    for (int step = 1; step < l->smoother.steps; step++) smooth(h, l, step, NULL);
    refresh(l, l->u);
    sweep_level(h, find_residual_run, (cycle_job){.l = l});
    residual = l->spare;
  }
  refresh(l, residual);
  return residual;
}

static tally ascend(const hierarchy *h, level *l, const cycle_ends *ends) {
  refresh(l + 1, l[1].u);
  tally stored = sweep_level(h, correct_run, (cycle_job){.l = l});
  for (int step = l->smooths ? l->smoother.steps - 1 : -1; step >= 0; step--)
    stored = smooth(h, l, step, step == 0 ? ends : NULL);
  return stored;
}

tally cycle_begin(hierarchy *h, const cycle_ends *ends) {
  return sweep_level(h, begin_run, (cycle_job){.l = h->levels, .ends = ends});
}

tally cycle_finish(hierarchy *h, const cycle_ends *ends) {
  level *finest = h->levels, *last = h->levels + h->last;
  for (level *l = finest; l < last; l++)
    sweep_level(h, begin_run, (cycle_job){.l = l + 1, .above = descend(h, l)});
  coarsest_solve(&h->coarsest, last->b, last->u);
  for (level *l = last - 1; l > finest; l--) ascend(h, l, NULL);
  return ascend(h, finest, ends);
}
