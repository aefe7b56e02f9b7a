"""Values and derivatives where a formula, computed as it is written, would go wrong."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

from symcg import InputError, Problem, minimize


def at(text, *point, **data):
    return Problem.parse(text, parameters=list(data)).compile(data).value_and_gradient(point)


def test_a_smooth_function_with_a_finite_value_has_a_finite_slope():
    assert at("1/(exp(u) - 1)", 800)[1] == 0


def test_logarithms_of_tails_sums_and_products():
    for u in (-8, -9, -50):
        assert at("-log((1 + erf(u/sqrt(2)))/2)", u)[0] == pytest.approx(
            float(-mpmath.log(mpmath.ncdf(u))), rel=1e-13
        )
    value, slope = at("log(Sum(exp(50000*w[k]), (k, 0, 2))) - 50000*w[0]", 0.1, 0.1, 0.1)
    assert value == pytest.approx(math.log(3), rel=1e-11)
    assert_allclose(slope, 50000 * np.array([-2, 1, 1]) / 3, rtol=1e-11)
    y = np.linspace(-900, 900, 2001)
    value, slope = at("-log(Product(exp(-(y[i] - mu)^2/2)/sqrt(2*pi), (i, 0, m-1)))", 1, y=y)
    assert (value, slope[0]) == pytest.approx((np.sum((y - 1) ** 2 + math.log(2 * math.pi)) / 2, y.size))


def test_equal_products_cancel_exactly():
    assert at("sqrt(x^2 - y^2)", 0.1, 0.1)[0] == 0
    assert not at("abs(x^2 - y^2)", 0.1, 0.1)[1].any()


def test_branches_follow_the_mathematics():
    assert at("atan2(-y, x)", -1, 0)[0] == math.pi
    assert math.isnan(at("Heaviside(sqrt(x) - 1)", -4)[0])
    value, slope = at("Piecewise((x^2, x > 0))", -1)
    assert math.isnan(value) and math.isnan(slope[0])


@pytest.mark.parametrize(
    "build",
    [
        lambda z: sp.re(sp.exp(z) / (1 + z)),
        lambda z: sp.im(sp.log(z) * sp.tanh(z)),
        lambda z: sp.Abs(sp.sqrt(z) - sp.sin(z)) ** 2,
        lambda z: sp.arg(z**3 + sp.cos(z)),
        lambda z: z * sp.conjugate(z) + sp.exp(z) + sp.exp(sp.conjugate(z)),
    ],
)
def test_real_objectives_written_with_i_agree_with_mpmath(build):
    u, v = sp.symbols("u v")
    z = sp.Symbol("z")
    ev = Problem(build(z).subs(z, u + sp.I * v), [u, v]).compile()
    complex_function = sp.lambdify(z, build(z), "mpmath")

    def exact(a, b):
        return mpmath.re(complex_function(mpmath.mpc(a, b)))

    for point in np.random.default_rng(0).normal(size=(4, 2)).tolist():
        value, slope = ev.value_and_gradient(point)
        expected = [exact(*point), *(mpmath.diff(exact, point, order) for order in ((1, 0), (0, 1)))]
        assert_allclose([value, *slope], np.array(expected, float), rtol=1e-11)


def test_a_range_that_sympy_would_reverse_is_warned_of():
    problem = Problem.parse("Sum(x[i]^2, (i, 0, n-1)) + Sum(x[i], (i, 4, n-1))")
    with pytest.warns(UserWarning, match="two or more below"):
        assert problem.compile(n=2).value([1, 2]) == 5


def test_a_condition_that_sympy_has_moved_out_of_its_sum():
    i, j, n = sp.symbols("i j n", integer=True)
    x = sp.IndexedBase("x", shape=(n,))

    def nested(index, other):
        inner = sp.Sum(sp.Piecewise((x[index] ** 2, sp.Ne(other, index)), (0, True)), (index, 0, n - 1))
        return sp.Sum((x[i] + inner) ** 2, (i, 0, n - 1))

    with pytest.raises(InputError, match="move every Piecewise condition.*KroneckerDelta"):
        Problem(nested(j, i), x)
    with pytest.warns(UserWarning, match="index of its own"):
        Problem(nested(i, 1), x)


def test_counting_from_one_is_warned_of_and_explains_a_short_start():
    with pytest.warns(UserWarning, match=r"x\[0\]"):
        problem = Problem.parse("3*(x[2] - x[1]^3)^2 + ln(1 + x[1]^2)")
    with pytest.raises(InputError, match=r"x\[0\]"):
        minimize(problem, [1, 2])


def test_long_work_is_announced(caplog, monkeypatch):
    monkeypatch.setattr("symcg.formulas.reader._LONG_TEXT", 10)
    monkeypatch.setattr("symcg.native.binding._LONG_FORMULA", 3)
    Problem.parse("(u - 1)^2 + u*v^2").compile()
    assert (
        "reading a formula of 17 characters" in caplog.text
        and "compiling the routine 'gradient'" in caplog.text
    )
