"""Every function and comparison that a formula may name, against the standard library, NumPy or SciPy."""

import math
import operator

import numpy as np
import pytest
import sympy as sp
from scipy import special

from symcg import InputError
from symcg.formulas.reader import read_formula
from symcg.formulas.vocabulary import FUNCTIONS, RELATIONS

# Spellings, the oracle, and the arguments to try.
CASES = [
    ("exp", math.exp, -0.7),
    ("log ln", math.log, 0.7),
    ("log ln", math.log, 0.7, 3),
    *(
        (name, getattr(math, name), 0.7)
        for name in ("log2", "log10", "log1p", "expm1", "sqrt", "erf", "erfc")
    ),
    ("gamma GAMMA", math.gamma, 2.7),
    ("factorial", lambda u: math.gamma(u + 1), 2.7),
    ("loggamma lgamma gammaln lnGAMMA", special.gammaln, 2.7),
    ("digamma psi Psi", special.digamma, 2.7),
    ("trigamma", lambda u: special.polygamma(1, u), 2.7),
    ("polygamma", lambda order, u: special.polygamma(order, u), 2, 2.7),
    ("arg angle", np.angle, -2),
    ("LambertW lambertw", lambda u, branch: special.lambertw(u, branch).real, -0.2, -1),
    ("beta Beta", special.beta, 2.7, 1.5),
    ("betaln", special.betaln, 2.7, 1.5),
    ("binomial nchoosek comb binom", special.binom, 4.7, 2),
    ("LambertW lambertw", lambda u: special.lambertw(u).real, 2.7),
    ("logaddexp", np.logaddexp, 0.7, 2),
    ("softplus", lambda u: np.logaddexp(0, u), 0.7),
    ("sigmoid expit", special.expit, 0.7),
    ("square", np.square, -0.7),
    ("re real conjugate conj", np.real, -0.7),
    ("im imag", np.imag, -0.7),
    ("arctan", math.atan, -0.7),
    ("arctan atan2 arctan2", math.atan2, 0.7, -2),
    ("arccot", lambda u: math.atan2(1, u), -0.7),
    ("cbrt", np.cbrt, -0.7),
    ("real_root surd nthroot", lambda u, _: np.cbrt(u), -0.7, 3),
    ("real_root root", lambda u, degree: u ** (1 / degree), 0.7, 4),
    ("Pow pow power", math.pow, 0.7, 3),
    ("hypot", math.hypot, 0.7, -3),
    ("Abs abs fabs", abs, -0.7),
    ("sign signum sgn", np.sign, -0.7),
    ("Heaviside heaviside", lambda u: np.heaviside(u, 0.5), 0),
    ("Heaviside heaviside", np.heaviside, 0, 1),
    ("floor", math.floor, -2.7),
    ("ceiling ceil", math.ceil, 2.3),
    ("trunc fix", math.trunc, -2.7),
    ("Mod mod", operator.mod, -7.5, 2),
    ("rem", math.fmod, -7.5, 2),
    ("Max max maximum", max, 0.7, 2, -3),
    ("Min min minimum", min, 0.7, 2, -3),
    ("Rational", operator.truediv, 0.7, 3),
    ("Integer Float evalf", float, 3),
]
for name, reciprocal in {"sin": "csc", "cos": "sec", "tan": "cot"}.items():
    for h in ("", "h"):
        direct, inverse = getattr(math, name + h), getattr(math, f"a{name}{h}")
        inside = 1.7 if name + h == "cosh" else 0.7
        CASES += [
            (name + h, direct, 0.7),
            (reciprocal + h, lambda u, direct=direct: 1 / direct(u), 0.7),
            (f"a{name}{h} arc{name}{h}", inverse, inside),
            (f"a{reciprocal}{h} arc{reciprocal}{h}", lambda u, inverse=inverse: inverse(1 / u), 1 / inside),
        ]


def value_of(text, x):
    return float(read_formula(text, ["x"]).objective.subs(sp.Symbol("x"), x))


def test_every_function_has_its_value():
    for names, oracle, first, *rest in CASES:
        for name in names.split():
            text = f"{name}({', '.join(['x', *map(str, rest)])})"
            assert value_of(text, first) == pytest.approx(oracle(first, *rest), rel=1e-13), text
    assert {name for case in CASES for name in case[0].split()} == FUNCTIONS.keys()


def test_every_comparison_has_its_value():
    oracles = {"Lt <": "lt", "Le <=": "le", "Gt >": "gt", "Ge >=": "ge", "Eq ==": "eq", "Ne != ~= <>": "ne"}
    for names, oracle in oracles.items():
        for name in names.split():
            text = f"2*{name}(x, 1)" if name.isalpha() else f"2*(x {name} 1)"
            expected = [2 * getattr(operator, oracle)(x, 1) for x in (0, 1, 2)]
            assert [value_of(text, x) for x in (0, 1, 2)] == expected, text
    assert set(" ".join(oracles).split()) == RELATIONS.keys()


@pytest.mark.parametrize(
    ("text", "oracle"),
    [
        ("mean(x)", np.mean),
        ("norm(x, 1)", lambda x: np.linalg.norm(x, 1)),
        ("norm(x, 3)", lambda x: np.linalg.norm(x, 3)),
        ("logsumexp(x)", special.logsumexp),
        ("sumsqr(x)", lambda x: x @ x),
        ("dot(x[1:], x[:-1])/len(x)", lambda x: x[1:] @ x[:-1] / len(x)),
        ("sum(x[k] for k in range(2, n))", lambda x: x[2:].sum()),
        ("sum(x[1::2]) + sum(x[-3:-1])", lambda x: x[1::2].sum() + x[-3:-1].sum()),
    ],
)
def test_functions_of_vectors_have_their_values(text, oracle):
    point = np.array([0.5, -2, 3, -0.25, 7])
    formula = read_formula(text)
    written_out = formula.objective.subs(sp.Symbol("n", integer=True), len(point)).doit()
    value = written_out.replace(sp.Indexed, lambda _, index: sp.Float(point[index]))
    assert float(value) == pytest.approx(oracle(point))


def test_an_even_real_root_of_a_negative_number_is_refused():
    with pytest.raises(InputError, match="complex"):
        read_formula("x*real_root(-16, 4)")
