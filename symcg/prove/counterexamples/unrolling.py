"""The first steps of a run in the plane, with unknown gradients, for z3 to fill in."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from symcg.algebra.expression import Expression
from symcg.algebra.interpret import Undefined
from symcg.prove.clock import Clock
from symcg.prove.counterexamples.replay import Proposal, replay
from symcg.prove.counterexamples.runs import first_state, next_state, step_scope
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.polynomials import smt
from symcg.prove.polynomials.cases import POSITIVE, Case, explore, ring_of
from symcg.prove.task import Task
from symcg.rendering import render

MARGIN = "tight.margin"


def _cases(
    task: Task, steps: int, claim: Expression | None, denied: bool, clock: Clock, unit: bool = False
) -> Iterator[list[smt.Fact]]:
    """The facts of each case of a legal run in which the claim is defined, and false if `denied`.

    One step loses nothing by staying in the plane, since it has only two gradients.
    """
    claims = () if claim is None else (claim,)
    on_values = task.values if task.uses_values(*claims) else ()
    names = [f"{name}.{k}" for k in range(steps + 1) for name in ("u", "v", "alpha", "f")]

    def run(case: Case) -> None:
        zero = case.number(Fraction(0))
        case.facts[case.unknowns["u.0"]] = POSITIVE
        length = case.number(Fraction(1)) if unit else case.unknown("u.0")
        state = first_state(
            task, {0: length, 1: zero}, case.unknown("f.0"), {n: case.unknown(n) for n in task.symbolic}
        )
        scope = task.scope(case, state)
        for condition in (*task.ranges, *filter(task.is_about_state, task.assumptions)):
            case.assume(scope.value(condition))
        for k in range(1, steps + 1):
            u, v, alpha, value = (case.unknown(f"{name}.{k}") for name in ("u", "v", "alpha", "f"))
            scope = step_scope(task, case, state, {0: u, 1: v}, alpha, value)
            case.assume(case.compare(">", u * u + v * v, zero))
            for condition in (*task.slopes, *on_values, *task.assumptions):
                case.assume(scope.value(condition))
            state = next_state(task, scope)
        if claim is not None:
            truth = scope.value(claim)
            if denied:
                case.assume(~truth)

    for case, outcome in explore(partial(Case, ring_of((*names, *task.symbolic))), run, clock):
        if not isinstance(outcome, Undefined):
            yield list(case.facts.items())


def is_possible(task: Task, claim: Expression | None, clock: Clock) -> bool | None:
    """Whether some first step obeys the hypotheses and gives the claim a value. None if z3 cannot tell."""
    answers = set()
    for facts in _cases(task, 1, claim, False, clock):
        answers.add(smt.check(smt.script(facts), smt.EFFORTS[1], clock))
        if "sat" in answers:
            return True
    return None if "unknown" in answers else False


def find_witness(task: Task, claim: Expression, steps: int, effort: int, clock: Clock) -> Witness | None:
    """Finds the failures that random runs miss, such as those on a boundary."""
    for facts in _cases(task, steps, claim, True, clock):
        answer, model = smt.solve(facts, effort, clock)
        if answer != "sat":
            continue
        zero, run = Fraction(0), range(steps + 1)
        proposal = Proposal(
            gradients=[[model.get(f"u.{k}", zero), model.get(f"v.{k}", zero)] for k in run],
            steps=[model[f"alpha.{k}"] for k in run[1:]],
            values=[model.get(f"f.{k}", zero) for k in run] if task.uses_values(claim) else None,
            parameters={name: model.get(name, zero) for name in task.symbolic},
        )
        if witness := replay(task, claim, proposal):
            return witness
    return None


def fails_for_every_margin(task: Task, claim: Expression, clock: Clock) -> smt.Obligation | None:
    """Show that for each positive value of the name MARGIN, some first step breaks the claim."""
    widened = replace(task, symbolic=(*task.symbolic, MARGIN))
    cases = list(_cases(widened, 1, claim, True, clock, unit=True))
    unknowns = smt.unknowns_in(fact for facts in cases for fact in facts)
    text = render(
        "proof/limit.smt2.j2",
        margin=MARGIN,
        unknowns=[smt.symbol(name) for name in unknowns if name != MARGIN],
        cases=[[smt.assertion(fact) for fact in facts] for facts in cases],
    )
    return smt.Obligation(text) if cases and smt.check(text, smt.EFFORTS[0] * 5, clock) == "unsat" else None
