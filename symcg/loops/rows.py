"""Loops over the rows of a matrix, rearranged to keep the vector units busy.

One row at a time, a dot product waits on each addition, and the row's own exp or log is scalar.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace as with_changes
from itertools import groupby

from symcg.graph import arithmetic, integers
from symcg.graph.nodes import Array, Node
from symcg.graph.rewriting import reindex
from symcg.loops.statements import (
    Assign,
    Buffer,
    Declare,
    Loop,
    Registers,
    Statement,
    expressions,
    flatten,
    is_independent,
    register_set_by,
)
from symcg.plan import cost

_ROWS_AT_ONCE = 4
_STRIP = 16  # rows that stay in cache between their dot products and their scatter
_COSTLIEST_COPIED = 20


def rearranged(loop: Loop, registers: Registers) -> list[Statement]:
    inner = [step for step in loop.body if isinstance(step, Loop)]
    if not inner or not all(isinstance(step, (Loop, Declare, Assign)) for step in loop.body):
        return [loop]
    if not all(_is_the_same_for_each_row(step, loop.index) for step in inner):
        return [loop]
    return _in_phases(loop, registers) or _side_by_side(loop, registers)


def _is_the_same_for_each_row(inner: Loop, row: Node) -> bool:
    stores = [step.target for step in inner.body if isinstance(step, Assign) and step.target.op == "load"]
    cheap = cost.cost(value for step in inner.body for value in expressions(step)) <= _COSTLIEST_COPIED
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
    return result


def _side_by_side(loop: Loop, registers: Registers) -> list[Statement]:
    """Several rows share each inner loop, and so its reads of x and its writes to the result."""
    own = [step.register for step in flatten(loop.body) if isinstance(step, Declare)]
    copies = []
    for row in range(_ROWS_AT_ONCE):
        new = {register: registers.new(f"{register.data[0]}_") for register in own}
        copies.append(_substituted(loop.body, new | {loop.index: integers.plus(loop.index, row)}))
    body: list[Statement] = []
    for steps in zip(*copies, strict=True):
        loops = [step for step in steps if isinstance(step, Loop)]
        if loops:
            body.append(with_changes(loops[0], body=_merged([s for each in loops for s in each.body])))
        else:
            body += steps
    left_over = integers.modulo(integers.minus(loop.stop, loop.start), integers.whole(_ROWS_AT_ONCE))
    split = integers.minus(loop.stop, left_over)
    return [Loop(loop.index, loop.start, split, body, _ROWS_AT_ONCE), with_changes(loop, start=split)]


def _merged(body: Sequence[Statement]) -> list[Statement]:
    """The body of an independent loop, with one addition for each target."""
    if not all(isinstance(step, Assign) for step in body):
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
    """A strip of rows goes through each phase in turn, so that the middle ones form vector loops."""
    between = [value for step in loop.body if not isinstance(step, Loop) for value in expressions(step)]
    phases = _phases(loop.body) if cost.cost(between) >= cost.TRANSCENDENTAL else None
    if phases is None:
        return None
    strip = integers.index("strip")
    end = integers.least(integers.plus(strip, _STRIP), loop.stop)
    kept: dict[Node, Node] = {}
    body: list[Statement] = []
    for number, phase in enumerate(phases):
        steps = _substituted(phase, kept)
        later = [value for rest in phases[number + 1 :] for s in flatten(rest) for value in expressions(s)]
        for register in [step.register for step in phase if isinstance(step, Declare)]:
            if any(register in value.free for value in later):
                array = Array(f"each_{register.data[0]}", (integers.whole(_STRIP),), "work")
                kept[register] = arithmetic.load(array, [integers.minus(loop.index, strip)])
                steps.append(Assign(kept[register], register, "="))
                body.insert(0, Buffer(array))
        rows = Loop(loop.index, strip, end, steps, independent=is_independent(loop.index, steps))
        body += _side_by_side(rows, registers) if any(isinstance(s, Loop) for s in steps) else [rows]
    return [Loop(strip, loop.start, loop.stop, body, _STRIP)]
