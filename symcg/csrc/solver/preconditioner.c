#include "solver/preconditioner.h"
#include "solver/curvature.h"

/* The sums of the sweep. Ratios are those of the new diagonal to the present one. */
enum {
  LARGEST_RATIO,
  LARGEST_INVERSE_RATIO,
  CANDIDATE_GG = SYMCG_PEAKS,
  CURVATURES,
  INVERSE_CURVATURES,
  RATIOS,
  INVERSE_RATIOS,
  ALONG_D,
  CANDIDATE_SLOTS
};

typedef struct {
  const preconditioner *present;
  const double *x, *g, *d;
  double *candidate;
  bool is_quadratic;
} diagonal_work;

SPECIALISED void invert_tile(const diagonal_work *work, long first, long last, const double *tile,
                             double *sums, bool scaled) {
  const double *x = work->x, *g = work->g, *d = work->d, *scaling = work->present->scaling;
  const double typical = work->present->mean_curvature, caution = work->is_quadratic ? 0 : 1;
  double *candidate = work->candidate;
  FOR_TILE(1, LARGEST_RATIO, CANDIDATE_SLOTS, {
    real least = LEAST_CURVATURE(caution * MAGNITUDE(AT(g)), MAGNITUDE(AT(x)));
    real curvature = LARGER(MAGNITUDE(AT_TILE(tile)), least);
    /* Where both vanish or overflow, the typical curvature stands in. */
    curvature = IF_BETWEEN(curvature, 1e-150, 1e150, typical);
    real inverse = 1 / curvature;
    real ratio = PRECONDITIONER_APPLY(scaled, scaling, curvature);
    real inverse_ratio = inverse;
    if (scaled) inverse_ratio = 1 / ratio;
    AT(candidate) = inverse;
    SUM(CANDIDATE_GG) += inverse * AT(g) * AT(g);
    SUM(CURVATURES) += curvature;
    SUM(INVERSE_CURVATURES) += inverse;
    SUM(ALONG_D) += curvature * AT(d) * AT(d);
    SUM(RATIOS) += ratio;
    SUM(INVERSE_RATIOS) += inverse_ratio;
    KEEP_PEAK(LARGEST_RATIO, ratio);
    KEEP_PEAK(LARGEST_INVERSE_RATIO, inverse_ratio);
  });
}

static void invert_plain(void *state, long first, long last, const double *tile, double *sums) {
  invert_tile(state, first, last, tile, sums, false);
}

static void invert_scaled(void *state, long first, long last, const double *tile, double *sums) {
  invert_tile(state, first, last, tile, sums, true);
}

void preconditioner_init(preconditioner *m, double *storage, long stride) {
  *m = (preconditioner){.storage = storage, .spare = storage + stride, .mean_curvature = 1};
}

preconditioner_candidate preconditioner_setup(preconditioner *m, oracle *o, const double *x, const double *g,
                                              const double *d, double *scratch) {
  diagonal_work work = {m, x, g, d, scratch, oracle_is_quadratic(o)};
  oracle_attach(o, NULL, m->scaling ? invert_scaled : invert_plain, &work);
  oracle_diagonal_sweep(o, x);
  const double *sums = o->hooks.totals, n = (double)o->objective->size;
  m->mean_curvature = sums[CURVATURES] / n;
  return (preconditioner_candidate){
      .unevenness = m->mean_curvature * (sums[INVERSE_CURVATURES] / n),
      .misfit = sums[RATIOS] / n * (sums[INVERSE_RATIOS] / n),
      .spread = sums[LARGEST_RATIO] * sums[LARGEST_INVERSE_RATIO],
      .along_d = sums[ALONG_D],
      .gg = sums[CANDIDATE_GG],
  };
}

void preconditioner_adopt(preconditioner *m, double **scratch) {
  swap_vectors(&m->storage, scratch);
  m->scaling = m->storage;
}

void preconditioner_use(preconditioner *m, symcg_preconditioner *supplied) {
  m->scaling = NULL;
  m->supplied = supplied;
}

void preconditioner_drop(preconditioner *m) { preconditioner_use(m, NULL); }
