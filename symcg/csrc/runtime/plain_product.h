/* The matrix product as plain loops. Where products are large, a BLAS can take its place. */
#ifndef SYMCG_PLAIN_PRODUCT_H
#define SYMCG_PLAIN_PRODUCT_H

#include "runtime/product.h"

static inline void multiply(const symcg_product *p) {
  for (long i = 0; i < p->rows; i++) {
    double *out = p->out.entries + i * p->out.row_stride;
    for (long j = 0; j < p->columns && !p->adds; j++) out[j * p->out.column_stride] = 0;
    for (long k = 0; k < p->depth; k++) {
      const double left = p->factor * p->left.entries[i * p->left.row_stride + k * p->left.column_stride];
      for (long j = 0; j < p->columns; j++) {
        const double right = p->right.entries[k * p->right.row_stride + j * p->right.column_stride];
        out[j * p->out.column_stride] += left * (p->squares_right ? right * right : right);
      }
    }
  }
}

#endif
