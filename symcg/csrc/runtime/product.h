/* A product of two matrices, each at any strides, so that a transpose or a slice needs no copy. */
#ifndef SYMCG_PRODUCT_H
#define SYMCG_PRODUCT_H

typedef struct {
  const double *entries;
  long row_stride, column_stride;
} symcg_operand;

typedef struct {
  double *entries;
  long row_stride, column_stride;
} symcg_output;

/* out = factor * left * right, where left is rows x depth and right is depth x columns. */
typedef struct {
  long rows, columns, depth;
  double factor;
  symcg_operand left, right;
  symcg_output out;
  int adds;          /* to what `out` holds, instead of replacing it */
  int squares_right; /* entry by entry, as the diagonal of a Hessian needs */
} symcg_product;

#endif
