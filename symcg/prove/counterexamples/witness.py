"""A run on which a claim fails, and a function that has that run."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symcg.model.problem import Problem

Rows = tuple[tuple[Any, ...], ...]


@dataclass(frozen=True)
class Witness:
    """A run from d_0 = -g_0 whose last direction breaks the claim.

    Numbers are Fractions. Directions, points and sides are SymPy numbers where the formula takes a root.

    Example:
        >>> import symcg
        >>> witness = symcg.verify("prp", "descent", "wolfe").witness
        >>> sum(g * d for g, d in zip(witness.gradients[-1], witness.directions[-1])) >= 0
        True
    """

    gradients: Rows  # g_0 ... g_k
    steps: tuple[Fraction, ...]  # alpha_0 ... alpha_(k-1)
    directions: Rows
    points: Rows
    values: tuple[Fraction, ...]  # of f
    parameters: Mapping[str, Fraction]  # of those that were left symbolic
    sides: tuple[Any, ...]  # left and right at the last step, if the claim compares two scalars

    @property
    def start(self) -> tuple[float, ...]:
        return tuple(map(float, self.points[0]))

    @cached_property
    def problem(self) -> "Problem":
        """A polynomial, bounded below, with these values and gradients at these points."""
        from symcg.model.problem import Problem
        from symcg.prove.counterexamples.interpolation import interpolate

        objective, variables = interpolate(self.points, self.values, self.gradients)
        return Problem(objective, variables, start=self.start, name="witness")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "problem"}
