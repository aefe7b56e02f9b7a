/* Upper triangles R, stored by rows of length `width`, and their updating by Householder reflections.
 *
 * The last column holds a right-hand side. A pivot of 0 marks an unknown that is held where it is. */
#ifndef SYMCG_LM_TRIANGLE_H
#define SYMCG_LM_TRIANGLE_H

#include "solver/common.h"

enum { ROW_MULTIPLE = 4 }; /* a whole number of vector registers */

/* `rows` rows, stored by columns. Its stride has room for padded_rows(rows). */
typedef struct {
  double *entries;
  long stride, rows;
} row_block;

static inline long padded_rows(long rows) { return (rows + ROW_MULTIPLE - 1) / ROW_MULTIPLE * ROW_MULTIPLE; }

INTERNAL double vector_dot(const double *u, const double *v, long count);

/* Makes R the triangle of R with the block below it, and destroys the block. If `floors` is given, a column
 * k is left out where no more than floors[k] of it is independent of those before. */
INTERNAL void triangle_absorb(double *r, long width, row_block block, const double *floors);

/* Copies the rows of R into a block. */
INTERNAL void triangle_as_block(const double *r, long width, row_block block);

/* These work on the first width - 1 columns: v = R^-1 v, v = R'^-1 v, and out = R v. */
INTERNAL void triangle_solve(const double *r, long width, double *v);
INTERNAL void triangle_solve_transposed(const double *r, long width, double *v);
INTERNAL void triangle_multiply(const double *r, long width, const double *v, double *out);

#endif
