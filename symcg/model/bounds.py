"""Bounds on the unknowns, from the forms in which people give them to two flat vectors."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.model import packing
from symcg.model.arrays import real_array
from symcg.text.inequalities import read_inequalities
from symcg.text.names import advice

Vector = NDArray[np.float64]

_SIDES = (("lower", -math.inf), ("upper", math.inf))
_FORMS = 'a (lower, upper) pair for each entry, SciPy\'s Bounds, or a mapping such as {"x": (0, None)}'


class Limits(NamedTuple):
    """Each end is an array, which may be one number, or a Lambda of the indices."""

    name: str | None  # of an unknown, or None for the whole flat vector
    lower: Any
    upper: Any


class Box(NamedTuple):
    """Contiguous bounds on the flat unknowns, with infinities for none."""

    lower: Vector
    upper: Vector

    def nearest(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def contains(self, x: Vector) -> bool:
        return not ((x < self.lower) | (x > self.upper)).any()

    def active_mask(self, x: Vector) -> NDArray[np.int_]:
        """-1 on a lower bound, 1 on an upper one and 0 between, as in SciPy's least_squares."""
        return np.where(x <= self.lower, -1, x >= self.upper)

    def holds(self, x: Vector, g: Vector) -> NDArray[np.bool_]:
        """Which entries are fixed, or pressed against a bound by the gradient."""
        return (self.lower == self.upper) | (x <= self.lower) & (g > 0) | (x >= self.upper) & (g < 0)


def read_limits(given: Any) -> tuple[Limits, ...]:
    """Bounds in any form, checked as far as they can be without the sizes."""
    if given is None or isinstance(given, list | tuple) and not given:
        return ()
    if isinstance(given, list | tuple) and all(isinstance(each, Limits) for each in given):
        return tuple(given)
    if isinstance(given, list | tuple) and all(isinstance(each, str) for each in given):
        given = ";".join(given)
    if isinstance(given, str):
        given = read_inequalities(given)
    if isinstance(given, Mapping):
        return tuple(_limits(packing.name_of(key), pair) for key, pair in given.items())
    if (
        hasattr(given, "lb")
        and hasattr(given, "ub")
        and not hasattr(given, "A")
        and not hasattr(given, "fun")
    ):
        return (_limits(None, given),)
    return (_limits(None, _columns(given)),)


def _columns(pairs: Any) -> Any:
    """The lower and upper ends of a list of pairs. One bare pair serves every entry."""
    try:
        table = pairs if isinstance(pairs, np.ndarray) else np.array(list(pairs), dtype=object)
    except (TypeError, ValueError):
        raise InputError(f"bounds takes {_FORMS}; not {pairs!r:.80}.") from None
    if table.shape == (2,) and not any(isinstance(end, Sequence | np.ndarray) for end in table):
        return tuple(table)
    if table.ndim != 2 or table.shape[1] != 2:
        raise InputError(f"bounds has shape {table.shape}. Give {_FORMS}.")
    return table[:, 0], table[:, 1]


def _limits(name: str | None, pair: Any) -> Limits:
    if hasattr(pair, "lb"):
        pair = pair.lb, pair.ub
    if not isinstance(pair, list | tuple | np.ndarray) or getattr(pair, "ndim", 1) == 0 or len(pair) != 2:
        raise InputError(
            f"The bounds of {name} must be a pair (lower, upper), with None for no limit; not {pair!r:.80}."
        )
    ends = (_end(end, side, name, absent) for end, (side, absent) in zip(pair, _SIDES, strict=True))
    return Limits(name, *ends)


def _end(given: Any, side: str, name: str | None, absent: float) -> Any:
    if isinstance(given, sp.Lambda):
        return given
    if isinstance(given, sp.Expr) and given.free_symbols:
        return sp.Lambda((), given)
    if not isinstance(given, np.ndarray) or given.dtype == object:
        given = np.array(given, dtype=object)
        given[np.equal(given, None)] = absent  # type: ignore[call-overload]
    return real_array(given, f"The {side} bound{f' of {name}' * bool(name)}").copy()


def rules_of(limits: Sequence[Limits]) -> list[sp.Lambda]:
    return [end for each in limits for end in each[1:] if isinstance(end, sp.Lambda)]


def require_suitable(limits: Sequence[Limits], names: Sequence[str]) -> None:
    """`names` are those of the unknowns."""
    if len(names) > 1 and (rules := rules_of(limits)):
        raise InputError(
            f"The bound {rules[0].expr} is a formula, which needs a problem with one unknown or one array of "
            "them. Give numbers or arrays."
        )
    for name in (each.name for each in limits if each.name is not None and each.name not in names):
        hint = advice(name, {known: known for known in names})
        raise InputError(f"The bounds name {name}, which is not an unknown of this problem. {hint}")


def box_of(
    limits: Sequence[Limits],
    shapes: packing.Shapes,
    base: int = 0,
    by_rule: Callable[[sp.Lambda], Vector] | None = None,
) -> Box:
    """Later limits replace earlier ones. `by_rule` computes the flat bounds that a formula stands for."""
    require_suitable(limits, list(shapes))
    size = sum(map(math.prod, shapes.values()))
    box = Box(np.full(size, -math.inf), np.full(size, math.inf))
    places, first = dict[str | None, slice]({None: slice(size)}), 0
    for name, shape in shapes.items():
        places[name] = slice(first, first := first + math.prod(shape))
    whole = next(iter(shapes.values())) if len(shapes) == 1 else (size,)
    for each in limits:
        shape = whole if each.name is None else shapes[each.name]
        for (side, _), end, vector in zip(_SIDES, each[1:], box, strict=True):
            if not isinstance(end, sp.Lambda):
                vector[places[each.name]] = _entries(end, shape, side, each.name)
            elif by_rule is None:
                raise InputError(f"The {side} bound is a formula. Give it to the Problem, or give numbers.")
            else:
                vector[:] = by_rule(end)
    _require_room(box, shapes, base)
    return box


def _entries(end: Vector, shape: tuple[int, ...], side: str, name: str | None) -> Vector:
    if end.size == 1 or packing.fits(end, shape):
        return end.reshape(-1)
    if name is None:
        size = math.prod(shape)
        raise InputError(f"There are {end.size} {side} bounds for {size} variables. Give {_FORMS}.")
    wanted = f"has shape {shape}" if shape else "is a number"
    raise InputError(
        f"The {side} bound of {name} has shape {end.shape}, but {name} {wanted}. Make them agree."
    )


def _require_room(box: Box, shapes: packing.Shapes, base: int) -> None:
    has_room = (box.lower <= box.upper) & (box.lower < math.inf) & (box.upper > -math.inf)
    if has_room.all():
        return
    place = int(np.argmin(has_room))
    name, lower, upper = packing.entry_name(place, shapes, base), box.lower[place], box.upper[place]
    if math.isnan(lower) or math.isnan(upper):
        side = "lower" if math.isnan(lower) else "upper"
        raise InputError(f"The {side} bound of {name} is NaN. Give a number, or None for no limit.")
    if lower > upper:
        raise InputError(
            f"The lower bound of {name}, {lower:g}, is above its upper bound, {upper:g}. Correct one."
        )
    raise InputError(f"Both bounds of {name} are {lower:g}, so no number lies within. Use None for no limit.")
