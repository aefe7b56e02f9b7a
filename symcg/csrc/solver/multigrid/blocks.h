/* The one loop of the cycle: a sum of products of planes, for a block of cells at a time. It multiplies by a
 * stencil, by the smoother's inverse, and by an interpolation or its transpose.
 *
 * The vectors are explicit, because compilers keep an array of sums in memory. */
#ifndef SYMCG_MULTIGRID_BLOCKS_H
#define SYMCG_MULTIGRID_BLOCKS_H

#include "solver/multigrid/lattice.h"

#ifdef __AVX__
enum { FLOAT_LANES = 8 };
#define EVEN_FLOATS(v) v[0], v[2], v[4], v[6]
#define EVEN_DOUBLES(v) v[0], v[2]
#define WIDENED(p) p[0], p[1], p[2], p[3]
#else
enum { FLOAT_LANES = 4 };
#define EVEN_FLOATS(v) v[0], v[2]
#define EVEN_DOUBLES(v) v[0]
#define WIDENED(p) p[0], p[1]
#endif

enum { DOUBLE_LANES = FLOAT_LANES / 2, VECTORS = BLOCK / FLOAT_LANES, DOUBLE_BLOCK = BLOCK / 2 };

typedef float floats __attribute__((vector_size(4 * FLOAT_LANES), aligned(4), may_alias));
typedef double doubles __attribute__((vector_size(8 * DOUBLE_LANES), aligned(8), may_alias));

/* Over the vectors that hold BLOCK floats, or DOUBLE_BLOCK doubles. */
#define FOR_VECTORS(v) _Pragma("GCC unroll 8") for (int v = 0; v < VECTORS; v++)

/* Vector `v` of the entries at a `step` of 1 or 2. */
INLINED floats floats_at(const float *entries, int v, int step) {
  const floats *whole = (const floats *)entries + step * v;
  if (step == 1) return whole[0];
  const floats low = whole[0], high = whole[1];
  return (floats){EVEN_FLOATS(low), EVEN_FLOATS(high)};
}

INLINED doubles doubles_at(const double *entries, int v, int step) {
  const doubles *whole = (const doubles *)entries + step * v;
  if (step == 1) return whole[0];
  const doubles low = whole[0], high = whole[1];
  return (doubles){EVEN_DOUBLES(low), EVEN_DOUBLES(high)};
}

INLINED doubles widened_at(const float *entries, int v) {
  const float *first = entries + v * DOUBLE_LANES;
  return (doubles){WIDENED(first)};
}

/* Stores a block, or only its first `count` entries: the cells past a run's end are not its to write. */
INLINED void store_floats(float *to, const floats *block, long count) {
  floats whole[VECTORS];
  floats *target = count >= BLOCK ? (floats *)to : whole;
  FOR_VECTORS(v) target[v] = block[v];
  if (count < BLOCK) memcpy(to, whole, (size_t)count * sizeof *to);
}

INLINED void store_doubles(double *to, const doubles *block, long count) {
  store_floats((float *)to, (const floats *)block, 2 * count);
}

/* Where the two factors of a term begin. */
typedef struct {
  long weight, value;
} term;

/* Entry j of the block is the sum of weights[t.weight + j] * values[t.value + step*j] over the terms t. */
INLINED void sum_terms(const term *terms, int count, const float *weights, const float *values, int step,
                       floats *sums) {
  FOR_VECTORS(v) sums[v] = (floats){0};
  for (const term *t = terms; t < terms + count; t++) {
    const float *weight = weights + t->weight, *value = values + t->value;
    FOR_VECTORS(v) sums[v] += floats_at(weight, v, 1) * floats_at(value, v, step);
  }
}

/* The same for `length` entries. */
INLINED void sum_terms_along(const term *terms, int count, const float *weights, const float *values,
                             int step, long length, float *out) {
  for (long first = 0; first < length; first += BLOCK) {
    floats sums[VECTORS];
    sum_terms(terms, count, weights + first, values + step * first, step, sums);
    store_floats(out + first, sums, length - first);
  }
}

#endif
