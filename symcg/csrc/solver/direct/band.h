/* Cholesky's factorisation of a band, shifted where it is not positive definite. */
#ifndef SYMCG_DIRECT_BAND_H
#define SYMCG_DIRECT_BAND_H

#include "solver/common.h"
#include "solver/direct/library.h"

/* Row i of `entries` or `factor`, to be read at the columns from i - width to i. */
static inline double *band_row(double *rows, long width, long i) { return rows + (i + 1) * width; }

/* Each independent block gets a shift of its own. Returns the largest, or NaN if none would do. */
INTERNAL double band_factor(const symcg_band *b);

/* to = L's inverse times `from`, which may be the same vector. */
INTERNAL void band_solve_lower(const symcg_band *b, const double *from, double *to);

/* v = (D L')'s inverse times v. Returns the v.v from before, weighted by 1/D. */
INTERNAL double band_solve_upper(const symcg_band *b, double *v);

#endif
