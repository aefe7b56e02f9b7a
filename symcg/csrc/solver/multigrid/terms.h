/* The one loop of the cycle: a sum of products of planes. It multiplies by a stencil, by the smoother's
 * inverse blocks, and by an interpolation or its transpose. */
#ifndef SYMCG_MULTIGRID_TERMS_H
#define SYMCG_MULTIGRID_TERMS_H

#include "solver/multigrid/lattice.h"

/* Where the two factors of a term begin. */
typedef struct {
  long weight, value;
} term;

/* out[j] is the sum of weights[t.weight + j] * values[t.value + step*j] over the terms t, for j < length.
 * `out` is filled to a whole number of blocks. */
INLINED void sum_terms(const term *terms, int count, const float *weights, const float *values, int step,
                       long length, float *restrict out) {
  for (long first = 0; first < length; first += BLOCK) {
    float sums[BLOCK] = {0};
    for (const term *t = terms; t < terms + count; t++) {
      const float *weight = weights + t->weight + first, *value = values + t->value + step * first;
#pragma omp simd
      for (int j = 0; j < BLOCK; j++) sums[j] += weight[j] * value[step * j];
    }
#pragma omp simd
    for (int j = 0; j < BLOCK; j++) out[first + j] = sums[j];
  }
}

#endif
