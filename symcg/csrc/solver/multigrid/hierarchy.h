/* The levels, from the Hessian down to a matrix that can be factored.
 *
 * Each level halves one axis of the one above. After a level that smooths, all axes along which the cells are
 * strongly coupled are halved in turn, and the levels in between only pass vectors on. So an isotropic grid
 * is coarsened fully, and an anisotropic one along its strong axes until it is isotropic. */
#ifndef SYMCG_MULTIGRID_HIERARCHY_H
#define SYMCG_MULTIGRID_HIERARCHY_H

#include "solver/multigrid/coarsest.h"
#include "solver/multigrid/interpolation.h"
#include "solver/multigrid/smoother.h"

enum { MOST_LEVELS = 64 };

typedef struct {
  lattice cells;
  int components;
  bool smooths;
  smoother smoother;
  interpolation from_next;
  float *b, *u, *spare; /* A u = b is to be solved. Only a level that smooths has a spare */
  buffer vector_memory;
} level;

typedef struct {
  team team;
  /* The caller puts the Hessian in the first. Each level's matrix then overwrites that of the last but one.
   */
  stencil matrices[2];
  level levels[MOST_LEVELS];
  int last; /* the coarsest level, which is never the first */
  coarsest coarsest;
} hierarchy;

/* Returns false if memory is short. */
INTERNAL bool hierarchy_build(hierarchy *h);
INTERNAL void hierarchy_free(hierarchy *h);

#endif
