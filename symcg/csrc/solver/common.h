/* Small things that every part of the solver uses. driver.h says what the parts are. */
#ifndef SYMCG_SOLVER_COMMON_H
#define SYMCG_SOLVER_COMMON_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "solver/parts.h"

/* Marks what one part offers to the others. Joined into one file, the parts keep these names to themselves,
 * so that several solvers can be linked into one program. */
#if !defined(SYMCG_ONE_FILE)
#define INTERNAL extern
#elif defined(__GNUC__)
#define INTERNAL static __attribute__((unused))
#else
#define INTERNAL static
#endif

/* An objective that falls below this, and is still falling, counts as unbounded. */
#define UNBOUNDED_BELOW (-1e150)

/* Where either is NaN, these give b. */
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }

static inline void swap_vectors(double **a, double **b) {
  double *kept = *a;
  *a = *b;
  *b = kept;
}

#endif
