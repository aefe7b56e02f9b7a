"""Settle one claim: look for a witness and for a proof by turns, each time with more effort."""

from collections.abc import Callable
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
        """Without `persist`, only the cheap means are tried, as suits one probe among many."""
        task, clock = self.task, self.clock
        findings = search(task, claim, QUICK, clock)
        if findings.witness:
            return findings.witness
        if not findings.is_defined and not self._is_meaningful(claim):
            return None
        light, medium, heavy = self.inductions
        means: list[Callable[[], Answer]] = [
            lambda: light.prove(claim),
            lambda: self._general.prove(claim) if self._general.arbitrary else None,
            lambda: search(task, claim, THOROUGH, clock).witness,
            lambda: find_proof(light, claim),
        ]
        if persist:
            means += [
                lambda: find_witness(task, claim, 1, EFFORTS[0], clock),
                lambda: (
                    find_witness(task, claim, 0, EFFORTS[0], clock) if task.is_about_state(claim) else None
                ),
                lambda: search(task, claim, EXHAUSTIVE, clock).witness,
                lambda: find_proof(medium, claim) if light.ran_out else None,
                lambda: find_witness(task, claim, 2, EFFORTS[0], clock),
                lambda: find_proof(heavy, claim) if medium.ran_out else None,
            ]
        for attempt in means:
            with suppress(TooLarge):
                if answer := attempt():
                    return answer
        return None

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
