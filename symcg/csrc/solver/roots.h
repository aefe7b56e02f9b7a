/* Real roots of polynomials, whose coefficients `c` are in ascending powers. */
#ifndef SYMCG_SOLVER_ROOTS_H
#define SYMCG_SOLVER_ROOTS_H

#include "runtime/objective.h"
#include "solver/common.h"

enum { MAX_TERMS = 2 * SYMCG_MAX_DEGREE + 2 };

INTERNAL double polynomial_at(const double *c, int degree, double t);
INTERNAL void polynomial_derivative(const double *c, int degree, double *derivative);

/* The degree without leading zeros. */
INTERNAL int polynomial_degree(const double *c, int degree);

/* Where the polynomial changes sign for t > 0, in ascending order. Returns how many places there are. */
INTERNAL int polynomial_crossings(const double *c, int degree, double *roots);

/* Halfway, in order of magnitude where the ends are far apart. */
INTERNAL double bisect(double low, double high);

#endif
