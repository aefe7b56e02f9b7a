/* The coarse matrix P'A P, which gives a coarse vector the energy of its interpolation. */
#ifndef SYMCG_MULTIGRID_GALERKIN_H
#define SYMCG_MULTIGRID_GALERKIN_H

#include "solver/multigrid/interpolation.h"

/* Returns false if memory is short. */
INTERNAL bool galerkin_product(const team *t, const stencil *fine, const interpolation *p, stencil *coarse);

#endif
