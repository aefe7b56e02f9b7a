"""What an export must test for itself, since no Python binds its values."""

from dataclasses import replace

from symcg.graph import conditions, integers
from symcg.graph.arithmetic import add, constant, load, product, real
from symcg.graph.nodes import Node, Range
from symcg.model.checks import Check, Refusal
from symcg.model.program import Program
from symcg.model.scope import LARGEST_SIZE
from symcg.plan.analysis import Analysis
from symcg.plan.sparse import Compressed

_ZERO, _ONE = integers.whole(0), integers.whole(1)


def checks_of(analysis: Analysis) -> list[Check]:
    """In an order in which each may rely on those before it, and on every size being in its own range."""
    program = analysis.program
    structure = [check for form in analysis.compressed for check in _structure_checks(form)]
    # A message is a constant string, so it shows no numbers.
    return [*_size_checks(program), *structure, *(replace(check, shown=()) for check in program.checks)]


def _needs(text: str, holds: Node, cure: str, ranges: tuple[Range, ...] = ()) -> Check:
    refusal = Refusal(f"This problem needs {text}", (), cure)
    return Check(ranges, conditions.negate(holds), (), refusal, False)


def _size_checks(program: Program) -> list[Check]:
    layout = program.layout
    shapes = {each.name: each.shape for each in layout.unknowns}
    shapes |= {each.name: each.shape for each in program.data}
    rules = [
        (f"at least one entry in {name}", conditions.all_of(conditions.at_most(_ONE, e) for e in shape))
        for name, shape in shapes.items()
    ]
    if layout.size not in program.sizes:
        # In doubles, since the product would overflow where `long` has 32 bits.
        count = add(product(map(real, each.shape)) for each in layout.unknowns)
        fits = conditions.compare("<=", count, constant(LARGEST_SIZE))
        rules.append((f"at most {LARGEST_SIZE} variables", fits))
    return [
        _needs(text, holds, "Choose other sizes.")
        for text, holds in [*rules, *program.size_rules]
        if holds is not conditions.TRUE
    ]


def _structure_checks(form: Compressed) -> list[Check]:
    starts, indices, _ = form.arrays
    line, entry = integers.index("line"), integers.index("entry")
    lines = Range(line, _ZERO, integers.plus(form.matrix.shape[form.axis], -1))
    first, stop = (load(starts, [integers.plus(line, k)]) for k in (0, 1))
    last, index = integers.plus(stop, -1), load(indices, [entry])
    width, cure = form.matrix.shape[1 - form.axis], "Correct the arrays."
    is_inside = conditions.all_of([conditions.at_most(_ZERO, index), conditions.below(index, width)])
    rises = conditions.below(load(indices, [integers.plus(entry, -1)]), index)
    all_entries, later = Range(entry, first, last), Range(entry, integers.plus(first, 1), last)
    return [
        _needs(f"{starts.name} that begin at 0", conditions.same(load(starts, [_ZERO]), _ZERO), cure),
        _needs(f"{starts.name} that never fall", conditions.at_most(first, stop), cure, (lines,)),
        _needs(f"{indices.name} inside the matrix, from 0", is_inside, cure, (lines, all_entries)),
        _needs(f"{indices.name} that are sorted, with no repeats", rises, cure, (lines, later)),
    ]
