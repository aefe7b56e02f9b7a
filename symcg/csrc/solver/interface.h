/* What a caller sees of the solver. Python reads these declarations too, and uses the constants by name. */
#ifndef SYMCG_SOLVER_INTERFACE_H
#define SYMCG_SOLVER_INTERFACE_H

#include "solver/formula.h"

/* Up to this many, a solve without a gtol ends on the whole Hessian, and needs no `diagonal`. */
typedef enum { SYMCG_FEW_UNKNOWNS = 32 } symcg_limit;

typedef enum { SYMCG_CG, SYMCG_CG_WITH_MEMORY, SYMCG_LBFGS, SYMCG_NEWTON } symcg_method;
typedef enum { SYMCG_NO_MEMORY, SYMCG_LAST_PAIR, SYMCG_RESTART_PAIR } symcg_memory;

typedef struct {
  symcg_method method;
  symcg_formula formula; /* null for hs+, which is built in */
  const double *parameters;
  symcg_memory memory;
  int keeps_g_prev; /* the direction holds y or g_prev as a vector */
  int few_products; /* the formula needs no product of the new gradient with d_prev, nor y.y */
  int pairs;        /* of L-BFGS */
  double powell;    /* restart where |g.g_prev| > powell g.g; 0 for never */
  long period;      /* restart after so many iterations; 0 for never, -1 for n */
} symcg_direction_settings;

typedef enum {
  SYMCG_SEARCH_AUTO,
  SYMCG_SEARCH_EXACT,
  SYMCG_SEARCH_EXACT_FIRST,
  SYMCG_SEARCH_WOLFE,
  SYMCG_SEARCH_STRONG_WOLFE,
  SYMCG_SEARCH_APPROXIMATE_WOLFE,
  SYMCG_SEARCH_ARMIJO
} symcg_search;

typedef enum {
  SYMCG_FIRST_AUTO,
  SYMCG_FIRST_FIXED,
  SYMCG_FIRST_SHANNO_PHUA,
  SYMCG_FIRST_SAME_DECREASE
} symcg_first_step;

typedef struct {
  symcg_search kind;
  double rho, sigma, epsilon, shrink, max_step;
  long max_trials;
  symcg_first_step first_step;
  double first_value; /* the fixed trial step, or another rule's very first; 0 leaves that to the rule */
  int accelerate;
  int trusts_unit_step; /* it tries a step of 1 with its gradient, and spares the sweep along the ray */
} symcg_search_settings;

typedef struct {
  double gtol, norm;
  int unit_free; /* no gtol was given: seek a minimum to working accuracy, and gtol only if rounding allows */
  /* With `unit_free`, or null. Another method has come from here to the start, so only the finish runs. */
  const double *earlier_start;
  long max_iterations, max_evaluations;
} symcg_stopping_settings;

typedef enum {
  SYMCG_PRECONDITION_NEVER,
  SYMCG_PRECONDITION_AUTO,
  SYMCG_PRECONDITION_ALWAYS,  /* by the diagonal */
  SYMCG_PRECONDITION_SUPPLIED /* always, by the one that answers SYMCG_NEEDS_PRECONDITIONER */
} symcg_precondition;

typedef struct {
  symcg_precondition precondition;
  int may_use_newton; /* Newton-CG may take over from a method that is too slow */
} symcg_policy_settings;

typedef struct {
  symcg_direction_settings direction;
  symcg_search_settings search;
  symcg_stopping_settings stopping;
  symcg_policy_settings policy;
  const double *lower, *upper; /* both null without bounds. The start must lie within them */
  int pauses;                  /* after every iteration */
} symcg_settings;

/* Why the solver handed back control. */
typedef enum {
  SYMCG_RUNNING,
  SYMCG_STEPPED,
  SYMCG_NEEDS_GRADIENT,
  SYMCG_NEEDS_DIAGONAL,
  SYMCG_NEEDS_HESSP,
  SYMCG_NEEDS_PRECONDITIONER,
  SYMCG_DONE
} symcg_event;

typedef enum {
  SYMCG_UNFINISHED,
  SYMCG_CONVERGED,
  SYMCG_MAX_ITERATIONS,
  SYMCG_MAX_EVALUATIONS,
  SYMCG_SEARCH_FAILED,
  SYMCG_UNBOUNDED,
  SYMCG_NOT_FINITE,
  SYMCG_BAD_START
} symcg_outcome;

/* What hindered the latest line search. */
typedef enum {
  SYMCG_NO_TROUBLE,
  SYMCG_ROUNDING,
  SYMCG_KINK,
  SYMCG_EDGE,     /* of the domain */
  SYMCG_MISMATCH, /* f rises where its slope says that it falls */
  SYMCG_OUT_OF_TRIALS,
  SYMCG_CAPPED /* by max_step */
} symcg_trouble;

/* Where the latest direction came from. */
typedef enum { SYMCG_AS_GIVEN, SYMCG_RESTARTED, SYMCG_REPLACED } symcg_origin;

typedef struct {
  long iterations, evaluations, gradients, hessians, trials;
  long restarts, replaced, analytic_steps, short_steps;
  long scaled_at, newton_at, finish_at; /* the iterations at which these came in, or -1 */
  long supplied_at, dropped_at;         /* the same, for the coming and going of a supplied preconditioner */
  double outlook;                       /* see renewal.h */
  double f, gradient_norm, start_norm;
  symcg_outcome outcome;
  symcg_trouble trouble;
  int is_flat;    /* without a gtol: the Hessian at the end may be singular */
  int is_settled; /* without a gtol: f has stopped falling, but x was still moving */
  /* Of the latest iteration: */
  symcg_origin origin;
  double alpha, descent;       /* descent is -g.d/g.g */
  double weights[SYMCG_BASIS]; /* as the formula gave them, even if they were then set aside */
  double *x, *g, *d;
  double *d_old, *y_old; /* the remembered pair, or null while it counts as zero */
} symcg_report;

#endif
