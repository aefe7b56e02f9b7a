/* The whole solver, with every rule and with vector registers, as the library that Python loads. */
#define _POSIX_C_SOURCE 200809L
#define SYMCG_ONE_FILE

/* This builds at -O1, for speed, where gcc needs asking to fuse multiply-adds and to clear the AVX state.
 * Threading jumps would only lengthen the build. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("expensive-optimizations", "no-thread-jumps")
#endif

#include <time.h>

#include "solver/lanes.h"
#include "solver/library.h"

#include "solver/core.c"

#include "solver/cg.c"
#include "solver/cg_with_memory.c"
#include "solver/lbfgs.c"
#include "solver/newton.c"
#include "solver/renewal.c"

#include "solver/dense_model.c"
#include "solver/finish.c"
#include "solver/krylov_model.c"
#include "solver/local_model.c"

enum { CACHE_LINE = 64 };

/* Stands in for a Python function. */
typedef struct {
  symcg_objective objective;
  double f;
  const double *g;
} supplied_objective;

typedef struct {
  symcg_report report;
  solver solver;
  supplied_objective supplied;
  bool pauses;
  long shown; /* the last iteration that Python has seen */
} library_solve;

static solver_rules rules_for(const symcg_settings *settings) {
  static const direction_rule *(*const rules[])(void) = {
      [SYMCG_CG] = cg_rule,
      [SYMCG_CG_WITH_MEMORY] = cg_with_memory_rule,
      [SYMCG_LBFGS] = lbfgs_rule,
      [SYMCG_NEWTON] = newton_rule,
  };
  return (solver_rules){rules[settings->direction.method](),
                        settings->policy.may_use_newton ? newton_rule() : NULL,
                        settings->stopping.unit_free ? newton_finish() : NULL, renewal_adapt};
}

static void run_before_hook(symcg_objective *self, symcg_hooks *hooks) {
  memset(hooks->totals, 0, sizeof hooks->totals);
  hooks->before(hooks->state, 0, self->size, hooks->totals);
}

/* The `before` hook has run already, to give Python the point. */
static double take_supplied(symcg_objective *self, const double *x, double *g, symcg_hooks *hooks) {
  const supplied_objective *supplied = (const supplied_objective *)self;
  hooks->after(hooks->state, 0, self->size, supplied->g, hooks->totals);
  (void)x, (void)g;
  return supplied->f;
}

static double seconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static bool pause_due(library_solve *run) {
  const solver *s = &run->solver;
  if (!run->pauses || !s->oracle.gradients || s->point.iterations <= run->shown) return false;
  run->shown = s->point.iterations;
  return true;
}

static symcg_event run_for(library_solve *run, double seconds) {
  solver *s = &run->solver;
  double began = seconds_now(), last_reading = began;
  long next_reading = oracle_sweeps_left(&s->oracle) - 1; /* of the clock, in sweeps left */
  for (;;) {
    symcg_event event = solver_advance(s);
    if (event != SYMCG_RUNNING) return event;
    if (pause_due(run)) return SYMCG_STEPPED;
    if (oracle_sweeps_left(&s->oracle) > next_reading) continue;
    double now = seconds_now();
    if (now - began >= seconds) return SYMCG_RUNNING;
    /* On a small problem, reading the clock costs as much as a sweep. */
    next_reading = oracle_sweeps_left(&s->oracle) - (now - last_reading < 1e-4 ? 16 : 1);
    last_reading = now;
  }
}

long symcg_solver_bytes(void) { return sizeof(library_solve); }

/* With room for aligning the vectors. */
long symcg_work_doubles(const symcg_settings *settings, long size) {
  return solver_work_doubles(settings, rules_for(settings), size) + CACHE_LINE / (long)sizeof(double);
}

symcg_event symcg_start(symcg_report *report, const symcg_settings *settings, symcg_objective *objective,
                        long size, const double *start, double *x, double *g, double *work,
                        int is_sum_of_squares, double least_outlook, double seconds) {
  library_solve *run = (library_solve *)report;
  if (!objective) {
    objective = &run->supplied.objective;
    *objective =
        (symcg_objective){.size = size, .degree = 1, .gradient = take_supplied, .each = run_before_hook};
  }
  double *aligned = work + (0 - (size_t)work) % CACHE_LINE / sizeof(double);
  solver_init(&run->solver, settings, rules_for(settings), objective, is_sum_of_squares, start, x, g,
              aligned);
  if (settings->policy.precondition == SYMCG_PRECONDITION_AUTO)
    renewal_answer(&run->solver.renewal, NULL, least_outlook);
  run->pauses = settings->pauses;
  run->shown = -1;
  return symcg_resume(report, seconds);
}

symcg_event symcg_resume(symcg_report *report, double seconds) {
  library_solve *run = (library_solve *)report;
  solver *s = &run->solver;
  symcg_event event = run_for(run, seconds);
  if (event == SYMCG_DONE) solver_finish(s);
  if (event == SYMCG_NEEDS_GRADIENT) run_before_hook(s->oracle.objective, &s->oracle.hooks);
  solver_describe(s, report);
  return event;
}

const double *symcg_trial_point(symcg_report *report) {
  return ((library_solve *)report)->solver.point.next.x;
}

symcg_event symcg_supply(symcg_report *report, double f, const double *g) {
  library_solve *run = (library_solve *)report;
  run->supplied.f = f;
  run->supplied.g = g;
  solver_evaluate(&run->solver);
  solver_describe(&run->solver, report);
  return pause_due(run) ? SYMCG_STEPPED : SYMCG_RUNNING;
}

void symcg_equip(symcg_report *report, symcg_objective *objective, symcg_event need, int available) {
  solver *s = &((library_solve *)report)->solver;
  availability *asked_for = need == SYMCG_NEEDS_HESSP ? &s->hessp : &s->diagonal;
  *asked_for = available ? AVAILABLE : UNAVAILABLE;
  s->oracle.objective = objective;
}

void symcg_offer(symcg_report *report, symcg_objective *objective, symcg_preconditioner *offered,
                 double ask_again_at) {
  solver *s = &((library_solve *)report)->solver;
  renewal_answer(&s->renewal, offered, ask_again_at);
  s->oracle.objective = objective;
}

int symcg_interrupt(symcg_report *report) {
  solver *s = &((library_solve *)report)->solver;
  bool has_ended = solver_interrupt(s);
  solver_finish(s);
  solver_describe(s, report);
  return has_ended;
}
