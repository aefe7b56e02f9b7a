/* One bracketing search for the Wolfe family, Armijo's rule and numeric exact steps. It evaluates nothing:
 * it is told a point of phi(alpha) = f(x + alpha d), and answers with a verdict or the next trial. */
#ifndef SYMCG_SOLVER_BRACKET_H
#define SYMCG_SOLVER_BRACKET_H

#include "solver/common.h"
#include "solver/interface.h"

/* `rise` is phi(alpha) - phi(0). An unknown curvature is NaN. */
typedef struct {
  double alpha, rise, slope, curvature;
} trial;

/* What a step must meet. */
typedef struct {
  symcg_search kind;
  double rho, sigma, shrink;
  double f;       /* phi(0) */
  double noise;   /* differences of f below this mean nothing */
  double longest; /* the largest alpha allowed */
  bool accelerate;
} step_conditions;

typedef struct {
  step_conditions conditions;
  /* `low` is low enough and slopes down. Once `closed`, `high` is too high, slopes up or is not finite, so
   * a local minimum, or the edge of the domain, lies between them. */
  trial origin, low, high, best;
  bool closed;
  bool exploring; /* the next trial serves only to place a better one */
  int expansions, contractions, stalls;
  double width, flattest; /* of the bracket and of a slope, when there was last progress */

  double next;
  bool confident; /* `next` is likely to be accepted */
  symcg_trouble trouble;
} bracket;

typedef enum { TRY_NEXT, ACCEPT_TRIAL, GIVE_UP, FALLS_WITHOUT_BOUND } verdict;

static inline bool is_exact(symcg_search kind) {
  return kind == SYMCG_SEARCH_EXACT || kind == SYMCG_SEARCH_EXACT_FIRST;
}

/* Whether the user chose conditions, rather than ask for a minimum. */
static inline bool is_inexact(symcg_search kind) { return kind != SYMCG_SEARCH_AUTO && !is_exact(kind); }

static inline bool trial_is_finite(trial p) { return isfinite(p.rise) && isfinite(p.slope); }

/* Begins a search under `b->conditions`, where phi'(0) is `slope`. */
INTERNAL void bracket_reset(bracket *b, double slope, double first_trial, bool exploring);

/* `has_gradient` says that the gradient at p is at hand, so that accepting p costs nothing more. */
INTERNAL verdict bracket_judge(bracket *b, trial p, bool has_gradient);

/* Why a closed bracket holds no acceptable step. */
INTERNAL symcg_trouble bracket_diagnose(const bracket *b);

/* The step to take once p is accepted: its own or, with Andrei's acceleration, the zero of the secant on
 * phi'. */
INTERNAL double bracket_accelerate(const bracket *b, trial p);

#endif
