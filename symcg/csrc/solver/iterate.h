/* The current point, and the one sweep that moves it: that forms x + alpha d, takes the gradient there, and
 * measures the inner products that the next direction needs. */
#ifndef SYMCG_SOLVER_ITERATE_H
#define SYMCG_SOLVER_ITERATE_H

#include "solver/interface.h"
#include "solver/oracle.h"
#include "solver/preconditioner.h"

typedef struct {
  const double *d;
  double alpha;
  double slope, dd; /* g.d where it starts, and d.d */
  bool in_place;    /* it is certain to be accepted, so it may overwrite x */
  double end_slope; /* g.d where it ends; known only for a step in place */
} step;

typedef struct {
  long size, iterations;
  double *x, *g; /* in a box, g is the projected gradient */
  /* Scratch between sweeps, except that g_spare holds g_prev for a method that keeps it. */
  double *x_spare, *g_spare;
  double f, f_prev, largest_f; /* the last is a magnitude */
  double peak, plain_gg;       /* the gradient's largest magnitude, and g.g without M */
  /* Of g, g_prev, y and d_prev. Products of gradients are weighted by M's inverse, and d.d by M. */
  double gram[SYMCG_BASIS][SYMCG_BASIS];
  step last;
  /* Under a supplied M: its inverse times g and g_prev. These, and the products of gradients, are behind
   * until `iterate_precondition`, so that the last point of a solve does not pay for them. */
  double *z, *z_prev;
  bool z_is_current;
  bool has_z_prev; /* from the present M */

  /* The point being evaluated. */
  struct {
    const step *step;
    const double *copy_of; /* the start */
    double *x, *g, f;
  } next;

  oracle *oracle;
  preconditioner *preconditioner;
  const symcg_direction_settings *needs;
} iterate;

/* f and its slope along d at the point just evaluated. `finite` covers f and the whole gradient. */
typedef struct {
  double f, slope;
  bool finite;
} evaluation;

/* `x`, `g` and the two spares are vectors for it to use. It swaps them about. */
INTERNAL void iterate_init(iterate *p, oracle *o, preconditioner *m, const symcg_direction_settings *needs,
                           double *x, double *g, double *x_spare, double *g_spare);

/* These attach the hooks for the next point: the start, or a step away. `s` must outlive the evaluation. */
INTERNAL void iterate_aim_at(iterate *p, const double *start);
INTERNAL void iterate_aim_along(iterate *p, const step *s);

/* Makes the sweep. Unless the step is in place, x and g stay as they are. */
INTERNAL evaluation iterate_evaluate(iterate *p);

/* After evaluating the start: whether all of its entries are finite. */
INTERNAL bool iterate_start_is_finite(const iterate *p);

/* Each makes the point just evaluated the current one. Only the second counts as an iteration, and
 * completes `gram`. */
INTERNAL void iterate_adopt(iterate *p);
INTERNAL void iterate_complete_step(iterate *p);

/* Whether |g.g_prev| > threshold g.g, which is Powell's test. */
INTERNAL bool iterate_lost_orthogonality(const iterate *p, double threshold);

/* Tells it g.g under a new preconditioner. The other products are then void until the next step. */
INTERNAL void iterate_rescale(iterate *p, double gg);

/* Under a supplied M, brings z and `gram` up to date. `with_g_prev` asks for more than g.g, which needs
 * g_spare to be as the last step left it. */
INTERNAL void iterate_precondition(iterate *p, bool with_g_prev);

/* Tells it that a supplied M has been rebuilt. */
static inline void iterate_note_update(iterate *p) { p->z_is_current = p->has_z_prev = false; }

/* Leaves x and its whole gradient in these arrays. */
INTERNAL void iterate_store(iterate *p, double *x, double *g);

#endif
