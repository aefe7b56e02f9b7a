"""Real objectives written with the imaginary unit: each complex value is lowered as a pair of real ones.

Every symbol is real. Logarithms and powers of complex values take their principal branch.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import sympy as sp

from symcg.errors import InputError
from symcg.graph import arithmetic, logarithms
from symcg.graph.arithmetic import ONE, ZERO, add, call, mul, negative, sub
from symcg.graph.nodes import Node
from symcg.model import matrices
from symcg.model.pickling import as_written
from symcg.model.scope import Scope
from symcg.text.characters import shorten

REAL_VALUED = (sp.Abs, sp.re, sp.im, sp.arg)
_LARGEST_REPEATED_PRODUCT = 64
_MOST_EXPANDED_OPERATIONS = 400  # SymPy may take minutes to expand more


class Complex(NamedTuple):
    re: Node
    im: Node = ZERO

    def times(self, other: Complex) -> Complex:
        (a, b), (c, d) = self, other
        return Complex(sub(mul(a, c), mul(b, d)), add([mul(a, d), mul(b, c)]))

    def scaled(self, factor: Node) -> Complex:
        return Complex(mul(factor, self.re), mul(factor, self.im))

    def conjugate(self) -> Complex:
        return Complex(self.re, negative(self.im))

    def modulus(self) -> Node:
        if ZERO in self:
            return arithmetic.absolute(add(self))
        return call("sqrt", self._squared_modulus())

    def angle(self) -> Node:
        return call("atan2", self.im, self.re)

    def inverse(self) -> Complex:
        return self.conjugate().scaled(arithmetic.reciprocal(self._squared_modulus()))

    def exp(self) -> Complex:
        return _polar(ONE if self.re is ZERO else call("exp", self.re), self.im)

    def log(self) -> Complex:
        return Complex(logarithms.log(self.modulus()), self.angle())

    def power(self, exponent: Complex) -> Complex:
        if exponent.im is not ZERO:
            return self.log().times(exponent).exp()
        p = exponent.re
        if p.op != "constant" or not p.data.is_integer() or not 0 < abs(p.data) <= _LARGEST_REPEATED_PRODUCT:
            return _polar(arithmetic.power(self.modulus(), p), mul(p, self.angle()))
        return reduce(Complex.times, [self if p.data > 0 else self.inverse()] * int(abs(p.data)))

    def _squared_modulus(self) -> Node:
        return add(mul(part, part) for part in self)


def _polar(modulus: Node, angle: Node) -> Complex:
    return (
        Complex(modulus) if angle is ZERO else Complex(call("cos", angle), call("sin", angle)).scaled(modulus)
    )


def _sinh(z: Complex) -> Complex:
    return Complex(mul(call("sinh", z.re), call("cos", z.im)), mul(call("cosh", z.re), call("sin", z.im)))


def _cosh(z: Complex) -> Complex:
    return Complex(mul(call("cosh", z.re), call("cos", z.im)), mul(call("sinh", z.re), call("sin", z.im)))


def _tanh(z: Complex) -> Complex:
    """By the addition theorem, since sinh/cosh would overflow."""
    t, cos, sin = call("tanh", z.re), call("cos", z.im), call("sin", z.im)
    return Complex(mul(t, cos), sin).times(Complex(cos, mul(t, sin)).inverse())


def _times_i(z: Complex) -> Complex:
    return Complex(negative(z.im), z.re)


def _over_i(z: Complex) -> Complex:
    return Complex(z.im, negative(z.re))


_FUNCTIONS: dict[str, Callable[[Complex], Complex]] = {
    "conjugate": Complex.conjugate,
    "exp": Complex.exp,
    "log": Complex.log,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": _tanh,
    "sin": lambda z: _over_i(_sinh(_times_i(z))),
    "cos": lambda z: _cosh(_times_i(z)),
    "tan": lambda z: _over_i(_tanh(_times_i(z))),
    "UnevaluatedExpr": lambda z: z,
}
_RECIPROCALS = {"csch": "sinh", "sech": "cosh", "coth": "tanh", "csc": "sin", "sec": "cos", "cot": "tan"}


class ComplexReader:
    """`lower` gives the node of a real expression, and `base` is where indices start."""

    def __init__(self, lower: Callable[[sp.Basic, Scope], Node], base: int) -> None:
        self._lower, self._base = lower, base
        self._is_complex: dict[sp.Basic, bool] = {}
        self._parts: dict[tuple[sp.Basic, Scope], Complex] = {}

    def is_complex(self, expression: sp.Basic) -> bool:
        """Whether the imaginary unit reaches this value. It may still cancel."""
        if not expression.args:
            return expression is sp.I
        if expression not in self._is_complex:
            if isinstance(expression, sp.Piecewise):
                found = any(self.is_complex(value) for value, _ in expression.args)
            elif expression.is_Pow and expression.base.is_Number and expression.exp.is_Number:
                found = bool(expression.base.is_negative) and not float(expression.exp).is_integer()
            else:
                found = not isinstance(expression, REAL_VALUED) and any(map(self.is_complex, expression.args))
            self._is_complex[expression] = found
        return self._is_complex[expression]

    def real_function(self, expression: sp.Expr, scope: Scope) -> Node:
        """Abs, re, im or arg of a complex value."""
        z = self._split(expression.args[0], scope)
        if isinstance(expression, (sp.re, sp.im)):
            return z.re if isinstance(expression, sp.re) else z.im
        return z.modulus() if isinstance(expression, sp.Abs) else z.angle()

    def real_value(self, expression: sp.Expr, scope: Scope) -> Node:
        """The value of an expression whose imaginary part must cancel."""
        z = self._split(expression, scope)
        if z.im is not ZERO and not self._is_own_conjugate(expression):
            raise InputError(
                f"The objective is complex, not real: it holds {shorten(str(expression), 200)}. Take Abs, "
                "re or im of that. If I is a variable, declare it; for a real odd root, write real_root."
            )
        return z.re

    def _split(self, expression: sp.Basic, scope: Scope) -> Complex:
        if not self.is_complex(expression):
            return Complex(self._lower(expression, scope))
        if (expression, scope) not in self._parts:
            self._parts[expression, scope] = self._parts_of(expression, scope)
        return self._parts[expression, scope]

    def _parts_of(self, expression: sp.Basic, scope: Scope) -> Complex:
        if matrices.is_matrix(expression) or isinstance(expression, matrices.SCALARS):
            return self._split(matrices.index_form(expression, self._base), scope)
        if isinstance(expression, (sp.Sum, sp.Product, sp.Piecewise)):
            return self._through(expression, scope)
        if expression.is_number:
            return Complex(*(self._lower(part, scope) for part in expression.evalf(30).as_real_imag()))
        if expression.is_Add:
            terms = [self._split(term, scope) for term in expression.args]
            return Complex(add(term.re for term in terms), add(term.im for term in terms))
        if expression.is_Mul:
            real = [factor for factor in expression.args if not self.is_complex(factor)]
            factors = [self._split(factor, scope) for factor in expression.args if factor not in real]
            return reduce(Complex.times, factors).scaled(self._lower(sp.Mul(*real), scope))
        if expression.is_Pow:
            return Complex.power(*(self._split(arg, scope) for arg in expression.args))
        name = type(expression).__name__
        if _RECIPROCALS.get(name, name) in _FUNCTIONS and len(expression.args) == 1:
            z = _FUNCTIONS[_RECIPROCALS.get(name, name)](self._split(expression.args[0], scope))
            return z.inverse() if name in _RECIPROCALS else z
        return Complex(self._of_real_arguments(expression, scope))

    def _of_real_arguments(self, expression: sp.Basic, scope: Scope) -> Node:
        """Any other function, whose arguments must then be real."""
        for arg in filter(self.is_complex, expression.args):
            if not isinstance(arg, sp.Expr) or not self._is_real(arg, scope):
                raise InputError(
                    f"{type(expression).__name__} of a complex value is not supported: "
                    f"{shorten(str(expression), 200)}. Write out its real and imaginary parts."
                )
        args = [as_written(sp.re, arg) if self.is_complex(arg) else arg for arg in expression.args]
        return self._lower(as_written(type(expression), *args), scope)

    def _is_real(self, expression: sp.Expr, scope: Scope) -> bool:
        return self._split(expression, scope).im is ZERO or self._is_own_conjugate(expression)

    def _through(self, expression: sp.Sum | sp.Product | sp.Piecewise, scope: Scope) -> Complex:
        def of_each(part: type[sp.Function], kind: type[sp.Basic]) -> Node:
            if kind is sp.Piecewise:
                pairs = (
                    sp.Tuple.__new__(type(pair), as_written(part, pair[0]), pair[1])
                    for pair in expression.args
                )
                return self._lower(sp.Basic.__new__(kind, *pairs), scope)
            return self._lower(
                as_written(kind, as_written(part, expression.function), *expression.limits), scope
            )

        if isinstance(expression, sp.Product):
            return _polar(of_each(sp.Abs, sp.Product), of_each(sp.arg, sp.Sum))
        kind = type(expression)
        return Complex(
            of_each(sp.re, kind), ZERO if self._is_own_conjugate(expression) else of_each(sp.im, kind)
        )

    def _is_own_conjugate(self, expression: sp.Basic) -> bool:
        """Whether SymPy can show that nothing changes with the sign of I."""
        if not self.is_complex(expression):
            return True
        if isinstance(expression, sp.Sum):
            return self._is_own_conjugate(expression.function)
        if isinstance(expression, sp.Piecewise):
            return all(self._is_own_conjugate(value) for value, _ in expression.args)
        standing_in: dict[sp.Basic, sp.Basic] = {}
        difference = self._with_unit(expression, 1, standing_in) - self._with_unit(
            expression, -1, standing_in
        )
        if difference == 0 or sp.count_ops(difference) > _MOST_EXPANDED_OPERATIONS:
            return difference == 0
        return sp.expand(sp.together(difference.rewrite(sp.exp)).as_numer_denom()[0]) == 0

    def _with_unit(self, expression: sp.Basic, sign: int, standing_in: dict[sp.Basic, sp.Basic]) -> sp.Basic:
        """`expression` for sign 1, and its conjugate for -1. Symbols stand in for what SymPy need not see."""
        if expression.is_number and not expression.has(sp.Sum, sp.Product):
            return expression if sign > 0 else expression.conjugate()
        if isinstance(expression, sp.conjugate):
            return self._with_unit(expression.args[0], -sign, standing_in)
        is_complex = self.is_complex(expression)
        is_analytic = is_complex and isinstance(expression, sp.Function) and not expression.is_Piecewise
        is_power = expression.is_Pow and (is_complex or expression.exp.is_Integer)
        if expression.is_Add or expression.is_Mul or is_power or is_analytic:
            return expression.func(*(self._with_unit(arg, sign, standing_in) for arg in expression.args))
        if (
            not is_complex
            or isinstance(expression, (sp.Sum, sp.Piecewise))
            and self._is_own_conjugate(expression)
        ):
            return standing_in.setdefault(expression, sp.Dummy(real=True))
        parts = (as_written(part, expression) for part in (sp.re, sp.im))
        re, im = (standing_in.setdefault(part, sp.Dummy(real=True)) for part in parts)
        return re + sign * sp.I * im
