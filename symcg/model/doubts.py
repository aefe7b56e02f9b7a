"""Warnings about sums that SymPy reads in another way than their author, or than symcg."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symcg.errors import InputError
from symcg.graph import conditions, integers
from symcg.graph.conditions import FALSE
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Node, Range, leaves
from symcg.model.checks import narrow
from symcg.model.scope import Scope
from symcg.model.signature import identity

# How many iterations of the loops around a sum are looked at. Bounds from data can differ in any one.
_SAMPLES, _SAMPLES_OF_DATA = 2**10, 2**20

_MOVED_CONDITION = (
    "SymPy's Sum and Product move every Piecewise condition out of the sums inside them. Write the condition "
    "as a factor, such as 1 - KroneckerDelta(i, j) or Heaviside(j - i, 0), or use Problem.parse."
)


@dataclass(frozen=True)
class ReversedRange:
    """A loop whose upper bound is two or more below its lower one, wherever `occurs` holds in `ranges`."""

    kind: str
    limits: str
    ranges: tuple[Range, ...]
    occurs: Node


def reversed_range(kind: str, limits: sp.Tuple, span: Range, scope: Scope) -> list[ReversedRange]:
    """Nothing, if the bounds rule it out at every size."""
    is_reversed = conditions.at_most(integers.plus(span.upper, 2), span.lower)
    if is_reversed is FALSE:
        return []
    ranges, occurs, _ = narrow(scope.ranges, scope.reached, is_reversed, [], skips_empty_loops=True)
    return [] if occurs is FALSE else [ReversedRange(kind, str(limits), ranges, occurs)]


def warn_of_reversed_ranges(loops: Sequence[ReversedRange], named: Mapping[str, Any], sizes: str) -> None:
    """`named` holds the sizes, numbers and data."""
    for loop in loops:
        if _occurs(loop, dict(named)):
            empty, other = ("0", "minus the sum") if loop.kind == "Sum" else ("1", "one over the product")
            warnings.warn(
                f"The {loop.kind} over {loop.limits} has an upper bound two or more below its lower one"
                f"{f' ({sizes})' if sizes else ''}. It counts as {empty} here, where SymPy gives {other} "
                "of the terms between. To make it empty, keep the upper bound at lower - 1 with Max.",
                stacklevel=2,
            )


def _occurs(loop: ReversedRange, named: dict[str, Any]) -> bool:
    budget = _SAMPLES_OF_DATA if leaves(loop.occurs) else _SAMPLES
    within = np.True_
    try:
        for span in loop.ranges:
            lower, upper = evaluate(span.lower, named), evaluate(span.upper, named)
            count = np.clip(np.max(upper - lower) + 1, 2, budget ** (1 / len(loop.ranges)))
            shares = np.linspace(0, 1, int(count)).reshape(-1, *[1] * within.ndim)
            named[span.index.data] = np.rint(lower + shares * (upper - lower))
            within = within & (lower <= upper) & (shares >= 0)
        return bool(np.any(within & evaluate(loop.occurs, named)))
    except InputError:  # a condition that NumPy cannot read is no reason to refuse the problem
        return False


def check_conditions(piecewise: sp.Piecewise, scope: Scope, declared: Collection[str]) -> None:
    """A condition on the index of a sum inside the Piecewise has most likely been moved out of that sum."""
    tested = {identity(name) for _, test in piecewise.args for name in test.atoms(sp.Symbol, sp.Idx)}
    tested -= {identity(index) for _, test in piecewise.args for index in _indices_of_loops(test)}
    for index in (index for value, _ in piecewise.args if tested for index in _indices_of_loops(value)):
        if identity(index) in tested:
            cause = f"A Piecewise tests {index} outside the sum over {index}"
            if identity(index) not in scope.indices and str(index) not in declared:
                raise InputError(f"{cause}, where {index} is unknown. {_MOVED_CONDITION}")
            warnings.warn(
                f"{cause}, so it reads the outer {index}. Give the inner sum an index of its own. "
                f"{_MOVED_CONDITION}",
                stacklevel=2,
            )
            return


def _indices_of_loops(expression: sp.Basic) -> list[sp.Basic]:
    return sorted(
        {index for loop in expression.atoms(sp.Sum, sp.Product) for index in loop.variables}, key=str
    )
