#include "solver/renewal.h"

/* A gradient that does not fall yet may be about to, so the outlook is at most this many times the work done.
 */
static const double FORESIGHT = 8;
/* The first period with M allows for so many updates and iterations, and no later one is shorter. */
enum { UPDATES_ON_TRIAL = 6, ITERATIONS_ON_TRIAL = 30 };
/* Of the work so far: what a period may take to show that the other way is better. */
static const double SHARE_FOR_A_TRIAL = 0.25;
/* M is rebuilt once the iterations since the last time have cost this share of an update, */
static const double WORK_BETWEEN_UPDATES = 0.5;
/* unless the solve looks like ending within the cost of so many updates. */
static const double UPDATES_TO_THE_END = 2;
/* In a box it is also rebuilt once this share of g.g lies outside its face. */
static const double MOST_RELEASED = 0.5;
/* A Hessian that needs a larger shift says little about where the minimum is, so `auto` waits with it. */
static const double MOST_FIRST_SHIFT = 1e-3;

static double cost_of_iteration(const symcg_preconditioner *m) { return 1 + m->apply_cost; }

static void note_progress(renewal *self) {
  const iterate *p = self->dir->point;
  const double sweeps = (double)(p->oracle->evaluations + p->oracle->hessians);
  self->now.work = sweeps / 2 + self->work_of_updates;
  if (self->offered) self->now.work += (double)p->preconditioner->solves * self->offered->apply_cost;
  self->now.f = p->f;
  self->now.norm = smaller(self->stopping->gradient_norm, self->now.norm);
}

static progress progress_since(const renewal *self, milestone then) {
  const double work = self->now.work - then.work;
  if (!(work > 0)) return (progress){0, 0};
  return (progress){(then.f - self->now.f) / work, log(then.norm / self->now.norm) / work};
}

/* The work that is left, at the pace since `then`. */
static double work_to_the_end(const renewal *self, milestone then) {
  const double pace = progress_since(self, then).pace;
  return pace > 0 ? log(self->now.norm / self->stopping->target_norm) / pace : INFINITY;
}

/* Before there is a preconditioner. */

static bool is_time_to_ask(renewal *self) {
  direction *dir = self->dir;
  const double work = self->now.work;
  if (self->policy->settings->precondition == SYMCG_PRECONDITION_SUPPLIED) return self->ask_at == 0;
  if (work >= 2 * self->newer.work) {
    self->older = self->newer.work > 0 ? self->newer : self->now;
    self->newer = self->now;
  }
  /* Newton's method may spend a whole solve on one direction, so it has to stop in time for the question. */
  dir->most_refinements = 2 * larger(self->ask_at / FORESIGHT, work) + ITERATIONS_ON_TRIAL;
  if (FORESIGHT * work < self->ask_at) return false;
  self->outlook = smaller(work_to_the_end(self, self->older), FORESIGHT * work);
  return self->outlook >= self->ask_at;
}

/* Building M. */

static void update(renewal *self) {
  direction *dir = self->dir;
  iterate *p = dir->point;
  symcg_preconditioner *m = self->offered;
  const bool was_in_use = p->preconditioner->supplied != NULL;
  box *bounds = p->oracle->box;
  if (bounds) box_fix_face(bounds, p->oracle->objective);
  const symcg_update at = {.objective = p->oracle->objective,
                           .x = p->x,
                           .g = p->g,
                           .fixed = bounds ? bounds->fixed : NULL,
                           .scratch = {p->x_spare, p->preconditioner->storage},
                           .earlier_updates = self->updates++};
  preconditioner_use(p->preconditioner, m);
  iterate_note_update(p);
  const bool is_built = m->update(m, &at);
  p->oracle->hessians += m->sweeps;
  self->work_of_updates += larger(m->update_cost - (double)m->sweeps / 2, 0);
  note_progress(self);
  self->last_update = self->now;
  const bool is_premature = !was_in_use && m->shift > MOST_FIRST_SHIFT &&
                            self->policy->settings->precondition == SYMCG_PRECONDITION_AUTO;
  if (!is_built || is_premature) {
    renewal_give_up(self);
    return;
  }
  /* hs+ makes d conjugate to the last step under any M. The other rules remember more than that. */
  const bool is_memoryless = dir->rule->method == SYMCG_CG && !dir->settings->formula;
  if (!was_in_use || !is_memoryless) direction_note_rescaling(dir, 1);
  if (self->began_at < 0) self->began_at = p->iterations;
  self->dropped_at = -1;
}

static bool update_pays(const renewal *self) {
  const symcg_preconditioner *m = self->offered;
  const iterate *p = self->dir->point;
  const face_change change =
      p->oracle->box ? box_compare_face(p->oracle->box, p->oracle->objective) : (face_change){0, 0};
  /* M cannot move the entries that were held when it was built. */
  if (change.released > MOST_RELEASED * p->plain_gg) return true;
  if (oracle_is_quadratic(p->oracle) && change.newly_held == 0) return false;
  if (self->now.work - self->last_update.work < WORK_BETWEEN_UPDATES * m->update_cost) return false;
  return work_to_the_end(self, self->last_update) > UPDATES_TO_THE_END * m->update_cost;
}

/* Comparing periods with M and without. */

/* Progress slows as a solve goes on, and either measure can mislead, so M must lose by both. */
static bool is_better(progress with, progress without) {
  return with.gain > without.gain || with.pace > without.pace;
}

/* Ends a period, and returns whether the next is to use M. */
static bool review_period(renewal *self, bool is_in_use) {
  const progress latest = progress_since(self, self->period_start);
  const bool is_asked_for = self->policy->settings->precondition == SYMCG_PRECONDITION_SUPPLIED;
  const bool wanted =
      is_asked_for || (is_in_use ? is_better(latest, self->rival) : is_better(self->rival, latest));
  double length = self->now.work;
  if (wanted != is_in_use) {
    if (is_in_use) renewal_give_up(self);
    self->rival = latest;
    length *= SHARE_FOR_A_TRIAL;
  }
  self->period_start = self->now;
  self->period_end = self->now.work + (wanted ? larger(length, self->shortest_trial) : length);
  return wanted;
}

static void begin_periods(renewal *self) {
  const symcg_preconditioner *m = self->offered;
  self->shortest_trial = UPDATES_ON_TRIAL * m->update_cost + ITERATIONS_ON_TRIAL * cost_of_iteration(m);
  self->period_start = self->older.work > 0 ? self->older : self->now;
  self->rival = (progress){INFINITY, INFINITY};
  self->dir->most_refinements = INFINITY;
}

INTERNAL renewal_state renewal_adapt(renewal *self) {
  const iterate *p = self->dir->point;
  const symcg_precondition when = self->policy->settings->precondition;
  if (when != SYMCG_PRECONDITION_SUPPLIED && when != SYMCG_PRECONDITION_AUTO) return RENEWAL_IDLE;
  note_progress(self);
  if (!self->offered) return is_time_to_ask(self) ? RENEWAL_ASKS : RENEWAL_IDLE;

  if (self->shortest_trial == 0) begin_periods(self);
  const bool is_in_use = p->preconditioner->supplied != NULL;
  const bool wanted = self->now.work >= self->period_end ? review_period(self, is_in_use) : is_in_use;
  const bool can_update = oracle_sweeps_left(p->oracle) > self->offered->sweeps;
  if (wanted && can_update && (!is_in_use || update_pays(self))) update(self);
  return p->preconditioner->supplied ? RENEWAL_ACTIVE : RENEWAL_IDLE;
}
