#include <stdlib.h>

#include "solver/multigrid/blocks.h"
#include "solver/multigrid/galerkin.h"

/* Where a coarse cell has come to cover a whole region that nothing ties down, its diagonal cancels to less
 * than this share of a fine one. Dividing by what is left would only magnify rounding errors. */
static const double CANCELLED = 1e-9;

/* From a coarse cell by a tap to a fine one, along an entry of A, and back by a tap to a coarse cell. */
typedef struct {
  long first_weight, coefficient, second_weight;
} path;

/* Finds the coarse coupling that a path adds to, if there is one. */
static bool follow_path(const stencil *fine, const interpolation *p, int from, int tap, const entry *e,
                        int second_tap, symcg_coupling *coupling, path *found) {
  const int axis = p->axis, fine_distance = tap + e->offset[axis] - second_tap, distance = fine_distance / 2;
  if (fine_distance % 2) return false;
  /* The outer taps at an odd seam are zero wherever they would widen the stencil. */
  if (p->last_tap > 1 && abs(distance) > stencil_reach(fine, axis)) return false;
  if (!p->coarse.periodic[axis] && abs(distance) >= p->coarse.extent[axis]) return false;
  *coupling = (symcg_coupling){from, e->to, {e->offset[0], e->offset[1], e->offset[2]}};
  coupling->offset[axis] = distance;
  *found = (path){interpolation_plane(p, from, tap), e->coefficient + tap * p->fine.stride[axis],
                  interpolation_plane(p, e->to, second_tap) + lattice_distance(&p->coarse, coupling->offset)};
  if (p->coarse.extent[axis] == 1) coupling->offset[axis] = 0; /* the cell is its own neighbour */
  return true;
}

/* Lists every path with its coupling, and returns their number. */
static long list_paths(const stencil *fine, const interpolation *p, symcg_coupling *couplings, path *paths) {
  long count = 0;
  for (int from = 0; from < fine->components; from++) {
    FOR_ROW(e, fine, from) {
      for (int tap = p->first_tap; tap <= p->last_tap; tap++)
        for (int second = p->first_tap; second <= p->last_tap; second++)
          count += follow_path(fine, p, from, tap, e, second, &couplings[count], &paths[count]);
    }
  }
  return count;
}

typedef struct {
  const stencil *fine, *coarse;
  const interpolation *p;
  path *paths; /* plane by plane */
  long *starts;
} product_job;

INLINED void multiply_run(const product_job *job, const run *r, int step) {
  const stencil *coarse = job->coarse;
  const double *fine = job->fine->planes + interpolation_fine_position(job->p, r);
  for (int plane = 0; plane < coarse->count; plane++) {
    double *out = coarse->planes + plane * coarse->cells.size + r->at;
    for (long first = 0; first < r->count; first += DOUBLE_BLOCK) {
      const float *weights = job->p->weights + r->at + first;
      doubles sums[VECTORS];
      FOR_VECTORS(v) sums[v] = (doubles){0};
      for (const path *way = job->paths + job->starts[plane]; way < job->paths + job->starts[plane + 1];
           way++) {
        const float *left = weights + way->first_weight, *right = weights + way->second_weight;
        const double *coefficients = fine + way->coefficient + step * first;
        FOR_VECTORS(v)
        sums[v] += widened_at(left, v) * widened_at(right, v) * doubles_at(coefficients, v, step);
      }
      store_doubles(out + first, sums, r->count - first);
    }
    if (plane < coarse->components) {
      const double *diagonal = fine + plane * job->fine->cells.size;
#pragma omp simd
      for (long j = 0; j < r->count; j++)
        out[j] = fabs(out[j]) < CANCELLED * diagonal[step * j] ? diagonal[step * j] : out[j];
    }
  }
}

static void multiply_across_lines(const void *job, const run *r) { multiply_run(job, r, 1); }
static void multiply_along_lines(const void *job, const run *r) { multiply_run(job, r, 2); }

/* `couplings` and `paths` are work space for `most` paths. So is job->paths. */
static bool plan_product(const product_job *job, stencil *coarse, symcg_coupling *couplings, path *paths) {
  const long count = list_paths(job->fine, job->p, couplings, paths);
  if (!stencil_begin(coarse, &job->p->coarse, job->fine->components, count)) return false;
  for (long k = 0; k < count; k++) stencil_include(coarse, couplings[k]);
  long kept = job->starts[0] = 0;
  for (int plane = 0; plane < coarse->count; plane++) {
    for (long k = 0; k < count; k++)
      if (!memcmp(&couplings[k], &coarse->couplings[plane], sizeof *couplings)) job->paths[kept++] = paths[k];
    job->starts[plane + 1] = kept;
  }
  return stencil_complete(coarse);
}

bool galerkin_product(const team *t, const stencil *fine, const interpolation *p, stencil *coarse) {
  const size_t most = (size_t)fine->row_start[fine->components] * MOST_TAPS * MOST_TAPS;
  symcg_coupling *couplings = malloc(most * sizeof *couplings);
  path *paths = malloc(2 * most * sizeof *paths);
  const product_job job = {fine, coarse, p, paths, malloc(most * sizeof(long))};
  const bool has_room =
      couplings && paths && job.starts && plan_product(&job, coarse, couplings, paths + most);
  if (has_room) {
    lattice_sweep(t, &coarse->cells, 4 * job.starts[coarse->count],
                  p->axis == LAST_AXIS ? multiply_along_lines : multiply_across_lines, &job);
    lattice_fill_ghosts(t, &coarse->cells, coarse->planes, coarse->count, sizeof(double));
  }
  free(couplings);
  free(paths);
  free(job.starts);
  return has_room;
}
