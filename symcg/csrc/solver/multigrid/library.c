/* The multigrid preconditioner as one translation unit. */
#define _GNU_SOURCE
#define SYMCG_ONE_FILE

#include "solver/multigrid/coarsest.c"
#include "solver/multigrid/cycle.c"
#include "solver/multigrid/galerkin.c"
#include "solver/multigrid/hierarchy.c"
#include "solver/multigrid/interpolation.c"
#include "solver/multigrid/lattice.c"
#include "solver/multigrid/memory.c"
#include "solver/multigrid/multigrid.c"
#include "solver/multigrid/probing.c"
#include "solver/multigrid/smoother.c"
#include "solver/multigrid/stencil.c"
