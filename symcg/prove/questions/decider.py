"""Decide one claim: look for a witness and for a proof by turns, each time with more effort."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from symcg.algebra.expression import Expression
from symcg.algebra.printing import text
from symcg.errors import InputError
from symcg.prove.clock import Clock
from symcg.prove.counterexamples.search import EXHAUSTIVE, QUICK, THOROUGH, search
from symcg.prove.counterexamples.unrolling import find_witness, is_possible
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.polynomials.cases import TooLarge
from symcg.prove.polynomials.smt import EFFORTS
from symcg.prove.proofs.induction import Induction, Proof
from symcg.prove.proofs.invariants import find_proof
from symcg.prove.task import Task
from symcg.text.characters import shorten

Answer = Proof | Witness | None


class Decider:
    """Answers claims about one task, and remembers the steps that they share."""

    def __init__(self, task: Task, clock: Clock) -> None:
        self.task, self.clock = task, clock
        self.inductions = [Induction(task, clock, effort) for effort in EFFORTS]
        self._general = Induction(task, clock, general=True)

    def decide(self, claim: Expression, persist: bool = True) -> Answer:
        """Without `persist`, only the cheap strategies are tried, as suits one probe among many."""
        task, clock = self.task, self.clock
        findings = search(task, claim, QUICK, clock)
        if findings.witness:
            return findings.witness
        if not findings.is_defined and not self._is_meaningful(claim):
            return None
        for strategy in self._strategies(claim, persist):
            with suppress(TooLarge):
                if answer := strategy():
                    return answer
        return None

    def _strategies(self, claim: Expression, persist: bool) -> Iterator[Callable[[], Answer]]:
        """Cheapest first. Each has failed by the time that the next is asked for."""
        task, clock = self.task, self.clock
        light, medium, heavy = self.inductions

        def solve_for_witness(steps: int) -> Witness | None:
            return find_witness(task, claim, steps, EFFORTS[0], clock)

        yield lambda: light.prove_by_lengths(claim)
        yield lambda: light.prove(claim)
        if self._general.arbitrary:
            yield lambda: self._general.prove(claim)
        yield lambda: search(task, claim, THOROUGH, clock).witness
        yield lambda: find_proof(light, claim)
        if not persist:
            return
        yield lambda: solve_for_witness(steps=1)
        if task.is_about_state(claim):
            yield lambda: solve_for_witness(steps=0)
        yield lambda: search(task, claim, EXHAUSTIVE, clock).witness
        if light.ran_out:
            yield lambda: find_proof(medium, claim)
        yield lambda: solve_for_witness(steps=2)
        if medium.ran_out:
            yield lambda: find_proof(heavy, claim)

    def _is_meaningful(self, claim: Expression) -> bool:
        """Anything follows from hypotheses that no run obeys, so those are refused. False if in doubt."""
        task = self.task
        try:
            possible = is_possible(task, claim, self.clock)
            if possible is not False:
                return bool(possible)
            if is_possible(task, None, self.clock) is not False:
                raise InputError(
                    f"{shorten(text(claim))} is undefined on every first step under {task.label}: it divides "
                    "by zero or takes the root of a negative number. Multiply out its denominators."
                )
            bare = replace(task, extra=(("d", Expression("name", name="g")),))
            if is_possible(bare, None, self.clock) is not False:
                raise InputError(
                    f"{shorten(task.method.name)} is undefined on every first step under {task.label}: it "
                    "divides by zero or takes the root of a negative number. Guard that term with where()."
                )
        except TooLarge:
            return False
        values = [f"{name} = {value}" for name, value in task.fixed]
        given = ", ".join([*map(text, (*task.ranges, *task.assumptions)), *values])
        raise InputError(
            f"The hypotheses contradict each other: no first step under {task.search} has {given}. "
            "Drop or weaken one of them."
        )
