"""Proof by induction from d = -g, for every dimension.

The step is taken from any state at all that has the invariants, so it covers whatever a run can reach.
A step that fails refutes nothing, since its state may be one that no run reaches.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from symcg.algebra.coefficients import with_lengths_of_terms
from symcg.algebra.expression import EARLIER_STEP, Expression, named
from symcg.algebra.interpret import Scope, Undefined
from symcg.algebra.kinds import VECTOR, Checker
from symcg.prove.clock import Clock
from symcg.prove.polynomials.cases import Atom, Ratio, explore
from symcg.prove.polynomials.gram import GramCase
from symcg.prove.polynomials.smt import EFFORTS, Obligation, rule_out
from symcg.prove.task import Task


@dataclass(frozen=True)
class Branch:
    case: GramCase
    conclusion: Atom
    obligation: Obligation | None  # None where algebra alone settles it


@dataclass(frozen=True)
class Argument:
    goal: Expression
    start: tuple[Branch, ...] | None  # None for a goal that says nothing of the first direction
    step: tuple[Branch, ...]
    stronger: Expression | None = None  # what the step shows instead, by the triangle inequality


@dataclass(frozen=True)
class Proof:
    """Each argument may assume all the invariants of the step before. The last one is for the claim."""

    invariants: tuple[Expression, ...]
    arguments: tuple[Argument, ...]
    arbitrary: tuple[str, ...] = ()  # vectors for which it holds whatever they are


class Induction:
    def __init__(self, task: Task, clock: Clock, effort: int = EFFORTS[0], general: bool = False) -> None:
        """A `general` induction forgets how the method's own vectors are defined, which may not matter."""
        self.arbitrary = _own_vectors(task) if general else ()
        self.task, self.clock, self.effort = task, clock, effort
        self.ran_out = False  # whether more effort might change an answer
        self._steps: dict[tuple[Expression, tuple[Expression, ...]], tuple[Branch, ...] | None] = {}

    def prove(self, claim: Expression, invariants: Sequence[Expression] = ()) -> Proof | None:
        arguments = []
        for goal in dict.fromkeys([*(each for each in invariants if each != claim), claim]):
            is_about_state = self.task.is_about_state(goal)
            if goal in invariants and not is_about_state:
                return None
            start = self._start(goal) if is_about_state else None
            step = None if is_about_state and start is None else self._step(goal, tuple(invariants))
            if step is None:
                return None
            arguments.append(Argument(goal, start, step))
        return Proof(tuple(invariants), tuple(arguments), self.arbitrary)

    def prove_by_lengths(self, claim: Expression) -> Proof | None:
        """A bound on the length of a sum of vectors, from the lengths of its terms."""
        if (stronger := with_lengths_of_terms(claim, self.task.definitions)) is None:
            return None
        is_about_state = self.task.is_about_state(claim)
        start = self._start(claim) if is_about_state else None
        step = None if is_about_state and start is None else self._step(stronger, ())
        return None if step is None else Proof((), (Argument(claim, start, step, stronger),), self.arbitrary)

    def follows(self, claim: Expression, candidates: Sequence[Expression]) -> bool:
        """Whether the step would go through if the candidates were invariants. This alone proves nothing."""
        return self._step(claim, tuple(candidates)) is not None

    def inductive_part(self, candidates: Sequence[Expression]) -> tuple[Expression, ...]:
        """Drop candidates until those that are left hold at the start and carry each other over a step."""
        kept = tuple(each for each in dict.fromkeys(candidates) if self._start(each) is not None)
        while True:
            before = kept
            for each in before:
                if self._step(each, kept) is None:
                    kept = tuple(other for other in kept if other != each)
            if kept == before:
                return kept

    def requirements(
        self,
        claim: Expression,
        invariants: Sequence[Expression],
        decide: bool,
        scripts: list[str] | None = None,
    ) -> dict[Expression, bool]:
        """Each side condition, and whether it follows from the hypotheses. z3's steps go to `scripts`."""
        implied: dict[Expression, bool] = {}
        cases = self._cases(claim, tuple(invariants), at_start=False)
        if self.task.is_about_state(claim):
            cases = chain(cases, self._cases(claim, (), at_start=True))
        for case, outcome in cases:
            implied = dict.fromkeys(case.requirements, True) | implied
            if isinstance(outcome, Undefined) and implied.get(outcome.requirement, True):
                answer = rule_out(case, EFFORTS[0], self.clock) if decide else None
                implied[outcome.requirement] = isinstance(answer, Obligation)
                if isinstance(answer, Obligation) and scripts is not None:
                    scripts.append(answer.script)
        return implied

    def is_defined(self, relation: Expression) -> bool:
        """For a relation between parameters: whether their ranges keep it from dividing by zero."""
        return all(
            isinstance(rule_out(case, EFFORTS[0], self.clock), Obligation)
            for case, outcome in self._cases(relation, (), at_start=True)
            if isinstance(outcome, Undefined)
        )

    def closed_form(self, scalar: Expression) -> tuple[GramCase, Ratio] | None:
        """A scalar over inner products, if that is the same in every case."""
        cases = self._cases(Expression("==", (scalar, Expression("number"))), (), at_start=False)
        forms = [(case, outcome.gap) for case, outcome in cases if isinstance(outcome, Atom)]
        if forms and all(
            not (gap - forms[0][1]).top and case.roots == forms[0][0].roots for case, gap in forms
        ):
            return forms[0]
        return None

    def _start(self, goal: Expression) -> tuple[Branch, ...] | None:
        return self._close(self._cases(goal, (), at_start=True))

    def _step(self, goal: Expression, invariants: tuple[Expression, ...]) -> tuple[Branch, ...] | None:
        if (goal, invariants) not in self._steps:
            self._steps[goal, invariants] = self._close(self._cases(goal, invariants, at_start=False))
        return self._steps[goal, invariants]

    def _close(self, cases: Iterator[tuple[GramCase, Atom | Undefined]]) -> tuple[Branch, ...] | None:
        branches = []
        for case, conclusion in cases:
            if isinstance(conclusion, Undefined):
                continue
            obligation = None
            if not case.known_truth(conclusion):
                case.assume(~conclusion)
                answer = rule_out(case, self.effort, self.clock)
                if not isinstance(answer, Obligation):
                    self.ran_out |= answer == "unknown"
                    return None
                obligation = answer
            branches.append(Branch(case, conclusion, obligation))
        return tuple(branches)

    def _cases(
        self, goal: Expression, invariants: tuple[Expression, ...], at_start: bool
    ) -> Iterator[tuple[GramCase, Atom | Undefined]]:
        task = self.task
        read = task.reads(goal, *invariants)
        # Nothing is assumed of the longer memory. That covers its being zero on the first steps.
        memory = [name for name in (*task.memory, *self.arbitrary) if name in read]
        scalars = ("alpha", "f", "f_prev", *(read & {EARLIER_STEP}), *task.symbolic)
        on_state = tuple(filter(task.is_about_state, task.assumptions))
        on_values = task.values if read & {"f", "f_prev"} else ()

        def run(case: GramCase) -> Atom:
            given: dict[str, Any] = {**case.vectors(), **{name: case.unknown(name) for name in scalars}}
            if at_start:
                scope = task.scope(case, given | {"d": {"g": -given["g"]["g"]}})
                _assume(case, scope, (*task.ranges, *on_state))
                return scope.value(goal)
            scope = task.scope(case, given)
            if EARLIER_STEP in given:
                _assume(case, scope, [Expression(">=", (named(EARLIER_STEP), Expression("number")))])
            _assume(case, scope, (*task.ranges, *task.slopes, *on_values))
            before = task.scope(
                case, given | {"g": given["g_prev"], "d": given["d_prev"], "f": given["f_prev"]}
            )
            for invariant in (*on_state, *invariants):
                # An invariant is proved only where it is defined, so only there may it be assumed.
                with suppress(Undefined):
                    _assume(case, before, [invariant])
            case.requirements.clear()
            _assume(case, scope, task.assumptions)
            scope.value(named("d"))
            return scope.value(goal)

        return explore(partial(GramCase, memory, scalars), run, self.clock)


def _own_vectors(task: Task) -> tuple[str, ...]:
    """One that an invariant could speak of has a value in each of two iterations, so it keeps its formula."""
    checker = Checker(task.definitions, dict(task.fixed), task.symbolic)
    nodes = (named(name) for name in task.method.definitions if name != "d")
    return tuple(
        node.name for node in nodes if checker.kind(node) == VECTOR and not task.is_about_state(node)
    )


def _assume(case: GramCase, scope: Scope, conditions: Sequence[Expression]) -> None:
    for condition in conditions:
        links = condition.args if condition.op == "chain" else [condition]
        # A chain is undefined if any link is, so all are evaluated before one is assumed.
        for atom in [scope.value(link) for link in links]:
            case.assume(atom)
