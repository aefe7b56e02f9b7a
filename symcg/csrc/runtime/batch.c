#include <stddef.h>

#include "runtime/library.h"

void symcg_batch(symcg_objective *objective, long count, const double *points, double *values,
                 double *gradients) {
  long size = objective->size;
  for (long k = 0; k < count; k++)
    values[k] = objective->gradient(objective, points + k * size, gradients + k * size, NULL);
}
