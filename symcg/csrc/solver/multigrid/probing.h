/* The Hessian as a stencil, read off its products with a few vectors.
 *
 * A *probe* is 1 at one component of the cells of one colour. No row meets two of these, so each entry of the
 * product is an entry of the Hessian. */
#ifndef SYMCG_MULTIGRID_PROBING_H
#define SYMCG_MULTIGRID_PROBING_H

#include "solver/multigrid/stencil.h"

typedef struct {
  const symcg_grid *grid;
  lattice cells;
  /* The cells of each run of a line, counted from the run's first and sorted by their code on the last axis.
   * For the line's run k, those with a given code begin at starts[k*(colours + 1) + code]. */
  int *sorted, *starts;
  buffer memory;
  /* The stencil is S H S, where S has these powers of 2 for the components, so that floats can hold it. */
  double scales[MOST_COMPONENTS];
} probing;

/* Returns false if memory is short. */
INTERNAL bool probing_init(probing *p, const symcg_grid *grid);

/* Fixed entries get rows and columns of zeros. Returns false if the rest is zero too, or is not finite, or if
 * memory is short. */
INTERNAL bool probing_read(probing *p, const team *t, const symcg_update *at, stencil *hessian);

/* Where a component of a cell lies in the solver's vectors. */
static inline long grid_position(const symcg_grid *grid, int component, const long *index) {
  return grid->start[component] + index[0] * grid->stride[0] + index[1] * grid->stride[1] +
         index[2] * grid->stride[2];
}

#endif
