#include "solver/least_squares/triangle.h"
#include "solver/lanes.h"

/* A smaller sum of squares has lost digits to underflow, and would give a reflection that is not one. */
static const double LEAST_SQUARE = 1e-300;

static inline lanes *lanes_at(const double *v, long k) { return (lanes *)(v + k); }

/* `count` is a multiple of ROW_MULTIPLE. Four sums keep the additions from waiting on each other. */
static inline double padded_dot(const double *u, const double *v, long count) {
  lanes a = {0}, b = {0}, c = {0}, d = {0};
  long k = 0;
  for (; k + 4 * WIDTH <= count; k += 4 * WIDTH) {
    a += *lanes_at(u, k) * *lanes_at(v, k);
    b += *lanes_at(u, k + WIDTH) * *lanes_at(v, k + WIDTH);
    c += *lanes_at(u, k + 2 * WIDTH) * *lanes_at(v, k + 2 * WIDTH);
    d += *lanes_at(u, k + 3 * WIDTH) * *lanes_at(v, k + 3 * WIDTH);
  }
  for (; k < count; k += WIDTH) a += *lanes_at(u, k) * *lanes_at(v, k);
  a = (a + b) + (c + d);
  return WIDTH == 2 ? a[0] + a[1] : (a[0] + a[WIDTH - 2]) + (a[1] + a[WIDTH - 1]);
}

double vector_dot(const double *u, const double *v, long count) {
  const long whole = count - count % ROW_MULTIPLE;
  double sum = padded_dot(u, v, whole);
  for (long k = whole; k < count; k++) sum += u[k] * v[k];
  return sum;
}

void triangle_absorb(double *r, long width, row_block block, const double *floors) {
  const long rows = padded_rows(block.rows);
  for (long i = block.rows; i < rows; i++)
    for (long k = 0; k < width; k++) block.entries[k * block.stride + i] = 0;
  for (long k = 0; k < width; k++) {
    const double *column = block.entries + k * block.stride;
    const double square = padded_dot(column, column, rows);
    if (square < LEAST_SQUARE || (floors && square <= floors[k] * floors[k])) continue;
    /* The reflection is along (head, column). The row of R then changes sign, to keep its pivot positive. */
    double *row = r + k * width;
    const double pivot = sqrt(row[k] * row[k] + square), head = row[k] + pivot, scale = 1 / (pivot * head);
    row[k] = pivot;
    for (long j = k + 1; j < width; j++) {
      double *other = block.entries + j * block.stride;
      const double share = (head * row[j] + padded_dot(column, other, rows)) * scale;
      row[j] = share * head - row[j];
      for (long i = 0; i < rows; i += WIDTH) *lanes_at(other, i) -= share * *lanes_at(column, i);
    }
  }
}

void triangle_as_block(const double *r, long width, row_block block) {
  for (long k = 0; k < width; k++)
    for (long i = 0; i < block.rows; i++) block.entries[k * block.stride + i] = r[i * width + k];
}

void triangle_solve(const double *r, long width, double *v) {
  for (long i = width - 2; i >= 0; i--) {
    const double *row = r + i * width;
    double rest = v[i];
    for (long j = width - 2; j > i; j--) rest -= row[j] * v[j];
    v[i] = row[i] == 0 ? 0 : rest / row[i];
  }
}

void triangle_solve_transposed(const double *r, long width, double *v) {
  for (long i = 0; i < width - 1; i++) {
    double rest = v[i];
    for (long j = 0; j < i; j++) rest -= r[j * width + i] * v[j];
    v[i] = r[i * width + i] == 0 ? 0 : rest / r[i * width + i];
  }
}

void triangle_multiply(const double *r, long width, const double *v, double *out) {
  for (long i = 0; i < width - 1; i++) {
    double sum = 0;
    for (long j = i; j < width - 1; j++) sum += r[i * width + j] * v[j];
    out[i] = sum;
  }
}
