#include <stdlib.h>

#include "solver/multigrid/probing.h"

/* The coarsening reads this far past an edge: the reach of the stencil and that of the interpolation. */
static int ghosts_needed(const symcg_grid *grid, int axis) {
  int ghosts = grid->extent[axis] == 1 ? 0 : 2;
  for (int k = 0; k < grid->coupling_count; k++) {
    const int reach = abs(grid->couplings[k].offset[axis]);
    if (reach > 1 && reach + 3 > ghosts) ghosts = reach + 3;
  }
  return ghosts;
}

bool probing_init(probing *p, const symcg_grid *grid) {
  p->grid = grid;
  FOR_AXES(axis) {
    p->cells.extent[axis] = grid->extent[axis];
    p->cells.periodic[axis] = grid->periodic[axis];
    p->cells.ghosts[axis] = ghosts_needed(grid, axis);
  }
  lattice_lay_out(&p->cells);

  const long length = grid->extent[LAST_AXIS], runs = lattice_runs_in_line(&p->cells);
  p->sorted = buffer_reserve(&p->memory, length + runs * (grid->colours + 1), sizeof(int));
  if (!p->sorted) return false;
  int *start = p->starts = p->sorted + length;
  for (long first = 0; first < length; first += LONGEST_RUN) {
    int count = 0;
    for (int code = 0; code < grid->colours; code++) {
      *start++ = count;
      for (int j = 0; j < fewer(LONGEST_RUN, length - first); j++)
        if (grid->codes[LAST_AXIS][first + j] == code) p->sorted[first + count++] = j;
    }
    *start++ = count;
  }
  return true;
}

typedef struct {
  const probing *p;
  stencil *hessian;
  const unsigned char *fixed;
  double *probe;
  const double *product;
  int number; /* of the probe whose product is at hand, counting colours within components; at first -1 */
} probe_job;

/* The cells of a run that one probe covers. */
typedef struct {
  int component, start, count;
  const int *cells;
} probed;

static probed probed_cells(const probing *p, const run *r, int number) {
  const symcg_grid *grid = p->grid;
  const int of_line = grid->codes[0][r->index[0]] + grid->codes[1][r->index[1]];
  const int code = (number + 2 * grid->colours - of_line) % grid->colours;
  const int *starts = p->starts + r->index[2] / LONGEST_RUN * (grid->colours + 1) + code;
  return (probed){number / grid->colours, starts[0], starts[1] - starts[0],
                  p->sorted + r->index[2] + starts[0]};
}

static void set_probe(const probe_job *job, const run *r, int number, double value) {
  const probed own = probed_cells(job->p, r, number);
  const long first = grid_position(job->p->grid, own.component, r->index), step = job->p->grid->stride[2];
  for (int k = 0; k < own.count; k++) {
    const long position = first + own.cells[k] * step;
    job->probe[position] = job->fixed && job->fixed[position] ? 0 : value;
  }
}

/* Writes the coefficients side by side, in sorted order. In their own places, every probe would touch every
 * cache line of the plane. */
static void read_coupling(const probe_job *job, const run *r, const probed *own, int plane) {
  const lattice *cells = &job->p->cells;
  const symcg_coupling c = job->hessian->couplings[plane];
  double *out = job->hessian->planes + plane * cells->size + r->at + own->start;
  const long line[AXES] = {lattice_wrap(cells, 0, r->index[0] + c.offset[0]),
                           lattice_wrap(cells, 1, r->index[1] + c.offset[1]), 0};
  if (line[0] < 0 || line[1] < 0) {
    memset(out, 0, (size_t)own->count * sizeof *out);
    return;
  }
  const long first = grid_position(job->p->grid, c.to, line), step = job->p->grid->stride[2];
  const long shift = r->index[2] + c.offset[2];
  for (int k = 0; k < own->count; k++) {
    const long column = lattice_wrap(cells, LAST_AXIS, own->cells[k] + shift),
               position = first + column * step;
    out[k] = column < 0 || (job->fixed && job->fixed[position]) ? 0 : job->product[position];
  }
}

static void read_product_and_move_probe(const void *argument, const run *r) {
  const probe_job *job = argument;
  const symcg_grid *grid = job->p->grid;
  const stencil *a = job->hessian;
  if (job->number < 0) {
    for (int c = 0; c < grid->components; c++) {
      double *probe = job->probe + grid_position(grid, c, r->index);
      for (long j = 0; j < r->count; j++) probe[j * grid->stride[2]] = 0;
    }
  } else {
    const probed own = probed_cells(job->p, r, job->number);
    for (int plane = 0; plane < a->count; plane++)
      if (a->couplings[plane].from == own.component) read_coupling(job, r, &own, plane);
    const double *diagonal = a->planes + own.component * a->cells.size + r->at + own.start;
    double *peak = &r->tally->peaks[own.component];
    *peak = larger(largest_magnitude(diagonal, own.count), *peak);
    set_probe(job, r, job->number, 0);
  }
  if (job->number + 1 < grid->colours * grid->components) set_probe(job, r, job->number + 1, 1);
}

/* Tallies the magnitudes, which shows whether all are finite. */
static void unsort_and_scale(const void *argument, const run *r) {
  const probe_job *job = argument;
  const stencil *a = job->hessian;
  const int *sorted = job->p->sorted + r->index[2];
  for (int plane = 0; plane < a->count; plane++) {
    double *values = a->planes + plane * a->cells.size + r->at, scaled[LONGEST_RUN], sum = 0;
    const double left = job->p->scales[a->couplings[plane].from],
                 right = job->p->scales[a->couplings[plane].to];
#pragma omp simd reduction(+ : sum)
    for (long k = 0; k < r->count; k++) {
      scaled[k] = values[k] * left * right;
      sum += fabs(scaled[k]);
    }
    for (long k = 0; k < r->count; k++) values[sorted[k]] = scaled[k];
    r->tally->sums[0] += sum;
  }
}

static void choose_scales(probing *p, const double *largest_diagonals) {
  const double overall = largest_magnitude(largest_diagonals, p->grid->components);
  for (int c = 0; c < p->grid->components; c++) {
    int exponent = 0;
    frexp(largest_diagonals[c] > 0 ? largest_diagonals[c] : overall, &exponent);
    p->scales[c] = ldexp(1, -exponent / 2);
  }
}

bool probing_read(probing *p, const team *t, const symcg_update *at, stencil *hessian) {
  const symcg_grid *grid = p->grid;
  if (!stencil_begin(hessian, &p->cells, grid->components, grid->coupling_count)) return false;
  for (int k = 0; k < grid->coupling_count; k++) stencil_include(hessian, grid->couplings[k]);
  if (!stencil_complete(hessian)) return false;

  probe_job job = {p, hessian, at->fixed, at->scratch[0], at->scratch[1], -1};
  double largest_diagonals[MOST_COMPONENTS] = {0};
  for (; job.number < grid->colours * grid->components; job.number++) {
    if (job.number >= 0) at->objective->hessp(at->objective, at->x, job.probe, at->scratch[1], NULL);
    const tally found = lattice_sweep(t, &p->cells, 4, read_product_and_move_probe, &job);
    for (int c = 0; c < grid->components; c++)
      largest_diagonals[c] = larger(found.peaks[c], largest_diagonals[c]);
  }
  choose_scales(p, largest_diagonals);
  const double magnitude = lattice_sweep(t, &p->cells, 4 * hessian->count, unsort_and_scale, &job).sums[0];
  lattice_fill_ghosts(t, &p->cells, hessian->planes, hessian->count, sizeof(double));
  return magnitude > 0 && magnitude < FLT_MAX;
}
