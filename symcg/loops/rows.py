"""Loops over the rows of a matrix or a list, rearranged to keep the vector units busy.

One row at a time, a dot product waits on each addition, and the row's own exp or log is scalar.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace as with_changes
from itertools import groupby

from symcg.graph import arithmetic, conditions, integers
from symcg.graph.conditions import FALSE, TRUE
from symcg.graph.nodes import Array, Node, walk
from symcg.graph.rewriting import reindex
from symcg.loops.prefetch import fetches_of_entries, fetches_of_rows, fetches_of_streams
from symcg.loops.statements import (
    Assign,
    Buffer,
    Declare,
    Loop,
    Registers,
    Statement,
    When,
    expressions,
    flatten,
    is_independent,
    is_variable,
    register_set_by,
)
from symcg.plan import cost

_ROWS_AT_ONCE = 4
_STRIP = 16  # rows that stay in cache between their dot products and their scatter
_LIST_STRIP = 64  # terms over index data whose derivatives are computed before any is scattered
_COSTLIEST_COPIED = 20
_SHORT_LOOP = 24  # iterations, below which much of a vector loop is its scalar remainder

_FIRST_IN_STRIP = integers.index("strip")


def rearranged(loop: Loop, registers: Registers) -> list[Statement]:
    if loop.independent or not all(isinstance(step, (Loop, Declare, Assign)) for step in loop.body):
        return [loop]
    if not _inner_loops(loop.body):
        return _scattered_apart(loop)
    arranged = _in_phases(loop, registers) or _side_by_side(loop, registers)
    return arranged or [with_changes(loop, body=[*fetches_of_rows(loop), *loop.body])]


def _inner_loops(body: Sequence[Statement]) -> list[Loop]:
    return [step for step in body if isinstance(step, Loop)]


def _cost(body: Sequence[Statement]) -> int:
    """Of one iteration, without inner loops."""
    return cost.cost(value for step in body if not isinstance(step, Loop) for value in expressions(step))


def _strip_of(loop: Loop, length: int, body: list[Statement], *, independent: bool = False) -> Loop:
    end = integers.least(integers.plus(_FIRST_IN_STRIP, length), loop.stop)
    return Loop(loop.index, _FIRST_IN_STRIP, end, body, independent=independent)


def _strip_entry(name: str, loop: Loop, length: int) -> Node:
    """This row's entry of a buffer that holds one strip."""
    array = Array(name, (integers.whole(length),), "work")
    return arithmetic.load(array, [integers.minus(loop.index, _FIRST_IN_STRIP)])


def _scattered_apart(loop: Loop) -> list[Statement]:
    """A vector loop computes a strip of terms, and a scalar one adds them to entries that may coincide."""
    if _cost(loop.body) < 2 * cost.SLOW:
        return [loop]
    buffers: dict[Node, Node] = {}
    compute: list[Statement] = []
    scatter: list[Statement] = fetches_of_entries(loop, _LIST_STRIP)
    for step in loop.body:
        if not (isinstance(step, Assign) and step.target.op == "load"):
            compute.append(step)
            continue
        sign = -1 if arithmetic.is_negated(step.value) else 1  # so that both ends of an edge share a buffer
        value = arithmetic.scale(sign, step.value)
        if value not in buffers:
            buffers[value] = _strip_entry(f"term{len(buffers)}", loop, _LIST_STRIP)
            compute.append(Assign(buffers[value], value, "="))
        scatter.append(Assign(step.target, arithmetic.scale(sign, buffers[value]), step.operator))
    body: list[Statement] = [Buffer(entry.data) for entry in buffers.values()]
    body += [_strip_of(loop, _LIST_STRIP, compute, independent=True), _strip_of(loop, _LIST_STRIP, scatter)]
    return [Loop(_FIRST_IN_STRIP, loop.start, loop.stop, body, _LIST_STRIP)]


def _is_the_same_for_each_row(inner: Loop, row: Node) -> bool:
    stores = [step.target for step in inner.body if isinstance(step, Assign) and step.target.op == "load"]
    cheap = _cost(inner.body) <= _COSTLIEST_COPIED
    return inner.independent and cheap and not any(row in n.free for n in [inner.start, inner.stop, *stores])


def _substituted(body: Sequence[Statement], new: Mapping[Node, Node]) -> list[Statement]:
    result: list[Statement] = []
    for step in body:
        if isinstance(step, Loop):
            result.append(with_changes(step, body=_substituted(step.body, new)))
        elif isinstance(step, Declare):
            register, value = reindex([step.register, step.value], new)
            result.append(Declare(register, value, step.mutable))
        elif isinstance(step, Assign):
            target, value = reindex([step.target, step.value], new)
            result.append(Assign(target, value, step.operator))
        elif isinstance(step, When):
            result.append(When(reindex([step.condition], new)[0], _substituted(step.body, new)))
    return result


def _side_by_side(loop: Loop, registers: Registers) -> list[Statement] | None:
    """Several rows share each inner loop, and so its reads of x and its writes to the result."""
    if not all(_is_the_same_for_each_row(inner, loop.index) for inner in _inner_loops(loop.body)):
        return None
    own = [step.register for step in flatten(loop.body) if isinstance(step, Declare)]
    copies = []
    for row in range(_ROWS_AT_ONCE):
        new = {register: registers.new(f"{register.data[0]}_") for register in own}
        copies.append(_substituted(loop.body, new | {loop.index: integers.plus(loop.index, row)}))
    body: list[Statement] = []
    for steps in zip(*copies, strict=True):
        loops = _inner_loops(steps)
        if loops:
            body.append(with_changes(loops[0], body=_merged([s for each in loops for s in each.body])))
        else:
            body += steps
    left_over = integers.modulo(integers.minus(loop.stop, loop.start), integers.whole(_ROWS_AT_ONCE))
    split = integers.minus(loop.stop, left_over)
    return [Loop(loop.index, loop.start, split, body, _ROWS_AT_ONCE), with_changes(loop, start=split)]


def _merged(body: Sequence[Statement]) -> list[Statement]:
    """The body of an independent loop, with one addition for each target."""
    if not all(isinstance(step, Assign) and step.operator == "+=" for step in body):
        return list(body)
    added: dict[Node, list[Node]] = {}
    for step in body:
        if isinstance(step, Assign):
            added.setdefault(step.target, []).append(step.value)
    return [Assign(target, arithmetic.add(values)) for target, values in added.items()]


def _phases(body: Sequence[Statement]) -> list[list[Statement]] | None:
    """Inner loops apart from the steps between them. None if a register is set in more than one phase."""
    steps: list[Statement] = [step for step in body if not isinstance(step, Declare)]
    phases = [list(group) for _, group in groupby(steps, key=lambda step: isinstance(step, Loop))]
    for declaration in reversed([step for step in body if isinstance(step, Declare)]):
        setters = [p for p in phases if declaration.register in map(register_set_by, flatten(p))]
        if len(setters) != 1 or declaration.value.free:
            return None
        setters[0].insert(0, declaration)
    return phases


def _in_phases(loop: Loop, registers: Registers) -> list[Statement] | None:
    """A strip of rows goes through each phase in turn, so that the costly functions form vector loops."""
    inner_loops = _inner_loops(loop.body)
    is_costly = _cost(loop.body) >= cost.TRANSCENDENTAL or any(_may_turn(step, loop) for step in inner_loops)
    has_recurrence = any(
        step.step != 1 or _sets_in_order(step) for step in _inner_loops(list(flatten(loop.body)))
    )
    phases = _phases(loop.body) if is_costly and not has_recurrence else None
    if phases is None:
        return None
    kept: dict[Node, Node] = {}
    body: list[Statement] = []
    for number, phase in enumerate(phases):
        steps = _substituted(phase, kept)
        later = [value for rest in phases[number + 1 :] for s in flatten(rest) for value in expressions(s)]
        for register in [step.register for step in phase if isinstance(step, Declare)]:
            if any(register in value.free for value in later):
                kept[register] = _strip_entry(f"each_{register.data[0]}", loop, _STRIP)
                steps.append(Assign(kept[register], register, "="))
                body.insert(0, Buffer(kept[register].data))
        rows = _strip_of(loop, _STRIP, steps, independent=is_independent(loop.index, steps))
        arranged = _inner_phase(rows, registers) if _inner_loops(steps) else [rows]
        if number > 0 and number == len(phases) - 1:
            _fetch_next_strip(arranged[0])
        body += arranged
    return [Loop(_FIRST_IN_STRIP, loop.start, loop.stop, body, _STRIP)]


def _fetch_next_strip(rows: Statement) -> None:
    """The last phase finds its rows of data in cache, which leaves memory free to deliver the next ones."""
    if not isinstance(rows, Loop) or rows.step != _ROWS_AT_ONCE:
        return
    for inner in _inner_loops(rows.body):
        rows.body.insert(rows.body.index(inner), fetches_of_streams(rows, inner, _STRIP))


def _sets_in_order(inner: Loop) -> bool:
    """Whether it keeps partial results, which the next row would overwrite before a later phase."""
    return any(isinstance(s, Assign) and s.operator == "=" and is_variable(s.target) for s in inner.body)


def _can_turn(inner: Loop, rows: Loop) -> bool:
    """Whether an inner loop could just as well be the outer one."""
    has_fixed_ends = rows.index not in inner.start.free | inner.stop.free
    moving = [step for step in inner.body if isinstance(step, Assign) and rows.index in step.target.free]
    return inner.independent and has_fixed_ends and is_independent(rows.index, moving)


def _may_turn(inner: Loop, rows: Loop) -> bool:
    """Whether it can, and calls a function that is far slower outside a vector."""
    nodes = walk(value for step in inner.body for value in expressions(step))
    is_costly = any(cost.own_cost(node) >= cost.TRANSCENDENTAL and inner.index in node.free for node in nodes)
    return is_costly and _can_turn(inner, rows)


def _inner_phase(rows: Loop, registers: Registers) -> list[Statement]:
    """Where costly inner loops turn out short, such as over a few classes, the vectors run along the rows."""
    turning = [inner for inner in _inner_loops(rows.body) if _may_turn(inner, rows)]
    if not turning:
        return _side_by_side(rows, registers) or [rows]
    is_short = conditions.all_of(
        conditions.below(inner.stop, integers.plus(inner.start, _SHORT_LOOP)) for inner in turning
    )
    if is_short is FALSE:
        return [rows]
    turned = _turned(rows, registers)
    return turned if is_short is TRUE else [When(is_short, turned), When(conditions.negate(is_short), [rows])]


def _turned(rows: Loop, registers: Registers) -> list[Statement]:
    """Each statement runs for the whole strip, with the rows' registers kept in buffers."""
    own = [step.register for step in rows.body if isinstance(step, Declare)]
    buffers = {register: _strip_entry(f"row_{register.data[0]}", rows, _STRIP) for register in own}
    body: list[Statement] = [Buffer(entry.data) for entry in buffers.values()]
    for plain, step in zip(rows.body, _substituted(rows.body, buffers), strict=True):
        if isinstance(step, Declare):
            step = Assign(step.register, step.value, "=")
        if isinstance(plain, Loop) and isinstance(step, Loop):
            if _can_turn(plain, rows):
                body.append(_with_rows_inside(step, rows, registers))
                continue
            step = with_changes(step, independent=is_independent(step.index, step.body))
        body.append(with_changes(rows, body=[step], independent=False))
    return body


def _with_rows_inside(inner: Loop, rows: Loop, registers: Registers) -> Loop:
    before: list[Statement] = []
    steps: list[Statement] = []
    after: list[Statement] = []
    for step in inner.body:
        if isinstance(step, Assign) and step.target.op == "load" and rows.index not in step.target.free:
            total = registers.new("column")
            before.append(Declare(total, arithmetic.ZERO))
            steps.append(Assign(total, step.value))
            after.append(Assign(step.target, total))
        else:
            steps.append(step)
    vector_loop = with_changes(rows, body=steps, independent=True)
    return with_changes(inner, body=[*before, vector_loop, *after], independent=False)
