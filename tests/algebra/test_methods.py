import pickle
import random
from fractions import Fraction

import pytest
import sympy as sp
from algebra.reference import Names, exact

from symcg import InputError, Method
from symcg.algebra import vectors as v
from symcg.algebra.expression import BASIS
from symcg.methods.catalogue import get_method, method_names
from symcg.methods.claims import read_claim


def compiled_direction(method, given):
    """What the solver computes: coefficients over inner products, times the basis vectors."""
    values = {v.scalar(name): value for name, value in given.items() if name not in BASIS}
    values |= {symbol: given[a] @ given[b] for symbol, (a, b) in v.PRODUCTS.items() if "d" not in (a, b)}
    values = {symbol: sp.Rational(value) for symbol, value in values.items()}
    return sum(
        float(part.xreplace(values)) * given[name].astype(float) for name, part in method.direction.items()
    )


@pytest.mark.parametrize("spec", [*method_names(), "tths(eps1=0.5, r=1)", "narushima(beta=dl+, p=g + s)"])
def test_coefficients_give_the_formula_s_direction(spec):
    method, chance = get_method(spec), random.Random(0)
    for _ in range(4):
        given = {name: exact(Fraction(chance.randint(-99, 99), 7) for _ in range(3)) for name in BASIS}
        given |= {"y": given["g"] - given["g_prev"], "alpha": Fraction(3, 7), **method.parameters}
        expected = Names(method.formula, **given)["d"].astype(float)
        assert compiled_direction(method, given) == pytest.approx(expected, rel=1e-10)
    assert get_method(method.name) == method == pickle.loads(pickle.dumps(method))
    assert Method(method.formula, parameters=method.parameters).definitions == method.definitions


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("3TNRMIL", "3tnrmil"),
        ("ZZL-PRP", "ttprp"),
        ("ABS", "al-bayati-sharif"),
        (" Hager Zhang ", "hz"),
        ("BZA(μ = 3)", "bza(mu=3)"),
        ("bza(mu=2.0)", "bza"),
        ("dong(beta=DL+, t=1/3)", "dong(beta=dl+, t=1/3)"),
    ],
)
def test_spellings(spelling, name):
    assert get_method(spelling).name == name


def test_only_threecg_restarts_or_accelerates_by_default():
    methods = map(get_method, method_names())
    assert [(m.name, m.restart) for m in methods if m.accelerate or m.restart != "none"] == [
        ("threecg", "powell")
    ]


def test_a_family_contains_its_named_member():
    assert get_method("dong(beta=prp)").formula == get_method("cheng").formula


@pytest.mark.parametrize(
    "typed",
    [
        "t = 0.1; beta = dot(g, y - t*s)/dot(d_prev, y)",
        "β := ⟨g, y − t·s⟩/⟨d_prev, y⟩  # Dai-Liao\r\nt = 1e-1\r\n",
        "y = g - g_prev\nt = 1/10\nbeta = dot(g, y - t*s)\n    / dot(d_prev, y);",
    ],
)
def test_typed_forms_of_dai_liao(typed):
    method = get_method(typed)
    assert (method.formula, method.parameters) == (get_method("dl").formula, {"t": Fraction(1, 10)})


def test_precedence():
    assert Method("beta = -2^2 + 2^-1 + 2^3^2/4/2 - 1 - 1").scalars["beta"] == sp.Rational(117, 2)
    assert Method("beta = ‖g‖²/||g_prev||**2").direction == get_method("fr").direction


def test_a_typed_difference_of_gradients_is_taken_through_y():
    assert Method("beta = dot(g, g - g_prev)/norm(g_prev)^2").direction == get_method("prp").direction


def test_vector_objects():
    t = sp.Symbol("t")
    beta = v.dot(v.g, v.y - t * v.s) / v.dot(v.d_prev, v.y)
    built = Method(beta=beta, parameters={t: 0.1})
    assert sp.simplify(built.scalars["beta"] - get_method("dl").scalars["beta"]) == 0
    assert built.parameters == {"t": Fraction(1, 10)}
    clipped = sp.Max(0, v.dot(v.g, v.y) / v.norm(v.g_prev) ** 2)
    assert Method(d=-v.g + clipped * v.d_prev).direction == get_method("prp+").direction
    with pytest.raises(InputError, match=r"dot\(a, b\)"):
        v.g * v.y
    with pytest.raises(InputError, match="cannot use"):
        Method(beta=sp.sin(v.alpha))


def test_a_claim_keeps_its_sides():
    claim = read_claim("dot(g, d) <= -sigma*beta", get_method("fr"), {"sigma": Fraction(1, 2)})
    beta = v.inner("g", "g") / v.inner("g_prev", "g_prev")
    assert (claim.lhs, claim.rel_op, claim.rhs) == (v.inner("g", "d"), "<=", -beta / 2)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("threcg", "Did you mean threecg"),
        ("bza(nu=3)", "Unknown parameter of bza"),
        ("bza(3)", "option=value"),
        ("dong(beta=threecg)", "defines no beta"),
        ("dot(g, y)/norm(g_prev)^2", "beta = "),
        ("beta = dot(g, y", "column 16: a bracket is left open"),
        ("beta = 2 dot(g, y)", r"column 10: .* such as \*"),
        ("beta = g'*y", r"column 9: .*dot\(a, b\)"),
        ("beta = g*y", r"column 9: .*dot\(a, b\)"),
        ("beta = ‖g‖²/‖gprev‖²", "column 14: gprev is not defined. Did you mean g_prev"),
        ("t = 1\nbeta = t*g", "line 2, column 9: beta must be a scalar"),
        ("beta = dot(g, y)/dot(d, y)", "last direction is d_prev"),
        ("beta = t", "needs a value"),
        ("beta = exp(1)", "no function"),
        ("beta = __import__('os')", "column 8"),
        ("alpha = 1; beta = 1", "built in"),
        ("theta = 1", "neither beta nor d"),
        ("d = -g + d_restart", "renew"),
        ("beta = 1e999999999", "extreme"),
        ("beta = 9^9^9^9", "too large"),
        ("beta = ((9^99)^99)^99", "too large"),
        ("beta = 2^alpha", "exponent"),
        ("beta = " + "-" * 999 + "1", "nests"),
        ("beta = " + "1+" * 9999 + "1", "characters"),
        (
            "beta = a0;" + "".join(f"a{k} = a{k + 1}*a{k + 1};" for k in range(25)) + "a25 = alpha",
            "too large",
        ),
        ("beta = 1/(alpha - alpha)", "always 0"),
        ("beta = sqrt(-1)", "negative"),
        (3, "A method is"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusal(spec, message):
    with pytest.raises(InputError, match=message):
        _ = get_method(spec).direction
