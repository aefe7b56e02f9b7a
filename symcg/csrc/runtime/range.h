/* Sweeps over any range of an index, such as the rows of a table of data or the edges of a mesh.
 *
 * Where several rows may add to one entry of a target, each chunk but the first adds to a copy of its own,
 * and the copies are summed in order. The longer those targets are, the fewer chunks there are. */
#ifndef SYMCG_RANGE_H
#define SYMCG_RANGE_H

#include "runtime/engine.h"

/* The doubles that e->copies and e->scratch must hold. */
long range_copies_size(const symcg_engine *e);
long range_scratch_size(const symcg_engine *e);

/* The engine's `range`. */
void range_sweep(symcg_engine *e, const symcg_point *at, symcg_range_kernel *kernel, symcg_range range,
                 int count, const symcg_target *targets);

#endif
