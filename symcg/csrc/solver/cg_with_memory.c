#include "solver/cg_with_memory.h"

typedef struct {
  long age;    /* of the pair, in iterations; 0 while it counts as zero */
  bool renews; /* forming d also stores d_prev and y as the new pair */
} older_pair;

/* The sums of `multiply_by_pair`: the whole basis times each of the two. */
enum { WITH_D_OLD = SYMCG_PEAKS, WITH_Y_OLD = WITH_D_OLD + SYMCG_BASIS };

static double *old_d(const direction *dir) { return dir->vectors; }
static double *old_y(const direction *dir) { return dir->vectors + dir->stride; }

static long pair_vectors(const symcg_direction_settings *settings) {
  (void)settings;
  return 2;
}

static void multiply_by_pair(void *state, long first, long last, double *sums) {
  const direction *dir = state;
  const double *g = dir->point->g, *g_prev = dir->point->g_spare, *d_old = old_d(dir), *y_old = old_y(dir);
  double with_d[SYMCG_BASIS] = {0}, with_y[SYMCG_BASIS] = {0};
  for (long k = first; k < last; k++) {
    double entries[SYMCG_BASIS] = {
        [SYMCG_G] = g[k],           [SYMCG_G_PREV] = g_prev[k], [SYMCG_Y] = g[k] - g_prev[k],
        [SYMCG_D_PREV] = dir->d[k], [SYMCG_D_OLD] = d_old[k],   [SYMCG_Y_OLD] = y_old[k],
    };
    for (int j = 0; j < SYMCG_BASIS; j++) {
      with_d[j] += entries[j] * d_old[k];
      with_y[j] += entries[j] * y_old[k];
    }
  }
  for (int j = 0; j < SYMCG_BASIS; j++) {
    sums[WITH_D_OLD + j] += with_d[j];
    sums[WITH_Y_OLD + j] += with_y[j];
  }
}

static void form_with_pair(void *state, long first, long last, double *sums) {
  const direction *dir = state;
  const older_pair *pair = dir->state;
  const double *w = dir->weights, *g_prev = dir->point->g_spare;
  double *d = dir->d, *d_old = old_d(dir), *y_old = old_y(dir), slope = 0, dd = 0;
  bool uses_pair = w[SYMCG_D_OLD] != 0 || w[SYMCG_Y_OLD] != 0;
  for (long k = first; k < last; k++) {
    double g = dir->point->g[k], y = g - g_prev[k];
    double v = w[SYMCG_G] * g + w[SYMCG_G_PREV] * g_prev[k] + w[SYMCG_Y] * y + w[SYMCG_D_PREV] * d[k];
    if (uses_pair) v += w[SYMCG_D_OLD] * d_old[k] + w[SYMCG_Y_OLD] * y_old[k];
    if (pair->renews) {
      d_old[k] = d[k];
      y_old[k] = y;
    }
    d[k] = v;
    slope += g * v;
    dd += v * v;
  }
  sums[FORMED_SLOPE] += slope;
  sums[FORMED_DD] += dd;
}

static proposal pair_propose(direction *dir) {
  const symcg_direction_settings *settings = dir->settings;
  const iterate *p = dir->point;
  older_pair *pair = dir->state;
  if (p->iterations == 0) return PROPOSAL_RESTART;

  double gram[SYMCG_BASIS][SYMCG_BASIS], weights[SYMCG_BASIS + 1] = {0};
  memcpy(gram, p->gram, sizeof gram);
  if (pair->age) {
    const double *sums = oracle_vector_sweep(p->oracle, multiply_by_pair, dir);
    for (int j = 0; j < SYMCG_BASIS; j++) {
      gram[j][SYMCG_D_OLD] = gram[SYMCG_D_OLD][j] = sums[WITH_D_OLD + j];
      gram[j][SYMCG_Y_OLD] = gram[SYMCG_Y_OLD][j] = sums[WITH_Y_OLD + j];
    }
  }
  settings->formula(gram, p->last.alpha, dir->earlier_alpha, p->f, p->f_prev, settings->parameters, weights);
  if (!pair->age) weights[SYMCG_D_OLD] = weights[SYMCG_Y_OLD] = 0;
  memcpy(dir->weights, weights, sizeof dir->weights);

  pair->renews = settings->memory == SYMCG_LAST_PAIR || weights[SYMCG_BASIS] != 0;
  if (pair->renews) pair->age = 1;
  else if (pair->age) pair->age++;
  return direction_propose_weights(dir, gram, SYMCG_BASIS, form_with_pair);
}

/* A pair counts as zero after a restart. So does a restart pair that is n iterations old. */
static void pair_note_step(direction *dir) {
  older_pair *pair = dir->state;
  bool stale = dir->settings->memory == SYMCG_RESTART_PAIR && pair->age >= dir->point->size;
  if (dir->since_restart == 1 || stale) pair->age = 0;
  dir->d_old = pair->age ? old_d(dir) : NULL;
  dir->y_old = pair->age ? old_y(dir) : NULL;
}

const direction_rule *cg_with_memory_rule(void) {
  static const direction_rule rule = {
      .method = SYMCG_CG_WITH_MEMORY,
      .state_bytes = sizeof(older_pair),
      .vectors = pair_vectors,
      .propose = pair_propose,
      .note_step = pair_note_step,
  };
  return &rule;
}
