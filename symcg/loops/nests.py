"""Loop nests for terms of any shape: inner sums going forwards, and scattered adjoints going backwards."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from symcg.derive.modes import Value, part
from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ONE, ZERO, load
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node, Range, body_of, leaves, make, range_of
from symcg.graph.rewriting import replace
from symcg.loops.statements import Assign, Declare, Loop, Registers, Statement, When, is_independent
from symcg.plan.planner import Storage

KNOWN = Array("known", (integers.whole(1),), "work")


class Ledger:
    """Numbers the scalars that pass between sweeps: totals, and adjoints of totals and of fixed entries."""

    def __init__(self) -> None:
        self.slots: dict[tuple[Node | None, Hashable], int] = {}

    def entry(self, owner: Node | None, component: Hashable, array: Array = KNOWN) -> Node:
        return load(array, [integers.whole(self.slots.setdefault((owner, component), len(self.slots)))])


@dataclass(eq=False)
class Level:
    """One loop of a nest, or the function itself."""

    index: Node | None
    parent: Level | None
    body: list[Statement] = field(default_factory=list)
    values: dict[Node, Node] = field(default_factory=dict)  # the register of each inner sum's components
    adjoints: dict[Node, list[Node]] = field(default_factory=dict)  # registers not yet passed further down
    identities: dict[Node, Node] = field(
        default_factory=dict
    )  # for the Hessian: the number of each inner sum

    def home_of(self, node: Node) -> Level:
        level = self
        while level.parent is not None and level.index not in node.free:
            level = level.parent
        return level


def is_product(recurrence: Node) -> bool:
    return "product" in (recurrence.op, recurrence.data)


class Nests:
    """Writes one function. `sink` is the array in which it adds to the ledger's scalars."""

    def __init__(
        self, mode: Value, storage: Storage, ledger: Ledger, sink: Array, *, guards_adjoints: bool
    ) -> None:
        self.mode, self.storage, self.ledger, self.sink = mode, storage, ledger, sink
        self.guards_adjoints = guards_adjoints
        self.registers = Registers()
        self.top = Level(None, None)
        self.scatters = False  # whether it adds to entries of the result that depend on an index
        self._shares: dict[tuple[Node | None, Hashable], Node] = {}

    def share(self, owner: Node | None, component: Hashable) -> Node:
        """A register for this function's share of a scalar in the ledger."""
        if (owner, component) not in self._shares:
            self._shares[owner, component] = self._declare(self.top, "sum", ZERO)
        return self._shares[owner, component]

    def settle(self) -> None:
        """Add the shares to the ledger."""
        for key, register in self._shares.items():
            self.top.body.append(Assign(self.ledger.entry(*key, self.sink), register))
        self._shares.clear()

    def _declare(self, level: Level, stem: str, value: Node, *, mutable: bool = True) -> Node:
        register = self.registers.new(stem)
        level.body.append(Declare(register, value, mutable))
        return register

    @contextmanager
    def loop(self, level: Level, span: Range, *, step: int = 1, in_order: bool = False) -> Iterator[Level]:
        inner = Level(span.index, level)
        yield inner
        self._pass_down(inner)
        independent = not in_order and is_independent(span.index, inner.body)
        level.body.append(
            Loop(span.index, span.lower, integers.plus(span.upper, 1), inner.body, step, independent)
        )

    def resolve(self, level: Level, values: Sequence[Node]) -> list[Node]:
        """`values` with every sum replaced by the place that holds it, computed now if need be."""
        sums = [leaf for leaf in leaves(*values) if leaf.op not in ("load", "register")]
        return replace(values, {leaf: self._place_of(level, leaf) for leaf in sums}) if sums else list(values)

    def _place_of(self, level: Level, leaf: Node) -> Node:
        owner, component = (leaf.args[0], leaf.data) if leaf.op == "part" else (leaf, 0)
        if owner.op == "prefix":
            return load(self.storage.plane(owner.args[0], str(component)), owner.args[1:])
        if owner.op == "carry":
            return level.values[leaf]
        if not owner.free:
            return self.ledger.entry(owner, component)
        home = level.home_of(owner)
        if leaf not in home.values:
            registers = self.recur(home, owner) if is_product(owner) else self._inner_sum(home, owner)
            home.values.update({part(owner, k): register for k, register in enumerate(registers)})
        return home.values[leaf]

    def _inner_sum(self, level: Level, total: Node) -> list[Node]:
        width = self.mode.width(total)
        components = [*self.mode.forward(body_of(total)), *[ZERO] * width][:width]
        registers = [None if value is ZERO else self._declare(level, "inner", ZERO) for value in components]
        with self.loop(level, range_of(total)) as inner:
            self.accumulate(inner, body_of(total), registers)
        return [register or ZERO for register in registers]

    def accumulate(self, level: Level, body: Node, registers: Sequence[Node | None]) -> None:
        """Add each component of `body` to its register."""
        wanted = [
            pair for pair in zip(registers, self.mode.forward(body), strict=False) if pair[0] is not None
        ]
        values = self.resolve(level, [value for _, value in wanted])
        for (register, _), value in zip(wanted, values, strict=True):
            if register is not None and value is not ZERO:
                level.body.append(Assign(register, value))

    def _step(self, recurrence: Node) -> tuple[Node, Node, Node]:
        """The result so far, the next result, and the number of steps taken before this one."""
        carry, span = make("carry", (recurrence,)), range_of(recurrence)
        both = (carry, body_of(recurrence))
        step = arithmetic.mul(*both) if is_product(recurrence) else arithmetic.add(both)
        return carry, step, integers.minus(span.index, span.lower)

    def recur(self, level: Level, recurrence: Node) -> list[Node]:
        """Run a scan or a product, keeping every partial result."""
        carry, step, position = self._step(recurrence)
        width = self.mode.width(recurrence)
        planes = [self.storage.plane(recurrence, str(k)) for k in range(width)]
        first = [ONE if is_product(recurrence) else ZERO] + [ZERO] * (width - 1)
        registers = [self._declare(level, "running", value) for value in first]
        level.body += [
            Assign(load(p, [integers.whole(0)]), v, "=") for p, v in zip(planes, first, strict=True)
        ]
        with self.loop(level, range_of(recurrence), in_order=True) as inner:
            for k, register in enumerate(registers):
                inner.values[part(carry, k)] = self._declare(inner, "before", register, mutable=False)
            values = self.resolve(inner, self.mode.forward(step)[:width])
            for register, plane, value in zip(registers, planes, values, strict=False):
                inner.body.append(Assign(register, value, "="))
                inner.body.append(Assign(load(plane, [integers.plus(position, 1)]), register, "="))
        return registers

    def guard(self, adjoint: Sequence[Node], *, always: bool = False) -> Node:
        if not (always or self.guards_adjoints):
            return TRUE
        return conditions.any_of(map(arithmetic.is_nonzero, adjoint))

    def reverse(
        self, level: Level, body: Node, adjoint: Sequence[Node], guard: Node, parent: Node | None = None
    ) -> list[Node]:
        """Pass `adjoint` on to all that `body` reads. Returns the share of a recurrence's previous step.

        `parent` is the number of the sum that `body` belongs to, where a Hessian needs it.
        """
        carried = [ZERO] * len(adjoint)
        for leaf, summands in self.mode.backward(body, adjoint, guard).items():
            values = [arithmetic.add(column) for column in zip(*summands, strict=True)]
            values = self.resolve(level, values[-1:] if leaf.op == "load" else values)
            if leaf.op == "carry":
                carried = values
            else:
                self.deposit(level, leaf, values)
        return carried

    def deposit(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        home = level.home_of(leaf)
        if not leaf.free:
            targets = [self.share(leaf, ("adjoint", k)) for k in range(len(values))]
        elif home is level and leaf.op in ("load", "prefix"):
            self._scatter(level, leaf, values)
            return
        else:
            if leaf not in home.adjoints:
                home.adjoints[leaf] = [self._declare(home, "adjoint", ZERO) for _ in values]
            targets = home.adjoints[leaf]
        level.body += [
            Assign(target, value) for target, value in zip(targets, values, strict=True) if value is not ZERO
        ]

    def _scatter(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        if leaf.op == "load":
            self.scatters = True
            level.body += add_to_result(leaf, values[0])
            return
        for k, value in enumerate(values):
            level.body.append(
                Assign(load(self.storage.plane(leaf.args[0], f"adjoint{k}"), leaf.args[1:]), value)
            )

    def _pass_down(self, level: Level) -> None:
        while level.adjoints:
            leaf = max(level.adjoints, key=lambda leaf: leaf.height)  # a sum before those that it reads
            registers = level.adjoints.pop(leaf)
            if leaf.op in ("load", "prefix"):
                self._scatter(level, leaf, registers)
            elif is_product(leaf):
                self.resolve(level, [leaf])
                self.unwind(level, leaf, registers)
            else:
                with self.loop(level, range_of(leaf)) as inner:
                    self.reverse(
                        inner, body_of(leaf), registers, self.guard(registers), level.identities.get(leaf)
                    )

    def unwind(self, level: Level, recurrence: Node, adjoint: Sequence[Node]) -> None:
        """Run a scan or a product backwards. Nothing is divided, so a factor may be 0."""
        carry, step, position = self._step(recurrence)
        after = integers.plus(position, 1)
        registers = [self._declare(level, "adjoint", value) for value in adjoint]
        first_identity = self.first_identity(level, recurrence)
        with self.loop(level, range_of(recurrence), step=-1, in_order=True) as inner:
            current = []
            for k, register in enumerate(registers):
                left = (
                    load(self.storage.plane(recurrence, f"adjoint{k}"), [after])
                    if recurrence.op == "scan"
                    else ZERO
                )
                current.append(
                    self._declare(inner, "weight", arithmetic.add([register, left]), mutable=False)
                )
                inner.body += [] if left is ZERO else [Assign(left, ZERO, "=")]  # ready for the next call
            for k in range(self.mode.width(recurrence)):
                inner.values[part(carry, k)] = load(self.storage.plane(recurrence, str(k)), [position])
            if first_identity is not None:
                inner.identities[carry] = integers.plus(first_identity, position)
            parent = first_identity and integers.plus(first_identity, after)
            guard = self.guard(current, always=recurrence.op == "scan")
            carried = self.reverse(inner, step, current, guard, parent)
            if not is_product(recurrence):
                carried = current
            inner.body += [
                Assign(register, value, "=") for register, value in zip(registers, carried, strict=True)
            ]

    def first_identity(self, level: Level, recurrence: Node) -> Node | None:
        """Where the Hessian's numbers for the results of a recurrence begin."""
        return None


def add_to_result(read: Node, value: Node) -> list[Statement]:
    if value is ZERO:
        return []
    guard, *position = read.args
    result = Array("g", (integers.volume(read.data.shape),), "work")
    step = Assign(load(result, [integers.flat_position(position, read.data.shape)]), value)
    return [step if guard is TRUE else When(guard, [step])]
