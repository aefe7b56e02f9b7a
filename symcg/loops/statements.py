"""The few kinds of statement that generated functions consist of. Their expressions are still graph nodes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

from symcg.graph import integers
from symcg.graph.nodes import Array, Node, make, walk


@dataclass
class Declare:
    register: Node
    value: Node
    mutable: bool = True


@dataclass
class Assign:
    target: Node  # a register, or an entry of an array
    value: Node
    operator: Literal["+=", "=", "max"] = "+="


@dataclass
class Loop:
    index: Node
    start: Node
    stop: Node  # exclusive
    body: list[Statement] = field(default_factory=list)
    step: int | Node = 1  # -1 runs through the same indices backwards
    independent: bool = False  # iterations meet only in sums, so they may share a vector


@dataclass
class When:
    """Nothing moves out of the body, so it may hold reads that are valid only under the condition."""

    condition: Node
    body: list[Statement]


@dataclass
class Skip:
    """If `condition` holds, the enclosing loop goes on after `last`."""

    condition: Node
    index: Node
    last: Node


@dataclass
class Buffer:
    array: Array


@dataclass
class View:
    """Names a part of another array."""

    name: str
    base: str
    offset: Node
    is_constant: bool = False


@dataclass
class Invoke:
    """A step that the templates spell out: a sweep, an entry of the Hessian, a result."""

    name: str
    args: tuple[Node, ...] = ()
    text: str = ""
    result: Node | None = None
    writes: Array | None = None  # an array to which it only writes


Statement = Declare | Assign | Loop | When | Skip | Buffer | View | Invoke


@dataclass
class Function:
    name: str
    purpose: str  # for a kernel, which comment it gets
    body: list[Statement]
    takes_result: bool = False  # for a kernel, whether it is handed its tile of the result


def address(entry: Node | Array) -> Node:
    """A pointer to an entry, or to the start of an array."""
    if isinstance(entry, Array):
        return make("address", (integers.whole(0),), entry)
    return make("address", tuple(position_of(entry)), entry.data)


def clear(array: Array) -> Invoke:
    return Invoke("clear", (address(array), integers.volume(array.shape)), writes=array)


def argument(name: str, ctype: str = "long") -> Node:
    return make("argument", data=(name, ctype))


class Registers:
    """Hands out the local variables of one function."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}

    def new(self, stem: str, ctype: str = "double") -> Node:
        number = self._counts[stem] = self._counts.get(stem, -1) + 1
        return make("register", data=(f"{stem}{number}", ctype), active=ctype == "double")


def position_of(target: Node) -> list[Node]:
    """The flat index of an entry, as a list that is empty for a register."""
    return [integers.flat_position(target.args[1:], target.data.shape)] if target.op == "load" else []


def expressions(statement: Statement) -> Sequence[Node]:
    """What a statement reads, apart from the statements inside it."""
    match statement:
        case Declare():
            return [statement.value]
        case Assign():
            return [
                *position_of(statement.target),
                *[statement.value] * (2 if statement.operator == "max" else 1),
            ]
        case Loop():
            return [
                statement.start,
                statement.stop,
                *([statement.step] if isinstance(statement.step, Node) else []),
            ]
        case View():
            return [statement.offset]
        case When():
            return [statement.condition]
        case Skip():
            return [statement.condition, statement.last]
        case Invoke():
            return statement.args
    return []


def flatten(body: Sequence[Statement]) -> Iterator[Statement]:
    for statement in body:
        yield statement
        if isinstance(statement, (Loop, When)):
            yield from flatten(statement.body)


def is_independent(index: Node, body: Sequence[Statement]) -> bool:
    """Whether `body` is straight-line code whose iterations never store to the same entry."""
    if not all(isinstance(statement, (Assign, Declare)) for statement in body):
        return False
    stores: dict[Array, list[Node]] = {}
    for statement in body:
        if isinstance(statement, Assign) and statement.target.op == "load":
            stores.setdefault(statement.target.data, []).append(statement.target)
    return all(_never_meet(index, entries) for entries in stores.values())


def _never_meet(index: Node, entries: Sequence[Node]) -> bool:
    """Whether on some axis the entries all move at one rate, and lie closer together than that."""
    for positions in zip(*(entry.args[1:] for entry in entries), strict=True):
        rate = integers.slope(positions[0], index)
        gaps = [gap for position in positions if (gap := integers.gap(position, positions[0])) is not None]
        if rate and len(gaps) == len(positions) and max(gaps) - min(gaps) < abs(rate):
            return True
    return False


def is_variable(node: Node) -> bool:
    return node.op in ("register", "total")


def register_set_by(statement: Statement) -> Node | None:
    if isinstance(statement, Assign) and is_variable(statement.target):
        return statement.target
    return statement.register if isinstance(statement, Declare) else None


def _array_written_by(statement: Statement) -> Array | None:
    if isinstance(statement, Assign) and statement.target.op == "load":
        return statement.target.data
    return statement.writes if isinstance(statement, Invoke) else None


def _arrays_in(statements: Iterable[Statement]) -> set[Array]:
    nodes = walk(expression for statement in statements for expression in expressions(statement))
    return {node.data for node in nodes if node.op in ("load", "address")}


def with_views(body: list[Statement], views: Sequence[View]) -> list[Statement]:
    """`body` after those of `views` that it needs."""
    statements = list(flatten(body)) if views else []
    arrays = _arrays_in(statements) | {array for array in map(_array_written_by, statements) if array}
    names = {array.name for array in arrays}
    return [*(view for view in views if view.name in names), *body]


def without_dead_code(body: list[Statement]) -> list[Statement]:
    """Drops registers that nothing needs, and the loops that this leaves empty."""
    writers: dict[Node | None, list[Statement]] = {}
    for statement in flatten(body):
        writers.setdefault(register_set_by(statement), []).append(statement)
    live: set[Node | None] = {None}
    pending = writers.get(None, [])
    while pending:
        read = set(filter(is_variable, walk(e for statement in pending for e in expressions(statement))))
        pending = [statement for register in read - live for statement in writers.get(register, [])]
        live |= read
    return _pruned(body, lambda statement: register_set_by(statement) in live)


def without_unread_arrays(bodies: list[list[Statement]], arrays: Collection[Array]) -> list[list[Statement]]:
    """The functions of one routine, without what they write to those of `arrays` that none of them reads."""
    while True:
        bodies = list(map(without_dead_code, bodies))
        statements = [statement for body in bodies for statement in flatten(body)] if arrays else []
        read = {array for s in statements for array in _arrays_in([s]) - {_array_written_by(s)}}
        unread = set(map(_array_written_by, statements)).intersection(arrays) - read
        if not unread:
            return bodies
        bodies = [_pruned(body, partial(_writes_none_of, unread)) for body in bodies]


def _writes_none_of(arrays: Collection[Array | None], statement: Statement) -> bool:
    return _array_written_by(statement) not in arrays


def _pruned(body: list[Statement], is_kept: Callable[[Statement], bool]) -> list[Statement]:
    kept: list[Statement] = []
    for statement in filter(is_kept, body):
        if isinstance(statement, (Loop, When)):
            statement = replace(statement, body=_pruned(statement.body, is_kept))
            if all(isinstance(inner, (Skip, Buffer)) for inner in statement.body):
                continue
        kept.append(statement)
    return kept
