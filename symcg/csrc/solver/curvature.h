/* How far a preconditioner may trust the Hessian's diagonal. */
#ifndef SYMCG_SOLVER_CURVATURE_H
#define SYMCG_SOLVER_CURVATURE_H

#include "runtime/objective.h"
#include "solver/common.h"

/* Whether f is a polynomial of degree 2, so that its Hessian is constant. */
static inline bool objective_is_quadratic(const symcg_objective *objective) {
  return objective->ray == SYMCG_RAY_POLYNOMIAL && objective->degree == 2;
}

/* Otherwise slight curvature may not last. This floor keeps a unit step from moving an entry of x by more
 * than 1 + |x|/8. The arguments are the magnitudes of that entry of g and of x. */
#define LEAST_CURVATURE(g, x) ((g) / (1 + 0.125 * (x)))

#endif
