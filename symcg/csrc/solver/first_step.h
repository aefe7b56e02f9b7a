/* Where a line search starts. */
#ifndef SYMCG_SOLVER_FIRST_STEP_H
#define SYMCG_SOLVER_FIRST_STEP_H

#include "solver/direction.h"
#include "solver/interface.h"

/* The step that recent history suggests. */
INTERNAL double likely_step_along(const direction *dir);

/* The first trial under the chosen rule. It is positive and finite. */
INTERNAL double first_trial_along(const direction *dir, const symcg_search_settings *settings);

#endif
