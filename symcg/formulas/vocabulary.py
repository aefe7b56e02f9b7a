"""The functions, constants and comparisons that a formula may name, in every spelling."""

import math
from collections.abc import Callable, Sized
from functools import partial
from typing import NamedTuple

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.expressions import PRECISION, add, exp, multiply, power, unevaluated


def _log(value: sp.Expr, base: sp.Expr | None = None) -> sp.Expr:
    natural = unevaluated(sp.log, value)
    return natural if base is None else multiply(natural, power(unevaluated(sp.log, base), sp.S.NegativeOne))


def _real_root(value: sp.Expr, degree: sp.Expr) -> sp.Expr:
    if not degree.is_Integer:
        raise InputError("the degree of a real root must be a whole number. Write a power instead.")
    exponent = power(degree, sp.S.NegativeOne)
    if degree.is_even:
        return power(value, exponent)
    return multiply(unevaluated(sp.sign, value), power(unevaluated(sp.Abs, value), exponent))


def _truncated(value: sp.Expr) -> sp.Expr:
    return multiply(unevaluated(sp.sign, value), unevaluated(sp.floor, unevaluated(sp.Abs, value)))


def _quotient(top: sp.Expr, bottom: sp.Expr = sp.S.One) -> sp.Expr:
    return multiply(top, power(bottom, sp.S.NegativeOne))


def _log_beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return add(unevaluated(sp.loggamma, a), unevaluated(sp.loggamma, b), -unevaluated(sp.loggamma, a + b))


def _lambert_w(value: sp.Expr, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    if branch not in (0, -1):  # MATLAB and Maple put the branch first
        value, branch = branch, value
    if branch not in (0, -1):
        raise InputError("LambertW is real on the branches 0 and -1 only. Write one of the two as a number.")
    return unevaluated(sp.LambertW, value, branch) if branch else unevaluated(sp.LambertW, value)


def _from_codegen(name: str, argument: sp.Expr) -> sp.Expr:
    from sympy.codegen import cfunctions

    if argument.is_number:
        return _log(1 + argument) if name == "log1p" else add(exp(argument), sp.S.NegativeOne)
    return getattr(cfunctions, name)(argument, evaluate=False)


class Function(NamedTuple):
    build: Callable[..., sp.Expr]
    fewest: int = 1
    most: float = 1


def _plain(function: type[sp.Expr], fewest: int = 1, most: float = 1) -> Function:
    return Function(partial(unevaluated, function), fewest, most)


_CIRCULAR = [name + h for name in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")]
_SPELLINGS = {
    **{name: _plain(getattr(sp, name)) for name in (*_CIRCULAR, "erf", "erfc", "gamma", "factorial")},
    **{f"a{name} arc{name}": _plain(getattr(sp, f"a{name}")) for name in _CIRCULAR},
    # Maple's arctan(y, x) is atan2, and its arccot, unlike acot, is continuous at 0.
    "arctan": Function(lambda *sides: unevaluated(sp.atan2 if sides[1:] else sp.atan, *sides), 1, 2),
    "arccot": Function(lambda value: sp.pi / 2 - unevaluated(sp.atan, value)),
    "atan2 arctan2": _plain(sp.atan2, 2, 2),
    "exp": Function(exp),
    "log ln": Function(_log, 1, 2),
    "log2": Function(lambda value: _log(value, sp.Integer(2))),
    "log10": Function(lambda value: _log(value, sp.Integer(10))),
    "log1p": Function(partial(_from_codegen, "log1p")),
    "expm1": Function(partial(_from_codegen, "expm1")),
    "sqrt": Function(lambda value: power(value, sp.S.Half)),
    "cbrt": Function(lambda value: _real_root(value, sp.Integer(3))),
    "real_root surd nthroot": Function(_real_root, 2, 2),
    "root": Function(lambda value, degree: power(value, _quotient(sp.S.One, degree)), 2, 2),
    "Pow pow power": Function(power, 2, 2),
    "hypot": Function(
        lambda *sides: power(add(*(power(side, sp.Integer(2)) for side in sides)), sp.S.Half), 2, 2
    ),
    "Abs abs fabs": _plain(sp.Abs),
    "sign signum sgn": _plain(sp.sign),
    "Heaviside heaviside": Function(
        lambda value, middle=sp.S.Half: unevaluated(sp.Heaviside, value, middle), 1, 2
    ),
    "floor": _plain(sp.floor),
    "ceiling ceil": _plain(sp.ceiling),
    "trunc fix": Function(_truncated),
    "Mod mod": _plain(sp.Mod, 2, 2),
    "rem": Function(lambda top, bottom: top - bottom * _truncated(_quotient(top, bottom)), 2, 2),
    "Max max maximum": _plain(sp.Max, 2, math.inf),
    "Min min minimum": _plain(sp.Min, 2, math.inf),
    "loggamma lgamma gammaln lnGAMMA": _plain(sp.loggamma),
    "GAMMA": _plain(sp.gamma),
    "Rational": Function(_quotient, 1, 2),
    "Integer Float evalf": Function(lambda value: value),
}
_UNRESERVED_SPELLINGS = {
    "digamma psi Psi": Function(partial(unevaluated, sp.polygamma, sp.S.Zero)),
    "trigamma": Function(partial(unevaluated, sp.polygamma, sp.S.One)),
    "polygamma": _plain(sp.polygamma, 2, 2),
    "beta Beta": _plain(sp.beta, 2, 2),
    "betaln": Function(_log_beta, 2, 2),
    "binomial nchoosek comb binom": _plain(sp.binomial, 2, 2),
    "LambertW lambertw": Function(_lambert_w, 1, 2),
    "logaddexp": Function(lambda *terms: _log(add(*map(exp, terms))), 2, 2),
    "softplus": Function(lambda value: _log(add(sp.S.One, exp(value)))),
    "sigmoid expit": Function(lambda value: _quotient(sp.S.One, add(sp.S.One, exp(-value)))),
    "square": Function(lambda value: power(value, sp.Integer(2))),
    "re real": _plain(sp.re),
    "im imag": _plain(sp.im),
    "arg angle": _plain(sp.arg),
    "conjugate conj": _plain(sp.conjugate),
}
FUNCTIONS = {
    name: function
    for names, function in (_SPELLINGS | _UNRESERVED_SPELLINGS).items()
    for name in names.split()
}
OF_COMPLEX_VALUES = {"Abs", "abs", "re", "real", "im", "imag", "arg", "angle", "conjugate", "conj"}
RAISED_BEFORE_BRACKET = {*_CIRCULAR, "log", "ln"}  # as in sin^2(x)
CONSTANTS = {"pi": sp.pi, "Pi": sp.pi, "π": sp.pi, "E": sp.E, "e": sp.E}
CONSTANTS |= dict.fromkeys(("oo", "inf", "Inf", "infinity"), sp.oo)
CONSTANTS |= {"True": sp.true, "true": sp.true, "False": sp.false, "false": sp.false}

_RELATIONS = {
    "Lt <": sp.Lt,
    "Le <=": sp.Le,
    "Gt >": sp.Gt,
    "Ge >=": sp.Ge,
    "Eq ==": sp.Eq,
    "Ne != ~= <>": sp.Ne,
}
RELATIONS = {name: relation for names, relation in _RELATIONS.items() for name in names.split()}
CONNECTIVES = {"And": sp.And, "Or": sp.Or, "Not": sp.Not}
SUMS = {"Sum": sp.Sum, "sum": sp.Sum, "add": sp.Sum, "summation": sp.Sum, "symsum": sp.Sum}
SUMS |= dict.fromkeys(("Product", "product", "mul", "prod", "symprod"), sp.Product)
LENGTHS = ("length", "numel", "len")
VECTOR_FUNCTIONS = ("norm", "dot", "mean", "sumsqr", "diff", *LENGTHS)
MATRIX_FUNCTIONS = {
    *("trace", "Trace", "tr", "Tr", "det", "logdet", "inv", "transpose", "diag", "triu", "tril", "vecnorm"),
    *("outer", "inner", "vdot", "cross", "matmul", "multiply", "logsumexp", "size", "shape"),
    *("eye", "identity", "ones", "zeros", "arange", "vec", "ravel", "flatten"),
}
# These are functions only where a formula gives them no other role: beta is a common variable.
UNRESERVED = {*" ".join(_UNRESERVED_SPELLINGS).split(), *MATRIX_FUNCTIONS, "where"}
CALLABLE = {*FUNCTIONS, *filter(str.isalpha, RELATIONS), *CONNECTIVES, *SUMS, *VECTOR_FUNCTIONS, *UNRESERVED}
CALLABLE |= {"Piecewise", "piecewise", "range"}
KEYWORDS = ("axis", "keepdims", "ord")
NEW_AXIS = ("None", "newaxis")
UNSUPPORTED = {
    *("eig", "eigs", "eigh", "eigvals", "eigvalsh", "svd", "chol", "cholesky", "qr", "lu", "rank", "cond"),
    *("pinv", "solve", "lstsq", "expm", "logm", "sqrtm", "slogdet", "matrix_power", "kron", "einsum"),
    *("reshape", "repmat", "tile", "roll", "circshift", "concatenate", "stack", "hstack", "vstack", "array"),
    *("cumsum", "cumprod", "sort", "median", "argmax", "argmin", "conv", "conv2", "convolve", "fft", "fft2"),
}


def compare(name: str, left: sp.Expr, right: sp.Expr) -> sp.Basic:
    if left.is_number and right.is_number and not (left.is_Rational and right.is_Rational):
        left, right = left.evalf(PRECISION), right.evalf(PRECISION)
    relation = RELATIONS[name](left, right, evaluate=bool(left.is_Number and right.is_Number))
    return relation.reversed if left.is_Number and not right.is_Number else relation


def check_count(name: str, arguments: Sized, fewest: int, most: float) -> None:
    if fewest <= len(arguments) <= most:
        return
    bound = f"at least {fewest}" if len(arguments) < fewest else f"at most {most}"
    wanted = fewest if fewest == most else bound
    raise InputError(f"{name} takes {wanted} argument{'s' * (wanted != 1)}, not {len(arguments)}.")


def is_only_a_function(name: str) -> bool:
    """Undeclared, sin without brackets is a slip; gamma or length may well be a variable."""
    return name in RAISED_BEFORE_BRACKET or name in ("exp", "sqrt", "abs")
