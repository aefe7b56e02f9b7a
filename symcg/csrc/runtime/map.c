#include "runtime/library.h"

void symcg_map(const symcg_residuals *r, symcg_vector_function *function, long count, const double *points,
               double *results, long length) {
  for (long k = 0; k < count; k++) function(r->problem, points + k * r->size, results + k * length);
}
