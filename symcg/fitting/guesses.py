"""Random values for an unknown that has no start, at a scale that its place in the formula suggests.

In exp(-k*t), k is a rate; in (x - mu)/s, mu is a position and s a width; in t^h, h is a plain number.
"""

import random
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from symcg.fitting.model import Model

_SHARE_BY_ROLE = 0.75  # the other draws ignore the formula, whose hint may mislead
_SHARE_NEGATIVE = 0.15


class Role(NamedTuple):
    """The unknown has the units of `column` to this power. At power 0, it is a place along that column."""

    column: str | None  # None for a plain number
    power: Fraction = Fraction(0)


class Guesser:
    def __init__(self, model: Model, data: Mapping[str, np.ndarray], draws: random.Random) -> None:
        self._roles, self._random = _roles(model), draws
        self._ranges = {name: (float(data[name].min()), float(data[name].max())) for name in model.columns}
        powers = map(Fraction, (0, 0, 1, 1, -1, -1, -2))
        self._any = [Role(None)] * 2 + [Role(name, power) for power in powers for name in model.inputs]
        self._any += [Role(name, Fraction(1)) for name in model.columns]

    def draw(self, name: str) -> float:
        has_role = name in self._roles and self._random.random() < _SHARE_BY_ROLE
        column, power = self._random.choice(self._roles[name] if has_role else self._any)
        uniform: Callable[[float, float], float] = self._random.uniform
        sign = -1 if self._random.random() < _SHARE_NEGATIVE else 1
        if column is None:
            return sign * 10 ** uniform(-1, 1)
        low, high = self._ranges[column]
        if power == 0:
            return uniform(low, high)
        # A feature may be far narrower than the data's range, but seldom much wider.
        length = self._random.choice([high - low, max(-low, high)]) or 1.0
        with np.errstate(all="ignore"):
            return sign * float(np.float64(length * 10 ** uniform(-2.3, 0.7)) ** float(power))


@lru_cache(maxsize=64)
def _roles(model: Model) -> dict[str, list[Role]]:
    roles: dict[str, list[Role]] = {}
    for name, role in _roles_in(model.equation.right, set(model.inputs)):
        roles.setdefault(name, []).append(role)
    return roles


def _roles_in(formula: sp.Basic, inputs: set[str]) -> Iterator[tuple[str, Role]]:
    for node in sp.preorder_traversal(formula):
        if node.is_Pow and node.exp.free_symbols or isinstance(node, sp.Function):
            for term in sp.Add.make_args(node.args[-1]):
                if (base := term.as_coeff_Mul()[1].as_base_exp()[0]).is_Symbol:
                    yield base.name, Role(None)
        if node.is_Add and (column := _column_in(node, inputs)):
            names = (term.as_coeff_Mul()[1] for term in node.args)
            yield from ((each.name, Role(column)) for each in names if each.is_Symbol)
        if node.is_Mul:
            powers = [factor.as_base_exp() for factor in node.args]
            powers = [(base, Fraction(str(power))) for base, power in powers if power.is_Rational]
            for column, degree in ((_column_in(base, inputs), power) for base, power in powers):
                if column:
                    yield from (
                        (base.name, Role(column, -degree / power)) for base, power in powers if base.is_Symbol
                    )


def _column_in(node: sp.Basic, inputs: set[str]) -> str | None:
    """The column whose units this has, as both t and t - t0 have those of t."""
    terms = (term.as_coeff_Mul()[1] for term in sp.Add.make_args(node))
    return next((term.name for term in terms if term.is_Symbol and term.name in inputs), None)
