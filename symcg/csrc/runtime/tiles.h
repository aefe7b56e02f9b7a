/* Sweeps over the rows of x, a tile at a time, with the hooks fused in.
 *
 * A kernel writes only its own tile of the result. hooks->before runs just ahead of it and hooks->after just
 * behind, so that all three find the tile in cache. */
#ifndef SYMCG_TILES_H
#define SYMCG_TILES_H

#include "runtime/engine.h"

/* The doubles that e->tile_buffers must hold. */
long tiles_buffer_size(const symcg_engine *e);

/* The engine's `tiles`. */
void tiles_sweep(symcg_engine *e, const symcg_point *at, symcg_kernel *kernel, double *g, symcg_use use,
                 long reach, long halo, long cost);

#endif
