/* The product kernel: a library of its own, built only for problems that hold a matrix product.
 *
 * It runs on the caller's thread, on one block of rows at a time, so it can stand between the entrywise loops
 * of a sweep. A BLAS would bring threads of its own, and copy both operands, which skinny products do not
 * repay. Here `right` is cut into panels a few vectors wide, and a tile of `out` stays in registers.
 */
#include <stdint.h>
#include <string.h>

#include "runtime/library.h"
#include "runtime/product.h"

#if defined __AVX512F__
enum { LANES = 8, WIDE_TILE_ROWS = 8, NARROW_TILE_ROWS = 12 };
#elif defined __AVX__
enum { LANES = 4, WIDE_TILE_ROWS = 4, NARROW_TILE_ROWS = 6 };
#elif defined __aarch64__
enum { LANES = 2, WIDE_TILE_ROWS = 8, NARROW_TILE_ROWS = 12 };
#else
enum { LANES = 2, WIDE_TILE_ROWS = 4, NARROW_TILE_ROWS = 6 };
#endif

enum {
  MOST_VECTORS = 3,    /* across a tile. With its rows, that fills the registers */
  PANEL_DEPTH = 256,   /* so that a panel stays in the first-level cache */
  ROWS_PER_PASS = 192, /* so that their part of `left` stays in the second */
  ROWS_TO_REPAY_PACKING = 32
};

typedef double vector __attribute__((vector_size(LANES * sizeof(double))));

/* Inlined with constant `rows` and `vectors`, the loops over them unroll into registers. */
#define UNROLLED static inline __attribute__((always_inline))

/* Left alone, gcc reads a vector from memory again for each row that it multiplies. */
#if defined __AVX__
#define KEEP_IN_REGISTER(v) __asm__("" : "+v"(v))
#else
#define KEEP_IN_REGISTER(v) (void)(v)
#endif

static long least(long a, long b) { return a < b ? a : b; }

/* The rows, columns and steps of a product that are being worked on. */
typedef struct {
  long first_row, last_row, first_column, columns, first_step, steps;
} section;

/* A section's part of `right`. Its last vector ends with its last column, and so may overlap the one before.
 */
typedef struct {
  const double *entries;
  long stride, last_vector;
} panel;

/* In place if that is as fast, and else copied to `room`. */
static panel panel_of(const symcg_product *p, const section *s, double *room) {
  const long along = p->right.row_stride, across = p->right.column_stride;
  const double *first = p->right.entries + s->first_step * along + s->first_column * across;
  const long width = s->columns < LANES ? LANES : s->columns;
  const int has_vectors = across == 1 && s->columns >= LANES;
  const int is_compact = along <= 2 * MOST_VECTORS * LANES;
  const int is_read_often = s->last_row - s->first_row >= ROWS_TO_REPAY_PACKING;
  if (has_vectors && !p->squares_right && (is_compact || !is_read_often))
    return (panel){first, along, width - LANES};

  if (has_vectors) {
    for (long k = 0; k < s->steps; k++)
      for (long j = 0; j < width; j += LANES) {
        const long column = least(j, width - LANES);
        memcpy(room + k * width + column, first + k * along + column, sizeof(vector));
      }
  } else {
    if (s->columns < width) memset(room, 0, (size_t)(s->steps * width) * sizeof *room);
    for (long j = 0; j < s->columns; j++)
      for (long k = 0; k < s->steps; k++) room[k * width + j] = first[k * along + j * across];
  }
  for (long k = 0; p->squares_right && k < s->steps * width; k++) room[k] *= room[k];
  return (panel){room, width, width - LANES};
}

UNROLLED long start_of_vector(int v, int vectors, long last_vector) {
  return v == vectors - 1 ? last_vector : v * LANES;
}

/* Adds one row of a tile to `out`, or replaces it. All is read before any is written, as vectors overlap. */
UNROLLED void store_vectors(double *out, long last_vector, double factor, int adds, vector *row,
                            int vectors) {
#pragma GCC unroll 3
  for (int v = 0; v < vectors; v++) {
    vector old = {0};
    if (adds) memcpy(&old, out + start_of_vector(v, vectors, last_vector), sizeof old);
    row[v] = old + factor * row[v];
  }
#pragma GCC unroll 3
  for (int v = 0; v < vectors; v++)
    memcpy(out + start_of_vector(v, vectors, last_vector), row + v, sizeof *row);
}

/* The same for a whole tile, whose rows are strided or shorter than a vector in `out`. */
static void store_entries(const symcg_product *p, const section *s, long top, long rows, const double *tile) {
  const int adds = p->adds || s->first_step > 0;
  for (long j = 0; j < s->columns; j++) {
    double *out = p->out.entries + top * p->out.row_stride + (s->first_column + j) * p->out.column_stride;
    for (long i = 0; i < rows; i++, out += p->out.row_stride)
      *out = (adds ? *out : 0) + tile[i * MOST_VECTORS * LANES + j];
  }
}

/* The sweep that calls us goes on to the next block of its data, which begins where this one ends. While a
 * product runs down the columns of the present block, which is in cache, memory is free to fetch the next. */
static uintptr_t next_block(const symcg_product *p, const section *s, long top) {
  const long step = p->left.column_stride;
  const int is_whole_block = p->left.row_stride == 1 && step == p->rows && s->first_column == 0;
  const long ahead = is_whole_block ? (p->depth + s->first_step) * step + top * s->steps : 0;
  return (uintptr_t)p->left.entries + (uintptr_t)ahead * sizeof(double);
}

UNROLLED void multiply_panel(const symcg_product *p, const section *s, panel right, int rows, int vectors) {
  const long step = p->left.column_stride, steps = s->steps, out_stride = p->out.row_stride;
  const int adds = p->adds || s->first_step > 0;
  const int stores_vectors = p->out.column_stride == 1 && s->columns >= LANES;
  const double factor = p->factor;
  for (long top = s->first_row; top < s->last_row; top += rows) {
    const long real_rows = least(rows, s->last_row - top);
    const double *left[NARROW_TILE_ROWS];
    vector tile[NARROW_TILE_ROWS][MOST_VECTORS];
#pragma GCC unroll 12
    for (int i = 0; i < rows; i++) {
      /* A tile that runs past the last row repeats that row, and does not store it. */
      left[i] = p->left.entries + (top + least(i, real_rows - 1)) * p->left.row_stride + s->first_step * step;
#pragma GCC unroll 3
      for (int v = 0; v < vectors; v++) tile[i][v] = (vector){0};
    }
    const uintptr_t upcoming = next_block(p, s, top);
#pragma GCC unroll 4
    for (long k = 0; k < steps; k++) {
      vector across[MOST_VECTORS];
      __builtin_prefetch((const void *)(upcoming + (uintptr_t)(k * rows) * sizeof(double)), 0, 2);
#pragma GCC unroll 3
      for (int v = 0; v < vectors; v++) {
        const double *entries = right.entries + k * right.stride;
        memcpy(across + v, entries + start_of_vector(v, vectors, right.last_vector), sizeof(vector));
        KEEP_IN_REGISTER(across[v]);
      }
#pragma GCC unroll 12
      for (int i = 0; i < rows; i++) {
#pragma GCC unroll 3
        for (int v = 0; v < vectors; v++) tile[i][v] += left[i][k * step] * across[v];
      }
    }
    double spilled[NARROW_TILE_ROWS][MOST_VECTORS * LANES];
    double *out = p->out.entries + top * out_stride + s->first_column * p->out.column_stride;
#pragma GCC unroll 12
    for (int i = 0; i < rows; i++) {
      if (i == real_rows) break;
      double *row = stores_vectors ? out + i * out_stride : spilled[i];
      store_vectors(row, right.last_vector, factor, adds && stores_vectors, tile[i], vectors);
    }
    if (!stores_vectors) store_entries(p, s, top, real_rows, spilled[0]);
  }
}

/* Four vectors are taken as two and two, since a panel of one leaves the multipliers waiting for loads. */
static int panel_vectors(long columns) {
  long needed = (columns + LANES - 1) / LANES;
  return needed == MOST_VECTORS + 1 ? 2 : (int)least(needed, MOST_VECTORS);
}

static void multiply_rows(const symcg_product *p, section s) {
  vector room[PANEL_DEPTH * MOST_VECTORS];
  for (s.first_column = 0; s.first_column < p->columns; s.first_column += s.columns) {
    const int vectors = panel_vectors(p->columns - s.first_column);
    s.columns = least(vectors * LANES, p->columns - s.first_column);
    const panel right = panel_of(p, &s, (double *)room);
    if (vectors == 3) multiply_panel(p, &s, right, WIDE_TILE_ROWS, 3);
    else if (vectors == 2) multiply_panel(p, &s, right, NARROW_TILE_ROWS, 2);
    else multiply_panel(p, &s, right, NARROW_TILE_ROWS, 1);
  }
}

static void multiply_in_tiles(const symcg_product *p) {
  const long passes = (p->depth + PANEL_DEPTH - 1) / PANEL_DEPTH, steps = (p->depth + passes - 1) / passes;
  section s = {0};
  for (s.first_row = 0; s.first_row < p->rows; s.first_row = s.last_row) {
    s.last_row = least(s.first_row + ROWS_PER_PASS, p->rows);
    for (s.first_step = 0; s.first_step < p->depth; s.first_step += s.steps) {
      s.steps = least(steps, p->depth - s.first_step);
      multiply_rows(p, s);
    }
  }
}

static void clear_output(const symcg_product *p) {
  for (long i = 0; i < p->rows; i++)
    for (long j = 0; j < p->columns; j++)
      p->out.entries[i * p->out.row_stride + j * p->out.column_stride] = 0;
}

/* For one column, with the rows of `left` and that column contiguous. */
static void add_dot_products(const symcg_product *p) {
  for (long i = 0; i < p->rows; i++) {
    const double *row = p->left.entries + i * p->left.row_stride, *column = p->right.entries;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (long k = 0; k < p->depth; k++) sum += row[k] * column[k];
    p->out.entries[i * p->out.row_stride] += p->factor * sum;
  }
}

/* For one row, with the rows of `right` and of `out` contiguous. */
static void add_scaled_rows(const symcg_product *p) {
  double *out = p->out.entries;
  for (long k = 0; k < p->depth; k++) {
    const double *row = p->right.entries + k * p->right.row_stride;
    const double weight = p->factor * p->left.entries[k * p->left.column_stride];
#pragma omp simd
    for (long j = 0; j < p->columns; j++) out[j] += weight * row[j];
  }
}

typedef void method(const symcg_product *);

/* The plain loop that suits a product with a vector, or null. */
static method *vector_method(const symcg_product *p) {
  if (p->squares_right) return NULL;
  if (p->columns == 1 && p->left.column_stride == 1 && p->right.row_stride == 1) return add_dot_products;
  if (p->rows == 1 && p->right.column_stride == 1 && p->out.column_stride == 1) return add_scaled_rows;
  return NULL;
}

/* The same product, as out' = right' * left'. */
static symcg_product transposed(const symcg_product *p) {
  symcg_product t = *p;
  t.rows = p->columns, t.columns = p->rows;
  t.left = (symcg_operand){p->right.entries, p->right.column_stride, p->right.row_stride};
  t.right = (symcg_operand){p->left.entries, p->left.column_stride, p->left.row_stride};
  t.out = (symcg_output){p->out.entries, p->out.column_stride, p->out.row_stride};
  return t;
}

/* In vector operations: the padded tiles, the packing and the stores. A strided entry counts as a few. */
static double tiling_cost(const symcg_product *p) {
  const double vectors = (double)((p->columns + LANES - 1) / LANES);
  const double rows = (double)((p->rows + NARROW_TILE_ROWS - 1) / NARROW_TILE_ROWS * NARROW_TILE_ROWS);
  const double strided = 3.0 * (double)p->columns, contiguous = 4 * vectors;
  return rows * vectors * (double)p->depth +
         (double)p->depth * (p->right.column_stride == 1 ? contiguous : strided) +
         (double)p->rows * (p->out.column_stride == 1 ? contiguous : strided);
}

void symcg_multiply(const symcg_product *p) {
  if (p->rows <= 0 || p->columns <= 0) return;
  const symcg_product turned = p->squares_right ? *p : transposed(p);
  const symcg_product *plain = vector_method(p) ? p : vector_method(&turned) ? &turned : NULL;
  if ((plain || p->depth <= 0) && !p->adds) clear_output(p);
  if (plain) vector_method(plain)(plain);
  else if (p->depth > 0) multiply_in_tiles(tiling_cost(&turned) < tiling_cost(p) ? &turned : p);
}
