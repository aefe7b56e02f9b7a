"""Trees to SymPy and back."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp

from symcg.algebra.expression import BASIS, GIVEN_SCALARS, Definitions, Expression, apply, constant, named
from symcg.algebra.interpret import Arithmetic, Parts, Scope
from symcg.algebra.printing import text
from symcg.algebra.vectors import PRODUCTS, Vector, as_scalar, dot, scalar
from symcg.errors import InputError
from symcg.text.characters import shorten

_FUNCTIONS = {sp.Abs: "abs", sp.sign: "sign", sp.Max: "max", sp.Min: "min", sp.Not: "not"}


class _SympyArithmetic(Arithmetic):
    """Branches are left unevaluated: SymPy's attempts to order them are slow and gain nothing here."""

    def number(self, value: Fraction) -> sp.Expr:
        return as_scalar(value)

    def dot(self, a: Parts, b: Parts) -> sp.Expr:
        return dot(Vector(a), Vector(b))

    def compare(self, relation: str, a: Any, b: Any) -> Any:
        return sp.Rel(a, b, relation, evaluate=a.is_Number and b.is_Number)

    def require(self, relation: str, value: Any, written: Expression) -> None:
        if relation == "!=" and value == 0:
            raise InputError(
                f"The formula divides by {shorten(text(written))}, which is always 0. Correct it."
            )

    def root(self, value: Any, degree: int) -> sp.Expr:
        return self.power(value, sp.Rational(1, degree), Expression("number"))

    def power(self, base: Any, exponent: Any, written: Expression) -> sp.Expr:
        if exponent.is_negative:
            self.require("!=", base, written)
        if not exponent.is_Integer and base.could_extract_minus_sign():
            # Left alone, SymPy might take out a factor I. In C such a root is NaN, as it should be.
            if base.is_number and base.is_negative:
                raise InputError(f"The formula takes a root of {base}, which is negative. Correct it.")
            return sp.Pow(base, exponent, evaluate=not base.is_nonpositive)
        return base**exponent

    def where(self, condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        if condition in (sp.true, sp.false):
            return then() if condition else otherwise()

        def select(a: sp.Expr, b: sp.Expr) -> sp.Expr:
            return a if a == b else sp.Piecewise((a, condition), (b, True), evaluate=False)

        a, b = then(), otherwise()
        if isinstance(a, dict):
            return {name: select(a.get(name, sp.S.Zero), b.get(name, sp.S.Zero)) for name in a | b}
        return select(a, b)

    def maximum(self, a: Any, b: Any) -> sp.Expr:
        return sp.Max(a, b, evaluate=False)

    def minimum(self, a: Any, b: Any) -> sp.Expr:
        return sp.Min(a, b, evaluate=False)

    def absolute(self, a: Any) -> sp.Expr:
        return sp.Abs(a, evaluate=a.is_Number)

    def negate(self, condition: Any) -> Any:
        return sp.Not(condition)

    def every(self, conditions: list[Any]) -> Any:
        return sp.And(*conditions)

    def both(self, first: Any, second: Callable[[], Any]) -> Any:
        return sp.And(first, second())

    def either(self, first: Any, second: Callable[[], Any]) -> Any:
        return sp.Or(first, second())


def sympy_scope(
    definitions: Definitions, parameters: Iterable[str], given: Mapping[str, Any] | None = None
) -> Scope:
    vectors = {name: {name: sp.S.One} for name in BASIS}
    scalars = {name: scalar(name) for name in (*GIVEN_SCALARS, *parameters)}
    return Scope(_SympyArithmetic(), {**vectors, **scalars, **(given or {})}, definitions)


def to_tree(value: Any) -> Expression:
    """A SymPy scalar, a condition or a Vector, as it would be typed."""
    if isinstance(value, Vector):
        return _sum(
            [(part, named(str(name))) for name, part in value.parts.items()] or [(sp.S.Zero, named("g"))]
        )
    if isinstance(value, sp.core.relational.Relational):
        return apply(value.rel_op, to_tree(value.lhs), to_tree(value.rhs))
    if isinstance(value, sp.And | sp.Or):
        return _fold(type(value).__name__.lower(), [to_tree(arg) for arg in value.args])
    if type(value) in _FUNCTIONS:
        return apply(_FUNCTIONS[type(value)], *map(to_tree, value.args))
    value = as_scalar(value)
    if value.is_Float and abs(value) <= 1e300:
        size = Expression("number", number=Fraction(repr(abs(float(value)))))
        return apply("neg", size) if value < 0 else size
    if value.is_Rational:
        return constant(Fraction(int(value.p), int(value.q)))
    if value in PRODUCTS or (value.is_Pow and value.base in PRODUCTS and _is_square(value.base)):
        return _product_power(*value.as_base_exp())
    if value.is_Symbol:
        return named(value.name)
    if value.is_Add:
        terms = sorted(value.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
        return _sum([(term, None) for term in terms])
    if value.is_Mul or (value.is_Pow and value.exp.is_negative):
        return _quotient(value)
    if value.is_Pow:
        base = to_tree(value.base)
        return apply("sqrt", base) if value.exp == sp.S.Half else apply("^", base, to_tree(value.exp))
    if isinstance(value, sp.Piecewise) and value.args[-1].cond == sp.true:
        node = to_tree(value.args[-1].expr)
        for branch, condition in reversed(value.args[:-1]):
            node = apply("where", to_tree(condition), to_tree(branch), node)
        return node
    raise InputError(
        f"A method cannot use {shorten(str(value))}. Use + - * / **, sqrt, Abs, sign, Max, Min, "
        "and Piecewise with a last branch for True."
    )


def _is_square(product: sp.Symbol) -> bool:
    return len(set(PRODUCTS[product])) == 1


def _product_power(product: sp.Symbol, exponent: sp.Expr) -> Expression:
    a, b = map(named, PRODUCTS[product])
    if a != b:
        return apply("dot", a, b)
    if exponent.is_negative:
        return apply("/", constant(1), _product_power(product, -exponent))
    return apply("norm", a) if 2 * exponent == 1 else apply("^", apply("norm", a), to_tree(2 * exponent))


def _fold(op: str, nodes: list[Expression]) -> Expression:
    return reduce(lambda a, b: apply(op, a, b), nodes)


def _quotient(value: sp.Expr, negative: bool = False) -> Expression:
    above: list[Expression] = []
    below: list[Expression] = []
    for factor in value.as_ordered_factors():
        if factor.is_Number and factor < 0:
            factor, negative = -factor, not negative
        if factor.is_Rational:
            above += [constant(int(factor.p))] if factor.p != 1 else []
            below += [constant(int(factor.q))] if factor.q != 1 else []
        elif factor.is_Pow and factor.exp.is_negative:
            below.append(to_tree(1 / factor))
        else:
            above.append(to_tree(factor))
    first, *rest = above or [constant(1)]
    top = _fold("*", [apply("neg", first) if negative else first, *rest])
    return apply("/", top, _fold("*", below)) if below else top


def _sum(terms: list[tuple[sp.Expr, Expression | None]]) -> Expression:
    total = None
    for coefficient, vector in terms:
        subtract = total is not None and not coefficient.is_Add and coefficient.could_extract_minus_sign()
        coefficient = -coefficient if subtract else coefficient
        if vector is None:
            term = to_tree(coefficient)
        elif coefficient in (1, -1):
            term = vector if coefficient == 1 else apply("neg", vector)
        else:
            term = apply("*", to_tree(coefficient), vector)
        total = term if total is None else apply("-" if subtract else "+", total, term)
    return total or constant(0)
