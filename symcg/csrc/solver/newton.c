#include "solver/newton.h"
#include "solver/tile.h"

typedef struct {
  double *d, *r, *p, *hp; /* the solution so far, the residual H d + g, the conjugate direction, and H p */
  const double *scaling;
  const double *z; /* r or, under a supplied M, its inverse times r */
  double alpha, beta;
  double rr, target_rr; /* r.r, weighted by M's inverse */
} linear_cg;

enum { R_PEAK, RR = SYMCG_PEAKS, RESIDUAL_SLOTS };
enum { PHP = SYMCG_PEAKS, PRODUCT_SLOTS };

/* r.r must fall by this factor at least, and by |g| once that is smaller, for superlinear convergence. */
static const double FORCING = 0.01;
/* What a full solve asks instead: about as much as doubles can give. */
static const double FULL_FORCING = 1e-24;
/* One to search along d and one to move, without which the products would be wasted. */
enum { SWEEPS_FOR_THE_STEP = 2 };

static long newton_vectors(const symcg_direction_settings *settings) {
  (void)settings;
  return 1;
}

SPECIALISED void conjugate_tile(const linear_cg *cg, long first, long last, double *sums, bool scaled) {
  const double *z = cg->z, *scaling = cg->scaling, beta = cg->beta;
  double *p = cg->p;
  FOR_TILE(2, 0, 0, {
    real kept = beta * AT(p);
    AT(p) = kept - PRECONDITIONER_APPLY(scaled, scaling, AT(z));
  });
}

static void conjugate_plain(void *state, long first, long last, double *sums) {
  conjugate_tile(state, first, last, sums, false);
}

static void conjugate_scaled(void *state, long first, long last, double *sums) {
  conjugate_tile(state, first, last, sums, true);
}

SPECIALISED void descend_tile(const linear_cg *cg, long first, long last, double *sums, bool scaled) {
  const double *p = cg->p, *hp = cg->hp, *scaling = cg->scaling, alpha = cg->alpha;
  double *r = cg->r, *d = cg->d;
  FOR_TILE(2, R_PEAK, RESIDUAL_SLOTS, {
    real v = AT(r) + alpha * AT(hp);
    AT(r) = v;
    AT(d) += alpha * AT(p);
    SUM(RR) += PRECONDITIONER_APPLY(scaled, scaling, v) * v;
    KEEP_PEAK(R_PEAK, v);
  });
}

static void descend_plain(void *state, long first, long last, double *sums) {
  descend_tile(state, first, last, sums, false);
}

static void descend_scaled(void *state, long first, long last, double *sums) {
  descend_tile(state, first, last, sums, true);
}

static void store_product(void *state, long first, long last, const double *tile, double *sums) {
  const linear_cg *cg = state;
  const double *p = cg->p;
  double *hp = cg->hp;
  FOR_TILE(2, PHP, PRODUCT_SLOTS, {
    real v = AT_TILE(tile);
    AT(hp) = v;
    SUM(PHP) += v * AT(p);
  });
}

static void start_from_zero(void *state, long first, long last, double *sums) {
  const direction *dir = state;
  const linear_cg *cg = dir->state;
  size_t bytes = (size_t)(last - first) * sizeof(double);
  memcpy(cg->r + first, dir->point->g + first, bytes);
  memset(cg->d + first, 0, bytes);
  memset(cg->p + first, 0, bytes);
  (void)sums;
}

static proposal newton_propose(direction *dir) {
  /* It has no history that a new preconditioner could spoil, so only a failed search makes it restart. */
  if (dir->rescaled ? dir->after_failure : dir->must_restart) return PROPOSAL_RESTART;
  dir->must_restart = false;

  const iterate *point = dir->point;
  linear_cg *cg = dir->state;
  double gg = point->gram[SYMCG_G][SYMCG_G];
  double forcing = dir->refines_fully ? FULL_FORCING : smaller(FORCING, sqrt(point->plain_gg));
  *cg = (linear_cg){.d = dir->d,
                    .r = point->g_spare,
                    .p = dir->vectors,
                    .hp = point->x_spare,
                    .scaling = point->preconditioner->scaling,
                    .z = point->preconditioner->supplied ? point->z : point->g_spare,
                    .rr = gg,
                    .target_rr = gg * forcing};
  oracle_vector_sweep(point->oracle, start_from_zero, dir);
  return PROPOSAL_UNFINISHED;
}

static bool newton_refine(direction *dir) {
  linear_cg *cg = dir->state;
  oracle *o = dir->point->oracle;
  preconditioner *m = dir->point->preconditioner;
  oracle_attach(o, cg->scaling ? conjugate_scaled : conjugate_plain, store_product, cg);
  oracle_hessp_sweep(o, dir->point->x, cg->p);
  double alpha = cg->rr / o->hooks.totals[PHP];
  bool is_convex = alpha > 0;
  if (!isfinite(alpha) || alpha == 0 || (!is_convex && dir->refinements == 0)) return false;

  /* With negative curvature p still leads downhill, away from a saddle, so it gets a last, finite step. */
  cg->alpha = fabs(alpha);
  const double *sums = oracle_vector_sweep(o, cg->scaling ? descend_scaled : descend_plain, cg);
  double rr = sums[RR];
  const bool is_negligible = !(sums[R_PEAK] > dir->negligible_entry);
  if (m->supplied && is_convex && !is_negligible) {
    rr = preconditioner_solve(m, o, cg->r, m->spare);
    cg->z = m->spare;
  }
  cg->beta = rr / cg->rr;
  cg->rr = rr;
  dir->refinements++;

  bool unsolved = cg->rr > cg->target_rr && !is_negligible;
  /* n would do without rounding. */
  const double most_products = smaller(20 + 5 * (double)dir->point->size, dir->most_refinements);
  return is_convex && unsolved && (double)dir->refinements < most_products &&
         oracle_sweeps_left(o) > SWEEPS_FOR_THE_STEP;
}

const direction_rule *newton_rule(void) {
  static const direction_rule rule = {
      .method = SYMCG_NEWTON,
      .is_newton_like = true,
      .state_bytes = sizeof(linear_cg),
      .vectors = newton_vectors,
      .propose = newton_propose,
      .refine = newton_refine,
  };
  return &rule;
}
