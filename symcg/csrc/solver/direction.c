#include "solver/direction.h"
#include "solver/tile.h"

SPECIALISED void combine_tile(const direction *dir, long first, long last, double *sums, int terms,
                              bool scaled) {
  const double *g = dir->point->g, *g_prev = dir->point->g_spare,
               *scaling = dir->point->preconditioner->scaling;
  const double of_g = dir->weights[SYMCG_G], of_d = dir->weights[SYMCG_D_PREV];
  const double of_g_prev = dir->weights[SYMCG_G_PREV], of_y = dir->weights[SYMCG_Y];
  double *d = dir->d;
  FOR_TILE(2, FORMED_SLOPE, scaled ? FORMED_SLOTS : FORMED_DD + 1, {
    real u = AT(g), v = of_g * u;
    if (terms == 3) v += of_g_prev * AT(g_prev) + of_y * (u - AT(g_prev));
    v = PRECONDITIONER_APPLY(scaled, scaling, v);
    if (terms > 1) v += of_d * AT(d);
    SUM(FORMED_SLOPE) += u * v;
    if (scaled) {
      SUM(FORMED_DD) += v * v / AT(scaling);
      SUM(FORMED_PLAIN_DD) += v * v;
    } else {
      SUM(FORMED_DD) += v * v;
    }
    AT(d) = v;
  });
}

static void form_steepest(void *state, long first, long last, double *sums) {
  combine_tile(state, first, last, sums, 1, false);
}

static void form_steepest_scaled(void *state, long first, long last, double *sums) {
  combine_tile(state, first, last, sums, 1, true);
}

static void form_two_terms(void *state, long first, long last, double *sums) {
  combine_tile(state, first, last, sums, 2, false);
}

static void form_two_terms_scaled(void *state, long first, long last, double *sums) {
  combine_tile(state, first, last, sums, 2, true);
}

static void form_three_terms(void *state, long first, long last, double *sums) {
  combine_tile(state, first, last, sums, 3, false);
}

static void form_three_terms_scaled(void *state, long first, long last, double *sums) {
  combine_tile(state, first, last, sums, 3, true);
}

/* Under a supplied M. Only the inner products can tell d.M d, so the prediction stands. */
SPECIALISED void combine_solved_tile(const direction *dir, long first, long last, double *sums, int terms) {
  const double *g = dir->point->g, *z = dir->point->z, *z_prev = dir->point->z_prev;
  const double of_g = dir->weights[SYMCG_G], of_d = dir->weights[SYMCG_D_PREV];
  const double of_g_prev = dir->weights[SYMCG_G_PREV], of_y = dir->weights[SYMCG_Y];
  double *d = dir->d;
  FOR_TILE(2, FORMED_SLOPE, FORMED_SLOTS, {
    real v = of_g * AT(z);
    if (terms == 3) v += of_g_prev * AT(z_prev) + of_y * (AT(z) - AT(z_prev));
    if (terms > 1) v += of_d * AT(d);
    SUM(FORMED_SLOPE) += AT(g) * v;
    SUM(FORMED_PLAIN_DD) += v * v;
    AT(d) = v;
  });
  if (first == 0) sums[FORMED_DD] += dir->dd;
}

static void form_steepest_solved(void *state, long first, long last, double *sums) {
  combine_solved_tile(state, first, last, sums, 1);
}

static void form_two_terms_solved(void *state, long first, long last, double *sums) {
  combine_solved_tile(state, first, last, sums, 2);
}

static void form_three_terms_solved(void *state, long first, long last, double *sums) {
  combine_solved_tile(state, first, last, sums, 3);
}

/* Only measures d. The rules that write d themselves have no use for d.M d, so d.d stands in. */
static void form_written(void *state, long first, long last, double *sums) {
  const direction *dir = state;
  const double *g = dir->point->g, *d = dir->d;
  FOR_TILE(2, FORMED_SLOPE, FORMED_SLOTS, {
    SUM(FORMED_SLOPE) += AT(g) * AT(d);
    SUM(FORMED_DD) += AT(d) * AT(d);
    SUM(FORMED_PLAIN_DD) += AT(d) * AT(d);
  });
}

static inline bool is_scaled(const direction *dir) { return dir->point->preconditioner->scaling != NULL; }
static inline bool is_solved(const direction *dir) { return dir->point->preconditioner->supplied != NULL; }
static inline bool is_plain(const direction *dir) { return !is_scaled(dir) && !is_solved(dir); }

/* Predicts g.d and d.d from the weights. An unused vector's products may be NaN, so they are left out. */
static void predict(direction *dir, double (*gram)[SYMCG_BASIS], int count) {
  const double *weights = dir->weights;
  double slope = 0, dd = 0;
  for (int i = 0; i < count; i++) {
    if (weights[i] == 0) continue;
    slope += weights[i] * gram[SYMCG_G][i];
    for (int j = 0; j < count; j++)
      if (weights[j] != 0) dd += weights[i] * weights[j] * gram[i][j];
  }
  dir->slope = slope;
  dir->dd = fabs(dd);
  dir->length = sqrt(dir->dd);
}

static void use_steepest(direction *dir, symcg_origin origin) {
  /* Where g.g would leave the range of doubles, d is brought to about unit length by a power of two. */
  const double peak = dir->point->peak;
  int exponent = 0;
#if WITH_SUPPLIED
  iterate_precondition(dir->point, false);
#endif
  if (is_plain(dir) && (peak > 1e100 || peak < 1e-100)) frexp(peak, &exponent);
  memset(dir->weights, 0, sizeof dir->weights);
  dir->weights[SYMCG_G] = -ldexp(1, exponent > -1000 ? -exponent : 1000);
  dir->form = form_steepest;
#if WITH_DIAGONAL
  if (is_scaled(dir)) dir->form = form_steepest_scaled;
#endif
#if WITH_SUPPLIED
  if (is_solved(dir)) dir->form = form_steepest_solved;
#endif
  if (exponent) {
    dir->slope = -peak;
    dir->dd = dir->length = 1;
  } else {
    predict(dir, dir->point->gram, SYMCG_G + 1);
  }
  dir->origin = origin;
  dir->restarts += origin != SYMCG_AS_GIVEN;
  dir->replaced += origin == SYMCG_REPLACED;
  dir->is_steepest = true;
  dir->must_restart = false;
  dir->since_restart = 0;
}

void direction_init(direction *dir, const symcg_direction_settings *settings, iterate *point, double *d,
                    double *vectors, long stride, void *state) {
  *dir = (direction){.most_refinements = INFINITY,
                     .reach = INFINITY,
                     .settings = settings,
                     .point = point,
                     .d = d,
                     .vectors = vectors,
                     .stride = stride,
                     .state = state};
}

void direction_use_rule(direction *dir, const direction_rule *rule) {
  dir->rule = rule;
  memset(dir->state, 0, rule->state_bytes);
}

bool direction_choose(direction *dir, bool after_failure) {
  dir->origin = SYMCG_AS_GIVEN;
  dir->is_steepest = false;
  dir->after_failure = after_failure;
  dir->refinements = 0;
#if WITH_SUPPLIED
  bool has_history = dir->point->iterations > 0 && !dir->must_restart && dir->rule->method != SYMCG_NEWTON;
  iterate_precondition(dir->point, has_history);
#endif
  proposal found = dir->rule->propose(dir);
  if (found == PROPOSAL_RESTART) use_steepest(dir, dir->point->iterations ? SYMCG_RESTARTED : SYMCG_AS_GIVEN);
  if (found == PROPOSAL_UNUSABLE) direction_replace(dir);
  return found != PROPOSAL_UNFINISHED;
}

bool direction_refine(direction *dir) { return dir->rule->refine(dir); }

void direction_end_refining(direction *dir) {
  if (dir->refinements) direction_propose_written(dir);
  else direction_replace(dir);
}

void direction_attach(direction *dir) {
  oracle *o = dir->point->oracle;
  oracle_attach(o, dir->form, NULL, dir);
  if (o->box) box_wrap_direction(o->box, &o->hooks, dir->d);
}

bool direction_confirm(direction *dir) {
  const double *sums = dir->point->oracle->hooks.totals;
  dir->slope = sums[FORMED_SLOPE];
  dir->dd = sums[FORMED_DD];
  dir->length = sqrt(sums[is_plain(dir) ? FORMED_DD : FORMED_PLAIN_DD]);
  if (dir->point->oracle->box) {
    const double length = sqrt(sums[BOX_DD]), kept = length / dir->length;
    dir->slope = sums[BOX_SLOPE];
    dir->dd *= kept * kept; /* exact unless there is a preconditioner */
    dir->length = length;
    dir->reach = box_reach(sums);
  }
  return dir->slope < 0 && isfinite(dir->slope) && isfinite(dir->dd);
}

void direction_replace(direction *dir) { use_steepest(dir, SYMCG_REPLACED); }

void direction_request_restart(direction *dir) { dir->must_restart = true; }

void direction_note_rescaling(direction *dir, double likely_step) {
  dir->must_restart = dir->rescaled = true;
  dir->rescaled_step = likely_step;
}

void direction_note_step(direction *dir) {
  dir->rescaled = false;
  dir->earlier_alpha = dir->since_restart++ ? dir->latest_alpha : 0;
  dir->latest_alpha = dir->point->last.alpha;
  if (dir->rule->note_step) dir->rule->note_step(dir);
}

bool direction_has_unit_step(const direction *dir) {
  return dir->rule->is_newton_like && (!dir->is_steepest || is_solved(dir));
}

bool direction_restart_due(const direction *dir) {
  const symcg_direction_settings *settings = dir->settings;
  long period = settings->period < 0 ? dir->point->size : settings->period;
  if (dir->must_restart) return true;
  if (period && dir->since_restart >= period) return true;
  return settings->powell > 0 && iterate_lost_orthogonality(dir->point, settings->powell);
}

proposal direction_propose_weights(direction *dir, double (*gram)[SYMCG_BASIS], int count, before_hook form) {
  memcpy(dir->formula_weights, dir->weights, sizeof dir->weights);
  if (direction_restart_due(dir)) return PROPOSAL_RESTART;
  predict(dir, gram, count);
  dir->form = form;
  return dir->slope < 0 && isfinite(dir->dd) ? PROPOSAL_READY : PROPOSAL_UNUSABLE;
}

proposal direction_propose_written(direction *dir) {
  dir->form = form_written;
  return PROPOSAL_READY;
}

before_hook direction_combiner(const direction *dir, bool three_terms) {
#if WITH_SUPPLIED
  if (is_solved(dir)) return three_terms ? form_three_terms_solved : form_two_terms_solved;
#endif
#if WITH_DIAGONAL
  if (is_scaled(dir)) return three_terms ? form_three_terms_scaled : form_two_terms_scaled;
#endif
  (void)dir; /* in an export with no preconditioner */
  return three_terms ? form_three_terms : form_two_terms;
}
