/* Sweeps over any range of an index, such as the rows of a table of data.
 *
 * A kernel may add to any entry of the result. So each chunk but the first adds to a copy of its own, and the
 * copies are summed in order. Where the result is too long for that to pay, there is one chunk. */
#ifndef SYMCG_RANGE_H
#define SYMCG_RANGE_H

#include "runtime/engine.h"

/* The doubles that e->copies must hold. If that is 0, it must be null. */
long range_copies_size(const symcg_engine *e);

/* The engine's `range`. */
void range_sweep(symcg_engine *e, const symcg_point *at, symcg_kernel *kernel, double *g, long first,
                 long last, double cost);

#endif
