/* CG formulas that remember a second direction and a second y: Nazareth's last pair, or Beale's restart
 * pair. They take no preconditioner. */
#ifndef SYMCG_SOLVER_CG_WITH_MEMORY_H
#define SYMCG_SOLVER_CG_WITH_MEMORY_H

#include "solver/direction.h"

INTERNAL const direction_rule *cg_with_memory_rule(void);

#endif
