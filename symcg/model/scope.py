"""A place inside an objective, and the reading of indices and array entries there."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symcg.errors import InputError
from symcg.graph import arithmetic, conditions, integers
from symcg.graph.conditions import FALSE, TRUE
from symcg.graph.nodes import REDUCTIONS, Array, Node, Range, walk
from symcg.model import matrices
from symcg.model.checks import Check, Refusal, narrow
from symcg.model.signature import Signature, identity

LARGEST_SIZE = 2**31 - 1
_LARGEST_INDEX_POWER = 8


class NotAnIndexError(InputError):
    """An expression has no exact integer form. Outside indices and bounds, it is then read as a real."""


@dataclass(frozen=True, eq=False)
class Scope:
    ranges: tuple[Range, ...] = ()
    labels: tuple[str, ...] = ()  # the user's name for each range's index
    indices: Mapping[Hashable, Node] = field(default_factory=dict)
    reached: Node = TRUE  # holds wherever this place counts, as far as sizes and data tell
    in_branch: bool = False
    sensitive: bool = False  # inside a function with a jump, a kink or a limited domain
    lowered: dict[sp.Basic, Node] = field(default_factory=dict)

    def inside(self, symbol: sp.Basic, span: Range) -> Scope:
        return replace(
            self,
            ranges=(*self.ranges, span),
            labels=(*self.labels, str(symbol)),
            indices={**self.indices, identity(symbol): span.index},
            lowered={},
        )

    def where(self, condition: Node) -> Scope:
        tests = conditions.conjuncts(condition)
        known = [test for test in tests if not any(n.active or n.op in REDUCTIONS for n in walk([test]))]
        return replace(self, reached=conditions.all_of([self.reached, *known]), in_branch=True, lowered={})

    def made_sensitive(self) -> Scope:
        return self if self.sensitive else replace(self, sensitive=True, lowered={})


class IndexReader:
    """Reads index expressions and data entries, and collects the checks that make them safe."""

    def __init__(self, signature: Signature, base: int) -> None:
        self.base = base
        self.checks: dict[tuple[tuple[Range, ...], Node], Check] = {}
        self.sizes = {
            name: integers.size(name, positive=name in signature.extents) for name in signature.sizes
        }
        self.data: dict[str, Array] = {}
        for array in signature.data:
            shape = self.shape(array.name, array.shape)
            self.data[array.name] = Array(array.name, shape, "integer" if array.integer else "real")

    def shape(self, name: str, extents: Sequence[sp.Expr]) -> tuple[Node, ...]:
        return tuple(self.whole(extent, Scope(), f"The dimension {extent} of {name}") for extent in extents)

    def require(
        self,
        violated: Node,
        scope: Scope,
        cause: str,
        cure: str,
        shown: Mapping[str, Node] | None = None,
        *,
        guarded: bool = True,
    ) -> None:
        if narrow(scope.ranges, TRUE, violated, [], skips_empty_loops=guarded)[1] is FALSE:
            return  # whatever the conditions around it, which may take a pass over the data to test
        loops = dict(zip(scope.labels, (span.index for span in scope.ranges), strict=True))
        numbers = {label: index for label, index in loops.items() if index in violated.free} | dict(
            shown or {}
        )
        ranges, fails, values = narrow(
            scope.ranges, scope.reached, violated, list(numbers.values()), skips_empty_loops=guarded
        )
        if fails is not FALSE:
            check = Check(ranges, fails, values, Refusal(cause, tuple(numbers), cure), shown is not None)
            self.checks.setdefault((ranges, fails), check)

    def whole(self, expression: sp.Expr, scope: Scope, subject: str) -> Node:
        """An index, bound or dimension."""
        try:
            form = self.form(expression, scope)
        except NotAnIndexError as error:
            raise InputError(f"{subject} is not an integer that C can use: {error}") from None
        if (step := integers.denominator(form)) > 1:
            if integers.constant_of(form) is not None:
                raise InputError(f"{subject} is not an integer. Round it with floor or ceiling.")
            remainder = integers.modulo(integers.times(form, step), integers.whole(step))
            names = " and ".join(sorted(map(str, expression.free_symbols)))
            wanted = "even" if step == 2 else f"a multiple of {step}"
            example = f" (such as {names} {wanted})" if integers.parts(form)[0].denominator == 1 else ""
            self.require(
                conditions.at_most(integers.whole(1), remainder),
                scope,
                f"{subject} is not an integer",
                f"Choose {names} so that it is{example}, or round it with floor.",
            )
        return form

    def bound(self, expression: sp.Expr, scope: Scope, kind: str) -> Node:
        subject = f"The {kind} bound {expression}"
        form = self.whole(expression, scope, subject)
        constant, atoms = integers.parts(form)
        # A size or index less a little is in range already.
        if (
            sum(map(abs, atoms.values())) > 1
            or abs(constant) > 2**20
            or constant > 0
            and atoms
            or any(atom.args for atom in atoms)
        ):
            for signed in (form, integers.times(form, -1)):
                too_large = conditions.below(integers.whole(LARGEST_SIZE), signed)
                self.require(too_large, scope, f"{subject} is beyond {LARGEST_SIZE}", "Use smaller sizes.")
        return form

    def form(self, expression: sp.Basic, scope: Scope) -> Node:
        """The exact value of an expression in sizes, indices and integer data. It may be a fraction."""
        form = self._form(expression, scope)
        constant, atoms = integers.parts(integers.times(form, integers.denominator(form)))
        numbers = [Fraction(integers.denominator(form)), constant, *atoms.values()]
        if any(abs(number) > LARGEST_SIZE + 1 for number in numbers):
            raise NotAnIndexError(f"it needs numbers beyond {LARGEST_SIZE}. Use smaller ones.")
        return form

    def _form(self, expression: sp.Basic, scope: Scope) -> Node:
        if expression.is_Rational:
            return integers.whole(Fraction(expression.p, expression.q))
        if expression.is_Float and abs(expression) <= LARGEST_SIZE:
            return integers.whole(Fraction(float(expression)))
        if isinstance(expression, (sp.Symbol, sp.Idx)):
            key = identity(expression)
            if key in scope.indices:
                return scope.indices[key]
            if key in self.sizes:
                return self.sizes[key]
            raise NotAnIndexError(f"{expression} is not a size, a summation index or a declared parameter.")
        if isinstance(expression, MatrixElement):
            return self.form(matrices.index_form(expression, self.base), scope)
        if isinstance(expression, sp.Indexed):
            array = self.data.get(expression.base.name)
            if array is None or array.role != "integer":
                raise NotAnIndexError(f"{expression.base.name} is not integer data. List it in parameters.")
            return self.entry(array, expression, scope)
        if isinstance(expression, (sp.floor, sp.ceiling)):
            sign = 1 if isinstance(expression, sp.floor) else -1
            top, bottom = (self.form(part, scope) for part in expression.args[0].as_numer_denom())
            self._require_divisor(bottom, expression, scope)
            return integers.times(integers.quotient(integers.times(top, sign), bottom), sign)
        if expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp <= _LARGEST_INDEX_POWER:
            return self._product([self.form(expression.base, scope)] * int(expression.exp), expression, scope)
        if not isinstance(expression, (sp.Add, sp.Mul, sp.Mod, sp.Min, sp.Max, sp.Abs)):
            raise NotAnIndexError(
                f"it holds {expression}. "
                "Use sums, products, Mod, floor, ceiling, Abs, Min and Max of integers."
            )
        args = [self.form(arg, scope) for arg in expression.args]
        if expression.is_Add:
            return integers.combine((1, arg) for arg in args)
        if expression.is_Mul:
            return self._product(args, expression, scope)
        # Fractions are cleared first, since C's integer operations would round them.
        step = int(sp.ilcm(1, *map(integers.denominator, args)))
        args = [integers.times(arg, step) for arg in args]
        if isinstance(expression, sp.Mod):
            self._require_divisor(args[1], expression, scope)
            result = integers.modulo(*args)
        elif isinstance(expression, sp.Abs):
            result = integers.greatest(args[0], integers.times(args[0], -1))
        else:
            result = (integers.least if isinstance(expression, sp.Min) else integers.greatest)(*args)
        return integers.times(result, Fraction(1, step))

    def _product(self, factors: Sequence[Node], expression: sp.Basic, scope: Scope) -> Node:
        steps = [integers.denominator(factor) for factor in factors]
        cleared = [integers.times(factor, step) for factor, step in zip(factors, steps, strict=True)]
        if sum(integers.constant_of(factor) is None for factor in factors) > 1:
            magnitude = arithmetic.call("fabs", arithmetic.product(map(arithmetic.real, cleared)))
            overflows = conditions.compare("<", arithmetic.constant(2.0**60), magnitude)
            self.require(overflows, scope, f"{expression} overflows a 64-bit integer", "Use smaller sizes.")
        return integers.times(integers.volume(cleared), Fraction(1, int(sp.prod(steps))))

    def _require_divisor(self, divisor: Node, expression: sp.Basic, scope: Scope) -> None:
        is_zero = conditions.same(divisor, integers.whole(0))
        self.require(is_zero, scope, f"{expression} divides by zero", "Choose other sizes.")

    def position(self, read: sp.Indexed, rank: int, scope: Scope) -> list[Node]:
        """The indices of a read, counted from 0."""
        if read.rank != rank:
            raise InputError(
                f"{read} has {read.rank} indices, but {read.base.name} takes {rank}. Give {rank}."
            )
        return [
            integers.plus(self.whole(e, scope, f"The index {e} of {read}"), -self.base) for e in read.indices
        ]

    def guard(self, read: sp.Indexed, position: Sequence[Node], shape: Sequence[Node], scope: Scope) -> Node:
        """Require a read to be in range. Returns the test that it needs where it is computed in vain."""
        ignores_loop = bool(scope.ranges) and all(
            scope.ranges[-1].index not in entry.free for entry in position
        )
        guarded = ignores_loop or scope.reached is not TRUE
        name = read.base.name
        for written, entry, extent in zip(read.indices, position, shape, strict=True):
            from_data = written.has(sp.Indexed)
            shown = {} if not written.args else {str(written): integers.plus(entry, self.base)}
            cure = (
                "Start the sum later, or state boundary= values."
                if entry.free
                else f"The last entry of a vector is {name}[n{' - 1' * (1 - self.base)}]."
            )
            self.require(
                conditions.below(entry, integers.whole(0)),
                scope,
                f"The index {written} of {read} is out of range: it falls below {self.base}",
                "Correct the index data." if from_data else cure + " Use base=0 to count from 0." * self.base,
                shown,
                guarded=guarded,
            )
            self.require(
                conditions.at_most(extent, entry),
                scope,
                f"The index {written} of {read} is out of range: it runs past the end of {name}",
                "Correct the index data." if from_data else f"End the sum earlier, or make {name} longer.",
                shown | {"last valid index": integers.plus(extent, self.base - 1)},
                guarded=guarded,
            )
        return conditions.inside(position, shape) if guarded else TRUE

    def entry(self, array: Array, read: sp.Indexed, scope: Scope) -> Node:
        position = self.position(read, len(array.shape), scope)
        return arithmetic.load(array, position, self.guard(read, position, array.shape, scope))
