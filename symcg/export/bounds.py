"""A problem's bounds, as the loops with which an export fills two arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from symcg.codegen.schedule import Listing
from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.nodes import Node
from symcg.model.bounds import Limits, box_of, require_suitable
from symcg.model.program import Program


@dataclass(frozen=True)
class Fill:
    """Sets `side` from one unknown's offset to another's. None stands for an end of x."""

    side: str
    first: str | None
    stop: str | None
    numbers: list[str]  # one for all the entries, or one for each
    rule: Listing | None = None  # in place of numbers


def fills_of(
    limits: Sequence[Limits], program: Program, labels: Sequence[str], filling: Callable[[Node], Listing]
) -> list[Fill]:
    """`labels` are the unknowns' names in C, unless there is only one array."""
    names = [unknown.name for unknown in program.layout.unknowns]
    require_suitable(limits, names)
    fills = []
    for each in limits:
        first = stop = None
        if each.name is not None and labels:
            first, stop = [*labels, None][names.index(each.name) :][:2]
        for side, end in (("lower", each.lower), ("upper", each.upper)):
            if not isinstance(end, sp.Lambda):
                fills.append(Fill(side, first, stop, [_in_c(number) for number in end.reshape(-1).tolist()]))
            elif end in program.bound_rules:
                fills.append(Fill(side, None, None, [], filling(program.bound_rules[end])))
            else:
                raise InputError(
                    f"The bound {end.expr} is a formula. Give it to the Problem, or give numbers."
                )
        _check_numbers(each, program)
    return fills


def _check_numbers(limits: Limits, program: Program) -> None:
    """At the problem's size if that is fixed. Where it is free, only single numbers suit every size."""
    ends = [None if isinstance(end, sp.Lambda) else end for end in limits[1:]]
    shapes = {}
    for unknown in program.layout.unknowns:
        extents = [integers.constant_of(extent) for extent in unknown.shape]
        if (
            None in extents
            and limits.name in (None, unknown.name)
            and any(e is not None and e.size > 1 for e in ends)
        ):
            raise InputError(
                f"The size of {unknown.name} is free in an export, so its bounds cannot be arrays. Give a "
                "number for each side, or pass the arrays to the exported minimize_within."
            )
        shapes[unknown.name] = tuple(int(extent or 1) for extent in extents)
    if all(end is not None for end in ends):
        box_of([limits], shapes, program.base)


def _in_c(number: float) -> str:
    return f"{'-' * (number < 0)}INFINITY" if math.isinf(number) else repr(number)
