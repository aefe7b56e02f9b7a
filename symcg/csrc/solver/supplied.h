/* A preconditioner that lives in a library of its own: a symmetric positive definite M near the Hessian.
 *
 * This struct is the first member of that library's state. Python reads these declarations too. */
#ifndef SYMCG_SOLVER_SUPPLIED_H
#define SYMCG_SOLVER_SUPPLIED_H

#include "runtime/objective.h"

/* Where M is to be built. */
typedef struct {
  symcg_objective *objective; /* for Hessian products, and for threads. No sweep of it is under way */
  const double *x, *g;
  /* Null, or not 0 at each entry that is held fixed. M then stands for the Hessian of the other entries, and
   * `apply` ignores g at the fixed ones and sets z to 0 there. It stays as it is until the next update. */
  const unsigned char *fixed;
  double *scratch[2];   /* vectors that `update` may overwrite */
  long earlier_updates; /* in this solve. At 0, nothing that an earlier solve left may affect the result */
} symcg_update;

typedef struct symcg_preconditioner symcg_preconditioner;
struct symcg_preconditioner {
  /* Rebuilds M, and makes it definite where the Hessian is not. Returns 0 if that fails, as where the Hessian
   * is not finite; `apply` is then not called until an update succeeds. */
  int (*update)(symcg_preconditioner *self, const symcg_update *at);
  /* Sets z, which is not g, to the solution of M z = g. Returns g.z. Between updates it is a linear map. */
  double (*apply)(symcg_preconditioner *self, symcg_objective *objective, const double *g, double *z);

  long sweeps; /* of the objective in one update: they count as Hessian products */
  /* The work of one call, in iterations of plain CG on this problem. It must not depend on a clock, or on the
   * number of threads, since `auto` decides by it. */
  double update_cost, apply_cost;
  double shift; /* `update` may set it: the multiple of its diagonal that made the Hessian definite */
};

#endif
