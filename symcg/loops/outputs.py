"""The compiled functions of a vector function. csrc/runtime/residuals.h says what each computes."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from symcg.derive import modes
from symcg.graph import conditions, integers
from symcg.graph.arithmetic import ZERO, load, mul
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node, Range
from symcg.loops import backward, forward
from symcg.loops.jacobian import Entry, Record, RowNests
from symcg.loops.nests import Context, Level, Nests
from symcg.loops.statements import Assign, Invoke, Loop, Statement, address, argument, clear
from symcg.loops.sweeps import FIRST, LAST, Routine, Sweeps, sweeps_for
from symcg.model.outputs import Family
from symcg.plan.outputs import Outputs, as_term, weighted


def values(context: Context, outputs: Outputs) -> Routine:
    return _component(sweeps_for("outputs", context, modes.Value()), outputs, 0)


def jvp(context: Context, outputs: Outputs) -> Routine:
    return _component(sweeps_for("jvp", context, modes.HessianProduct()), outputs, 1)


def vjp(context: Context, outputs: Outputs) -> Routine:
    """The plan's objective is d'F, so this is a gradient."""
    sweeps = sweeps_for("vjp", context, modes.Value())
    backward.fill_result(sweeps, range(0))
    return sweeps.routine()


def _component(sweeps: Sweeps, outputs: Outputs, component: int) -> Routine:
    out = Array("out", (outputs.count,), "work")
    forward.compute(sweeps, sweeps.plan.inner)
    for family in outputs.staged:
        nests = sweeps.kernel() if family.ranges else sweeps.main
        with _loops(nests, _own_ranges(sweeps, family)) as level:
            found = [[*sweeps.mode.forward(body), ZERO][component] for body in family.bodies]
            for number, value in enumerate(nests.resolve(level, found)):
                level.body.append(Assign(load(out, [family.position(number)]), value, "="))
        _run(sweeps, nests, family, out, _work(family, outputs, component + 1))
    return sweeps.routine()


def jacobian(context: Context, outputs: Outputs) -> Routine:
    sweeps = sweeps_for("jacobian", context, modes.Value(), RowNests)
    out = Array("out", (outputs.count, context.layout.size), "work")

    def stored(entry: Entry) -> Statement:
        return Assign(load(out, [entry.row, entry.column]), entry.value, "=" if entry.is_alone else "+=")

    sweeps.body.append(clear(out))
    for family in outputs.by_rows:
        nests = _main(sweeps)
        if family.ranges and context.has_engine:
            nests = RowNests(context, sweeps.mode, sweeps.scalars, is_kernel=True)
        with _loops(nests, _own_ranges(sweeps, family)) as level:
            nests.write_rows(level, family, stored)
        _run(sweeps, nests, family, out, _work(family, outputs, 2) if outputs.is_reentrant else ZERO)
    return sweeps.routine()


def column_squares(context: Context, outputs: Outputs) -> Routine:
    sweeps = Sweeps("column_squares", context, modes.Value(), RowNests)
    out, nests = Array("out", (context.layout.size,), "work"), _main(sweeps)
    sweeps.body.append(clear(out))
    for family in outputs.by_rows:
        with _loops(nests, family.ranges) as level:
            nests.write_rows(level, family, lambda e: Assign(load(out, [e.column]), mul(e.value, e.value)))
    return sweeps.routine()


def entries(context: Context, outputs: Outputs) -> Routine:
    return _listing("entries", context, outputs, lambda entry: Invoke("entry", (entry.value,)))


def pattern(context: Context, outputs: Outputs) -> Routine:
    return _listing("pattern", context, outputs, lambda entry: Invoke("place", (entry.row, entry.column)))


def triplets(context: Context, outputs: Outputs) -> Routine:
    """An export lists places and values together."""
    return _listing("triplets", context, outputs, lambda entry: Invoke("first", entry[:3]))


def _listing(name: str, context: Context, outputs: Outputs, record: Record) -> Routine:
    """On one thread, since each entry goes after the one before it."""
    sweeps = Sweeps(name, context, modes.Value(), RowNests)
    nests = _main(sweeps)
    nests.skips_zeros = True
    for family in outputs.by_rows:
        with _loops(nests, family.ranges, in_order=True) as level:
            nests.write_rows(level, family, record)
    return sweeps.routine()


def row_values(context: Context, outputs: Outputs) -> Routine:
    sweeps = Sweeps("row_values", context, modes.Value(), RowNests)
    _write_block(sweeps, outputs, None)
    return sweeps.routine()


def rows(context: Context, outputs: Outputs) -> Routine:
    sweeps = Sweeps("rows", context, modes.Value(), RowNests)
    columns = Array("block", (context.layout.size, argument("stride")), "work")
    always_set: Counter[Node] = Counter()  # for each column, by how many of the bodies

    def stored(entry: Entry) -> Statement:
        place = load(columns, [entry.column, integers.minus(entry.row, FIRST)])
        if entry.is_alone and entry.is_in_every_row:
            always_set[entry.column] += 1
        return Assign(place, entry.value, "=" if entry.is_alone else "+=")

    _write_block(sweeps, outputs, stored)
    bodies = sum(len(family.bodies) for family in outputs.by_rows)
    full = [k for k, count in always_set.items() if count == bodies and integers.constant_of(k) is not None]
    if integers.whole(len(full)) is not context.layout.size:  # in a curve fit, nothing is left to clear
        column, zero = integers.index("column"), integers.whole(0)
        cleared = Invoke("clear", (address(load(columns, [column, zero])), integers.minus(LAST, FIRST)))
        sweeps.body.insert(0, Loop(column, zero, context.layout.size, [cleared]))
    return sweeps.routine()


def _write_block(sweeps: Sweeps, outputs: Outputs, record: Record | None) -> None:
    nests = _main(sweeps)
    for family in outputs.by_rows:
        # Loops are cut to the block, but a step with several outputs may lie partly outside it.
        is_wanted = _is_in_block if len(family.bodies) > 1 or not family.ranges else lambda _: TRUE
        with _loops(nests, _cut_to_block(family)) as level:
            for number, value in enumerate(nests.resolve(level, family.bodies)):
                row = family.position(number)
                nests.step_if(level, is_wanted(row), value, _storing_in_block(row))
            if record is not None:
                nests.write_rows(level, family, record, is_wanted)


def _is_in_block(row: Node) -> Node:
    return conditions.all_of([conditions.at_most(FIRST, row), conditions.below(row, LAST)])


def _storing_in_block(row: Node) -> Callable[[Node], Statement]:
    out = Array("out", (integers.minus(LAST, FIRST),), "work")
    return lambda value: Assign(load(out, [integers.minus(row, FIRST)]), value, "=")


def _cut_to_block(family: Family) -> list[Range]:
    """The steps of each loop that have an output in the block."""
    ranges = []
    for depth, (span, stride) in enumerate(zip(family.ranges, family.strides, strict=True)):
        if span.index in stride.free:  # the rows of a triangle, which the next loop cuts
            ranges.append(span)
            continue
        lower, upper = (
            integers.plus(span.lower, integers.quotient(integers.minus(row, family.start(depth)), stride))
            for row in (FIRST, integers.plus(LAST, -1))
        )
        ranges.append(
            Range(span.index, integers.greatest(span.lower, lower), integers.least(span.upper, upper))
        )
    return ranges


def _main(sweeps: Sweeps) -> RowNests:
    assert isinstance(sweeps.main, RowNests)
    return sweeps.main


@contextmanager
def _loops(nests: Nests, ranges: Sequence[Range], *, in_order: bool = False) -> Iterator[Level]:
    with ExitStack() as stack:
        level = nests.top
        for depth, span in enumerate(ranges):
            is_plain = in_order or depth > 0
            level = stack.enter_context(
                nests.loop(level, span, in_order=in_order) if is_plain else nests.row_loop(level, span)
            )
        yield level


def _own_ranges(sweeps: Sweeps, family: Family) -> list[Range]:
    return [*map(sweeps.rows, family.ranges[:1]), *family.ranges[1:]]


def _work(family: Family, outputs: Outputs, passes: int) -> Node:
    if not family.ranges:
        return ZERO
    term = as_term(family.ranges, weighted(family, outputs.count))
    return forward.term_work(term, passes, backwards=False)


def _run(sweeps: Sweeps, kernel: Nests, family: Family, out: Array, work: Node) -> None:
    if family.ranges:
        kernel.targets[out] = out
        sweeps.run_range(kernel, "outputs", family.ranges[0], work)
