#include "solver/driver.h"

/* The work space holds the box's vectors, d and two spares, the preconditioner's vectors, then the rule's
 * vectors and its state. The finish comes last, and reuses the memory of both. */
enum { COMMON_VECTORS = 3, PRECONDITIONER_VECTORS = 2 };

/* Whole cache lines, and an odd number of them, so that the vectors do not compete for the same sets. */
static long work_stride(long size) { return (size + 7) / 16 * 16 + 8 + (size > 512 ? 64 : 0); }

static long vectors_before_rule(const symcg_settings *settings) {
  bool may_precondition = settings->policy.precondition != SYMCG_PRECONDITION_NEVER;
  return COMMON_VECTORS + (may_precondition ? PRECONDITIONER_VECTORS : settings->stopping.unit_free);
}

/* One rule runs at a time, so they share their memory. */
static long all_vectors(const symcg_settings *settings, solver_rules rules) {
  long first = rules.first->vectors(&settings->direction);
  long newton = rules.newton ? rules.newton->vectors(&settings->direction) : 0;
  return vectors_before_rule(settings) + (first > newton ? first : newton);
}

long solver_work_doubles(const symcg_settings *settings, solver_rules rules, long size) {
  size_t state_bytes = rules.first->state_bytes;
  if (rules.newton && rules.newton->state_bytes > state_bytes) state_bytes = rules.newton->state_bytes;
  const long stride = work_stride(size);
  long for_rules = all_vectors(settings, rules) * stride + (long)(state_bytes / sizeof(double)) + 1;
  long for_finish =
      rules.finish ? vectors_before_rule(settings) * stride + rules.finish->work_doubles(size) : 0;
  return (settings->lower ? BOX_VECTORS * stride : 0) + (for_rules > for_finish ? for_rules : for_finish);
}

static void use_rule(solver *s, const direction_rule *rule) {
  direction_use_rule(&s->direction, rule);
  s->direction.negligible_entry = stopping_negligible_entry(&s->stopping, s->point.size);
  s->direction.refines_fully = policy_refines_fully(&s->policy, &s->oracle, s->search.is_sum_of_squares);
}

void solver_init(solver *s, const symcg_settings *settings, solver_rules rules, symcg_objective *objective,
                 bool is_sum_of_squares, const double *start, double *x, double *g, double *work) {
  const long stride = work_stride(objective->size);
  s->oracle = (oracle){.objective = objective, .max_sweeps = settings->stopping.max_evaluations};
  if (settings->lower) {
    box_init(s->oracle.box = &s->box, settings->lower, settings->upper, work, stride);
    work += BOX_VECTORS * stride;
  }
  double *rule_vectors = work + vectors_before_rule(settings) * stride;
  void *rule_state = work + all_vectors(settings, rules) * stride;
  preconditioner_init(&s->preconditioner, work + COMMON_VECTORS * stride, stride);
  iterate_init(&s->point, &s->oracle, &s->preconditioner, &settings->direction, x, g, work + stride,
               work + 2 * stride);
  direction_init(&s->direction, &settings->direction, &s->point, work, rule_vectors, stride, rule_state);
  line_search_init(&s->search, &settings->search, &s->direction, is_sum_of_squares);
  stopping_init(&s->stopping, &settings->stopping);
  policy_init(&s->policy, &settings->policy, &settings->stopping, rules.first);
  renewal_init(&s->renewal, &s->direction, &s->policy, &s->stopping);
  use_rule(s, rules.first);
  const double *earlier_start = settings->stopping.earlier_start;
  s->ending = (finish_context){.point = &s->point,
                               .stopping = &s->stopping,
                               .start = earlier_start ? earlier_start : start,
                               .is_sum_of_squares = is_sum_of_squares,
                               .may_hand_back = !earlier_start,
                               .d = work,
                               .work = rule_vectors};

  s->phase = EVALUATING_START;
  s->outcome = SYMCG_UNFINISHED;
  s->trouble = SYMCG_NO_TROUBLE;
  s->first = rules.first;
  s->newton = rules.newton;
  s->diagonal = settings->policy.precondition == SYMCG_PRECONDITION_ALWAYS ? AVAILABLE : NOT_ASKED_FOR;
  if (rules.finish && objective->size > SYMCG_FEW_UNKNOWNS) s->diagonal = AVAILABLE;
  s->hessp = rules.finish ? AVAILABLE : NOT_ASKED_FOR;
  s->finish = rules.finish;
  s->renew = rules.renew;
  s->is_finishing = false;
  s->scaled_at = s->newton_at = s->finish_at = -1;
  s->start = start;
  s->x_out = x;
  s->g_out = g;
}

/* Ending. */

static void end_solve(solver *s, symcg_outcome outcome) {
  s->outcome = outcome;
  s->phase = FINISHED;
}

static void end_at_best_trial(solver *s, symcg_outcome outcome) {
  end_solve(s, outcome);
  s->trouble = s->search.bracket.trouble;
  if (line_search_fall_back(&s->search)) s->phase = EVALUATING_BEST_TRIAL;
}

/* Whether one more sweep of the objective is allowed. If not, the solve has ended. */
static bool may_sweep(solver *s) {
  if (oracle_sweeps_left(&s->oracle) > 0) return true;
  end_solve(s, SYMCG_MAX_EVALUATIONS);
  return false;
}

/* The finish writes its steps itself. To the line search they are those of a rule with nothing left to do. */
static void begin_finish(solver *s) {
  static const direction_rule written = {
      .method = SYMCG_NEWTON, .is_newton_like = true, .propose = direction_propose_written};
  s->phase = FINISHING;
  if (s->is_finishing) return;
  s->is_finishing = s->search.is_thorough = true;
  s->search.failures = 0;
  preconditioner_drop(&s->preconditioner);
  iterate_rescale(&s->point, s->point.plain_gg);
  direction_use_rule(&s->direction, &written);
  s->ending.scratch = s->preconditioner.storage;
  s->ending.may_hand_back &= s->point.iterations == 0 && stopping_has_converged(&s->stopping);
  s->finish->begin(&s->ending);
}

/* No step has been taken, so the method can begin as if the finish had not. */
static void hand_back(solver *s) {
  s->is_finishing = s->search.is_thorough = s->ending.may_hand_back = false;
  use_rule(s, s->first);
  s->phase = ADAPTING;
}

static inline void check_point(solver *s) {
  symcg_outcome outcome =
      stopping_check(&s->stopping, &s->point, policy_out_of_products(&s->policy, &s->oracle));
  if (outcome == SYMCG_SEARCH_FAILED) s->trouble = SYMCG_ROUNDING;
#if WITH_FINISH
  bool is_hopeless = outcome == SYMCG_NOT_FINITE || outcome == SYMCG_UNBOUNDED;
  if (!is_hopeless && (s->is_finishing || stopping_wants_finish(&s->stopping, &s->point))) {
    begin_finish(s);
    return;
  }
#endif
  if (outcome == SYMCG_UNFINISHED) s->phase = ADAPTING;
  else end_solve(s, outcome);
}

/* Acting on the policy. */

static void renew_preconditioner(solver *s, setup_occasion occasion) {
  preconditioner *m = &s->preconditioner;
  iterate *p = &s->point;
  const double *along = p->iterations ? s->direction.d : p->g;
  preconditioner_candidate candidate = preconditioner_setup(m, &s->oracle, p->x, p->g, along, p->x_spare);
#if WITH_FINISH
  if (s->finish && stopping_finds_mixed_units(candidate.spread)) {
    begin_finish(s);
    return;
  }
#endif
  preconditioner_choice choice = policy_judge_candidate(&s->policy, &s->direction, &candidate, occasion);
  if (choice == KEEP_PRECONDITIONER) return;
  if (s->scaled_at < 0) s->scaled_at = p->iterations;
  if (choice == ADOPT_CANDIDATE) {
    preconditioner_adopt(m, &p->x_spare);
    iterate_rescale(p, candidate.gg);
    direction_note_rescaling(&s->direction, 1);
  } else {
    preconditioner_drop(m);
    iterate_rescale(p, p->plain_gg);
    direction_note_rescaling(&s->direction, 1 / m->mean_curvature);
  }
}

static symcg_event adapt(solver *s) {
#if WITH_HANDOVER
  if (s->hessp != UNAVAILABLE && policy_wants_newton(&s->policy, &s->direction, s->stopping.gradient_norm)) {
    if (s->hessp == NOT_ASKED_FOR) return SYMCG_NEEDS_HESSP;
    use_rule(s, s->newton);
    s->newton_at = s->point.iterations;
  }
#endif
#if WITH_SUPPLIED
  const renewal_state supply = s->renew ? s->renew(&s->renewal) : RENEWAL_IDLE;
  if (supply == RENEWAL_ASKS) return SYMCG_NEEDS_PRECONDITIONER;
  if (supply == RENEWAL_ACTIVE) {
    s->phase = CHOOSING_DIRECTION;
    return SYMCG_RUNNING;
  }
#endif
#if WITH_DIAGONAL
  setup_occasion occasion = policy_setup_occasion(&s->policy, &s->direction, s->search.analytic_steps);
  if (s->diagonal != UNAVAILABLE && occasion != SETUP_NOT_DUE) {
    if (s->diagonal == NOT_ASKED_FOR) return SYMCG_NEEDS_DIAGONAL;
    if (!may_sweep(s)) return SYMCG_RUNNING;
    renew_preconditioner(s, occasion);
  }
#endif
  if (!s->is_finishing) s->phase = CHOOSING_DIRECTION;
  return SYMCG_RUNNING;
}

/* Stepping. */

static void end_refining(solver *s) {
  direction_end_refining(&s->direction);
  s->phase = BEGINNING_SEARCH;
}

static void complete_iteration(solver *s) {
  iterate_complete_step(&s->point);
  direction_note_step(&s->direction);
  stopping_note_step(&s->stopping, &s->point);
  s->trouble = s->search.bracket.trouble;
  s->phase = CHECKING;
}

static void replace_direction(solver *s) {
  if (s->direction.is_steepest) { /* only rounding can make -g fail */
    s->trouble = SYMCG_ROUNDING;
    end_solve(s, SYMCG_SEARCH_FAILED);
  } else {
    direction_replace(&s->direction);
  }
}

/* Where there is a finish, it takes over from a search that fails. Returns whether it has. */
static bool finish_after_search(solver *s, search_action action, bool has_failed) {
  if (s->is_finishing) {
    has_failed |= action == SEARCH_NOT_DOWNHILL || action == SEARCH_RESTART;
    s->ending.alpha = has_failed ? 0 : s->search.step.alpha;
  }
  if (!s->finish || !has_failed) return false;
  s->trouble = s->search.bracket.trouble;
  begin_finish(s);
  return true;
}

static void advance_finish(solver *s) {
  const finish_action action = s->finish->advance(&s->ending);
  if (action == FINISH_CONTINUES) return;
  if (action == FINISH_TOO_EARLY) {
    hand_back(s);
  } else if (action == FINISH_CONVERGED || action == FINISH_FAILED) {
    end_solve(s, action == FINISH_CONVERGED ? SYMCG_CONVERGED : SYMCG_SEARCH_FAILED);
  } else if (stopping_is_out_of_iterations(&s->stopping, &s->point)) {
    end_solve(s, SYMCG_MAX_ITERATIONS);
  } else {
    if (s->finish_at < 0) s->finish_at = s->point.iterations;
    s->move = (step){.d = s->direction.d, .alpha = s->ending.alpha};
    s->phase = action == FINISH_SEARCH ? CHOOSING_DIRECTION : EVALUATING_MOVE;
  }
}

static void follow(solver *s, search_action action) {
#if WITH_FINISH || WITH_SUPPLIED
  bool has_failed = action == SEARCH_FAILED || (action == SEARCH_NOT_DOWNHILL && s->direction.is_steepest);
  if (has_failed && renewal_give_up(&s->renewal)) { /* the fault may be M's */
    s->phase = CHOOSING_DIRECTION;
    return;
  }
  if (finish_after_search(s, action, has_failed)) return;
#endif
  switch (action) {
  case SEARCH_PROBE: s->phase = PROBING; break;
  case SEARCH_EVALUATE: s->phase = EVALUATING_STEP; break;
  case SEARCH_ACCEPT: complete_iteration(s); break;
  case SEARCH_NOT_DOWNHILL: replace_direction(s); break;
  case SEARCH_RESTART: s->phase = CHOOSING_DIRECTION; break;
  case SEARCH_FAILED: end_at_best_trial(s, SYMCG_SEARCH_FAILED); break;
  case SEARCH_UNBOUNDED: end_at_best_trial(s, SYMCG_UNBOUNDED); break;
  case SEARCH_OUT_OF_SWEEPS: end_solve(s, SYMCG_MAX_EVALUATIONS); break;
  }
}

static void adopt_point(solver *s) {
  iterate_adopt(&s->point);
  stopping_note_point(&s->stopping, &s->point);
}

void solver_evaluate(solver *s) {
  evaluation found = iterate_evaluate(&s->point);
  if (s->phase == EVALUATING_STEP) {
    follow(s, line_search_judge(&s->search, &found));
  } else if (s->phase == EVALUATING_MOVE) {
    if (found.finite) complete_iteration(s);
    else end_solve(s, SYMCG_SEARCH_FAILED);
  } else if (s->phase == EVALUATING_START) {
    adopt_point(s);
    s->direction.negligible_entry = stopping_negligible_entry(&s->stopping, s->point.size);
    if (!iterate_start_is_finite(&s->point)) end_solve(s, SYMCG_BAD_START);
    else if (!found.finite) end_solve(s, SYMCG_NOT_FINITE);
    else s->phase = CHECKING;
  } else {
    s->phase = FINISHED;
    if (!found.finite || found.f > s->point.f) return;
    adopt_point(s);
    if (s->outcome == SYMCG_SEARCH_FAILED && stopping_has_converged(&s->stopping))
      s->outcome = SYMCG_CONVERGED;
  }
}

symcg_event solver_advance(solver *s) {
  if (s->phase == CHECKING) check_point(s);
  if (s->phase == ADAPTING) return adapt(s);
  if (s->phase == FINISHED || !may_sweep(s)) return SYMCG_DONE;
  if (s->phase == CHOOSING_DIRECTION)
    s->phase =
        direction_choose(&s->direction, s->search.failures > 0) ? BEGINNING_SEARCH : REFINING_DIRECTION;

#if WITH_FINISH
  if (s->phase == FINISHING) {
    advance_finish(s);
    return SYMCG_RUNNING;
  }
#endif
  if (s->phase == REFINING_DIRECTION) {
    if (!direction_refine(&s->direction) || policy_out_of_products(&s->policy, &s->oracle)) end_refining(s);
  } else if (s->phase == BEGINNING_SEARCH) {
    follow(s, line_search_begin(&s->search));
  } else if (s->phase == PROBING) {
    follow(s, line_search_probe(&s->search));
  } else {
    if (s->phase == EVALUATING_START) iterate_aim_at(&s->point, s->start);
    else iterate_aim_along(&s->point, s->phase == EVALUATING_MOVE ? &s->move : &s->search.step);
    if (!s->oracle.objective->line) return SYMCG_NEEDS_GRADIENT;
    solver_evaluate(s);
  }
  return SYMCG_RUNNING;
}

bool solver_interrupt(solver *s) {
  /* On a quadratic, one direction may be the whole of a solve's work, and two more sweeps save it. */
  if (s->phase == REFINING_DIRECTION && s->direction.refinements > 0 && oracle_is_quadratic(&s->oracle)) {
    end_refining(s);
    solver_advance(s);
    if (s->phase == BEGINNING_SEARCH || s->phase == EVALUATING_STEP) solver_advance(s);
  }
  if (s->phase == CHECKING) check_point(s);
  return s->phase == FINISHED;
}

void solver_finish(solver *s) { iterate_store(&s->point, s->x_out, s->g_out); }

void solver_describe(const solver *s, symcg_report *report) {
  const iterate *p = &s->point;
  const direction *dir = &s->direction;
  report->iterations = p->iterations;
  report->evaluations = s->oracle.evaluations;
  report->gradients = s->oracle.gradients;
  report->hessians = s->oracle.hessians;
  report->trials = s->search.trials;
  report->restarts = dir->restarts;
  report->replaced = dir->replaced;
  report->analytic_steps = s->search.analytic_steps;
  report->short_steps = s->search.short_steps;
  report->scaled_at = s->scaled_at;
  report->supplied_at = s->renewal.began_at;
  report->dropped_at = s->renewal.dropped_at;
  report->outlook = s->renewal.outlook;
  report->newton_at = s->newton_at;
  report->finish_at = s->finish_at;
  report->is_flat = s->ending.is_flat;
  report->is_settled = s->ending.is_settled;
  report->start_norm = s->stopping.start_norm;
  report->f = p->f;
  report->gradient_norm = s->stopping.gradient_norm;
  report->outcome = s->outcome;
  report->trouble = s->trouble;
  report->origin = dir->origin;
  report->alpha = p->last.alpha;
  report->descent = p->iterations ? -p->last.slope / p->gram[SYMCG_G_PREV][SYMCG_G_PREV] : 0;
  memcpy(report->weights, dir->formula_weights, sizeof report->weights);
  report->x = p->x;
  report->g = p->g;
  report->d = dir->d;
  report->d_old = dir->d_old;
  report->y_old = dir->y_old;
}
