/* What a solver sees of an objective. */
#ifndef SYMCG_OBJECTIVE_H
#define SYMCG_OBJECTIVE_H

enum { SYMCG_PEAKS = 2, SYMCG_SUMS = 16, SYMCG_MAX_DEGREE = 32 };

/* The solver's own vector work, done on each tile of a sweep while that tile is in cache.
 * Either function may be null. Each meets every entry first <= k < last exactly once, on any thread.
 * A hook adds into its `sums`, which start at zero, except that the first SYMCG_PEAKS of them hold maxima.
 * The totals are combined in an order that does not depend on the number of threads. */
typedef struct {
  /* Runs before the objective reads these entries of x or d, and so may write them. */
  void (*before)(void *state, long first, long last, double *sums);
  /* Receives the finished entries of a gradient or a Hessian product: entry k is tile[k - first]. */
  void (*after)(void *state, long first, long last, const double *tile, double *sums);
  void *state;
  double totals[SYMCG_SUMS];
} symcg_hooks;

/* What `coefficients` tells of phi(t) = f(x + t*scale*d). Powers of t ascend. */
typedef enum {
  SYMCG_RAY_GENERAL,    /* nothing: `coefficients` is null */
  SYMCG_RAY_POLYNOMIAL, /* phi is c[0..degree]. The caller, who knows f and scale*g.d, fills c[0] and c[1] */
  SYMCG_RAY_MONOTONE,   /* phi is an increasing function of c[0..degree], wherever phi is finite */
  SYMCG_RAY_RATIONAL    /* phi is c[0..degree] over c[degree + 1..2*degree + 1] */
} symcg_ray;

/* `hooks` may always be null. One objective serves one caller at a time. */
typedef struct symcg_objective symcg_objective;
struct symcg_objective {
  long size;
  symcg_ray ray;
  int degree; /* an upper bound, at least 1: leading coefficients may be zero */
  /* Returns f. `g` may be null if hooks->after takes the gradient. */
  double (*gradient)(symcg_objective *self, const double *x, double *g, symcg_hooks *hooks);
  /* phi, phi' and phi'' at alpha for phi(alpha) = f(x + alpha*d). Stores no trial point and no gradient. */
  void (*line)(symcg_objective *self, const double *x, const double *d, double alpha, double *phi,
               symcg_hooks *hooks);
  void (*coefficients)(symcg_objective *self, const double *x, const double *d, double scale, double *c,
                       symcg_hooks *hooks);
  /* The Hessian at x times d. `out` may be null if hooks->after takes the product. */
  void (*hessp)(symcg_objective *self, const double *x, const double *d, double *out, symcg_hooks *hooks);
  /* The Hessian's diagonal, less the cross terms of two reads that meet in one entry. For preconditioning. */
  void (*diagonal)(symcg_objective *self, const double *x, double *out, symcg_hooks *hooks);
  /* A threaded sweep of hooks->before alone. */
  void (*each)(symcg_objective *self, symcg_hooks *hooks);
};

#endif
