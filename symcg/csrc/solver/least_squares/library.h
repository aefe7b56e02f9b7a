/* Levenberg-Marquardt as Python calls it: in slices of time, on the residuals r of f = r.r.
 *
 * The caller provides `symcg_lm_doubles` of memory. A solve begins with its report, and is known by that
 * address. It ends with SYMCG_SEARCH_FAILED wherever J alone cannot show that x is a minimum. */
#ifndef SYMCG_LM_LIBRARY_H
#define SYMCG_LM_LIBRARY_H

#include "runtime/residuals.h"
#include "solver/interface.h"

typedef enum {
  SYMCG_LM_BY_ROWS,    /* QR of J, a block of rows at a time */
  SYMCG_LM_BY_COLUMNS, /* QR of a stored J, where a row alone would repeat a long sum */
  SYMCG_LM_BY_PRODUCTS /* CG on products by J */
} symcg_lm_algebra;

typedef struct {
  const symcg_residuals *residuals;
  symcg_lm_algebra algebra;
  int is_linear;
  const double *lower, *upper; /* both null without bounds */
} symcg_lm_problem;

typedef struct {
  symcg_stopping_settings stopping;
  int gives_up_if_slow; /* another method is waiting to take over */
  int pauses;           /* after every iteration */
} symcg_lm_settings;

typedef struct {
  symcg_report common;
  int is_far; /* the Gauss-Newton step is not small against x */
} symcg_lm_report;

long symcg_lm_doubles(const symcg_lm_problem *problem);

/* These run for about `seconds`, or until there is an event. `start` is moved into the box. */
symcg_event symcg_lm_start(symcg_lm_report *report, const symcg_lm_problem *problem,
                           const symcg_lm_settings *settings, const double *start, double seconds);
symcg_event symcg_lm_resume(symcg_lm_report *report, double seconds);

/* After a solve by QR: R of J = QR, in the first n columns of n rows of length n + 1. */
const double *symcg_lm_triangle(const symcg_lm_report *report);

/* Likewise, all that a fit reports, one after another: x, g, the standard errors, the covariance
 * variance (J'J)^-1, its correlations, and r. Returns the largest factor by which the other columns of J
 * inflate an error. If that is infinite, J is singular, and only x, g and r are set. */
double symcg_lm_conclude(const symcg_lm_report *report, double variance, double *out);

#endif
