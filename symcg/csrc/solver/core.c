/* The parts that every solver has, joined into one file. Direction rules are added to these. */
#define SYMCG_ONE_FILE

#include "solver/driver.h"

#include "solver/box.c"
#include "solver/bracket.c"
#include "solver/direction.c"
#include "solver/driver.c"
#include "solver/first_step.c"
#include "solver/iterate.c"
#include "solver/line_search.c"
#include "solver/oracle.c"
#include "solver/policy.c"
#include "solver/preconditioner.c"
#include "solver/ray.c"
#include "solver/roots.c"
#include "solver/stopping.c"
