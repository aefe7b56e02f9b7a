#include "solver/local_model.h"
#include "solver/tile.h"

/* Linear CG on H d = -g. Its conjugate direction p is `work`, and its residual and H p are the spares.
 *
 * To save a vector, `scaling` also tells what kind of entry each is. It is negative where the curvature is
 * negative or too slight to last, and 0 where there is neither curvature nor slope: a step leaves those
 * alone. */

enum { UNCURVED = SYMCG_PEAKS, DIAGONAL_SLOTS };
enum { P_H_P = SYMCG_PEAKS, P_D_P, CURVATURE_SLOTS };
enum { R_R = SYMCG_PEAKS, R_SLOTS };

/* Relative to D, less curvature than this along p is rounding. */
static const double NO_CURVATURE = 1e-14;

/* 1 where a > b, and 0 elsewhere. */
#define IS_ABOVE(a, b) IF_BETWEEN(IF_BETWEEN((a) - (b), 0, INFINITY, 0), -1, DBL_MIN *DBL_EPSILON, 1)

static void take_diagonal(void *state, long first, long last, const double *tile, double *sums) {
  const local_model *m = state;
  const double *x = m->point->x, *g = m->point->g, *start = m->start;
  const double caution = oracle_is_quadratic(m->point->oracle) ? 0 : 1 / LONGEST_STEP;
  const double per_fall = 1 / (VISIBLE_FALL * fabs(m->point->f));
  double *scaling = m->scaling;
  FOR_TILE(1, UNCURVED, DIAGONAL_SLOTS, {
    real own = IF_BETWEEN(AT_TILE(tile), -DBL_MAX, DBL_MAX, 0);
    real size = LARGER(MAGNITUDE(AT(x)), MAGNITUDE(AT(start)));
    real least = IF_BETWEEN(caution * MAGNITUDE(AT(g)) / size, 0, DBL_MAX, 0);
    real visible = AT(g) * (AT(g) * per_fall);
    least = IF_LESS((real){0}, MAGNITUDE(own), IF_LESS(visible, least, visible, least), least);
    real weight = LARGER(MAGNITUDE(own), least);
    /* An entry with a slope, but no size and no curvature, gets a step of 1. */
    weight += (1 - IS_ABOVE(weight, DBL_MIN)) * MAGNITUDE(AT(g));
    real sign = 2 * IS_ABOVE(own, 0.99 * weight) - 1;
    AT(scaling) = IF_BETWEEN(sign / weight, -1e300, 1e300, 0);
    SUM(UNCURVED) += 1 - IS_ABOVE(weight, 1e-300);
  });
}

static void begin_at_gradient(void *state, long first, long last, double *sums) {
  const local_model *m = state;
  const double *g = m->point->g, *scaling = m->scaling;
  double *r = m->point->g_spare, *p = m->work, *d = m->d;
  FOR_TILE(2, R_R, R_SLOTS, {
    AT(r) = AT(g);
    AT(p) = AT(d) = (real){0};
    SUM(R_R) += MAGNITUDE(AT(scaling)) * AT(g) * AT(g);
  });
}

/* A number from -1 to 1 that depends on k alone, with no pattern that an objective is likely to share. */
static inline double scatter(long k) {
  unsigned bits = (unsigned)(k + 1) * 0x9E3779B1u;
  bits = (bits ^ bits >> 15) * 0x85EBCA6Bu;
  return (double)(bits ^ bits >> 13) / 0x80000000u - 1;
}

/* Entries of negative curvature get most of the weight, so that even one among many is found at once.
 * Their sizes differ too, or the search would keep a symmetry between them. */
static void begin_at_random(void *state, long first, long last, double *sums) {
  const local_model *m = state;
  const double favour = (double)m->point->size;
  double *scaling = m->scaling, *r = m->point->g_spare, *p = m->work, rr = 0;
  for (long k = first; k < last; k++) {
    double entry = scatter(k);
    if (scaling[k] < 0) entry = favour * (entry + copysign(1, entry));
    if (model_holds(m, k)) entry = 0;
    scaling[k] = scaling[k] == 0 ? 1 : fabs(scaling[k]);
    r[k] = entry / sqrt(scaling[k]);
    p[k] = 0;
    rr += entry * entry;
  }
  sums[R_R] += rr;
}

static void next_conjugate(void *state, long first, long last, double *sums) {
  const local_model *m = state;
  const double *r = m->point->g_spare, *scaling = m->scaling, beta = m->beta;
  double *p = m->work;
  FOR_TILE(2, 0, 0, { AT(p) = beta * AT(p) - MAGNITUDE(AT(scaling)) * AT(r); });
}

/* With `shifted`, 2 D is added where the curvature is not firm: that shortens long steps, and turns uphill
 * ones around. */
SPECIALISED void take_product_tile(const local_model *m, long first, long last, const double *tile,
                                   double *sums, bool shifted) {
  const double *p = m->work, *scaling = m->scaling;
  double *hp = m->point->x_spare;
  FOR_TILE(2, P_H_P, CURVATURE_SLOTS, {
    real signed_weight = IF_BETWEEN(1 / AT(scaling), -INFINITY, INFINITY, 0);
    real weight = MAGNITUDE(signed_weight), product = AT_TILE(tile);
    if (shifted) product += (weight - signed_weight) * AT(p);
    AT(hp) = product;
    SUM(P_H_P) += product * AT(p);
    SUM(P_D_P) += weight * AT(p) * AT(p);
  });
}

static void take_product(void *state, long first, long last, const double *tile, double *sums) {
  take_product_tile(state, first, last, tile, sums, false);
}

static void take_shifted_product(void *state, long first, long last, const double *tile, double *sums) {
  take_product_tile(state, first, last, tile, sums, true);
}

static void move_along_conjugate(void *state, long first, long last, double *sums) {
  const local_model *m = state;
  const double *p = m->work, *hp = m->point->x_spare, *scaling = m->scaling, alpha = m->alpha;
  double *r = m->point->g_spare, *d = m->d;
  FOR_TILE(2, R_R, R_SLOTS, {
    real v = AT(r) + alpha * AT(hp);
    AT(r) = v;
    AT(d) += alpha * AT(p);
    SUM(R_R) += MAGNITUDE(AT(scaling)) * v * v;
  });
}

static void copy_conjugate(void *state, long first, long last, double *sums) {
  const local_model *m = state;
  for (long k = first; k < last; k++) m->d[k] = m->alpha * m->work[k];
  (void)sums;
}

static void begin_cg(local_model *m, before_hook begin) {
  m->rr = m->first_rr = oracle_vector_sweep(m->point->oracle, begin, m)[R_R];
  m->beta = 0;
  m->products = 0;
  m->is_exhausted = !(m->rr > 0);
}

/* Multiplies the next p. Returns its curvature relative to D, and p.D p. */
static double curvature_of_next(local_model *m, after_hook take, double *pdp) {
  oracle *o = m->point->oracle;
  oracle_attach(o, next_conjugate, take, m);
  oracle_hessp_sweep(o, m->point->x, m->work);
  m->products++;
  *pdp = o->hooks.totals[P_D_P];
  return o->hooks.totals[P_H_P] / *pdp;
}

static void move_by(local_model *m, double alpha) {
  m->alpha = alpha;
  double rr = oracle_vector_sweep(m->point->oracle, move_along_conjugate, m)[R_R];
  m->beta = rr / m->rr;
  m->rr = rr;
  long most_products = 20 + 5 * m->point->size; /* n would do without rounding */
  m->is_exhausted |= !(rr > 0) || m->products >= most_products;
}

void krylov_begin_step(local_model *m) {
  oracle *o = m->point->oracle;
  oracle_attach(o, NULL, take_diagonal, m);
  oracle_diagonal_sweep(o, m->point->x);
  double uncurved = o->hooks.totals[UNCURVED];
  for (long k = 0; o->box && k < m->point->size; k++) uncurved -= box_holds(o->box, k);
  m->is_flat = uncurved > 0;
  m->firm = m->d;
  m->inverse_diagonal = m->scaling;
  model_measure_x(m);
  begin_cg(m, begin_at_gradient);
}

void krylov_improve_step(local_model *m) {
  double pdp, curvature = curvature_of_next(m, take_shifted_product, &pdp);
  m->is_exhausted = !(curvature > NO_CURVATURE);
  if (!(fabs(curvature) > NO_CURVATURE)) {
    if (m->products > 1) return;
    curvature = 1;
  }
  /* With negative curvature p still leads downhill, so it gets a last, finite step. */
  double alpha = m->rr / (fabs(curvature) * pdp);
  m->decrement += alpha * m->rr;
  move_by(m, alpha);
}

void krylov_begin_search(local_model *m) { begin_cg(m, begin_at_random); }

/* CG cannot shrink the part of its residual that has negative curvature without meeting that curvature. */
void krylov_continue_search(local_model *m) {
  double pdp, curvature = curvature_of_next(m, take_product, &pdp);
  if (curvature > SLIGHT_CURVATURE) {
    move_by(m, m->rr / (curvature * pdp));
    return;
  }
  m->is_exhausted = true;
  if (!(curvature < -SLIGHT_CURVATURE)) {
    m->is_flat = true;
    return;
  }
  m->curvature = curvature;
  m->alpha = 1 / sqrt(pdp);
  oracle_vector_sweep(m->point->oracle, copy_conjugate, m);
}
