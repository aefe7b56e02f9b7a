/* The search direction. A rule (CG, L-BFGS, Newton-CG) proposes it, and -g stands in at a restart or where
 * the proposal is not downhill.
 *
 * Choosing d does not write its entries. A hook does, inside the first sweep along d. */
#ifndef SYMCG_SOLVER_DIRECTION_H
#define SYMCG_SOLVER_DIRECTION_H

#include "solver/interface.h"
#include "solver/iterate.h"

typedef struct direction direction;

typedef enum {
  PROPOSAL_READY,      /* `form` is set */
  PROPOSAL_UNFINISHED, /* call `refine` */
  PROPOSAL_RESTART,    /* a restart is due, or there is no history yet */
  PROPOSAL_UNUSABLE
} proposal;

typedef struct {
  symcg_method method;
  bool is_newton_like; /* its directions come with a length: the step to expect is 1 */
  size_t state_bytes;
  long (*vectors)(const symcg_direction_settings *settings); /* how many it needs */
  proposal (*propose)(direction *dir);
  /* Improves d, with one sweep of the objective. Returns whether more are wanted. May be null. */
  bool (*refine)(direction *dir);
  /* Called after every iteration. May be null. */
  void (*note_step)(direction *dir);
} direction_rule;

/* The sums of a `form` hook: g.d, d.M d and, if there is a preconditioner, d.d. */
enum { FORMED_SLOPE = SYMCG_PEAKS, FORMED_DD, FORMED_PLAIN_DD, FORMED_SLOTS };

struct direction {
  double *d;
  double slope, dd, length; /* g.d, d.M d and |d|; only predicted until d is formed */
  double reach;             /* the step to the nearest bound, once d is formed */
  before_hook form;         /* writes d. Its state is this struct */
  double weights[SYMCG_BASIS];
  bool is_steepest;
  symcg_origin origin;

  bool must_restart;
  bool after_failure;                 /* the latest line search failed */
  bool rescaled;                      /* the preconditioner has changed since the last step, */
  double rescaled_step;               /* and this is the step that it suggests */
  double latest_alpha, earlier_alpha; /* of the last two steps. The earlier is 0 after a restart */
  long since_restart, restarts, replaced;

  /* For a rule that refines. */
  long refinements;
  double most_refinements;
  double negligible_entry; /* a gradient with no larger entry would end the solve */
  bool refines_fully;

  /* For the report. */
  double formula_weights[SYMCG_BASIS];
  double *d_old, *y_old;

  const direction_rule *rule;
  void *state;     /* the rule's own, which begins as zeros */
  double *vectors; /* the rule's own, `stride` apart */
  long stride;
  const symcg_direction_settings *settings;
  iterate *point;
};

INTERNAL void direction_init(direction *dir, const symcg_direction_settings *settings, iterate *point,
                             double *d, double *vectors, long stride, void *state);
INTERNAL void direction_use_rule(direction *dir, const direction_rule *rule);

/* Returns whether d is ready. If not, call `direction_refine` while it returns true and sweeps can be
 * spared, and then `direction_end_refining`. */
INTERNAL bool direction_choose(direction *dir, bool after_failure);
INTERNAL bool direction_refine(direction *dir);
INTERNAL void direction_end_refining(direction *dir);

/* Attaches the hook that writes d to the next sweep. */
INTERNAL void direction_attach(direction *dir);

/* Takes the true slope and length from the sweep that ran `form`. Returns whether d can be searched. */
INTERNAL bool direction_confirm(direction *dir);

/* Puts -g in place of a direction that cannot. */
INTERNAL void direction_replace(direction *dir);

INTERNAL void direction_request_restart(direction *dir);
INTERNAL void direction_note_rescaling(direction *dir, double likely_step);
INTERNAL void direction_note_step(direction *dir);

/* Whether the step to expect along this d is 1. */
INTERNAL bool direction_has_unit_step(const direction *dir);

/* For rules: */

INTERNAL bool direction_restart_due(const direction *dir);

/* Proposes the combination in `weights` of the first `count` vectors of the basis, which `form` will write.
 */
INTERNAL proposal direction_propose_weights(direction *dir, double (*gram)[SYMCG_BASIS], int count,
                                            before_hook form);

/* Proposes what the rule has already written into d. */
INTERNAL proposal direction_propose_written(direction *dir);

/* The hook that writes a combination of g and d_prev or, with `three_terms`, of g_prev and y as well. */
INTERNAL before_hook direction_combiner(const direction *dir, bool three_terms);

#endif
