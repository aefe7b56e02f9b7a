/* The solver's loop. It holds the parts, and calls them in turn:
 *
 *   stopping.h        does the current point end the solve?
 *   policy.h          should the preconditioner or the method change?
 *   preconditioner.h  builds M
 *   renewal.h         the same, for a preconditioner from a library of its own
 *   direction.h       chooses d, by a rule such as CG's
 *   line_search.h     chooses alpha
 *   iterate.h         moves to x + alpha d, and takes the gradient
 *
 * Without a gtol, finish.h then takes the place of the policy and the direction, and has the last word.
 *
 * They reach the objective through oracle.h, and box.h keeps them within bounds. The loop advances a sweep or
 * two at a time, so that a caller can pause it anywhere. */
#ifndef SYMCG_SOLVER_DRIVER_H
#define SYMCG_SOLVER_DRIVER_H

#include "solver/direction.h"
#include "solver/finish.h"
#include "solver/interface.h"
#include "solver/line_search.h"
#include "solver/policy.h"
#include "solver/renewal.h"
#include "solver/stopping.h"

/* The caller names the rules, so that a program holds only those that it uses. */
typedef struct {
  const direction_rule *first;
  const direction_rule *newton;      /* null unless it may take over */
  const finish_rule *finish;         /* null unless the stopping rule is unit-free */
  renewal_state (*renew)(renewal *); /* null unless a preconditioner may be supplied */
} solver_rules;

/* Of one of the objective's functions. A caller may build them on first use. */
typedef enum { NOT_ASKED_FOR, AVAILABLE, UNAVAILABLE } availability;

typedef enum {
  EVALUATING_START,
  CHECKING,
  ADAPTING,
  CHOOSING_DIRECTION,
  REFINING_DIRECTION,
  BEGINNING_SEARCH,
  PROBING,
  EVALUATING_STEP,
  EVALUATING_BEST_TRIAL, /* of a search that has ended the solve */
  FINISHING,
  EVALUATING_MOVE, /* that the finish chose without a search */
  FINISHED
} solver_phase;

/* The parts point to each other, so a solver must not be moved. */
typedef struct {
  oracle oracle;
  box box;
  preconditioner preconditioner;
  iterate point;
  direction direction;
  line_search search;
  stopping_rule stopping;
  policy policy;
  renewal renewal;
  finish_context ending;

  solver_phase phase;
  symcg_outcome outcome;
  symcg_trouble trouble;
  const direction_rule *first, *newton;
  const finish_rule *finish;
  renewal_state (*renew)(renewal *);
  bool is_finishing;
  step move;
  availability diagonal, hessp;
  long scaled_at, newton_at, finish_at;
  const double *start;
  double *x_out, *g_out;
} solver;

/* The length of the work space. */
INTERNAL long solver_work_doubles(const symcg_settings *settings, solver_rules rules, long size);

/* `start` may be `x`, unless there is a finish. All of these must outlive the solve. */
INTERNAL void solver_init(solver *s, const symcg_settings *settings, solver_rules rules,
                          symcg_objective *objective, bool is_sum_of_squares, const double *start, double *x,
                          double *g, double *work);

/* Does the next piece of work. On SYMCG_NEEDS_GRADIENT, which comes only if the objective has no `line`, call
 * `solver_evaluate` once the objective can answer. On another need, set `diagonal` or `hessp`, or call
 * `renewal_answer`. */
INTERNAL symcg_event solver_advance(solver *s);
INTERNAL void solver_evaluate(solver *s);

/* Wraps up a solve that is cut short. Returns whether it has just ended by itself. */
INTERNAL bool solver_interrupt(solver *s);

/* Leaves the point and its gradient in the caller's x and g. */
INTERNAL void solver_finish(solver *s);

INTERNAL void solver_describe(const solver *s, symcg_report *report);

#endif
