/* The entries of a bordered band, from one Hessian product for each colour. */
#ifndef SYMCG_DIRECT_PROBING_H
#define SYMCG_DIRECT_PROBING_H

#include "solver/direct/band.h"

static inline long place_of(const symcg_direct *self, long k) { return self->place ? self->place[k] : k; }

/* Writes all that `symcg_factor_direct` reads. Returns whether the diagonal is the Hessian's own. */
INTERNAL bool probe_hessian(symcg_direct *self, const symcg_update *at);

#endif
