"""The term of a formula that is to blame at a point: one that is not finite, has a kink or has levelled off.

This reads the graph with NumPy, slowly, and only after a solve has gone wrong.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.graph.interpreter import _apply as apply_operation
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import REDUCTIONS, Node, walk
from symcg.solve.term_text import term_text

Indices = dict[str, Any]  # by name: a number, or an array that has an axis of its own

_MOST_ENTRIES = 2**23
_KINKED = frozenset({"fabs", "sign", "floor", "ceil", "mod"})
_ROOTS = frozenset({"sqrt", "cbrt", "hypot"})
# Beyond these arguments, the function differs from its limit by less than rounding.
_LEVEL_BEYOND = {"exp": 36, "expm1": 36, "sigmoid": 36, "cosh": 36, "tanh": 18, "erf": 5.8, "erfc": 5.8}


@dataclass(frozen=True)
class Term:
    text: str  # with the values of its indices, which name the row of the data
    overflows: bool = False


class _Reading:
    """The values of a graph's nodes at one point."""

    def __init__(self, binding: Any, x: np.ndarray) -> None:
        values, layout = binding.values, binding.program.layout
        self._named = {**values.sizes, **values.numbers, **values.data}
        self._x, self._layout = x, layout

    def values(self, root: Node, indices: Indices) -> dict[Node, Any]:
        """Of the nodes under `root`, short of the bodies of its sums."""
        named, found = self._named | indices, dict[Node, Any]()
        for node in walk([root], _is_reduction):
            if _is_reduction(node):
                found[node] = self._reduce(node, indices)
            elif node.op == "load" and node.active:
                place = np.clip(evaluate(self._layout.position(node), named), 0, self._x.size - 1)
                found[node] = np.where(found[node.args[0]], self._x[np.asarray(place, int)], 0.0)
            else:
                found[node] = apply_operation(node, [np.asarray(found[arg]) for arg in node.args], named)
        return found

    def inside(self, reduction: Node, indices: Indices) -> tuple[Indices, np.ndarray]:
        """The indices for a sum's body, with a new first axis, and where they are within its bounds."""
        lower, upper = (self.values(bound, indices)[bound] for bound in reduction.args[1:3])
        outer = np.broadcast_shapes(*map(np.shape, indices.values()))
        own = np.arange(np.min(lower), np.max(upper) + 1).reshape(-1, *[1] * len(outer))
        if own.size * np.prod(outer) > _MOST_ENTRIES or reduction.op not in ("sum", "product"):
            raise InputError("This sum is too long to read with NumPy.")
        within = np.broadcast_to((lower <= own) & (own <= upper), (own.size, *outer))
        return indices | {reduction.args[0].data: own}, within

    def _reduce(self, reduction: Node, indices: Indices) -> Any:
        inner, within = self.inside(reduction, indices)
        body = self.values(reduction.args[3], inner)[reduction.args[3]]
        fold = np.add if reduction.op == "sum" else np.multiply
        return fold.reduce(np.where(within, body, fold.identity), axis=0)


def _is_reduction(node: Node) -> bool:
    return node.op in REDUCTIONS


def _quietly(search: Callable[[], Term | None]) -> Term | None:
    """A formula that cannot be read here is no reason to lose the result."""
    try:
        with np.errstate(all="ignore"):
            return search()
    except (InputError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError, MemoryError):
        return None


def not_finite_term(binding: Any, x: np.ndarray) -> Term | None:
    """The innermost term that makes f at x infinite or NaN."""
    reading = _Reading(binding, x)

    def search() -> Term | None:
        node, indices = binding.program.root, Indices()
        found = reading.values(node, indices)
        if np.isfinite(found[node]):
            return None
        while True:
            if _is_reduction(node):
                inner, within = reading.inside(node, indices)
                name, body = node.args[0].data, node.args[3]
                rows = np.flatnonzero(within & ~np.isfinite(reading.values(body, inner)[body]))
                if not rows.size:
                    return Term(term_text(binding.program, node, indices), overflows=True)
                node, indices = body, indices | {name: inner[name][rows[0]]}
                found = reading.values(node, indices)
                continue
            used = [node.args[1 if found[node.args[0]] else 2]] if node.op == "select" else node.args
            causes = [arg for arg in used if not np.isfinite(found[arg])]
            if not causes:
                is_huge = np.isinf(found[node]) and not _is_at_pole(node, [found[arg] for arg in node.args])
                return Term(term_text(binding.program, node, indices), overflows=bool(is_huge))
            node = causes[0]

    return _quietly(search)


def _is_at_pole(node: Node, args: list[Any]) -> bool:
    if node.op == "call" and node.data in ("log1p", "atanh"):
        return True
    return node.op in ("call", "divide") and any(arg == 0 for arg in args)


def _first_term(
    binding: Any, points: list[np.ndarray], test: Callable[[Node, list[dict[Node, Any]]], Any]
) -> Term | None:
    """The first node for which `test`, given the values at each point, holds at some row."""
    readings = [_Reading(binding, point) for point in points]

    def terms(root: Node, indices: Indices, within: Any) -> Iterator[Term]:
        found = [reading.values(root, indices) for reading in readings]
        for node in found[0]:
            if node.active and _is_reduction(node):
                inner, bounded = readings[0].inside(node, indices)
                yield from terms(node.args[3], inner, bounded & within)
            elif node.active and (holds := np.asarray(test(node, found) & within)).any():
                row = np.unravel_index(np.argmax(holds), holds.shape)
                at = {name: np.broadcast_to(value, holds.shape)[row] for name, value in indices.items()}
                yield Term(term_text(binding.program, node, at))

    return _quietly(lambda: next(terms(binding.program.root, {}, True), None))


def _may_have_kink(node: Node) -> bool:
    if node.op == "select":
        return node.args[0].active
    return node.op == "call" and node.active and node.data in _KINKED


def has_kinks(binding: Any) -> bool:
    """Whether the formula has pieces. Without any, it cannot be constant here and vary there."""
    return any(map(_may_have_kink, walk([binding.program.root])))


def kinked_term(binding: Any, points: list[np.ndarray]) -> Term | None:
    """A term that changes its piece, or passes the tip of a cone, among three points on a line."""

    def changes(node: Node, found: list[dict[Node, Any]]) -> Any:
        before, here, after = found
        if node.op == "call" and node.data in _ROOTS:
            return before[node] + after[node] > 3 * here[node]
        if not _may_have_kink(node):
            return False
        if node.op == "select":
            return before[node.args[0]] != after[node.args[0]]
        if node.data == "fabs":
            return np.sign(before[node.args[0]]) != np.sign(after[node.args[0]])
        return abs(before[node] - after[node]) > (abs(here[node.args[-1]]) if node.data == "mod" else 1) / 2

    return _first_term(binding, points, changes)


def level_term(binding: Any, x: np.ndarray) -> Term | None:
    """A term such as exp(u) or tanh(u) that is so far out that it no longer responds to u."""

    def is_level(node: Node, found: list[dict[Node, Any]]) -> Any:
        if node.op != "call":
            return False
        args = [found[0][arg] for arg in node.args]
        if node.data == "logaddexp":
            return abs(args[0] - args[1]) > _LEVEL_BEYOND["exp"]
        return abs(args[0]) > _LEVEL_BEYOND.get(node.data, np.inf)

    return _first_term(binding, [x], is_level)
