/* What Python calls in the runtime's library. */
#ifndef SYMCG_RUNTIME_LIBRARY_H
#define SYMCG_RUNTIME_LIBRARY_H

#include "runtime/engine.h"

/* Gives a new problem the engine's functions and work space. Returns 0 if memory is short.
 * Either way, close it before the problem is destroyed. */
int symcg_open_engine(symcg_engine *e, int threads);
void symcg_close_engine(symcg_engine *e);

/* The value and gradient at each of `count` points. Points and gradients are stored one after another. */
void symcg_batch(symcg_objective *objective, long count, const double *points, double *values,
                 double *gradients);

/* One of the functions of `r` at each of `count` points. It writes `length` results for each. */
void symcg_map(const symcg_residuals *r, symcg_vector_function *function, long count, const double *points,
               double *results, long length);

/* In the library that is built from product.c. */
void symcg_multiply(const symcg_product *product);

#endif
