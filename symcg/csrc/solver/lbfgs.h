/* Limited-memory BFGS, with the preconditioner as its initial matrix. */
#ifndef SYMCG_SOLVER_LBFGS_H
#define SYMCG_SOLVER_LBFGS_H

#include "solver/direction.h"

INTERNAL const direction_rule *lbfgs_rule(void);

#endif
