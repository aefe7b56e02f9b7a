/* Truncated Newton: preconditioned linear CG on H d = -g, with one Hessian product for each refinement. */
#ifndef SYMCG_SOLVER_NEWTON_H
#define SYMCG_SOLVER_NEWTON_H

#include "solver/direction.h"

INTERNAL const direction_rule *newton_rule(void);

#endif
