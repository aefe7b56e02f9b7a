/* The end of a solve that has no gtol: is x a local minimum to working accuracy and, if not, which way?
 *
 * Newton's step estimates the error in x, whatever the units of f and x. The finish takes such steps until
 * they are negligible or rounding stops them from shrinking, and then looks for negative curvature.
 * It sees f only through `point->g`, line sweeps, and the Hessian's products and diagonal. */
#ifndef SYMCG_SOLVER_FINISH_H
#define SYMCG_SOLVER_FINISH_H

#include "solver/stopping.h"

typedef enum {
  FINISH_CONTINUES,
  FINISH_SEARCH,    /* along d, which is Newton's step */
  FINISH_MOVE,      /* to x + alpha d */
  FINISH_TOO_EARLY, /* the start is far from a minimum though its gradient is small, so let the method run */
  FINISH_CONVERGED,
  FINISH_FAILED,
} finish_action;

/* What the driver and the finish tell each other. */
typedef struct {
  iterate *point;
  const stopping_rule *stopping;
  const double *start; /* the user's, which gives a scale to x. It must not be the point's own x */
  bool is_sum_of_squares;
  bool may_hand_back;         /* FINISH_TOO_EARLY is allowed */
  double *d, *scratch, *work; /* two vectors, and `work_doubles` */

  double alpha;    /* of FINISH_MOVE. After FINISH_SEARCH the driver puts the step here, or 0 if it failed */
  bool is_flat;    /* the Hessian may be singular */
  bool is_settled; /* f has converged, and x is taken as it is */
} finish_context;

/* The driver calls through this, so that an exported solver need not hold the finish. */
typedef struct {
  long (*work_doubles)(long size);
  void (*begin)(finish_context *context);
  finish_action (*advance)(
      finish_context *context); /* does the next piece of work, which is about one sweep */
} finish_rule;

#endif
