/* Hands out pieces of the caller's memory. Without memory it only counts, so one function serves for both. */
#ifndef SYMCG_LM_ARENA_H
#define SYMCG_LM_ARENA_H

#include "solver/common.h"

enum { LINE_DOUBLES = 8 }; /* in a cache line */

typedef struct {
  double *memory; /* on a cache line, or null */
  long used;
} arena;

static inline long in_whole_lines(long doubles) {
  return (doubles + LINE_DOUBLES - 1) / LINE_DOUBLES * LINE_DOUBLES;
}

static inline double *arena_take(arena *a, long doubles) {
  double *piece = a->memory ? a->memory + a->used : NULL;
  a->used += in_whole_lines(doubles);
  return piece;
}

#endif
