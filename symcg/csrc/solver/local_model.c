#include "solver/local_model.h"
#include "solver/tile.h"

#define SMALLER(a, b) (-LARGER(-(a), -(b)))

enum { LARGEST_X, X_SQUARED = SYMCG_PEAKS, MOVED_SQUARED, SIZE_SLOTS };
enum { LARGEST_ERROR };

static void measure_x_tile(void *state, long first, long last, double *sums) {
  const local_model *m = state;
  const double *x = m->point->x, *start = m->start, *inverse_diagonal = m->inverse_diagonal;
  FOR_TILE(1, LARGEST_X, SIZE_SLOTS, {
    real size = MAGNITUDE(AT(x)), moved = SMALLER(size, MAGNITUDE(AT(x) - AT(start)));
    real weight = IF_BETWEEN(1 / MAGNITUDE(AT(inverse_diagonal)), 0, DBL_MAX, 0);
    SUM(X_SQUARED) += weight * size * size;
    SUM(MOVED_SQUARED) += weight * moved * moved;
    KEEP_PEAK(LARGEST_X, size);
  });
}

void model_measure_x(local_model *m) {
  const double *sums = oracle_vector_sweep(m->point->oracle, measure_x_tile, m);
  m->largest_x = sums[LARGEST_X];
  m->x_squared = sums[X_SQUARED];
  m->moved_squared = sums[MOVED_SQUARED];
}

typedef struct {
  const local_model *model;
  tolerance allowed;
  double spread, most_spread; /* squares: what the others allow at unit curvature, and at any */
} error_work;

static void measure_error_tile(void *state, long first, long last, double *sums) {
  const error_work *work = state;
  const local_model *m = work->model;
  const double *x = m->point->x, *g = m->point->g, *start = m->start, *firm = m->firm,
               *inverse_diagonal = m->inverse_diagonal;
  const tolerance t = work->allowed;
  const double spread = work->spread, most_spread = work->most_spread;
  FOR_TILE(1, LARGEST_ERROR, LARGEST_ERROR + 1, {
    real size = MAGNITUDE(AT(x)), moved = SMALLER(size, MAGNITUDE(AT(x) - AT(start)));
    real own = t.of_move * moved + t.of_size * size + t.of_start * MAGNITUDE(AT(start));
    real inverse = IF_BETWEEN(MAGNITUDE(AT(inverse_diagonal)), 0, DBL_MAX, 1 / DBL_MIN);
    /* A step that was kept short proves nothing, so the entry's own Newton step counts too. */
    real error = LARGER(MAGNITUDE(AT(firm)), MAGNITUDE(AT(g)) * inverse);
    real shared = SMALLER(spread * inverse, (real){0} + most_spread);
    KEEP_PEAK(LARGEST_ERROR, IF_BETWEEN(error * error / (own * own + shared + DBL_MIN), -1, 1e300, 1e300));
  });
}

double model_error(const local_model *m, tolerance allowed) {
  const double of_size = allowed.of_others, of_move = allowed.of_others_move;
  const double spread = of_size * of_size * m->x_squared + of_move * of_move * m->moved_squared;
  /* Without a limit, an entry that runs away would pass as its curvature fades. */
  const double most = (of_size + of_move) * m->largest_x;
  error_work work = {m, allowed, spread / (double)m->point->size, most * most};
  return sqrt(oracle_vector_sweep(m->point->oracle, measure_error_tile, &work)[LARGEST_ERROR]);
}
