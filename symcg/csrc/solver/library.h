/* The solver as Python calls it: in slices of time, on a compiled objective or on supplied gradients.
 *
 * The caller provides `symcg_solver_bytes` of memory. A solver begins with its report, and is known by that
 * address. Each call brings the report up to date. */
#ifndef SYMCG_SOLVER_LIBRARY_H
#define SYMCG_SOLVER_LIBRARY_H

#include "runtime/objective.h"
#include "solver/interface.h"
#include "solver/supplied.h"

long symcg_solver_bytes(void);
long symcg_work_doubles(const symcg_settings *settings, long size);

/* These run for about `seconds`, or until there is an event. Without an objective, the caller supplies each
 * value and gradient. `auto` asks for no preconditioner while it expects fewer than `least_outlook` more
 * iterations. */
symcg_event symcg_start(symcg_report *report, const symcg_settings *settings, symcg_objective *objective,
                        long size, const double *start, double *x, double *g, double *work,
                        int is_sum_of_squares, double least_outlook, double seconds);
symcg_event symcg_resume(symcg_report *report, double seconds);

/* On SYMCG_NEEDS_GRADIENT: where it is wanted, and the answer. */
const double *symcg_trial_point(symcg_report *report);
symcg_event symcg_supply(symcg_report *report, double f, const double *g);

/* On SYMCG_NEEDS_PRECONDITIONER: the objective to go on with, and the answer that renewal.h describes. */
void symcg_offer(symcg_report *report, symcg_objective *objective, symcg_preconditioner *offered,
                 double ask_again_at);

/* On another need: the objective to go on with, and whether it now has what was needed. */
void symcg_equip(symcg_report *report, symcg_objective *objective, symcg_event need, int available);

/* Ends a solve early. Returns whether it had just ended by itself. */
int symcg_interrupt(symcg_report *report);

/* A symcg_formula. Each formula has a library of its own, which holds only this. */
void symcg_weigh(double (*gram)[SYMCG_BASIS], double alpha, double alpha_prev, double f, double f_prev,
                 const double *parameters, double *weights);

#endif
