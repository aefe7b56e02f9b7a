/* The triangle of [J r], from one sweep of the rows.
 *
 * Each chunk of rows gets a triangle of its own, a block at a time, and these are merged in order. The cut
 * depends on sizes alone, so threads do not change the bits. */
#ifndef SYMCG_LM_FACTOR_H
#define SYMCG_LM_FACTOR_H

#include "solver/least_squares/arena.h"
#include "solver/least_squares/library.h"
#include "solver/least_squares/triangle.h"

typedef struct {
  const symcg_residuals *residuals;
  long width; /* the unknowns, and one for r */
  long block_rows, chunk_rows;
  int chunks, threads;
  double *blocks;    /* one for each thread */
  double *triangles; /* one for each chunk, followed by its r.r */
  double *stored;    /* all of [J r], if it is taken by columns */
  double *unit;
  const double *x; /* of the present sweep */
} factoriser;

INTERNAL void factoriser_init(factoriser *self, const symcg_lm_problem *problem, arena *memory);

/* Sets `triangle`, and returns r.r. */
INTERNAL double factor_at(factoriser *self, const double *x, double *triangle);

/* How far each entry of J'r may move if each term of each residual is off by its own size. */
INTERNAL void factor_sensitivity(factoriser *self, const double *x, double *out);

#endif
