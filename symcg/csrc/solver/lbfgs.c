#include "solver/lbfgs.h"
#include "solver/tile.h"

enum { MAX_PAIRS = 100 };

/* The pairs (s, y) stand in a ring. */
typedef struct {
  int newest;
  double inverse_sy[MAX_PAIRS];
} lbfgs_history;

/* One pass of the two-loop recursion: d = factor (d + weight addend). It also takes the product of the new d
 * with `next`, which the following pass needs. */
typedef struct {
  const direction *dir;
  const double *addend, *next;
  double weight, factor;
} lbfgs_pass;

enum { NEXT_PRODUCT = SYMCG_PEAKS, PASS_SLOTS };

static double *pair_s(const direction *dir, int place) { return dir->vectors + 2 * place * dir->stride; }
static double *pair_y(const direction *dir, int place) { return pair_s(dir, place) + dir->stride; }

static long lbfgs_vectors(const symcg_direction_settings *settings) { return 2 * settings->pairs; }

/* Stores the newest s and y, and starts the recursion from d = -g. */
static void store_pair(void *state, long first, long last, double *sums) {
  const direction *dir = state;
  const int newest = ((const lbfgs_history *)dir->state)->newest;
  const double *g = dir->point->g, *g_prev = dir->point->g_spare, alpha = dir->point->last.alpha;
  double *d = dir->d, *s = pair_s(dir, newest), *y = pair_y(dir, newest);
  FOR_TILE(2, NEXT_PRODUCT, PASS_SLOTS, {
    real moved = alpha * AT(d), u = AT(g);
    AT(s) = moved;
    AT(y) = u - AT(g_prev);
    AT(d) = -u;
    SUM(NEXT_PRODUCT) -= moved * u;
  });
}

SPECIALISED void pass_tile(const lbfgs_pass *pass, long first, long last, double *sums, bool scaled) {
  const double *addend = pass->addend, *next = pass->next, weight = pass->weight, factor = pass->factor;
  const double *scaling = pass->dir->point->preconditioner->scaling;
  double *d = pass->dir->d;
  FOR_TILE(2, NEXT_PRODUCT, PASS_SLOTS, {
    real multiplier = PRECONDITIONER_APPLY(scaled, scaling, (real){0} + factor);
    real v = multiplier * (AT(d) + weight * AT(addend));
    AT(d) = v;
    SUM(NEXT_PRODUCT) += v * AT(next);
  });
}

static void pass_plain(void *state, long first, long last, double *sums) {
  pass_tile(state, first, last, sums, false);
}

static void pass_scaled(void *state, long first, long last, double *sums) {
  pass_tile(state, first, last, sums, true);
}

/* d = factor addend. */
static void take_solution(void *state, long first, long last, double *sums) {
  const lbfgs_pass *pass = state;
  const double *solution = pass->addend, *next = pass->next, factor = pass->factor;
  double *d = pass->dir->d;
  FOR_TILE(2, NEXT_PRODUCT, PASS_SLOTS, {
    real v = factor * AT(solution);
    AT(d) = v;
    SUM(NEXT_PRODUCT) += v * AT(next);
  });
}

/* The oldest pair's pass under a supplied M, which needs the whole vector before it can be applied. */
static double pass_solved(const direction *dir, lbfgs_pass pass) {
  iterate *p = dir->point;
  const double gamma = pass.factor;
  pass.factor = 1;
  oracle_vector_sweep(p->oracle, pass_plain, &pass);
  preconditioner_solve(p->preconditioner, p->oracle, dir->d, p->x_spare);
  pass.addend = p->x_spare;
  pass.factor = gamma;
  return oracle_vector_sweep(p->oracle, take_solution, &pass)[NEXT_PRODUCT];
}

static proposal lbfgs_propose(direction *dir) {
  const iterate *p = dir->point;
  if (p->iterations == 0 || direction_restart_due(dir)) return PROPOSAL_RESTART;
  double sy = p->last.alpha * p->gram[SYMCG_Y][SYMCG_D_PREV], gamma = sy / p->gram[SYMCG_Y][SYMCG_Y];
  if (!(gamma > 0 && isfinite(gamma))) return PROPOSAL_UNUSABLE; /* no positive curvature */

  lbfgs_history *history = dir->state;
  int room = dir->settings->pairs, count = dir->since_restart < room ? (int)dir->since_restart : room;
  int places[MAX_PAIRS];
  double shares[MAX_PAIRS];
  history->newest = (history->newest + 1) % room;
  history->inverse_sy[history->newest] = 1 / sy;
  for (int age = 0; age < count; age++) places[age] = (history->newest - age + room) % room;

  lbfgs_pass pass = {.dir = dir};
  double product = oracle_vector_sweep(p->oracle, store_pair, dir)[NEXT_PRODUCT];
  for (int age = 0; age < count; age++) {
    bool oldest = age == count - 1; /* its pass also applies the initial matrix */
    shares[age] = history->inverse_sy[places[age]] * product;
    pass.weight = -shares[age];
    pass.factor = oldest ? gamma : 1;
    pass.addend = pair_y(dir, places[age]);
    pass.next = oldest ? pass.addend : pair_s(dir, places[age + 1]);
    before_hook work = oldest && p->preconditioner->scaling ? pass_scaled : pass_plain;
    if (oldest && p->preconditioner->supplied) product = pass_solved(dir, pass);
    else product = oracle_vector_sweep(p->oracle, work, &pass)[NEXT_PRODUCT];
  }
  pass.factor = 1;
  for (int age = count - 1; age >= 0; age--) {
    pass.weight = shares[age] - history->inverse_sy[places[age]] * product;
    pass.addend = pair_s(dir, places[age]);
    pass.next = age > 0 ? pair_y(dir, places[age - 1]) : p->g;
    product = oracle_vector_sweep(p->oracle, pass_plain, &pass)[NEXT_PRODUCT];
  }
  return direction_propose_written(dir);
}

const direction_rule *lbfgs_rule(void) {
  static const direction_rule rule = {
      .method = SYMCG_LBFGS,
      .is_newton_like = true,
      .state_bytes = sizeof(lbfgs_history),
      .vectors = lbfgs_vectors,
      .propose = lbfgs_propose,
  };
  return &rule;
}
