"""Loop nests for terms of any shape: inner sums going forwards, and scattered adjoints going backwards."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from symcg.derive.modes import Value, is_unknown, part
from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ONE, ZERO, load
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node, Range, body_of, leaves, make, range_of
from symcg.graph.rewriting import replace
from symcg.loops import rows
from symcg.loops.scalars import Key, Scalars
from symcg.loops.statements import Assign, Declare, Loop, Registers, Statement, When, is_independent
from symcg.model.layout import Layout, counterpart
from symcg.plan.pieces import summands, weighted_sum
from symcg.plan.stages import Plan
from symcg.plan.storage import Storage, stage_plane


@dataclass(frozen=True)
class Context:
    """What every function of one problem is written from."""

    plan: Plan
    storage: Storage
    layout: Layout
    has_engine: bool


class Adjoint(NamedTuple):
    weights: Sequence[Node]  # the derivative of the objective by a value, in each of the mode's components
    guard: Node  # false where they are all 0, so that a NaN in the value must not pass


@dataclass(eq=False)
class Level:
    """One loop of a nest, or the function itself."""

    index: Node | None
    parent: Level | None
    body: list[Statement] = field(default_factory=list)
    values: dict[Node, Node] = field(default_factory=dict)  # the register of each inner sum's components
    adjoints: dict[Node, list[Node]] = field(default_factory=dict)  # registers not yet passed further down
    numbers: dict[Node, Node] = field(default_factory=dict)  # of inner sums, in the lists of a Hessian

    def home_of(self, node: Node) -> Level:
        """The outermost level at which all the indices of `node` are known."""
        level = self
        while level.parent is not None and level.index not in node.free:
            level = level.parent
        return level


class _Recurrence(NamedTuple):
    start: Node
    combine: Callable[[Node, Node], Node]


_RECURRENCES = {
    "sum": _Recurrence(ZERO, lambda carry, term: arithmetic.add([carry, term])),
    "product": _Recurrence(ONE, arithmetic.mul),
    "logsum": _Recurrence(arithmetic.constant(-math.inf), partial(arithmetic.call, "logaddexp")),
}
_LARGEST = arithmetic.constant(sys.float_info.max)


def _kind(recurrence: Node) -> str:
    return recurrence.data if recurrence.op == "scan" else recurrence.op


def is_nonlinear(recurrence: Node) -> bool:
    return _kind(recurrence) != "sum"


class Nests:
    """Writes the statements of one C function: a kernel, or the function that runs the kernels."""

    def __init__(self, context: Context, mode: Value, scalars: Scalars, *, is_kernel: bool) -> None:
        self.plan, self.storage, self.layout = context.plan, context.storage, context.layout
        self.mode, self._scalars, self._is_kernel = mode, scalars, is_kernel
        self.registers = Registers()
        self.top = Level(None, None)
        self.targets: dict[Array, Array] = {}  # each array of adjoints that it adds to, and whose they are
        self._partial_sums: dict[Key, Node] = {}

    @property
    def scatters(self) -> bool:
        """Whether it adds to entries of the result that depend on an index."""
        return any(owner.role == "variable" for owner in self.targets.values())

    def twin(self) -> Nests:
        """A second kernel that begins as this one does, and may add to the same registers."""
        other = copy(self)
        other.top = Level(None, None, list(self.top.body))
        other.targets, other._partial_sums = dict(self.targets), dict(self._partial_sums)
        return other

    def partial_sum(self, owner: Node | None, component: Hashable) -> Node:
        """A register for this function's share of one of the scalars."""
        if not self._scalars.in_array:
            return self._scalars.entry(owner, component)
        if (owner, component) not in self._partial_sums:
            self._partial_sums[owner, component] = self._declare(self.top, "sum", ZERO)
        return self._partial_sums[owner, component]

    def flush_sums(self) -> None:
        """Adds the partial sums to the scalars."""
        for key, register in self._partial_sums.items():
            self.top.body.append(Assign(self._scalars.entry(*key, is_partial=self._is_kernel), register))
        self._partial_sums.clear()

    def _declare(self, level: Level, stem: str, value: Node, *, mutable: bool = True) -> Node:
        register = self.registers.new(stem)
        level.body.append(Declare(register, value, mutable))
        return register

    @contextmanager
    def loop(
        self, level: Level, span: Range, *, step: int | Node = 1, in_order: bool = False
    ) -> Iterator[Level]:
        inner = Level(span.index, level)
        yield inner
        self._pass_down(inner)
        independent = not in_order and is_independent(span.index, inner.body)
        level.body.append(
            Loop(span.index, span.lower, integers.plus(span.upper, 1), inner.body, step, independent)
        )

    @contextmanager
    def row_loop(self, level: Level, span: Range) -> Iterator[Level]:
        """The outermost loop of a sweep. An export keeps it plain, which reads better."""
        with self.loop(level, span) as inner:
            yield inner
        if self._is_kernel and isinstance(plain := level.body[-1], Loop):
            level.body[-1:] = rows.rearranged(plain, self.registers)

    # Going forwards.

    def resolve(self, level: Level, values: Sequence[Node]) -> list[Node]:
        """`values` with every sum replaced by the place that holds it, computed now if need be."""
        sums = [leaf for leaf in leaves(*values) if leaf.op not in ("load", "register", "total")]
        return replace(values, {leaf: self._place_of(level, leaf) for leaf in sums}) if sums else list(values)

    def _place_of(self, level: Level, leaf: Node) -> Node:
        owner, component = (leaf.args[0], leaf.data) if leaf.op == "part" else (leaf, 0)
        if owner.op == "load":
            name = f"adjoint{component[1]}" if isinstance(component, tuple) else str(component)
            return load(stage_plane(owner.data, name), owner.args[1:])
        if owner.op == "prefix":
            return load(self.storage.plane(owner.args[0], str(component)), owner.args[1:])
        if owner.op == "carry":
            return level.values[leaf]
        if not owner.free:
            return self._scalars.entry(owner, component)
        home = level.home_of(owner)
        if leaf not in home.values:
            compute = {"product": self.recur, "maximum": self._inner_maximum, "sum": self._inner_sum}
            registers = compute[owner.op](home, owner)
            home.values.update({part(owner, k): register for k, register in enumerate(registers)})
        return home.values[leaf]

    def _inner_sum(self, level: Level, total: Node) -> list[Node]:
        width = self.mode.width(total)
        components = [*self.mode.forward(body_of(total)), *[ZERO] * width][:width]
        registers = [None if value is ZERO else self._declare(level, "inner", ZERO) for value in components]
        with self.loop(level, range_of(total)) as inner:
            self._accumulate(inner, body_of(total), registers)
        return [register or ZERO for register in registers]

    def _inner_maximum(self, level: Level, maximum: Node) -> list[Node]:
        register, result = self.new_maximum(level)
        with self.loop(level, range_of(maximum)) as inner:
            self.raise_to(inner, register, body_of(maximum))
        return [result]

    def new_maximum(self, level: Level) -> tuple[Node, Node]:
        """A register for `raise_to`, and its last value, which is finite so that it can be subtracted."""
        register = self._declare(level, "largest", arithmetic.negative(_LARGEST))
        return register, arithmetic.select(conditions.compare("<", register, _LARGEST), register, _LARGEST)

    def raise_to(self, level: Level, register: Node, body: Node) -> None:
        (value,) = self.resolve(level, self.mode.forward(body)[:1])
        level.body.append(Assign(register, value, "max"))

    def _accumulate(self, level: Level, body: Node, registers: Sequence[Node | None]) -> None:
        """Adds each component of `body` to its register, if it has one."""
        pairs = zip(registers, self.mode.forward(body), strict=False)
        wanted = {register: value for register, value in pairs if register is not None and value is not ZERO}
        values = self.resolve(level, list(wanted.values()))
        level.body += [Assign(register, value) for register, value in zip(wanted, values, strict=True)]

    def _recurrence(self, recurrence: Node) -> tuple[Node, Node, Node]:
        """The result so far, the next result, and the number of steps taken before this one."""
        carry, span = make("carry", (recurrence,)), range_of(recurrence)
        step = _RECURRENCES[_kind(recurrence)].combine(carry, body_of(recurrence))
        return carry, step, integers.minus(span.index, span.lower)

    def recur(self, level: Level, recurrence: Node) -> list[Node]:
        """Runs a scan or a product, keeping every partial result."""
        carry, step, position = self._recurrence(recurrence)
        width = self.mode.width(recurrence)
        planes = [self.storage.plane(recurrence, str(k)) for k in range(width)]
        first = [_RECURRENCES[_kind(recurrence)].start] + [ZERO] * (width - 1)
        registers = [self._declare(level, "running", value) for value in first]
        for plane, value in zip(planes, first, strict=True):
            level.body.append(Assign(load(plane, [integers.whole(0)]), value, "="))
        with self.loop(level, range_of(recurrence), in_order=True) as inner:
            for k, register in enumerate(registers):
                inner.values[part(carry, k)] = self._declare(inner, "before", register, mutable=False)
            values = self.resolve(inner, self.mode.forward(step)[:width])
            for register, plane, value in zip(registers, planes, values, strict=False):
                inner.body.append(Assign(register, value, "="))
                inner.body.append(Assign(load(plane, [integers.plus(position, 1)]), register, "="))
        return registers

    # Going backwards.

    def accumulate_and_reverse(
        self, level: Level, body: Node, totals: Sequence[Node | None], adjoint: Adjoint | None
    ) -> None:
        """Adds the components of `body` to `totals`, and passes any `adjoint` on to all that it reads."""
        if adjoint is None:
            self._accumulate(level, body, totals)
            return
        added_up, rest = _sums_only_added(body)
        for weight, total in added_up:  # their adjoints are known at the start, so one loop does both jobs
            with self.loop(level, range_of(total)) as inner:
                self.accumulate_and_reverse(inner, arithmetic.mul(weight, body_of(total)), totals, adjoint)
        self._accumulate(level, rest, totals)
        self.reverse(level, rest, adjoint)

    def guard(self, weights: Sequence[Node], *, always: bool = False) -> Node:
        if not (always or self.plan.guards_adjoints):
            return TRUE
        return conditions.any_of(map(arithmetic.is_nonzero, weights))

    def reverse(self, level: Level, body: Node, adjoint: Adjoint, owner: Node | None = None) -> list[Node]:
        """Passes `adjoint` on to all that `body` reads. Returns the share of a recurrence's previous step.

        `owner` is the number of the sum that `body` belongs to, where a Hessian needs it.
        """
        carried = [ZERO] * len(adjoint.weights)
        for leaf, terms in self.mode.backward(body, *adjoint).items():
            values = [arithmetic.add(column) for column in zip(*terms, strict=True)]
            values = self.resolve(level, values[-1:] if is_unknown(leaf) else values)
            if leaf.op == "carry":
                carried = values
            else:
                self.add_adjoint(level, leaf, values)
        return carried

    def add_adjoint(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        """A leaf that ignores this loop collects its adjoint in registers, until its own loop ends."""
        home = level.home_of(leaf)
        if not leaf.free:
            registers = [self.partial_sum(leaf, ("adjoint", k)) for k in range(len(values))]
        elif home is level and leaf.op in ("load", "prefix"):
            self._scatter(level, leaf, values)
            return
        else:
            if leaf not in home.adjoints:
                home.adjoints[leaf] = [self._declare(home, "adjoint", ZERO) for _ in values]
            registers = home.adjoints[leaf]
        pairs = zip(registers, values, strict=True)
        level.body += [Assign(register, value) for register, value in pairs if value is not ZERO]

    def adjoint_entries(self, leaf: Node) -> list[Node]:
        """Where the adjoint of an entry of an array is added up."""
        names = [f"adjoint{k}" for k in range(len(self.mode.seed))]
        if leaf.op == "prefix":
            return [load(self.storage.plane(leaf.args[0], name), leaf.args[1:]) for name in names]
        arrays = [result_array(leaf.data)] if is_unknown(leaf) else [stage_plane(leaf.data, n) for n in names]
        self.targets |= dict.fromkeys(arrays, leaf.data)
        return [load(array, leaf.args[1:]) for array in arrays]

    def _scatter(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        pairs = zip(self.adjoint_entries(leaf), values, strict=True)
        steps: list[Statement] = [Assign(entry, value) for entry, value in pairs if value is not ZERO]
        is_guarded = leaf.op == "load" and leaf.args[0] is not TRUE
        level.body += [When(leaf.args[0], steps)] if is_guarded else steps

    def _pass_down(self, level: Level) -> None:
        while level.adjoints:
            leaf = max(level.adjoints, key=lambda leaf: leaf.height)  # a sum before those that it reads
            registers = level.adjoints.pop(leaf)
            if leaf.op in ("load", "prefix"):
                self._scatter(level, leaf, registers)
            elif leaf.op == "product":
                self.resolve(level, [leaf])
                self.unwind(level, leaf, registers)
            else:
                adjoint = Adjoint(registers, self.guard(registers))
                with self.loop(level, range_of(leaf)) as inner:
                    self.reverse(inner, body_of(leaf), adjoint, level.numbers.get(leaf))

    def unwind(self, level: Level, recurrence: Node, last_weights: Sequence[Node]) -> None:
        """Runs a scan or a product backwards. Nothing is divided, so a factor may be 0."""
        carry, step, position = self._recurrence(recurrence)
        after = integers.plus(position, 1)
        registers = [self._declare(level, "adjoint", weight) for weight in last_weights]
        first_number = self.numbering_of(level, recurrence)
        with self.loop(level, range_of(recurrence), step=-1, in_order=True) as inner:
            weights = [self._step_weight(inner, recurrence, k, r, after) for k, r in enumerate(registers)]
            for k in range(self.mode.width(recurrence)):
                inner.values[part(carry, k)] = load(self.storage.plane(recurrence, str(k)), [position])
            if first_number is not None:
                inner.numbers[carry] = integers.plus(first_number, position)
            adjoint = Adjoint(weights, self.guard(weights, always=recurrence.op == "scan"))
            carried = self.reverse(inner, step, adjoint, first_number and integers.plus(first_number, after))
            earlier = carried if is_nonlinear(recurrence) else weights
            inner.body += [Assign(r, weight, "=") for r, weight in zip(registers, earlier, strict=True)]

    def _step_weight(self, level: Level, recurrence: Node, k: int, from_later: Node, step: Node) -> Node:
        """Component `k` of a partial result's adjoint: from the later steps, and from those who read it."""
        if recurrence.op != "scan":
            return self._declare(level, "weight", from_later, mutable=False)
        from_readers = load(self.storage.plane(recurrence, f"adjoint{k}"), [step])
        weight = self._declare(level, "weight", arithmetic.add([from_later, from_readers]), mutable=False)
        level.body.append(Assign(from_readers, ZERO, "="))  # ready for the next call
        return weight

    def numbering_of(self, level: Level, recurrence: Node) -> Node | None:
        """Where a Hessian's numbers for the partial results of a recurrence begin."""
        return None


def _sums_only_added(body: Node) -> tuple[list[tuple[Node, Node]], Node]:
    """The inner sums that `body` just adds up, each with its weight, and the rest of `body`."""
    terms = list(summands(body))
    found = {term: weighted for term in terms if (weighted := weighted_sum(term)) and weighted[1].free}
    if not found or len(set(terms)) < len(terms):
        return [], body
    read_elsewhere = leaves(*(term for term in terms if term not in found))
    found = {term: pair for term, pair in found.items() if pair[1] not in read_elsewhere}
    return list(found.values()), arithmetic.add(term for term in terms if term not in found)


def result_array(unknown: Array) -> Array:
    """The part of the result that belongs to an array of unknowns."""
    return Array(counterpart(unknown, "g"), unknown.shape, "work")


def add_to_result(read: Node, value: Node) -> list[Statement]:
    if value is ZERO:
        return []
    step = Assign(load(result_array(read.data), read.args[1:]), value)
    return [step if read.args[0] is TRUE else When(read.args[0], [step])]
