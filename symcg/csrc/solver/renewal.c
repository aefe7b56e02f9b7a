#include "solver/renewal.h"

static void update(renewal *self) {
  direction *dir = self->dir;
  iterate *p = dir->point;
  symcg_preconditioner *m = self->offered;
  const bool was_in_use = p->preconditioner->supplied != NULL;
  const symcg_update at = {.objective = p->oracle->objective,
                           .x = p->x,
                           .g = p->g,
                           .scratch = {p->x_spare, p->preconditioner->storage},
                           .earlier_updates = self->updates++};
  preconditioner_use(p->preconditioner, m);
  iterate_note_update(p);
  p->oracle->hessians += m->sweeps;
  self->updated_at = p->iterations;
  if (!m->update(m, &at)) {
    renewal_give_up(self);
    return;
  }
  /* hs+ makes d conjugate to the last step under any M, and the pairs of L-BFGS do not depend on M. */
  if (!was_in_use || dir->settings->formula) direction_note_rescaling(dir, 1);
  if (self->began_at < 0) self->began_at = p->iterations;
  self->dropped_at = -1;
}

static bool update_is_due(const renewal *self, const iterate *p) {
  const symcg_preconditioner *m = self->offered;
  if (oracle_sweeps_left(p->oracle) <= m->sweeps) return false;
  if (!p->preconditioner->supplied) return p->iterations >= self->retry_at;
  if (oracle_is_quadratic(p->oracle)) return false;
  return (double)(p->iterations - self->updated_at) * (1 + m->apply_cost) >= m->update_cost;
}

INTERNAL renewal_state renewal_adapt(renewal *self) {
  const iterate *p = self->dir->point;
  if (self->policy->settings->precondition != SYMCG_PRECONDITION_SUPPLIED) return RENEWAL_IDLE;
  if (self->outlook >= self->ask_at) return RENEWAL_ASKS;
  if (self->offered && update_is_due(self, p)) update(self);
  return p->preconditioner->supplied ? RENEWAL_ACTIVE : RENEWAL_IDLE;
}
