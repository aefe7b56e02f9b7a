/* A symmetric matrix on a lattice: a plane of coefficients for each coupling, which also serves its
 * transpose.
 *
 * Coefficients are doubles here. A row nearly sums to zero, and what is left grows fourfold against the
 * diagonal with each level, so rounding to floats would swamp it on a large grid. */
#ifndef SYMCG_MULTIGRID_STENCIL_H
#define SYMCG_MULTIGRID_STENCIL_H

#include "solver/multigrid/lattice.h"
#include "solver/multigrid/memory.h"

/* A smaller row counts as empty, since floats must hold the quotients. The Hessian's largest is near 1. */
#define EMPTY_ROW 1e-20

/* One entry in the row of a component, at any cell. */
typedef struct {
  int to, offset[AXES];
  long coefficient; /* in the planes, from the position of the row's cell */
  long neighbour;   /* the same, in a vector with a plane for each component */
} entry;

typedef struct {
  lattice cells;
  int components;
  int count; /* of couplings and planes. Plane c is the diagonal of component c */
  symcg_coupling
      *couplings; /* each has an offset whose first non-zero part is positive, or else from <= to */
  int row_start[MOST_COMPONENTS + 1];
  entry *entries; /* row by row, each beginning with its diagonal */
  double *planes;
  buffer coupling_memory, entry_memory, plane_memory;
} stencil;

#define FOR_ROW(e, a, component)                                                                             \
  for (const entry *e = (a)->entries + (a)->row_start[component];                                            \
       e < (a)->entries + (a)->row_start[(component) + 1]; e++)

/* A stencil is made in three steps, after which its planes can be filled. False means that memory is short.
 * It begins with the diagonals, and takes up to `most` further couplings. */
INTERNAL bool stencil_begin(stencil *a, const lattice *cells, int components, long most);
INTERNAL void stencil_include(stencil *a, symcg_coupling coupling);
INTERNAL bool stencil_complete(stencil *a);

INTERNAL void stencil_free(stencil *a);

/* The largest offset along an axis. */
INTERNAL int stencil_reach(const stencil *a, int axis);

static inline bool is_within_cell(const int *offset) { return !offset[0] && !offset[1] && !offset[2]; }

#endif
