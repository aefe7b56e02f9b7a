/* The direct preconditioner, as Python calls it: a Hessian that is a band, with a border of a few full rows.
 * Blocks on the diagonal and a dense matrix are bands too. Python finds the order, and owns all memory. */
#ifndef SYMCG_DIRECT_LIBRARY_H
#define SYMCG_DIRECT_LIBRARY_H

#include "solver/supplied.h"

/* A symmetric matrix, and its factors L D L'. Each row is stored as the `width` entries left of the diagonal
 * and then the diagonal, which in `factor` holds 1/D. */
typedef struct {
  long size, width;
  double *entries, *factor;
  double *scale; /* a positive stand-in for the diagonal. A shift adds a multiple of it */
} symcg_band;

typedef struct {
  symcg_preconditioner interface;
  symcg_band body, corner; /* the corner is where the border's rows meet */
  double *border;          /* its rows, without the corner. Factoring leaves L's inverse times each */
  const int *place;        /* each unknown's row, with the border last; null if the order is unchanged */
  double *work;            /* one vector */
  const unsigned char *fixed;

  /* Unknowns of one colour share no row of the band, so one Hessian product gives all their columns.
   * Each unknown of the border has a colour of its own, from `colours` up. */
  const int *colour;
  int colours;
  /* Null, or the objective on a sample of its data. The products are then its own, times `weight`. */
  symcg_objective *sample;
  double weight;
} symcg_direct;

/* Sets the functions of `interface`. Its update takes the entries from products by the Hessian. */
void symcg_open_direct(symcg_direct *self);

/* In place of an update: factors a matrix that is stored by compressed rows, with `diagonal` for its own.
 * Returns 0 if an entry is not finite. */
int symcg_factor_listed(symcg_direct *self, const int *starts, const int *columns, const double *values,
                        const double *diagonal);

#endif
