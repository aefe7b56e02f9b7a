/* When a supplied preconditioner is brought in, rebuilt and given up. It decides by counts of work.
 *
 * `renewal_adapt` in renewal.c is called before each direction is chosen. An exported solver does without. */
#ifndef SYMCG_SOLVER_RENEWAL_H
#define SYMCG_SOLVER_RENEWAL_H

#include "solver/direction.h"
#include "solver/policy.h"
#include "solver/stopping.h"

typedef enum {
  RENEWAL_IDLE,   /* none is in use, so the diagonal may be */
  RENEWAL_ACTIVE, /* one is in use, and ready for the next direction */
  RENEWAL_MOVES,  /* it has found a lower point by itself: take `move` */
  RENEWAL_ASKS    /* call `renewal_answer` */
} renewal_state;

typedef struct {
  direction *dir;
  const policy *policy;
  const stopping_rule *stopping;

  double outlook; /* the work, in iterations, that the solve looks like needing without one */
  double ask_at;  /* the outlook at which to ask for one */
  symcg_preconditioner *offered;
  step move;

  long began_at, dropped_at; /* iterations, or -1 */
  long updates, updated_at;
  long retry_at; /* once it has been given up */
} renewal;

static inline void renewal_init(renewal *self, direction *dir, const policy *choices,
                                const stopping_rule *stopping) {
  *self = (renewal){.dir = dir, .policy = choices, .stopping = stopping, .began_at = -1, .dropped_at = -1};
}

/* With no preconditioner, it asks again once the outlook has reached `ask_again_at`. */
static inline void renewal_answer(renewal *self, symcg_preconditioner *offered, double ask_again_at) {
  self->offered = offered;
  self->ask_at = offered ? INFINITY : ask_again_at;
}

/* Goes on without the supplied M for a while. Returns whether one was in use. */
static inline bool renewal_give_up(renewal *self) {
  iterate *p = self->dir->point;
  if (!p->preconditioner->supplied) return false;
  preconditioner_drop(p->preconditioner);
  iterate_rescale(p, p->plain_gg);
  direction_note_rescaling(self->dir, 1 / p->peak);
  self->dropped_at = p->iterations;
  self->retry_at = 2 * p->iterations + 1;
  return true;
}

#endif
