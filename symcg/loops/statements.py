"""The few kinds of statement that generated functions consist of. Their expressions are still graph nodes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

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
    operator: str = "+="


@dataclass
class Loop:
    index: Node
    start: Node
    stop: Node  # exclusive
    body: list[Statement] = field(default_factory=list)
    step: int = 1  # -1 runs through the same indices backwards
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
class Invoke:
    """A step that the templates spell out: a sweep, an entry of the Hessian, a result."""

    name: str
    args: tuple[Node, ...] = ()
    text: str = ""
    result: Node | None = None


Statement = Declare | Assign | Loop | When | Skip | Buffer | Invoke


@dataclass
class Function:
    name: str
    purpose: str  # for a kernel, which comment it gets
    body: list[Statement]


def argument(name: str, ctype: str = "long") -> Node:
    return make("argument", data=(name, ctype))


class Registers:
    """Hands out the local variables of one function."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}

    def new(self, stem: str, ctype: str = "double") -> Node:
        number = self._counts[stem] = self._counts.get(stem, -1) + 1
        return make("register", data=(f"{stem}{number}", ctype), active=ctype == "double")


def expressions(statement: Statement) -> Sequence[Node]:
    """What a statement reads, apart from the statements inside it."""
    match statement:
        case Declare():
            return [statement.value]
        case Assign():
            return [*statement.target.args[1:], statement.value]
        case Loop():
            return [statement.start, statement.stop]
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
    if not all(isinstance(statement, (Assign, Declare)) for statement in body):
        return False
    stores = [s.target for s in body if isinstance(s, Assign) and s.target.op == "load"]
    one_for_each_array = len({store.data for store in stores}) == len(stores)
    return one_for_each_array and all(integers.slope(store.args[1], index) for store in stores)


def register_set_by(statement: Statement) -> Node | None:
    if isinstance(statement, Assign) and statement.target.op == "register":
        return statement.target
    return statement.register if isinstance(statement, Declare) else None


def without_dead_code(body: list[Statement]) -> list[Statement]:
    """Drop registers that nothing needs, and the loops that this leaves empty."""
    writers: dict[Node | None, list[Statement]] = {}
    for statement in flatten(body):
        writers.setdefault(register_set_by(statement), []).append(statement)
    live: set[Node | None] = {None}
    pending = writers.get(None, [])
    while pending:
        read = {node for node in walk(e for s in pending for e in expressions(s)) if node.op == "register"}
        pending = [statement for register in read - live for statement in writers.get(register, [])]
        live |= read

    def pruned(block: list[Statement]) -> list[Statement]:
        kept = [
            replace(statement, body=pruned(statement.body))
            if isinstance(statement, (Loop, When))
            else statement
            for statement in block
            if register_set_by(statement) in live
        ]
        return [
            s for s in kept if not isinstance(s, (Loop, When)) or any(not isinstance(t, Skip) for t in s.body)
        ]

    return pruned(body)
