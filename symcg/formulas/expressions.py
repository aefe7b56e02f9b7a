"""SymPy expressions built so that construction neither hangs nor changes the meaning.

Functions stay unevaluated. Each constant is checked as it arises, so the next one is cheap to estimate.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import Boolean

from symcg.errors import InputError
from symcg.text import limits

_LARGEST = sp.Integer(10) ** limits.DIGITS
_BITS = _LARGEST.p.bit_length()
PRECISION = 40
# SymPy looks for exact roots by factoring, which is quick only for small numbers and plain fractions.
_SMALL_DENOMINATOR = 12
_LARGEST_ARGUMENT = 10**6


def _too_large() -> InputError:
    return InputError(
        f"this makes a number of more than {limits.DIGITS} digits, the limit. Rescale the formula."
    )


def number(text: str) -> sp.Expr:
    if text[-1] in "ijJ":
        return number(text[:-1]) * sp.I
    digits, _, exponent = text.replace("_", "").lower().partition("e")
    if len(exponent) > 6 or len(digits) + abs(int(exponent or 0)) > limits.DIGITS:
        raise _too_large()
    value = Fraction(digits) * Fraction(10) ** int(exponent or 0)
    return sp.Rational(value.numerator, value.denominator)


def _bits(value: sp.Expr) -> float:
    if value.is_Rational:
        return math.log2(max(abs(value.p), value.q))
    return abs(float(sp.log(abs(value.evalf(5)) or 1))) / math.log(2)


def _checked(value: sp.Expr, *operands: sp.Expr) -> sp.Expr:
    """A constant may be complex only if one of the operands that it came from is."""
    coefficient = value.as_coeff_Mul()[0] if not value.is_Add else value.args[0]
    if coefficient.is_Rational and _bits(coefficient) > _BITS:
        raise _too_large()
    if value.is_Rational or not value.is_number or value in (sp.oo, -sp.oo):
        return value
    estimate = value.evalf(5)
    if not estimate.is_finite:
        raise InputError("this constant is not finite. Look for a division by zero.")
    if not estimate.is_real and not any(operand.has(sp.I) for operand in operands):
        raise InputError(
            "this makes the objective complex, not real. For the real odd root, write real_root."
        )
    if _bits(estimate) > _BITS:
        raise _too_large()
    # Estimates of nested constants take ever longer, and a double is all that is needed in the end.
    return value.evalf(PRECISION) if sum(1 for _ in sp.preorder_traversal(value)) > 12 else value


def add(*terms: sp.Expr) -> sp.Expr:
    if sum(q.bit_length() for q in {c.q for c in _coefficients(terms)}) > 50 * _BITS:
        raise _too_large()
    return _checked(sp.Add(*terms), *terms)


def multiply(*factors: sp.Expr) -> sp.Expr:
    if sum(map(_bits, _coefficients(factors))) > 50 * _BITS:
        raise _too_large()
    return _checked(sp.Mul(*factors), *factors)


def _coefficients(values: Sequence[sp.Expr]) -> list[sp.Rational]:
    return [coefficient for value in values if (coefficient := value.as_coeff_Mul()[0]).is_Rational]


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E:
        return exp(exponent)
    if not exponent.is_number:
        return sp.Pow(base, exponent, evaluate=not base.is_number and not base.is_Pow and not base.is_Mul)
    inner = base.as_base_exp()[1]
    if abs(exponent * (inner if inner.is_Rational else 1)).evalf(15) > limits.EXPONENT:
        raise InputError(f"this exponent is beyond {limits.EXPONENT:,}, the limit. Rescale the formula.")
    if base.is_Number and (base.is_zero or base.is_infinite):
        return _checked(sp.Pow(base, exponent))
    factors = sp.Mul.make_args(base)
    scale = sp.Mul(*(factor for factor in factors if factor.is_number))
    if scale.is_finite and _bits(scale) * abs(float(exponent)) > _BITS:
        raise _too_large()
    is_plain = exponent.is_Rational and exponent.q <= _SMALL_DENOMINATOR and _bits(scale) < 32
    if exponent.is_Integer or is_plain or scale is sp.S.One:
        return _checked(sp.Pow(base, exponent), base)
    rest = sp.Mul(sp.sign(scale), *(factor for factor in factors if not factor.is_number))
    return _checked(abs(scale).evalf(PRECISION) ** exponent.evalf(PRECISION) * sp.Pow(rest, exponent))


def exp(argument: sp.Expr) -> sp.Expr:
    # SymPy turns exp(c*log(b)) into the power b^c whenever it multiplies, so c is held to the same limits.
    terms = []
    for term in sp.Add.make_args(argument):
        coefficient, rest = term.as_coeff_Mul()
        is_costly = coefficient.is_Rational and max(abs(coefficient.p), coefficient.q) > _SMALL_DENOMINATOR
        has_log = any(isinstance(factor, sp.log) for factor in sp.Mul.make_args(rest))
        terms.append(coefficient.evalf(PRECISION) * rest if is_costly and has_log else term)
    return unevaluated(sp.exp, sp.Add(*terms))


_EXACT = (sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Max, sp.Min, sp.Mod, sp.Heaviside)
_FAST_GROWING = (sp.exp, sp.sinh, sp.cosh, sp.sech, sp.csch, sp.erfc, sp.gamma, sp.factorial, sp.binomial)
_RECIPROCALS = {sp.sec: sp.cos, sp.csc: sp.sin, sp.sech: sp.cosh, sp.csch: sp.sinh}


def unevaluated(function: type[sp.Expr], *arguments: sp.Expr) -> sp.Expr:
    if function is sp.Mod and arguments[1] == 0:
        raise InputError("this is a remainder on division by zero. Correct the divisor.")
    if function in _RECIPROCALS and not isinstance(
        _RECIPROCALS[function](*arguments), _RECIPROCALS[function]
    ):
        # Left unevaluated where cos would simplify, as in sec(pi), these break SymPy's own reasoning.
        return power(unevaluated(_RECIPROCALS[function], *arguments), sp.S.NegativeOne)
    if not all(argument.is_number for argument in arguments):
        return function(*arguments, evaluate=False)
    if function in _FAST_GROWING and abs(arguments[0]).evalf(5) > _LARGEST_ARGUMENT:
        raise _too_large()
    is_cheap = all(argument.is_Rational and _bits(argument) < 10 for argument in arguments)
    return _checked(function(*arguments, evaluate=is_cheap or function in _EXACT), *arguments)


def is_condition(value: object) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sp.Expr)


def as_number(value: sp.Basic) -> sp.Expr:
    """A condition counts as 1 or 0, as in MATLAB's (x > 0)*x."""
    return piecewise([(sp.S.One, value), (sp.S.Zero, sp.true)]) if is_condition(value) else value


def piecewise(branches: Sequence[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    kept = []
    for value, condition in branches:
        if condition is not sp.false:
            # The pair's own constructor would fold a Piecewise in the condition, at exponential cost.
            kept.append(sp.Tuple.__new__(ExprCondPair, value, condition))
        if condition is sp.true:
            break
    if not kept:
        raise InputError("no branch of this can ever apply. Correct the conditions.")
    return kept[0][0] if kept[0][1] is sp.true else sp.Basic.__new__(sp.Piecewise, *kept)


def repeated(
    kind: type[sp.Expr],
    term: sp.Expr,
    index: sp.Symbol,
    first: sp.Expr,
    last: sp.Expr,
    term_at: Callable[[sp.Integer], sp.Expr],
) -> sp.Expr:
    """A Sum or Product. One of plain numbers is worked out here: SymPy can take for ever to estimate it."""
    for end in (first, last):
        if end.is_number and not end.is_Integer:
            raise InputError(f"the {kind.__name__} bound {end.evalf(6)} is not a finite integer. Correct it.")
    if first.is_Integer and last.is_Integer and free_symbols(term) <= {index}:
        if last - first >= limits.CONSTANT_TERMS:
            raise InputError(
                f"this constant has over {limits.CONSTANT_TERMS:,} terms, the limit. Give its value."
            )
        value = (add if kind is sp.Sum else multiply)(
            *(term_at(sp.Integer(k)) for k in range(first, last + 1))
        )
        if not value.is_number:
            raise InputError(
                f"a definition hides the index {index} from this constant. Write the term in place."
            )
        return value
    spans = [sp.Tuple(index, first, last)]
    if type(term) is kind:
        term, spans = term.function, [*term.limits, *spans]
    return _unfolded(kind, term, *spans)


def _unfolded(kind: type[sp.Expr], term: sp.Expr, *spans: sp.Tuple) -> sp.Expr:
    """The constructors of Sum and Product would fold every Piecewise, and move conditions out of sums."""
    result = sp.Expr.__new__(kind, term, *spans)
    result.is_commutative = True
    return result


def subexpressions(expression: sp.Basic) -> Iterator[sp.Basic]:
    """Each distinct subexpression once, in a fixed order, without the labels and shapes of arrays."""
    pending, seen = [expression], set()
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            yield node
            if not isinstance(node, sp.IndexedBase):
                pending.extend(reversed(node.args))


def free_symbols(expression: sp.Basic) -> frozenset[sp.Basic]:
    """The arrays, and the symbols that no sum binds. SymPy's own property rebuilds every sum."""

    @cache
    def visit(node: sp.Basic) -> frozenset[sp.Basic]:
        if isinstance(node, (sp.Symbol, sp.IndexedBase)):
            return frozenset([node])
        found = frozenset().union(*map(visit, node.args))
        return found.difference(node.variables) if isinstance(node, (sp.Sum, sp.Product)) else found

    return visit(expression)


def substitute(expression: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Like `xreplace`, but what changes is rebuilt with the care of this module."""
    done = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            parts = () if isinstance(node, sp.IndexedBase) else tuple(map(visit, node.args))
            done[node] = _rebuilt(node, parts) if parts and parts != node.args else node
        return done[node]

    return visit(expression)


def _rebuilt(node: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    if isinstance(node, (sp.Sum, sp.Product)):
        return _unfolded(type(node), *parts)
    if isinstance(node, ExprCondPair):
        return sp.Tuple(*parts)
    if isinstance(node, sp.Piecewise):
        return piecewise(parts)
    if isinstance(node, sp.Rel):
        return type(node)(*parts, evaluate=all(part.is_Number for part in parts))
    if isinstance(node, sp.Pow):
        return power(*parts)
    if isinstance(node, (sp.Function, sp.Max, sp.Min)) and not isinstance(node, sp.KroneckerDelta):
        return unevaluated(type(node), *parts)
    return node.func(*parts)
