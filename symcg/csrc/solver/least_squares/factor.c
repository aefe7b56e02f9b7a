#include "solver/least_squares/factor.h"

enum {
  BLOCK_DOUBLES = 2048, /* half of a first-level cache */
  FEWEST_BLOCK_ROWS = 64,
  MOST_CHUNKS = 64,
  CHUNK_ENTRIES = 16384,     /* of J, which repay handing a chunk to another thread */
  CHUNK_ROWS_PER_COLUMN = 32 /* so that merging the triangles is a small part of the work */
};

static long fewer(long a, long b) { return a < b ? a : b; }
static long more(long a, long b) { return a > b ? a : b; }

static long triangle_length(const factoriser *self) { return in_whole_lines(self->width * self->width + 1); }

/* With room for a triangle's rows too. */
static long block_stride(const factoriser *self) {
  return in_whole_lines(more(self->block_rows, self->width));
}

static row_block block_of(const factoriser *self, int thread, long rows) {
  return (row_block){self->blocks + thread * self->width * block_stride(self), block_stride(self), rows};
}

void factoriser_init(factoriser *self, const symcg_lm_problem *problem, arena *memory) {
  const symcg_residuals *residuals = problem->residuals;
  const long width = residuals->size + 1, count = more(residuals->count, 1);
  const long block_rows = in_whole_lines(fewer(more(BLOCK_DOUBLES / width, FEWEST_BLOCK_ROWS), count));
  long chunks = fewer(count * width / CHUNK_ENTRIES, count / (CHUNK_ROWS_PER_COLUMN * width));
  chunks = more(fewer(chunks, MOST_CHUNKS) / 2 * 2, 1);
  const bool by_columns = problem->algebra == SYMCG_LM_BY_COLUMNS;
  *self =
      (factoriser){.residuals = residuals,
                   .width = width,
                   .block_rows = block_rows,
                   .chunk_rows = in_whole_lines((count + chunks - 1) / chunks),
                   .chunks = (int)chunks,
                   .threads = by_columns || residuals->is_reentrant ? fewer(residuals->threads, chunks) : 1};
  self->blocks = arena_take(memory, self->threads * width * block_stride(self));
  self->triangles = arena_take(memory, chunks * triangle_length(self));
  if (by_columns) {
    self->stored = arena_take(memory, width * count);
    self->unit = arena_take(memory, width);
  }
}

static void begin_sweep(factoriser *self, const double *x) {
  const symcg_residuals *r = self->residuals;
  self->x = x;
  if (!self->stored) return;
  memset(self->unit, 0, (size_t)r->size * sizeof(double));
  for (long k = 0; k < r->size; k++) {
    self->unit[k] = 1;
    r->jvp(r->problem, x, self->unit, self->stored + k * r->count);
    self->unit[k] = 0;
  }
  r->outputs(r->problem, x, self->stored + r->size * r->count);
}

/* The rows of [J r] from `first` on, as many as fill a block and lie before `last`. */
static row_block fetch_rows(const factoriser *self, int thread, long first, long last) {
  const symcg_residuals *r = self->residuals;
  const row_block block = block_of(self, thread, fewer(self->block_rows, last - first));
  if (self->stored) {
    for (long k = 0; k < self->width; k++)
      memcpy(block.entries + k * block.stride, self->stored + k * r->count + first,
             (size_t)block.rows * sizeof(double));
  } else {
    r->rows(r->problem, self->x, first, first + block.rows, block.entries + r->size * block.stride,
            block.entries, block.stride);
  }
  return block;
}

static void factor_chunk(void *job, int chunk, int thread) {
  const factoriser *self = job;
  const long width = self->width, last = fewer((chunk + 1) * self->chunk_rows, self->residuals->count);
  double *triangle = self->triangles + chunk * triangle_length(self), squares = 0;
  memset(triangle, 0, (size_t)(width * width) * sizeof(double));
  for (long first = chunk * self->chunk_rows; first < last; first += self->block_rows) {
    const row_block block = fetch_rows(self, thread, first, last);
    const double *r = block.entries + (width - 1) * block.stride;
    squares += vector_dot(r, r, block.rows);
    triangle_absorb(triangle, width, block, NULL);
  }
  triangle[width * width] = squares;
}

double factor_at(factoriser *self, const double *x, double *triangle) {
  const long width = self->width;
  begin_sweep(self, x);
  if (self->chunks == 1) factor_chunk(self, 0, 0);
  else self->residuals->run_chunks(self->threads, self->chunks, factor_chunk, self);

  memcpy(triangle, self->triangles, (size_t)(width * width) * sizeof(double));
  double squares = self->triangles[width * width];
  for (int chunk = 1; chunk < self->chunks; chunk++) {
    const double *other = self->triangles + chunk * triangle_length(self);
    const row_block block = block_of(self, 0, width);
    triangle_as_block(other, width, block);
    triangle_absorb(triangle, width, block, NULL);
    squares += other[width * width];
  }
  return squares;
}

/* The size of a residual's terms is taken to be |r| + |J| |x|. */
void factor_sensitivity(factoriser *self, const double *x, double *out) {
  const long n = self->width - 1, count = self->residuals->count;
  begin_sweep(self, x);
  memset(out, 0, (size_t)n * sizeof(double));
  for (long first = 0; first < count; first += self->block_rows) {
    const row_block block = fetch_rows(self, 0, first, count);
    double *terms = block.entries + n * block.stride;
    for (long i = 0; i < block.rows; i++) terms[i] = fabs(terms[i]);
    for (long k = 0; k < n; k++) {
      double *column = block.entries + k * block.stride;
#pragma omp simd
      for (long i = 0; i < block.rows; i++) {
        column[i] = fabs(column[i]);
        terms[i] += column[i] * fabs(x[k]);
      }
    }
    for (long k = 0; k < n; k++) out[k] += vector_dot(block.entries + k * block.stride, terms, block.rows);
  }
}
