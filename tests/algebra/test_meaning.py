"""The edges of the notation, which neither named methods nor random formulas reach."""

from fractions import Fraction

import pytest
import sympy as sp

from symcg import InputError, Method
from symcg.algebra import vectors
from symcg.algebra.interpret import Arithmetic, Scope, Undefined
from symcg.algebra.notation import parse
from symcg.algebra.printing import latex
from symcg.methods.catalogue import get_method
from symcg.methods.line_search import read_line_search


def value_at(formula, alpha):
    return Scope(Arithmetic(), {"alpha": Fraction(alpha)}, {}, {}).value(parse(formula))


def test_sign():
    assert [value_at("sign(alpha)", alpha) for alpha in (-3, 0, 3)] == [-1, 0, 1]


def test_a_negative_power_of_zero_is_undefined():
    assert value_at("alpha^-2", 2) == Fraction(1, 4)
    with pytest.raises(Undefined):
        value_at("alpha^-2", 0)


def test_a_named_condition_is_one_where_it_holds():
    is_long = Method("is_long = alpha > 1; beta = where(is_long, 0, 5)").scalars["is_long"]
    assert [is_long.subs(vectors.alpha, alpha) for alpha in (2, 1)] == [1, 0]


@pytest.mark.parametrize(
    "function", [sp.Min, sp.Max, lambda a, b: sp.Abs(a - b), lambda a, b: sp.sign(a - b)]
)
def test_sympy_s_functions_keep_their_meaning(function):
    method = Method(beta=function(vectors.alpha, 2))
    for alpha in (1, 2, 3):
        assert value_at(method.formula.removeprefix("beta = "), alpha) == function(alpha, 2)


@pytest.mark.parametrize(
    ("relation", "symbol"), {"<": "<", "<=": r"\le", "==": "=", "!=": r"\ne", ">=": r"\ge", ">": ">"}.items()
)
def test_latex_states_the_same_relation(relation, symbol):
    assert latex(parse(f"a {relation} b")) == f"a {symbol} b"


@pytest.mark.parametrize(
    ("search", "rule"),
    [
        ("approximate-wolfe(rho=0.5)", "rho < 1/2"),
        ("wolfe(rho=0.9)", "rho <= sigma"),
        ("wolfe(sigma=1)", "0 < sigma < 1"),
        ("armijo(max_trials=1.5)", "a whole max_trials"),
    ],
)
def test_a_line_search_refuses_options_out_of_range(search, rule):
    with pytest.raises(InputError, match=rule):
        read_line_search(search)


@pytest.mark.parametrize(("options", "cause"), [("{0}=0.1, {0}=0.2", "twice"), ("{0}=0,5", "with a point")])
def test_methods_and_line_searches_refuse_a_call_alike(options, cause):
    with pytest.raises(InputError, match=cause):
        get_method(f"bza({options.format('μ')})")
    with pytest.raises(InputError, match=cause):
        read_line_search(f"wolfe({options.format('σ')})")
