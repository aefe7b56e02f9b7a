/* Nonlinear conjugate gradients: a formula in g, g_prev, y and d_prev. */
#ifndef SYMCG_SOLVER_CG_H
#define SYMCG_SOLVER_CG_H

#include "solver/direction.h"

INTERNAL const direction_rule *cg_rule(void);

#endif
