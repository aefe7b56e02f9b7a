#include "solver/multigrid/cycle.h"

typedef struct {
  const level *l;
  const cycle_ends *ends; /* given for the first and the last sweep of the finest level */
  const float *above;     /* the residual that is to be restricted */
  float step_length;
} cycle_job;

static float *run_of(const level *l, float *vector, int component, const run *r) {
  return vector + component * l->cells.size + r->at;
}

static void copy_run(float *to, const float *from, const run *r) {
  memcpy(to, from, (size_t)r->count * sizeof *to);
}

/* Sets b, and takes the first smoothing step, which needs no neighbours since u is zero. */
static void begin_run(const void *argument, const run *r) {
  const cycle_job *job = argument;
  const level *l = job->l;
  run_values b;
  for (int c = 0; c < l->components; c++) {
    float *own = b + c * LONGEST_RUN;
    if (job->ends) job->ends->load(job->ends->job, r, c, own);
    else interpolation_restrict(&l[-1].from_next, r, c, job->above, own);
    copy_run(run_of(l, l->b, c, r), own, r);
  }
  for (int c = 0; l->smooths && c < l->components; c++) {
    float step[LONGEST_RUN], *u = run_of(l, l->u, c, r);
    const float length = l->smoother.step_lengths[0];
    smoother_solve(&l->smoother, r, c, b, step);
#pragma omp simd
    for (long j = 0; j < r->count; j++) u[j] = length * step[j];
  }
}

/* The new u goes to the spare vector, or to the caller. */
static void smooth_run(const void *argument, const run *r) {
  const cycle_job *job = argument;
  const level *l = job->l;
  const float length = job->step_length;
  run_values residual;
  for (int c = 0; c < l->components; c++)
    smoother_residual(&l->smoother, r, c, l->b, l->u, residual + c * LONGEST_RUN);
  for (int c = 0; c < l->components; c++) {
    float step[LONGEST_RUN], *out = job->ends ? step : run_of(l, l->spare, c, r);
    const float *u = run_of(l, l->u, c, r);
    smoother_solve(&l->smoother, r, c, residual, step);
#pragma omp simd
    for (long j = 0; j < r->count; j++) out[j] = u[j] + length * step[j];
    if (job->ends) job->ends->store(job->ends->job, r, c, out);
  }
}

static void find_residual_run(const void *argument, const run *r) {
  const level *l = ((const cycle_job *)argument)->l;
  for (int c = 0; c < l->components; c++) {
    float residual[LONGEST_RUN];
    smoother_residual(&l->smoother, r, c, l->b, l->u, residual);
    copy_run(run_of(l, l->spare, c, r), residual, r);
  }
}

static void correct_run(const void *argument, const run *r) {
  const level *l = ((const cycle_job *)argument)->l;
  for (int c = 0; c < l->components; c++) {
    float correction[LONGEST_RUN], *u = run_of(l, l->u, c, r);
    interpolation_prolong(&l->from_next, r, c, l[1].u, correction);
    if (!l->smooths) {
      copy_run(u, correction, r);
      continue;
    }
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
  const cycle_job job = {.l = l, .ends = ends, .step_length = l->smoother.step_lengths[step]};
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

tally cycle_run(hierarchy *h, const cycle_ends *ends) {
  level *finest = h->levels, *last = h->levels + h->last;
  sweep_level(h, begin_run, (cycle_job){.l = finest, .ends = ends});
  for (level *l = finest; l < last; l++)
    sweep_level(h, begin_run, (cycle_job){.l = l + 1, .above = descend(h, l)});
  coarsest_solve(&h->coarsest, last->b, last->u);
  for (level *l = last - 1; l > finest; l--) ascend(h, l, NULL);
  return ascend(h, finest, ends);
}
