"""The expression graph: interned nodes, so that equal subexpressions are one object.

Build nodes through `integers`, `arithmetic` and `sums`, which keep them in normal form.
Traversals are iterative, because a long formula makes a deep graph.
"""

from __future__ import annotations

import threading
import zlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Literal
from weakref import WeakValueDictionary

# These take (index, lower, upper, body). A scan keeps every partial result.
REDUCTIONS = frozenset({"sum", "product", "maximum", "logsum", "scan"})
# These keep their partial results in work arrays.
RECURRENCES = frozenset({"product", "scan"})
# Real values that differentiation does not look into.
LEAVES = REDUCTIONS | {"load", "prefix", "carry", "part", "register", "total"}


class Node:
    """One operation. `active` means that it depends on the variables; `free` holds its unbound indices."""

    __slots__ = ("__weakref__", "active", "args", "data", "digest", "free", "height", "op")

    op: str
    args: tuple[Node, ...]
    data: Any
    active: bool
    free: frozenset[Node]
    height: int  # how deeply reductions nest in it
    digest: int  # orders commutative arguments in the same way in every process

    def __repr__(self) -> str:
        return f"{self.op}:{self.data}" if not self.args else f"{self.op}#{self.digest}"


@dataclass(frozen=True)
class Array:
    """A `variable` is an unknown, and a `stage` is computed from unknowns. `real` and `integer` are data."""

    name: str
    shape: tuple[Node, ...]
    role: Literal["variable", "stage", "real", "integer", "work"]
    degree: int | None = 1  # of a stage's entries in the unknowns, or None if they are no polynomials


@dataclass(frozen=True)
class Range:
    """An index and its inclusive bounds."""

    index: Node
    lower: Node
    upper: Node


_interned: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_interning = threading.Lock()
_NOTHING: frozenset[Node] = frozenset()


def make(op: str, args: tuple[Node, ...] = (), data: Hashable = None, *, active: bool = False) -> Node:
    key = (op, args, data, active)
    node = _interned.get(key)
    if node is not None:
        return node
    node = Node()
    node.op, node.args, node.data = op, args, data
    node.active, node.free, node.height = active, _NOTHING, 0
    for arg in args:
        node.active |= arg.active
        node.height = max(node.height, arg.height)
        if not arg.free <= node.free:
            node.free = node.free | arg.free
    if op in ("index", "register"):
        node.free = frozenset([node])
    elif op in REDUCTIONS:
        node.free = node.free - {args[0]}
        node.height += 1
    label = data.name if isinstance(data, Array) else data
    node.digest = zlib.crc32(repr((op, label, [arg.digest for arg in args])).encode())
    with _interning:
        return _interned.setdefault(key, node)


def walk(roots: Iterable[Node], stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node under `roots`, arguments first. A node that meets `stop` is listed without its arguments."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, finished = stack.pop()
        if finished:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if stop is None or not stop(node):
                stack.extend((arg, False) for arg in reversed(node.args) if arg not in seen)
    return order


def is_leaf(node: Node) -> bool:
    return node.op in LEAVES


def leaves(*roots: Node) -> list[Node]:
    return [node for node in walk(roots, is_leaf) if is_leaf(node)]


def range_of(reduction: Node) -> Range:
    return Range(*reduction.args[:3])


def body_of(reduction: Node) -> Node:
    return reduction.args[3]
