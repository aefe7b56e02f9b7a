#include "solver/box.h"
#include "solver/tile.h"

/* The wrapped `after` hook gets a tile in pieces of this length, which stay in the first cache. */
enum { BOX_PIECE = 512 };

/* A FOR_TILE has too few slots to reach the box's sums, so it adds to sums of its own first. */
enum { OWN_INVERSE_REACH, OWN_FIRST = SYMCG_PEAKS, OWN_SECOND, OWN_THIRD, OWN_SLOTS };

/* In the body of a FOR_TILE: v, or 0 where the gradient g holds the entry at x. NaN stays NaN. */
#define ON_FACE(v, x, g)                                                                                     \
  IF_LESS(AT(lower), AT(upper),                                                                              \
          IF_LESS(AT(lower), x, IF_LESS(x, AT(upper), v, IF_LESS(g, (real){0}, (real){0}, v)),               \
                  IF_LESS((real){0}, g, (real){0}, v)),                                                      \
          (real){0})

void box_init(box *b, const double *lower, const double *upper, double *work, long stride) {
  *b = (box){.lower = lower,
             .upper = upper,
             .gradient = work,
             .next_gradient = work + stride,
             .fixed = (unsigned char *)(work + 2 * stride)};
}

static void wrap_hooks(box *b, symcg_hooks *hooks) {
  b->wrapped.before = hooks->before;
  b->wrapped.after = hooks->after;
  b->wrapped.state = hooks->state;
  hooks->state = b;
}

static void run_wrapped_before(void *state, long first, long last, double *sums) {
  const box *b = state;
  if (b->wrapped.before) b->wrapped.before(b->wrapped.state, first, last, sums);
}

/* Gradients. */

static void project_step(void *state, long first, long last, double *sums) {
  const box *b = state;
  const double *lower = b->lower, *upper = b->upper, *x = b->x, *d = b->along, alpha = b->alpha;
  double *to = b->next_x;
  FOR_TILE(2, 0, 0, {
    real v = AT(x) + alpha * AT(d);
    AT(to) = IF_LESS(v, AT(lower), AT(lower), IF_LESS(AT(upper), v, AT(upper), v));
  });
}

static void project_piece(const box *b, long first, long last, const double *tile, double *piece,
                          double *sums) {
  const double *lower = b->lower, *upper = b->upper, *x = b->next_x;
  double *whole = b->next_gradient;
  FOR_TILE(2, 0, 0, {
    real g = AT_TILE(tile);
    AT(whole) = g;
    AT_TILE(piece) = ON_FACE(g, AT(x), g);
  });
}

static void measure_path(const box *b, long first, long last, double *totals_of_sweep) {
  const double *lower = b->lower, *upper = b->upper, *x = b->x, *to = b->next_x, *d = b->along;
  const double *g = b->gradient, *next_g = b->next_gradient;
  double sums[OWN_SLOTS] = {0};
  FOR_TILE(1, OWN_FIRST, OWN_SLOTS, {
    real moved = AT(to) - AT(x), slope = AT(next_g) * AT(d), zero = {0};
    SUM(OWN_FIRST) += IF_LESS(AT(lower), AT(to), IF_LESS(AT(to), AT(upper), slope, zero), zero);
    /* A held entry may have an infinite gradient. */
    SUM(OWN_SECOND) += IF_LESS(zero, MAGNITUDE(moved), AT(g) * moved, zero);
    SUM(OWN_THIRD) += IF_LESS(zero, MAGNITUDE(moved), AT(next_g) * moved, zero);
  });
  totals_of_sweep[BOX_SLOPE] += sums[OWN_FIRST];
  totals_of_sweep[BOX_FORESEEN] += sums[OWN_SECOND];
  totals_of_sweep[BOX_HINDSIGHT] += sums[OWN_THIRD];
}

static void project_gradient(void *state, long first, long last, const double *tile, double *sums) {
  const box *b = state;
  double piece[BOX_PIECE];
  for (long from = first; from < last; from += BOX_PIECE) {
    const long to = from + BOX_PIECE < last ? from + BOX_PIECE : last;
    project_piece(b, from, to, tile + (from - first), piece, sums);
    b->wrapped.after(b->wrapped.state, from, to, piece, sums);
    if (b->along && b->next_x != b->x) measure_path(b, from, to, sums);
  }
}

void box_wrap_gradient(box *b, symcg_hooks *hooks, double *next_x, const double *d, double alpha) {
  wrap_hooks(b, hooks);
  b->next_x = next_x;
  b->along = d;
  b->alpha = alpha;
  hooks->before = d ? project_step : run_wrapped_before;
  hooks->after = project_gradient;
}

/* Directions. */

static void clip_direction(void *state, long first, long last, double *totals_of_sweep) {
  const box *b = state;
  const double *lower = b->lower, *upper = b->upper, *x = b->x, *g = b->gradient;
  double *d = b->d, sums[OWN_SLOTS] = {0};
  run_wrapped_before(state, first, last, totals_of_sweep);
  FOR_TILE(1, OWN_INVERSE_REACH, OWN_THIRD, {
    real zero = {0}, v = ON_FACE(AT(d), AT(x), AT(g));
    real room = IF_LESS(v, zero, AT(x) - AT(lower), AT(upper) - AT(x));
    v = IF_LESS(zero, room, v, zero);
    AT(d) = v;
    KEEP_PEAK(OWN_INVERSE_REACH, v / IF_LESS(zero, room, room, zero + 1));
    SUM(OWN_FIRST) += IF_LESS(zero, MAGNITUDE(v), AT(g) * v, v);
    SUM(OWN_SECOND) += v * v;
  });
  totals_of_sweep[BOX_INVERSE_REACH] = larger(sums[OWN_INVERSE_REACH], totals_of_sweep[BOX_INVERSE_REACH]);
  totals_of_sweep[BOX_SLOPE] += sums[OWN_FIRST];
  totals_of_sweep[BOX_DD] += sums[OWN_SECOND];
}

void box_wrap_direction(box *b, symcg_hooks *hooks, double *d) {
  wrap_hooks(b, hooks);
  b->d = d;
  hooks->before = clip_direction;
}

/* The face. */

static void restrict_piece(const box *b, long first, long last, const double *tile, double *piece,
                           double *sums) {
  const double *lower = b->lower, *upper = b->upper, *x = b->x, *g = b->gradient;
  FOR_TILE(2, 0, 0, { AT_TILE(piece) = ON_FACE(AT_TILE(tile), AT(x), AT(g)); });
}

static void restrict_result(void *state, long first, long last, const double *tile, double *sums) {
  const box *b = state;
  double piece[BOX_PIECE];
  for (long from = first; from < last; from += BOX_PIECE) {
    const long to = from + BOX_PIECE < last ? from + BOX_PIECE : last;
    restrict_piece(b, from, to, tile + (from - first), piece, sums);
    b->wrapped.after(b->wrapped.state, from, to, piece, sums);
  }
}

void box_wrap_hessian(box *b, symcg_hooks *hooks) {
  wrap_hooks(b, hooks);
  if (hooks->before) hooks->before = run_wrapped_before;
  hooks->after = restrict_result;
}

static void restrict_in_place(void *state, long first, long last, double *sums) {
  const box *b = state;
  restrict_piece(b, first, last, b->d + first, b->d + first, sums);
}

void box_restrict(box *b, symcg_objective *objective, double *v) {
  symcg_hooks hooks = {.before = restrict_in_place, .state = b};
  b->d = v;
  objective->each(objective, &hooks);
}

static void record_face(void *state, long first, long last, double *sums) {
  const box *b = state;
  for (long k = first; k < last; k++) b->fixed[k] = box_holds(b, k);
  (void)sums;
}

void box_fix_face(box *b, symcg_objective *objective) {
  symcg_hooks hooks = {.before = record_face, .state = b};
  objective->each(objective, &hooks);
}

static void compare_face(void *state, long first, long last, double *sums) {
  const box *b = state;
  for (long k = first; k < last; k++) {
    if (box_holds(b, k) == b->fixed[k]) continue;
    if (b->fixed[k]) sums[OWN_SECOND] += b->gradient[k] * b->gradient[k];
    else sums[OWN_FIRST] += 1;
  }
}

face_change box_compare_face(box *b, symcg_objective *objective) {
  symcg_hooks hooks = {.before = compare_face, .state = b};
  objective->each(objective, &hooks);
  return (face_change){hooks.totals[OWN_FIRST], hooks.totals[OWN_SECOND]};
}
