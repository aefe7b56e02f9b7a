#include <stdlib.h>
#include <sys/mman.h>

#include "solver/multigrid/memory.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

void *buffer_reserve(buffer *b, long count, size_t width) {
  const size_t bytes = (size_t)count * width + 1;
  if (bytes <= b->bytes) return b->start;
  buffer_free(b);
  void *start;
  if (posix_memalign(&start, bytes < HUGE_PAGE ? CACHE_LINE : HUGE_PAGE, bytes)) return NULL;
#ifdef MADV_HUGEPAGE
  if (bytes >= HUGE_PAGE) madvise(start, bytes, MADV_HUGEPAGE);
#endif
  *b = (buffer){start, bytes};
  return start;
}

void buffer_free(buffer *b) {
  free(b->start);
  *b = (buffer){0};
}
