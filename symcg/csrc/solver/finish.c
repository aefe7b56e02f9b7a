#include "solver/finish.h"
#include "solver/local_model.h"

/* Working accuracy. */
static const tolerance ACCURATE = {
    .of_move = 1e-9, .of_size = 4 * DBL_EPSILON, .of_start = 1e-13, .of_others = 1e-14};
/* What many unknowns get where gtol suits their units: each further digit would cost a tenth of the solve. */
static const tolerance USUAL = {
    .of_move = 1e-6, .of_size = 4 * DBL_EPSILON, .of_start = 1e-7, .of_others_move = 1e-6};
/* A start that meets gtol stays as it is if it is this near: as a share of x, and also as a distance, since a
 * large x may be mostly an offset, such as a date. An earlier result then needs no step. */
static const double GOOD_START = 2e-8, GOOD_START_DISTANCE = 1e-6;
/* A step this short may be put down to rounding, if it will not shrink. */
static const tolerance NEAR = {.of_size = 1e-6, .of_start = 1e-9, .of_others = 1e-9};
/* So may one that promises less than this share of f, which is all that x = 0 can be judged by. */
static const double NEGLIGIBLE_FALL = 1e-26;
/* A first check that misses USUAL by more than this shows that gtol does not suit the units. */
static const double MOST_USUAL_ERROR = 1e3;

/* A step this short, relative to NEAR, counts as none. */
static const double NEGLIGIBLE_STEP = 1e-3;
enum { MOST_STALLS = 3, MOST_SETBACKS = 8, MOST_FAILED_SEARCHES = 3 };

/* Linear CG shrinks r.r by the first for a step, and by the second before a short step is believed. */
static const double STEP_FORCING = 1e-3, CHECK_FORCING = 1e-8;
/* The products of a check: a few, and a share of the solve, whose length tells the condition of H. The search
 * for negative curvature gets more, since a symmetric start hides whole directions from the solve. */
enum { FEW_PRODUCTS = 2, SEARCH_PRODUCTS = 30, SWEEPS_PER_PRODUCT = 24 };
/* That search starts with about 1/3 of r.r in each eigenvector, and only makes it grow in a negative one. */
static const double SEARCH_TOLERANCE = 1e-2;

/* Near a singular minimum each digit of x costs more than the last. If f has all but this share of its fall
 * behind it, gtol will do after so many steps or, with many unknowns, sweeps and half as many as before. */
enum { STEPS_OF_PATIENCE = 500, SWEEPS_OF_PATIENCE = 2000 };
static const double SETTLED = 1e-10;

/* A sum of squares that is within this factor of the promised fall is on its way to 0. */
static const double ALL_BUT_ZERO = 1e3;

/* Curvature this negative, relative to D, is not that of a valley. */
static const double CLEARLY_NEGATIVE = -1e-3;
static const double SADDLE_STRIDE = 4;
enum { MOST_SADDLE_PROBES = 80 };

typedef enum {
  MODEL_DUE,
  SEARCHING,
  SOLVING,
  SEEKING_CURVATURE,
  LEAVING_SADDLE,
  CHECKING_DOMAIN
} finish_stage;

typedef struct {
  local_model model;
  finish_context *context;
  const stopping_rule *stopping;

  finish_stage stage;
  long checks;
  long sweeps_before;   /* that the method had made when the finish began */
  bool has_usual_units; /* the method met gtol near the minimum, so a brief check will do */
  double error;         /* of the latest step: its ratio to what counts as near */
  int stalls, setbacks; /* in a row: checks near the minimum that gained nothing, and steps not taken */
  int failures;         /* of line searches, since the last gain */
  double best_f, best_decrement, best_norm;

  /* Leaving a saddle. */
  double alpha, longest_good, reach;
  int probes;
} finisher;

typedef struct {
  double f, slope, curvature;
} trial_values;

static long sweeps_made(const finisher *self) {
  const oracle *o = self->model.point->oracle;
  return o->evaluations + o->hessians;
}

static long products_allowed(const finisher *self, long least) {
  return least + sweeps_made(self) / SWEEPS_PER_PRODUCT;
}

static trial_values probe_along_d(const finisher *self, double alpha) {
  const iterate *p = self->model.point;
  double phi[3];
  oracle_attach(p->oracle, NULL, NULL, NULL);
  oracle_line_sweep(p->oracle, p->x, self->model.d, alpha, phi);
  return (trial_values){phi[0], phi[1], phi[2]};
}

/* Drops the entries of d that would leave the box at once, and returns the step to the nearest bound. */
static double clip_to_box(const local_model *m) {
  oracle *o = m->point->oracle;
  if (!o->box) return INFINITY;
  oracle_attach(o, NULL, NULL, NULL);
  box_wrap_direction(o->box, &o->hooks, m->d);
  o->objective->each(o->objective, &o->hooks);
  return box_reach(o->hooks.totals);
}

/* Saddles. */

/* Negative curvature leads down both ways. This turns d the way that bounds block less, or else downhill. */
static void orient(local_model *m) {
  const box *bounds = m->point->oracle->box;
  const double *x = m->point->x;
  double slope = 0, blocked = 0;
  for (long k = 0; k < m->point->size; k++) {
    slope += m->point->g[k] * m->d[k];
    const int side = bounds ? (x[k] >= bounds->upper[k]) - (x[k] <= bounds->lower[k]) : 0;
    if (side) blocked += side * m->d[k] * fabs(m->d[k]) / m->scaling[k];
  }
  if (!((blocked != 0 ? blocked : slope) > 0)) return;
  for (long k = 0; k < m->point->size; k++) m->d[k] = -m->d[k];
}

static finish_action end_curvature_search(finisher *self) {
  local_model *m = &self->model;
  if (m->curvature == 0) return FINISH_CONVERGED;
  orient(m);
  self->reach = clip_to_box(m);
  if (m->point->oracle->box) m->curvature = probe_along_d(self, 0).curvature;
  if (!(m->curvature < 0)) return FINISH_CONVERGED;
  self->alpha = smaller(m->x_squared > 0 ? 1e-3 * sqrt(m->x_squared) : 1, self->reach);
  self->longest_good = 0;
  self->probes = 0;
  self->stage = LEAVING_SADDLE;
  return FINISH_CONTINUES;
}

static finish_action begin_curvature_search(finisher *self) {
  local_model *m = &self->model;
  if (model_is_dense(m->point->size)) {
    dense_find_negative_curvature(m);
    return end_curvature_search(self);
  }
  /* A sum of squares has nowhere to fall to from 0. */
  if (self->context->is_sum_of_squares && m->point->f >= 0 && m->point->f <= ALL_BUT_ZERO * m->decrement &&
      self->has_usual_units)
    return FINISH_CONVERGED;
  krylov_begin_search(m);
  self->stage = SEEKING_CURVATURE;
  return FINISH_CONTINUES;
}

static finish_action seek_curvature(finisher *self) {
  local_model *m = &self->model;
  krylov_continue_search(m);
  if (m->is_exhausted || m->rr < SEARCH_TOLERANCE || m->products >= products_allowed(self, SEARCH_PRODUCTS))
    return end_curvature_search(self);
  return FINISH_CONTINUES;
}

/* Finds about the longest step over which f falls as the curvature promises. The slope tells, since the fall
 * itself may be lost in the rounding of f. */
static finish_action leave_saddle(finisher *self) {
  local_model *m = &self->model;
  const trial_values at = probe_along_d(self, self->alpha);
  const double f = m->point->f;
  bool is_good = at.slope / self->alpha < m->curvature / 4 && isfinite(at.f) && at.f <= f + 1e-12 * fabs(f);
  bool was_shrinking = self->probes > 0 && self->longest_good == 0;
  bool may_go_on = ++self->probes < MOST_SADDLE_PROBES;
  if (is_good) self->longest_good = self->alpha;
  if (may_go_on && (is_good ? !was_shrinking && self->alpha < self->reach : self->longest_good == 0)) {
    self->alpha = smaller(self->alpha * (is_good ? SADDLE_STRIDE : 1 / SADDLE_STRIDE), self->reach);
    return FINISH_CONTINUES;
  }
  /* The curvature of a flat valley is as small as the distance from it, and lasts no further. */
  bool is_clear = m->curvature < CLEARLY_NEGATIVE;
  bool is_slight = self->longest_good * self->longest_good < 1e-12 * m->x_squared;
  if (self->longest_good == 0 || (is_slight && !is_clear)) {
    m->is_flat = true;
    return FINISH_CONVERGED;
  }
  self->context->alpha = self->longest_good;
  self->best_decrement = self->best_norm = INFINITY;
  self->stalls = self->setbacks = self->failures = 0;
  self->stage = MODEL_DUE;
  return FINISH_MOVE;
}

/* Judging Newton's step. */

static bool has_gained(finisher *self) {
  const double f = self->model.point->f, decrement = self->model.decrement,
               norm = self->stopping->gradient_norm;
  bool gained = f < self->best_f - 1e-13 * fabs(f) || decrement < 0.8 * self->best_decrement ||
                norm < 0.8 * self->best_norm;
  self->best_f = smaller(f, self->best_f);
  self->best_decrement = smaller(decrement, self->best_decrement);
  self->best_norm = smaller(norm, self->best_norm);
  return gained;
}

static bool has_settled(const finisher *self) {
  const local_model *m = &self->model;
  long spent = sweeps_made(self) - self->sweeps_before;
  bool has_tried = model_is_dense(m->point->size)
                       ? self->checks > STEPS_OF_PATIENCE
                       : spent > SWEEPS_OF_PATIENCE && spent > self->sweeps_before / 2;
  return has_tried && m->decrement < SETTLED * (self->stopping->start_f - m->point->f);
}

/* Only trying a step along a soft direction tells a flat valley from a shallow one. */
static bool has_soft_step_to_try(const finisher *self) {
  const local_model *m = &self->model;
  bool promises_much = m->decrement > larger(1e-13 * fabs(m->point->f), 1e-18 * m->moved_squared);
  return model_is_dense(m->point->size) && m->is_flat && promises_much && self->stalls == 0;
}

static tolerance tolerance_for(const finisher *self) {
  if (self->has_usual_units) return USUAL;
  tolerance allowed = ACCURATE;
  if (self->checks == 1 && self->context->may_hand_back)
    allowed.of_size = allowed.of_others =
        larger(smaller(GOOD_START, GOOD_START_DISTANCE / self->model.largest_x), ACCURATE.of_size);
  return allowed;
}

static finish_action judge_step(finisher *self) {
  const local_model *m = &self->model;
  const bool meets_gtol = stopping_has_converged(self->stopping);
  const bool is_accurate = meets_gtol && model_error(m, tolerance_for(self)) <= 1;
  if (is_accurate && !has_soft_step_to_try(self)) return begin_curvature_search(self);
  self->context->is_settled = meets_gtol && has_settled(self);
  if (self->context->is_settled) return begin_curvature_search(self);

  self->error = model_error(m, NEAR);
  const bool is_near = self->error <= 1 || m->decrement < NEGLIGIBLE_FALL * fabs(m->point->f);
  if (self->checks == 1 && self->context->may_hand_back && self->error > MOST_USUAL_ERROR && !is_near)
    return FINISH_TOO_EARLY;
  if (has_gained(self)) self->stalls = self->failures = 0;
  else self->stalls += is_near;
  const bool is_stuck = self->failures >= MOST_FAILED_SEARCHES || !(m->decrement > 0);
  if (is_near && (is_stuck || self->stalls >= MOST_STALLS)) {
    self->model.is_flat |= self->error > 1;
    self->stage = CHECKING_DOMAIN;
    return FINISH_CONTINUES;
  }
  if (is_stuck || (!is_near && self->setbacks >= MOST_SETBACKS)) return FINISH_FAILED;
  /* Noise in f may defeat a search while the gradient is still good. */
  self->stage = is_near && self->failures > 0 ? MODEL_DUE : SEARCHING;
  self->context->alpha = 1;
  return self->stage == SEARCHING ? FINISH_SEARCH : FINISH_MOVE;
}

/* Steps also shrink towards the edge of the domain, as for sqrt(x). There they point past it. */
static finish_action check_domain(finisher *self) {
  if (!isfinite(probe_along_d(self, smaller(4, clip_to_box(&self->model))).f)) return FINISH_FAILED;
  return begin_curvature_search(self);
}

/* Finding it. */

static bool krylov_step_is_ready(finisher *self) {
  const local_model *m = &self->model;
  const double shrunk = m->rr / m->first_rr;
  const bool is_rounding = m->rr < DBL_EPSILON * DBL_EPSILON * m->x_squared && m->products > 0;
  if (m->is_exhausted || is_rounding || shrunk < CHECK_FORCING) return true;
  if (self->has_usual_units) {
    if (shrunk < STEP_FORCING) return true;
    return m->products == products_allowed(self, FEW_PRODUCTS) && model_error(m, USUAL) <= 1;
  }
  return shrunk < STEP_FORCING && model_error(m, NEAR) > 1;
}

static finish_action solve_for_step(finisher *self) {
  local_model *m = &self->model;
  if (model_is_dense(m->point->size)) return dense_add_column(m) ? judge_step(self) : FINISH_CONTINUES;
  if (!m->is_exhausted) krylov_improve_step(m);
  if (!krylov_step_is_ready(self)) return FINISH_CONTINUES;
  if (self->checks == 1 && self->has_usual_units && model_error(m, USUAL) > MOST_USUAL_ERROR)
    self->has_usual_units = false;
  return judge_step(self);
}

static finish_action begin_model(finisher *self) {
  local_model *m = &self->model;
  const bool is_dense = model_is_dense(m->point->size);
  if (self->checks++ == 0) {
    self->sweeps_before = sweeps_made(self);
    self->has_usual_units = !is_dense && m->point->iterations > 0 && stopping_has_converged(self->stopping);
  }
  m->decrement = m->curvature = 0;
  m->products = 0;
  m->is_flat = false;
  self->stage = SOLVING;
  if (!is_dense) krylov_begin_step(m);
  return FINISH_CONTINUES;
}

static finish_action end_search(finisher *self) {
  const double alpha = self->context->alpha;
  self->failures += alpha == 0;
  self->setbacks = alpha * self->error > NEGLIGIBLE_STEP ? 0 : self->setbacks + 1;
  return begin_model(self);
}

static finish_action advance_stage(finisher *self) {
  switch (self->stage) {
  case SEARCHING: return end_search(self);
  case MODEL_DUE: return begin_model(self);
  case SOLVING: return solve_for_step(self);
  case SEEKING_CURVATURE: return seek_curvature(self);
  case LEAVING_SADDLE: return leave_saddle(self);
  case CHECKING_DOMAIN: return check_domain(self);
  }
  return FINISH_FAILED;
}

/* `work` holds the model's memory, and then the finisher. */
static long finish_work_doubles(long size) {
  return model_work_doubles(size) + (long)(sizeof(finisher) / sizeof(double)) + 1;
}

static finisher *finisher_of(const finish_context *context) {
  return (finisher *)(context->work + model_work_doubles(context->point->size));
}

static void finish_begin(finish_context *context) {
  const local_model model = {.point = context->point,
                             .start = context->start,
                             .d = context->d,
                             .scaling = context->scratch,
                             .work = context->work};
  *finisher_of(context) = (finisher){.model = model,
                                     .context = context,
                                     .stopping = context->stopping,
                                     .best_f = INFINITY,
                                     .best_decrement = INFINITY,
                                     .best_norm = INFINITY};
}

static finish_action finish_advance(finish_context *context) {
  finisher *self = finisher_of(context);
  const finish_action action = advance_stage(self);
  context->is_flat = self->model.is_flat;
  return action;
}

INTERNAL const finish_rule *newton_finish(void) {
  static const finish_rule rule = {finish_work_doubles, finish_begin, finish_advance};
  return &rule;
}
