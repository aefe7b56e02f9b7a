"""The answer to a claim, and the ways of showing it."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from symcg.algebra.expression import Expression, names_in
from symcg.algebra.printing import text
from symcg.prove.convergence.theorem import Theorem
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.presentation import Presented
from symcg.prove.proofs.written import WrittenArgument
from symcg.prove.proofs.written import WrittenCase as WrittenCase  # stored pickles name it here
from symcg.prove.task import Task

_PLAIN_FIELDS = (
    "status summary method line_search claim constant tight sigma factor hypotheses invariants notes"
)


@dataclass(frozen=True)
class SideCondition:
    """What the formula or the claim needs to have a value, such as a non-zero denominator."""

    relation: Expression
    implied: bool  # by the hypotheses; otherwise the verdict covers the iterations where it holds

    def __str__(self) -> str:
        return text(self.relation)


@dataclass(frozen=True, repr=False)
class Verdict(Presented):
    """The answer to one claim about the bare formula, with no restarts. Printing it gives the report.

    Attributes:
        status: "proved", "refuted" or "unknown". The verdict is true only if proved.
        summary: The answer in one sentence.
        witness: The run that refutes the claim, if one does. docs/proving.md has the other fields.

    Example:
        >>> import symcg
        >>> symcg.verify("dy", "descent", "wolfe").summary
        'dot(g, d) < 0 holds at every iteration.'
    """

    task: Task
    claim: str  # as it was asked
    relation: Expression  # what was proved or refuted
    status: str = "unknown"
    summary: str = ""
    witness: Witness | None = None
    side_conditions: tuple[SideCondition, ...] = ()
    constant: Fraction | str | None = None  # of sufficient descent; a formula if a parameter is symbolic
    tight: bool | None = None  # whether no better constant or sigma is shown to be possible
    sigma: Fraction | None = None
    factor: str | None = None  # the Dai-Liao factor, or the beta of a method with only two terms
    obligations: tuple[str, ...] = ()  # SMT-LIB scripts, each of which z3 found unsatisfiable
    notes: tuple[str, ...] = ()
    invariant_trees: tuple[Expression, ...] = ()
    derivation: tuple[WrittenArgument, ...] = field(default=(), compare=False)
    functions: str | None = None  # "general" or "strongly-convex", for a claim about convergence
    theorem: Theorem | None = field(default=None, compare=False)  # if that is proved

    @property
    def _layout(self) -> str:
        return "proof/theorem.j2" if self.theorem else "proof/verdict.j2"

    @property
    def method(self) -> str:
        return self.task.method.name

    @property
    def line_search(self) -> str:
        return self.task.label

    @property
    def invariants(self) -> tuple[str, ...]:
        return tuple(map(text, self.invariant_trees))

    @property
    def hypothesis_trees(self) -> tuple[Expression, ...]:
        task = self.task
        values = task.values if self.functions or task.uses_values(self.relation) else ()
        return (*task.ranges, *task.slopes, *values, *task.assumptions)

    @property
    def hypotheses(self) -> tuple[str, ...]:
        return tuple(map(text, self.hypothesis_trees))

    @property
    def options_used(self) -> dict[str, Fraction]:
        """The values of those options of the line search that the hypotheses or the claim name."""
        read = set().union(*map(names_in, (*self.hypothesis_trees, self.relation)))
        options = dict(self.task.options).values()
        return {name: value for name, value in self.task.fixed if name in read and name in options}

    def smtlib(self) -> str:
        """The steps of the proof that z3 made, for another solver to check.

        Returns:
            One SMT-LIB script, to each part of which the answer should be unsat. It is empty if the
            verdict does not rest on z3.

        Example:
            >>> import symcg
            >>> "(check-sat)" in symcg.verify("hz", "descent").smtlib()
            True
        """
        scripts = (f"; Obligation {k}\n{script}" for k, script in enumerate(self.obligations, 1))
        return "(reset)\n".join(scripts)

    def as_dict(self) -> dict[str, Any]:
        """The verdict as `symcg verify --json` shows it.

        Returns:
            The fields by name, with each relation as text.

        Example:
            >>> import symcg
            >>> symcg.verify("sd", "descent").as_dict()["statement"]
            'dot(g, d) < 0'
        """
        return {
            **{name: getattr(self, name) for name in _PLAIN_FIELDS.split()},
            "statement": self.claim if self.functions else text(self.relation),
            "functions": self.functions,
            "template": self.theorem and self.theorem.template,
            "constants": {name: text(value) for name, value in self.theorem.constants}
            if self.theorem
            else {},
            "bounds": list(map(text, self.theorem.bounds)) if self.theorem else [],
            "side_conditions": [
                {"relation": str(each), "implied": each.implied} for each in self.side_conditions
            ],
            "witness": self.witness,
            "obligations": self.obligations,
        }

    def __bool__(self) -> bool:
        """True only if proved, so that `if verify(...)` cannot mistake a refutation for a proof."""
        return self.status == "proved"

    def __repr__(self) -> str:
        return f"<{self.status}: {self.method} under {self.line_search}: {self.summary}>"
