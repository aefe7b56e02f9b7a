"""The rows of a Jacobian, one output at a time. The caller says what is done with each entry."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from symcg.derive import chain
from symcg.derive.modes import Value, part
from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Node, leaves, walk
from symcg.loops.nests import Adjoint, Context, Level, Nests
from symcg.loops.scalars import Scalars
from symcg.loops.statements import Assign, Statement, When
from symcg.model.outputs import Family
from symcg.plan import cost

# Up to so many nodes times directions, both modes are written out and the shorter is kept.
_MOST_COMPARED = 20_000


class Entry(NamedTuple):
    row: Node
    column: Node
    value: Node
    is_alone: bool  # whether no other entry has the same place, so that it need not be added
    is_in_every_row: bool  # of its body, with no test on the indices


Record = Callable[[Entry], Statement]


class RowNests(Nests):
    """Keeps every sum in registers, even one with no outer index, so that it needs no earlier sweep."""

    def __init__(self, context: Context, mode: Value, scalars: Scalars, *, is_kernel: bool) -> None:
        super().__init__(context, mode, scalars, is_kernel=is_kernel or context.has_engine)
        self._output = self.top  # the level of the output that is being differentiated
        self._record_read: Callable[[Level, Node, Node], None]
        # Whether to leave out entries that the indices show to be 0. The test keeps a loop scalar.
        self.skips_zeros = False

    def write_rows(
        self, level: Level, family: Family, record: Record, is_wanted: Callable[[Node], Node] = lambda _: TRUE
    ) -> None:
        """Records the entries of the family's outputs at the indices of `level`, in rows that are wanted."""
        plain = [body for body in family.bodies if _reads_unknowns_directly(body)]
        derivatives = dict(zip(plain, _derivatives(plain), strict=True))
        for number, body in enumerate(family.bodies):
            self._write_row(level, family.position(number), body, derivatives.get(body), record, is_wanted)

    def _write_row(
        self,
        level: Level,
        row: Node,
        body: Node,
        derivatives: dict[Node, Node] | None,
        record: Record,
        is_wanted: Callable[[Node], Node],
    ) -> None:
        is_alone = derivatives is not None and _are_distinct(list(derivatives))

        def record_read(level: Level, read: Node, value: Node) -> None:
            exists, value = _where_nonzero(value) if self.skips_zeros else (TRUE, value)
            exists = conditions.all_of([read.args[0], exists])
            entry = Entry(row, self.layout.position(read), value, is_alone, exists is TRUE)
            wanted = conditions.all_of([is_wanted(row), exists])
            self.step_if(level, wanted, value, lambda own: record(entry._replace(value=own)))

        if derivatives is not None:
            reads = sorted(derivatives, key=self._place_in_row)
            for read, value in zip(reads, self.resolve(level, [derivatives[r] for r in reads]), strict=True):
                record_read(level, read, value)
            return
        self._output, self._record_read = Level(None, level), record_read
        self.reverse(self._output, body, Adjoint([ONE], TRUE))
        self._pass_down(self._output)
        level.body += self._output.body

    def step_if(self, level: Level, condition: Node, value: Node, step: Callable[[Node], Statement]) -> None:
        """The value is computed outside the test, where it can share work with others."""
        if condition is TRUE:
            level.body.append(step(value))
        else:
            level.body.append(When(condition, [step(self._declare(level, "entry", value, mutable=False))]))

    def _place_in_row(self, read: Node) -> tuple[int, list[float]]:
        """Puts the reads of a stencil in the order of their columns."""
        shifts = [float(integers.parts(index)[0]) for index in read.args[1:]]
        return list(self.layout.offsets).index(read.data), shifts

    def _place_of(self, level: Level, leaf: Node) -> Node:
        if leaf.free or leaf.op not in ("sum", "product", "maximum"):
            return super()._place_of(level, leaf)
        if leaf not in self.top.values:
            compute = {"product": self.recur, "maximum": self._inner_maximum, "sum": self._inner_sum}
            self.top.values[part(leaf, 0)] = compute[leaf.op](self.top, leaf)[0]
        return self.top.values[leaf]

    def add_adjoint(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        """As in `Nests`, except that an adjoint belongs to one output, and so never leaves its level."""
        home = level
        while home is not self._output and home.parent is not None and home.index not in leaf.free:
            home = home.parent
        if home is level and leaf.op == "load":
            self._scatter(level, leaf, values)
            return
        if leaf not in home.adjoints:
            home.adjoints[leaf] = [self._declare(home, "adjoint", ZERO)]
        level.body.append(Assign(home.adjoints[leaf][0], values[0]))

    def _scatter(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        if values[0] is not ZERO:
            self._record_read(level, leaf, values[0])


def _reads_unknowns_directly(body: Node) -> bool:
    return all(leaf.op == "load" for leaf in leaves(body) if leaf.active)


def _where_nonzero(value: Node) -> tuple[Node, Node]:
    """A test on indices and data outside which the value is 0, as in the rows of a boundary; and the rest."""
    if value.op == "select" and not value.args[0].active and ZERO in value.args[1:]:
        test, chosen, otherwise = value.args
        return (test, chosen) if otherwise is ZERO else (conditions.negate(test), otherwise)
    return TRUE, value


def _are_distinct(reads: Sequence[Node]) -> bool:
    """Whether the reads of each array are different shifts of one position."""
    movements = {
        (read.data, tuple(frozenset(integers.parts(index)[1].items()) for index in read.args[1:]))
        for read in reads
    }
    arrays = Counter(array for array, _ in movements)
    places = {(read.data, read.args[1:]) for read in reads}
    return len(places) == len(reads) and all(count == 1 for count in arrays.values())


def _derivatives(bodies: Sequence[Node]) -> list[dict[Node, Node]]:
    """Of each body by its reads. Forward mode makes a pass for each read, and reverse for each body."""
    reads = [leaf for leaf in leaves(*bodies) if leaf.active]
    modes = [_in_forward_mode, _in_reverse_mode] if len(reads) < len(bodies) else [_in_reverse_mode]
    if 1 < len(bodies) <= len(reads):
        modes.append(_in_forward_mode)
    if len(walk(bodies)) * max(len(reads), len(bodies)) > _MOST_COMPARED:
        modes = modes[:1]
    return min((mode(bodies) for mode in modes), key=_operations)


def _in_forward_mode(bodies: Sequence[Node]) -> list[dict[Node, Node]]:
    rates: list[dict[Hashable, Node]] = chain.forwards(bodies, lambda read: {read: ONE})
    return [{read: rate for read, rate in row.items() if isinstance(read, Node)} for row in rates]


def _in_reverse_mode(bodies: Sequence[Node]) -> list[dict[Node, Node]]:
    rows = [{read: arithmetic.add(terms) for read, terms in chain.backwards(body).items()} for body in bodies]
    return [{read: value for read, value in row.items() if value is not ZERO} for row in rows]


def _operations(rows: Sequence[dict[Node, Node]]) -> int:
    return sum(map(cost.own_cost, walk(value for row in rows for value in row.values())))
