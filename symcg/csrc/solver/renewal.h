/* When a supplied preconditioner is brought in, rebuilt and given up.
 *
 * It decides by counts of work, never by a clock, so a solve is repeatable. The unit is an iteration of plain
 * CG. `renewal_adapt` in renewal.c is called before each direction is chosen. An exported solver does
 * without.
 */
#ifndef SYMCG_SOLVER_RENEWAL_H
#define SYMCG_SOLVER_RENEWAL_H

#include "solver/direction.h"
#include "solver/policy.h"
#include "solver/stopping.h"

typedef enum {
  RENEWAL_IDLE,   /* none is in use, so the diagonal may be */
  RENEWAL_ACTIVE, /* one is in use, and ready for the next direction */
  RENEWAL_ASKS    /* call `renewal_answer` */
} renewal_state;

/* How far a solve had come. `norm` is the least norm of the gradient until then. */
typedef struct {
  double work, f, norm;
} milestone;

/* For each unit of work: the fall in f, and in the logarithm of the gradient's norm. */
typedef struct {
  double gain, pace;
} progress;

typedef struct {
  direction *dir;
  const policy *policy;
  const stopping_rule *stopping;
  milestone now;
  double work_of_updates; /* beyond their sweeps */

  /* Before there is one. */
  milestone older, newer; /* the work doubles from one to the next */
  double outlook;         /* the work that the solve looks like needing without one */
  double ask_at;          /* the outlook at which to ask for one */
  symcg_preconditioner *offered;

  /* The solve then runs in periods, each with it or without. */
  milestone period_start;
  double period_end, shortest_trial;
  progress rival; /* of the latest period that was run the other way */

  milestone last_update;
  long updates;
  long began_at, dropped_at; /* iterations, or -1 */
} renewal;

static inline void renewal_init(renewal *self, direction *dir, const policy *choices,
                                const stopping_rule *stopping) {
  *self = (renewal){.dir = dir,
                    .policy = choices,
                    .stopping = stopping,
                    .now.norm = INFINITY,
                    .began_at = -1,
                    .dropped_at = -1};
}

/* With no preconditioner, it asks again once the outlook has reached `ask_again_at`. */
static inline void renewal_answer(renewal *self, symcg_preconditioner *offered, double ask_again_at) {
  self->offered = offered;
  self->ask_at = offered ? INFINITY : ask_again_at;
}

/* Goes on without the supplied M, until the work has doubled. Returns whether one was in use. */
static inline bool renewal_give_up(renewal *self) {
  iterate *p = self->dir->point;
  if (!p->preconditioner->supplied) return false;
  preconditioner_drop(p->preconditioner);
  iterate_rescale(p, p->plain_gg);
  direction_note_rescaling(self->dir, 1 / p->peak);
  self->dropped_at = p->iterations;
  self->period_start = self->now;
  self->period_end = 2 * self->now.work;
  self->rival = (progress){INFINITY, INFINITY};
  return true;
}

#endif
