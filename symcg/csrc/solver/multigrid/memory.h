/* Memory that is kept from one update to the next, since touching fresh pages costs as much as an update. */
#ifndef SYMCG_MULTIGRID_MEMORY_H
#define SYMCG_MULTIGRID_MEMORY_H

#include "solver/common.h"

typedef struct {
  void *start;
  size_t bytes;
} buffer;

/* Room for `count` items of `width` bytes, with any contents; or null if memory is short. */
INTERNAL void *buffer_reserve(buffer *b, long count, size_t width);
INTERNAL void buffer_free(buffer *b);

#endif
