#include "solver/direct/band.h"
#include "solver/tile.h"

/* Relative to `scale`, a smaller pivot is rounding. */
static const double LEAST_PIVOT = 1e-14;
/* The shifts that are tried. The first few only mend a matrix that is singular. The rest are a factor of 4
 * apart, until they become so large that no more than finiteness is asked. */
static const double SHIFTS[] = {1e-11, 1e-9, 1e-7, 1e-6, 4e-6, 16e-6, 64e-6, 256e-6, 1e-3, 4e-3, 16e-3,
                                64e-3, 0.25, 1,    4,    16,   64,    1e3,   1e5,    1e8,  1e16, 1e64};
enum { SHIFT_COUNT = sizeof SHIFTS / sizeof *SHIFTS };
/* A shift that only just works leaves M almost singular, and its step would be mostly one long stride. */
static const double SHIFT_MARGIN = 2;
/* Narrower bands get loops of their own, since a loop of unknown length costs more than their arithmetic. */
enum { NARROW = 4 };

#define WITH_CONSTANT_WIDTH(function, b, ...)                                                                \
  ((b)->width == 1   ? function(b, 1, __VA_ARGS__)                                                           \
   : (b)->width == 2 ? function(b, 2, __VA_ARGS__)                                                           \
   : (b)->width == 3 ? function(b, 3, __VA_ARGS__)                                                           \
                     : function(b, (b)->width, __VA_ARGS__))

static inline long later_of(long a, long b) { return a > b ? a : b; }

SPECIALISED double dot(const double *a, const double *b, long first, long last, long width) {
  double sum = 0;
  if (width < NARROW) {
    for (long k = first; k < last; k++) sum += a[k] * b[k];
  } else {
#pragma omp simd reduction(+ : sum)
    for (long k = first; k < last; k++) sum += a[k] * b[k];
  }
  return sum;
}

/* Factors row i, whose entries begin at column `left`. Returns its pivot. */
SPECIALISED double factor_row(const symcg_band *b, long width, long i, long left, double shift) {
  const double *given = band_row(b->entries, width, i);
  double *row = band_row(b->factor, width, i), pivot = given[i] + shift * b->scale[i];
  for (long j = left; j < i; j++) row[j] = given[j] - dot(row, band_row(b->factor, width, j), left, j, width);
  for (long j = left; j < i; j++) {
    double entry = row[j] * band_row(b->factor, width, j)[j];
    pivot -= entry * row[j];
    row[j] = entry;
  }
  row[i] = 1 / pivot;
  return pivot;
}

/* Returns the first of these rows that has no positive pivot, or `last`. No entry joins them to earlier rows.
 */
SPECIALISED long factor_rows(const symcg_band *b, long width, long first, long last, double shift) {
  for (long i = first; i < last; i++) {
    double pivot;
    if (i - width >= first) {
      pivot = factor_row(b, width, i, i - width, shift);
    } else {
      for (long j = i - width; j < first; j++) band_row(b->factor, width, i)[j] = 0;
      pivot = factor_row(b, width, i, first, shift);
    }
    if (!(pivot > LEAST_PIVOT * b->scale[i] && pivot < INFINITY)) return i;
  }
  return last;
}

static long first_bad_row(const symcg_band *b, long first, long last, double shift) {
  return WITH_CONSTANT_WIDTH(factor_rows, b, first, last, shift);
}

/* Whether no entry joins the rows from i on to those before. */
static bool begins_block(const symcg_band *b, long i) {
  for (long row = i; row < i + b->width && row < b->size; row++)
    for (long j = later_of(row - b->width, 0); j < i; j++)
      if (band_row(b->entries, b->width, row)[j] != 0) return false;
  return true;
}

/* Finds the least of SHIFTS that makes the block definite, by bisection. */
static double factor_shifted(const symcg_band *b, long first, long last) {
  int too_small = -1, enough = SHIFT_COUNT - 1;
  while (enough - too_small > 1) {
    int middle = (too_small + enough) / 2;
    if (first_bad_row(b, first, last, SHIFTS[middle]) == last) enough = middle;
    else too_small = middle;
  }
  const double shift = SHIFT_MARGIN * SHIFTS[enough];
  return first_bad_row(b, first, last, shift) == last ? shift : NAN;
}

double band_factor(const symcg_band *b) {
  double largest_shift = 0;
  for (long done = 0; done < b->size;) {
    const long bad = first_bad_row(b, done, b->size, 0);
    if (bad == b->size) break;
    long first = bad, last = bad + 1;
    while (first > done && !begins_block(b, first)) first--;
    while (last < b->size && !begins_block(b, last)) last++;
    const double shift = factor_shifted(b, first, last);
    if (isnan(shift)) return NAN;
    largest_shift = larger(shift, largest_shift);
    done = last;
  }
  return largest_shift;
}

SPECIALISED int solve_lower(const symcg_band *b, long width, const double *from, double *to) {
  const long head = width < b->size ? width : b->size;
  double *factor = b->factor;
  for (long i = 0; i < head; i++) to[i] = from[i] - dot(band_row(factor, width, i), to, 0, i, width);
  for (long i = head; i < b->size; i++)
    to[i] = from[i] - dot(band_row(factor, width, i) + (i - width), to + (i - width), 0, width, width);
  return 0;
}

void band_solve_lower(const symcg_band *b, const double *from, double *to) {
  WITH_CONSTANT_WIDTH(solve_lower, b, from, to);
}

/* A narrow band is read by columns, so that the latest entries of v can stay in registers. */
SPECIALISED double solve_upper(const symcg_band *b, long width, double *restrict v) {
  const long size = b->size;
  double *factor = b->factor, weighted = 0;
  if (width < NARROW) {
    double later[NARROW] = {0};
    for (long i = size - 1; i >= 0; i--) {
      double entry = v[i] * band_row(factor, width, i)[i];
      weighted += entry * v[i];
      for (long k = width; k > 0; k--) {
        if (i + k < size) entry -= band_row(factor, width, i + k)[i] * later[k - 1];
        later[k] = later[k - 1];
      }
      v[i] = later[0] = entry;
    }
    return weighted;
  }
  for (long i = 0; i < size; i++) {
    const double entry = v[i] * band_row(factor, width, i)[i];
    weighted += entry * v[i];
    v[i] = entry;
  }
  for (long i = size - 1; i > 0; i--) {
    const double *row = band_row(factor, width, i), entry = v[i];
    for (long j = later_of(i - width, 0); j < i; j++) v[j] -= row[j] * entry;
  }
  return weighted;
}

double band_solve_upper(const symcg_band *b, double *v) { return WITH_CONSTANT_WIDTH(solve_upper, b, v); }
