"""An objective after analysis: its graph, and everything that binding it to sizes and data needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.arithmetic import ZERO
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Array, Node, Range, walk
from symcg.model.checks import Check
from symcg.model.doubts import ReversedRange
from symcg.model.layout import Layout
from symcg.model.lowering import Lowering
from symcg.model.outputs import Family, in_sequence
from symcg.model.pickling import as_written
from symcg.model.scope import Scope
from symcg.model.signature import Declared, Signature, describe, identity, is_hidden

# A typical size, divisible by every small block length, for telling which base fits.
_TRIAL_SIZE = 55440


class Written(NamedTuple):
    """A family of outputs in SymPy. Each of `over` is (index, first, last), outermost first."""

    expressions: tuple[sp.Basic, ...]
    over: tuple[sp.Tuple, ...]

    def summed(self, term: sp.Basic) -> sp.Basic:
        """The sum of `term` over the same ranges."""
        return as_written(sp.Sum, term, *self.over[::-1]) if self.over else term

    def __str__(self) -> str:
        over, (first, *others) = self.over, self.expressions
        text = ", ".join(map(str, self.expressions))
        if isinstance(first, MatrixElement) and not others:
            own = [span for span in over if isinstance(span[0], sp.Dummy) and span[0] in first.indices]
            if own and len(own) == sum(extent != 1 for extent in first.parent.shape):
                over, text = over[: -len(own)], f"the entries of {first.parent}"
        return text + "".join(f" for {index} from {low} to {high}" for index, low, high in over)


@dataclass(frozen=True, eq=False)
class Program:
    signature: Signature
    base: int
    root: Node
    layout: Layout
    sizes: tuple[Node, ...]
    data: tuple[Array, ...]
    checks: tuple[Check, ...]
    size_rules: tuple[tuple[str, Node], ...]
    size_hints: tuple[tuple[str, Node], ...]  # a dimension of shapeless data, and how far it is read
    start: Node | None  # over `start_indices`
    outputs: tuple[Family, ...] = ()  # of a vector function, whose root is 0
    reversed_ranges: tuple[ReversedRange, ...] = ()
    bound_rules: dict[sp.Lambda, Node] = field(default_factory=dict)  # over `start_indices`
    derived: dict[Any, Any] = field(default_factory=dict)  # what later stages have made of it, kept for reuse


def with_outputs(program: Program, families: Sequence[Family]) -> Program:
    """A vector function over the same unknowns and data, which the same values bind.

    The bodies must be parts of the program's graph, so that its checks cover their reads.
    """
    return replace(program, root=ZERO, outputs=in_sequence(families), derived={})


def start_indices(rank: int) -> list[Node]:
    return [integers.index(f"axis {axis}") for axis in range(rank)]


def analyse(
    formulas: sp.Expr | tuple[Written, ...],
    variables: Declared | tuple[Declared, ...],
    parameters: Sequence[Declared],
    base: int | None,
    boundary: sp.Lambda | None,
    start: sp.Lambda | None,
    requires: Sequence[sp.Basic],
    bounds: Sequence[sp.Lambda] = (),
) -> Program:
    """`formulas` is an objective, or outputs. With no `base`, it is 0, or 1 where only 1 fits the shapes."""
    objective, outputs = (sp.S.Zero, formulas) if isinstance(formulas, tuple) else (formulas, ())
    # As sums, outputs tell the roles and shapes of their names just as an objective does.
    totals = [family.summed(output) for family in outputs for output in family.expressions]

    def with_base(base: int) -> tuple[Program, bool]:
        rules = [rule.expr for rule in (boundary, start, *bounds) if rule is not None]
        signature = describe([objective, *totals, *rules], variables, parameters, base)
        lowering = Lowering(signature, base, boundary)
        size_rules = tuple((_rule_text(rule), lowering.condition(rule, Scope())) for rule in requires)
        root = lowering.value(objective, Scope())
        families = in_sequence([_lowered(family, lowering) for family in outputs])
        checks = tuple(lowering.reader.checks.values())
        indices = start_indices(len(lowering.layout.shape))
        at_start = start and lowering.at(start, indices, Scope(), "start")
        bound_rules = {rule: lowering.at(rule, indices, Scope(), "bound") for rule in bounds}
        program = Program(
            signature=signature,
            base=base,
            root=root,
            layout=lowering.layout,
            sizes=tuple(lowering.reader.sizes.values()),
            data=tuple(lowering.reader.data.values()),
            checks=checks,
            size_rules=size_rules,
            size_hints=tuple(lowering.size_hints),
            start=at_start,
            outputs=families,
            bound_rules=bound_rules,
            reversed_ranges=tuple(dict.fromkeys(lowering.reversed_ranges)),
        )
        # Data whose length tells a size fits only if its first entry is not passed over.
        telling = {name for name, form in program.size_hints if any(n.op == "size" for n in walk([form]))}
        return program, telling <= lowering.read_from_first and _fits(program)

    try:
        program, fits = with_base(base or 0)
        if base is None and not fits and _fits(from_one := with_base(1)[0]):
            return from_one
    except RecursionError:
        raise InputError("The objective is nested too deeply. Flatten it, or write it as a Sum.") from None
    return program


def _lowered(family: Written, lowering: Lowering) -> Family:
    scope = Scope()
    for symbol, *ends in family.over:
        if (
            any(identity(symbol) == key for key in lowering.unknowns)
            or symbol.name in lowering.signature.numbers
        ):
            raise InputError(f"{symbol} is both an index in over and a declared name. Choose another index.")
        lower, upper = (lowering.reader.bound(end, scope, "over") for end in ends)
        scope = scope.inside(symbol, Range(integers.index(f"loop{len(scope.ranges)}"), lower, upper))
    return Family(scope.ranges, tuple(lowering.value(output, scope) for output in family.expressions))


def _rule_text(rule: sp.Basic) -> str:
    if isinstance(rule, sp.Eq) and isinstance(rule.lhs, sp.Mod) and rule.rhs == 0:
        value, step = rule.lhs.args
        return f"{value} even" if step == 2 else f"{value} a multiple of {step}"
    return f"{rule.lhs} = {rule.rhs}" if isinstance(rule, sp.Eq) else str(rule)


def _fits(program: Program) -> bool:
    """Whether reads that depend on no data are in range at the ends of their loops, at a typical size."""
    extents = program.signature.extents
    sizes = {name: _TRIAL_SIZE if name in extents else 1 for name in program.signature.sizes}
    for check in program.checks:
        nodes = walk([check.fails, *(end for span in check.ranges for end in (span.lower, span.upper))])
        unknowable = any(
            node.op in ("load", "parameter") or node.op == "extent" and is_hidden(node.data) for node in nodes
        )
        if not check.is_about_range or unknowable:
            continue
        for ends in product((0, 1), repeat=len(check.ranges)):
            named: dict[str, float] = dict(sizes)
            for span, end in zip(check.ranges, ends, strict=True):
                named[span.index.data] = evaluate(span.upper if end else span.lower, named)
            if np.any(evaluate(check.fails, named)):
                return False
    return True
