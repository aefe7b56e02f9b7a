#include "solver/cg.h"

static long cg_vectors(const symcg_direction_settings *settings) {
  (void)settings;
  return 0;
}

static proposal cg_propose(direction *dir) {
  const symcg_direction_settings *settings = dir->settings;
  iterate *p = dir->point;
  double *weights = dir->weights;
  if (p->iterations == 0) return PROPOSAL_RESTART;
  memset(weights, 0, sizeof dir->weights);
  if (settings->formula) {
    settings->formula(p->gram, p->last.alpha, dir->earlier_alpha, p->f, p->f_prev, settings->parameters,
                      weights);
  } else { /* hs+ is built in, so that a default solve compiles no formula */
    weights[SYMCG_G] = -1;
    weights[SYMCG_D_PREV] = larger(0, p->gram[SYMCG_G][SYMCG_Y] / p->gram[SYMCG_Y][SYMCG_D_PREV]);
  }
  before_hook form = direction_combiner(dir, settings->keeps_g_prev);
  return direction_propose_weights(dir, p->gram, SYMCG_D_PREV + 1, form);
}

const direction_rule *cg_rule(void) {
  static const direction_rule rule = {.method = SYMCG_CG, .vectors = cg_vectors, .propose = cg_propose};
  return &rule;
}
