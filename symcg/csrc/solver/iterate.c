#include "solver/iterate.h"
#include "solver/tile.h"

/* The sums of a gradient sweep. P stands for g_prev. */
enum { G_PEAK, GG = SYMCG_PEAKS, GY, PLAIN_GG, YY, GP, GD, DY, GRADIENT_SLOTS };
/* At the start there is no y, and its slot becomes NaN if an entry of x is not finite. */
enum { X_NOT_FINITE = GY };

static void copy_tile(void *state, long first, long last, double *sums) {
  const iterate *p = state;
  const double *from = p->next.copy_of;
  double *to = p->next.x;
  FOR_TILE(2, X_NOT_FINITE, X_NOT_FINITE + 1, {
    real v = AT(from);
    AT(to) = v;
    SUM(X_NOT_FINITE) += v - v;
  });
}

static void move_tile(void *state, long first, long last, double *sums) {
  const iterate *p = state;
  const double *x = p->x, *d = p->next.step->d, alpha = p->next.step->alpha;
  double *to = p->next.x;
  FOR_TILE(2, 0, 0, { AT(to) = AT(x) + alpha * AT(d); });
}

static void measure_first(void *state, long first, long last, const double *tile, double *sums) {
  double *g = ((const iterate *)state)->next.g;
  FOR_TILE(2, G_PEAK, GG + 1, {
    real v = AT_TILE(tile);
    AT(g) = v;
    SUM(GG) += v * v;
    KEEP_PEAK(G_PEAK, v);
  });
}

/* Stores the new gradient and takes its products: `all` of them, or the few that need no d. */
SPECIALISED void measure_tile(const iterate *p, long first, long last, const double *tile, double *sums,
                              bool all, bool scaled) {
  const double *g_prev = p->g, *d = p->next.step->d, *scaling = p->preconditioner->scaling;
  double *g = p->next.g;
  const int slots = all ? GRADIENT_SLOTS : scaled ? PLAIN_GG + 1 : GY + 1;
  FOR_TILE(all ? 1 : 2, G_PEAK, slots, {
    real v = AT_TILE(tile), old = AT(g_prev), y = v - old;
    real z = PRECONDITIONER_APPLY(scaled, scaling, v);
    SUM(GG) += z * v;
    SUM(GY) += z * y;
    if (all) {
      SUM(YY) += PRECONDITIONER_APPLY(scaled, scaling, y) * y;
      SUM(GP) += z * old;
      SUM(GD) += v * AT(d);
      SUM(DY) += y * AT(d);
    }
    if (scaled) SUM(PLAIN_GG) += v * v;
    AT(g) = v;
    KEEP_PEAK(G_PEAK, v);
  });
}

static void measure_few(void *state, long first, long last, const double *tile, double *sums) {
  measure_tile(state, first, last, tile, sums, false, false);
}

static void measure_few_scaled(void *state, long first, long last, const double *tile, double *sums) {
  measure_tile(state, first, last, tile, sums, false, true);
}

static void measure_all(void *state, long first, long last, const double *tile, double *sums) {
  measure_tile(state, first, last, tile, sums, true, false);
}

static void measure_all_scaled(void *state, long first, long last, const double *tile, double *sums) {
  measure_tile(state, first, last, tile, sums, true, true);
}

static bool few_products_suffice(const iterate *p) {
  return p->next.step->in_place && p->needs->few_products;
}

static inline void set_product(iterate *p, symcg_vector a, symcg_vector b, double value) {
  p->gram[a][b] = p->gram[b][a] = value;
}

void iterate_init(iterate *p, oracle *o, preconditioner *m, const symcg_direction_settings *needs, double *x,
                  double *g, double *x_spare, double *g_spare) {
  *p = (iterate){.size = o->objective->size,
                 .x = x,
                 .g = g,
                 .x_spare = x_spare,
                 .g_spare = g_spare,
                 .oracle = o,
                 .preconditioner = m,
                 .needs = needs};
}

void iterate_aim_at(iterate *p, const double *start) {
  p->next.copy_of = start;
  p->next.x = p->x;
  p->next.g = p->g;
  oracle_attach(p->oracle, copy_tile, measure_first, p);
  if (p->oracle->box) box_wrap_gradient(p->oracle->box, &p->oracle->hooks, p->next.x, NULL, 0);
}

void iterate_aim_along(iterate *p, const step *s) {
  p->next.step = s;
  p->next.x = s->in_place ? p->x : p->x_spare;
  bool keeps_g_prev = p->needs->keeps_g_prev || p->preconditioner->supplied;
  p->next.g = s->in_place && !keeps_g_prev ? p->g : p->g_spare;
  bool few = few_products_suffice(p);
  after_hook measure = few ? measure_few : measure_all;
#if WITH_DIAGONAL
  if (p->preconditioner->scaling) measure = few ? measure_few_scaled : measure_all_scaled;
#endif
  oracle_attach(p->oracle, move_tile, measure, p);
  if (p->oracle->box) box_wrap_gradient(p->oracle->box, &p->oracle->hooks, p->next.x, s->d, s->alpha);
}

evaluation iterate_evaluate(iterate *p) {
  const double *sums = p->oracle->hooks.totals;
  double f = p->next.f = oracle_gradient_sweep(p->oracle, p->next.x);
  /* A peak misses NaN, and a sum of squares may overflow where the entries do not. */
  return (evaluation){f, sums[GD], isfinite(f) && isfinite(sums[G_PEAK]) && !isnan(sums[GG])};
}

bool iterate_start_is_finite(const iterate *p) { return !isnan(p->oracle->hooks.totals[X_NOT_FINITE]); }

void iterate_adopt(iterate *p) {
  const double *sums = p->oracle->hooks.totals;
  p->f_prev = p->f;
  p->f = p->next.f;
  p->largest_f = larger(p->largest_f, fabs(p->f));
  p->peak = isnan(sums[GG]) ? NAN : sums[G_PEAK];
  p->plain_gg = sums[p->preconditioner->scaling ? PLAIN_GG : GG];
  if (p->next.x != p->x) swap_vectors(&p->x, &p->x_spare);
  if (p->next.g != p->g) swap_vectors(&p->g, &p->g_spare);
  if (p->oracle->box) box_adopt(p->oracle->box);
  set_product(p, SYMCG_G_PREV, SYMCG_G_PREV, p->gram[SYMCG_G][SYMCG_G]);
  if (!p->preconditioner->supplied) set_product(p, SYMCG_G, SYMCG_G, sums[GG]);
  p->has_z_prev = p->z_is_current;
  p->z_is_current = false;
}

static void set_gradient_products(iterate *p, double gy, double gp, double yy) {
  const double gg_prev = p->gram[SYMCG_G_PREV][SYMCG_G_PREV];
  set_product(p, SYMCG_G, SYMCG_Y, gy);
  set_product(p, SYMCG_G, SYMCG_G_PREV, gp);
  set_product(p, SYMCG_Y, SYMCG_Y, yy);
  /* Of two ways to get g_prev.y, the one that cancels less. */
  set_product(p, SYMCG_G_PREV, SYMCG_Y, yy < gg_prev ? gy - yy : gp - gg_prev);
}

void iterate_complete_step(iterate *p) {
  const double *sums = p->oracle->hooks.totals, gg_prev = p->gram[SYMCG_G][SYMCG_G];
  const step *taken = p->next.step;
  double gp = sums[GP], yy = sums[YY], gd = sums[GD], dy = sums[DY];
  if (few_products_suffice(p)) { /* the others follow from y = g - g_prev, if less accurately */
    gp = sums[GG] - sums[GY];
    yy = sums[GY] - gp + gg_prev;
    gd = taken->end_slope;
    dy = taken->end_slope - taken->slope;
  }
  iterate_adopt(p);
  set_gradient_products(p, sums[GY], gp, yy);
  set_product(p, SYMCG_G, SYMCG_D_PREV, gd);
  set_product(p, SYMCG_Y, SYMCG_D_PREV, dy);
  set_product(p, SYMCG_G_PREV, SYMCG_D_PREV, taken->slope);
  set_product(p, SYMCG_D_PREV, SYMCG_D_PREV, taken->dd);
  p->last = *taken;
  p->iterations++;
}

bool iterate_lost_orthogonality(const iterate *p, double threshold) {
  return fabs(p->gram[SYMCG_G][SYMCG_G_PREV]) > threshold * p->gram[SYMCG_G][SYMCG_G];
}

void iterate_rescale(iterate *p, double gg) { set_product(p, SYMCG_G, SYMCG_G, gg); }

/* The sums of `weigh_tile`. */
enum { ZY = SYMCG_PEAKS, ZP, WEIGHTED_YY, WEIGHING_SLOTS };

SPECIALISED void weigh_tile(const iterate *p, long first, long last, double *sums, bool with_yy) {
  const double *g = p->g, *g_prev = p->g_spare, *z = p->z, *z_prev = p->z_prev;
  FOR_TILE(2, ZY, WEIGHING_SLOTS, {
    real y = AT(g) - AT(g_prev);
    SUM(ZY) += AT(z) * y;
    SUM(ZP) += AT(z) * AT(g_prev);
    if (with_yy) SUM(WEIGHTED_YY) += (AT(z) - AT(z_prev)) * y;
  });
}

static void weigh_few(void *state, long first, long last, double *sums) {
  weigh_tile(state, first, last, sums, false);
}

static void weigh_all(void *state, long first, long last, double *sums) {
  weigh_tile(state, first, last, sums, true);
}

void iterate_precondition(iterate *p, bool with_g_prev) {
  preconditioner *m = p->preconditioner;
  if (!m->supplied || p->z_is_current) return;
  const bool needs_z_prev = p->needs->keeps_g_prev || !p->needs->few_products;
  if (needs_z_prev) swap_vectors(&m->storage, &m->spare);
  p->z = m->storage;
  p->z_prev = m->spare;
  set_product(p, SYMCG_G, SYMCG_G, preconditioner_solve(m, p->oracle, p->g, p->z));
  p->z_is_current = true;
  if (!with_g_prev) return;

  if (needs_z_prev && !p->has_z_prev)
    set_product(p, SYMCG_G_PREV, SYMCG_G_PREV, preconditioner_solve(m, p->oracle, p->g_spare, p->z_prev));
  const double *sums = oracle_vector_sweep(p->oracle, needs_z_prev ? weigh_all : weigh_few, p);
  const double gg_prev = p->gram[SYMCG_G_PREV][SYMCG_G_PREV];
  const double yy = needs_z_prev ? sums[WEIGHTED_YY] : sums[ZY] - sums[ZP] + gg_prev;
  set_gradient_products(p, sums[ZY], sums[ZP], yy);
}

static void copy_vector(iterate *p, const double *from, double *to) {
  if (from == to) return;
  p->next.copy_of = from;
  p->next.x = to;
  oracle_vector_sweep(p->oracle, copy_tile, p);
}

void iterate_store(iterate *p, double *x, double *g) {
  copy_vector(p, p->x, x);
  copy_vector(p, p->oracle->box ? p->oracle->box->gradient : p->g, g);
}
