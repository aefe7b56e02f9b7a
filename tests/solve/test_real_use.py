"""Default solves of people's own problems: the right answer, and a message that tells the truth."""

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
import sympy as sp
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeWarning, rosen, rosen_der

import symcg
from symcg import Problem, minimize


def solved(text, start, options=None, **data):
    problem = Problem.parse(text, list(start), list(data))
    return minimize(problem.compile(data), start, **options or {})


def fitted(model, start, **data):
    return solved(f"sum((y - ({model}))^2)", start, **data)


def assert_minimum(result, expected, rtol=1e-7):
    assert result.success, result.message
    assert_allclose(result.x, expected, rtol=rtol)


def test_planck_in_si_units():
    nu = np.linspace(4e10, 6e11, 30)
    y = 1.4745e-50 * nu**3 / np.expm1(4.7992e-11 * nu / 2.725)
    assert_minimum(fitted("1.4745e-50*nu^3/(exp(4.7992e-11*nu/T) - 1)", {"T": 1}, nu=nu, y=y), [2.725])


def test_a_normal_likelihood_in_millions():
    y = 1e6 * np.array([1, 2, 3, 4, 10])
    assert_minimum(solved("sum(log(s) + (y - mu)^2/(2*s^2))", {"mu": 1, "s": 1}, y=y), [y.mean(), y.std()])


def test_lines_through_unix_times_and_house_prices():
    result = fitted("a*t + b", {"a": 0, "b": 0}, t=1.7e9 + np.arange(0, 240, 60), y=[0.1, 0.2, 0.2, 0.4])
    assert result.success and (result.x[0], result.fun) == pytest.approx((0.0015, 0.007), rel=1e-6)
    years, rng = np.arange(2000, 2005.0), np.random.default_rng(0)
    for prices in 2.5e5 + 3e3 * (years - 2000) + rng.normal(0, 2e3, (30, 5)):
        assert_minimum(
            fitted("a + b*t", {"a": 0, "b": 0}, t=years, y=prices), np.polyfit(years, prices, 1)[::-1]
        )


@pytest.mark.parametrize(
    ("text", "start", "data", "lowest"),
    [
        (
            "sum((y - a*(1 - exp(-b*x)))^2)",
            {"a": 0, "b": 0},
            {"x": [1, 2, 4, 8], "y": [2, 3.1, 4, 4.8]},
            0.045049,
        ),
        ("x^4 - 2*x^2 + y^4 - 2*y^2", {"x": 0, "y": 0}, {}, -2),
        ("cos(x) + y^2", {"x": 0, "y": 1}, {}, -1),
        ("x^3 + x^4", {"x": 0}, {}, -27 / 256),
    ],
)
def test_a_saddle_or_a_maximum_is_left(text, start, data, lowest):
    result = solved(text, start, **data)
    assert result.success and result.fun == pytest.approx(lowest, abs=1e-6)


def test_a_saddle_among_many_unknowns_is_left():
    result = minimize(Problem.parse("Sum(x[i]^2, (i, 1, n-1)) + (x[0]^2 - 1)^2"), np.r_[0, np.ones(4999)])
    assert result.success and result.fun < 1e-12


@pytest.mark.parametrize(("n", "stiffness"), [(50, 10), (50, 100), (400, 10), (400, 100)])
def test_a_saddle_that_a_symmetric_start_runs_into_is_left(n, stiffness):
    wells = "Sum((x[i]^2 - 1)^2, (i, 0, n-1)) + Sum(x[i], (i, 0, n-1))^2"
    problem = Problem.parse(f"c*Sum((x[i+1] - x[i])^2, (i, 0, n-2)) + {wells}", ["x[n]"], ["c"])
    ev = problem.compile(n=n, c=stiffness)
    result = minimize(ev, np.full(n, 0.5))
    assert result.success and result.fun < 0.99 * n  # the saddle is x = 0, where f = n
    assert np.linalg.eigvalsh(ev.hessian(result.x))[0] > -1e-6


@pytest.mark.parametrize("seed", range(4))
def test_a_saddle_between_equal_unknowns_in_a_box_is_left(seed):
    ev, rng = symcg.problems.get("full-hessian-3").compile(n=144), np.random.default_rng(seed)
    room = np.where(rng.random((2, 144)) < 0.25, np.inf, rng.exponential(size=(2, 144)))
    result = minimize(ev, bounds=scipy.optimize.Bounds(1 - room[0], 1 + room[1]))
    free = result.active_mask == 0
    assert not result.success or np.linalg.eigvalsh(ev.hessian(result.x)[free][:, free])[0] > -1e-6
    assert result.fun < -1e12  # beyond the saddle, f falls without bound


def test_a_valley_does_not_hide_that_rounding_keeps_the_gradient_up():
    result = minimize(symcg.problems.get("arglinc").compile(n=500))
    assert result.success and result.gradient_norm > 1e-6
    assert "Rounding keeps" in result.message and "not unique" in result.message


def test_a_flat_valley_is_a_success_that_is_not_unique():
    result = solved("(x*y*z - 1)^2 + (x - 2*y)^2", {"x": 1, "y": 2, "z": 3}, {"classify": True})
    assert result.success and "not unique" in result.message
    assert result.stationary_point["kind"] == "degenerate"
    pairs = "r2 = Sum((p[i,k] - p[j,k])^2, (k, 0, 2)); 4*Sum(Sum(1/r2^6 - 1/r2^3, (j, i+1, 4)), (i, 0, 4))"
    start = np.vstack([np.eye(3), np.zeros(3), np.ones(3)])
    cluster = minimize(Problem.parse(pairs, ["p[5,3]"]), start, classify=True)
    assert cluster.fun == pytest.approx(-9.103852) and cluster.stationary_point["kind"] == "degenerate"


@pytest.mark.parametrize(
    ("text", "start", "data", "reason", "words"),
    [
        ("exp(-x) + y^2", {"x": 1, "y": 1}, {}, "run-away", "x runs away"),
        ("sum(log(1 + exp(-w*t)))", {"w": 0}, {"t": [1, 2]}, "run-away", "w runs away"),
        ("sum((y - exp(-k*t))^2)", {"k": 1e4}, {"t": [1, 2], "y": [0.6, 0.4]}, "plateau", "k"),
        (
            "sum(abs(y - a*t - b))",
            {"a": 0, "b": 0},
            {"t": [1, 2, 3, 4, 5], "y": [11, 13, 12, 13, 12]},
            "",
            "kink of",
        ),
        ("abs(x - 1) + abs(y + 2*x)", {"x": 3, "y": 3}, {}, "", "kink of"),
        ("sum(sqrt(t - a)) + a^2/9", {"a": 0}, {"t": [3, 1, 2]}, "line-search-failed", "edge of its domain"),
        ("sum(log(t - a))", {"a": 1.5}, {"t": [3, 1, 2]}, "not-finite", "i = 1"),
        ("exp(x^2)", {"x": 30}, {}, "not-finite", "overflows"),
    ],
)
def test_a_failure_names_its_cause(text, start, data, reason, words):
    result = solved(text, start, **data)
    lowest = {"sum(abs(y - a*t - b))": 3, "sum((y - exp(-k*t))^2)": 0.0012}.get(text, 0)
    if result.success:
        assert reason in ("", "plateau") and result.fun <= lowest + 1e-8
    else:
        assert reason in (result.reason, "") and words in result.message, result.message


def test_a_minimum_behind_the_start_is_preferred_to_running_away():
    result = minimize(symcg.problems.get("himmelbg").compile(n=1000))
    assert result.success and abs(result.x).max() < 1e-6


def test_unknowns_of_very_different_scales_are_scaled_at_once():
    p = np.exp(12 * np.arange(1000) / 999)
    problem = Problem.parse("Sum(cos(p[i]^2*x[i]^2 - p[i+1]*x[i+1]/2), (i, 0, n-2))", parameters=["p"])
    result = minimize(problem.compile(p=p), 1 / p, gtol=1e-6)
    assert result.success and result.fun == pytest.approx(-999)


def test_the_papers_rule_is_kept_and_a_misleading_success_is_flagged():
    for options in ({"gtol": 1e-6}, {"method": "hs+"}):
        result = solved("1e-9*(exp(x) - 5*x)", {"x": 4}, options)
        assert result.success and result.nit == 0 and "no minimum" in result.message


def test_rows_that_do_not_depend_on_the_unknowns_add_nothing():
    x = np.array([0, 0.1, 0.3, 1, 3, 10, 30, 100])
    start = {"lo": 0, "hi": 100, "K": 1, "h": 1}
    result = fitted("hi + (lo - hi)/(1 + (x/K)^h)", start, x=x, y=95 - 90 / (1 + (x / 2.5) ** 1.4))
    assert_minimum(result, [5, 95, 2.5, 1.4])
    assert_minimum(fitted("sqrt(2*t*D)", {"D": 1}, t=x, y=np.sqrt(6 * x)), [3])


def test_a_gamma_likelihood():
    y = [1.2, 2.5, 3.1, 4.8, 6.0, 9.4]
    result = solved("sum(loggamma(a) + a*log(s) - (a - 1)*log(y) + y/s)", {"a": 1, "s": 1}, y=y)
    assert_minimum(result, scipy.stats.gamma.fit(y, floc=0)[::2], 1e-6)


def test_an_impedance_written_with_i():
    w = np.logspace(-1, 1, 9)
    z = 2 / (1 + 1j * w)
    for unit in ("I", "1j"):
        text = f"sum(abs(R/(1 + {unit}*w*R*C) - zr - {unit}*zi)^2)"
        assert_minimum(solved(text, {"R": 1, "C": 1}, w=w, zr=z.real, zi=z.imag), [2, 0.5])
    x = sp.Symbol("x")
    with pytest.raises(symcg.InputError, match="complex, not real"):
        Problem(sp.exp(sp.I * x), [x])


def test_scipys_contract_for_a_custom_method():
    def through(method, **keywords):
        return scipy.optimize.minimize(
            lambda x, c=1: c * rosen(x),
            [-1.2, 1],
            jac=lambda x, c=1: c * rosen_der(x),
            method=method,
            **keywords,
        )

    assert through(symcg.scipy_method(gtol=1e-10), tol=0.1).gradient_norm <= 1e-10
    assert through(symcg.scipy_method(maxiter=2), options={"maxiter": None}).success
    assert through(symcg.scipy_method(maxiter=0), args=(3,)).fun == pytest.approx(3 * 24.2)
    with pytest.warns(OptimizeWarning, match="ftol"):
        assert through(symcg.scipy_method(), options={"ftol": 1}).success


@pytest.mark.parametrize(
    "method", ["Newton-CG", "trust-constr", "trust-ncg", "trust-krylov", "trust-exact", "dogleg"]
)
def test_which_of_scipys_methods_take_the_sparse_hessian(method):
    ev = Problem.parse("cosh(u - 1) + (u - v)^2").compile()

    def solve(**second):
        return scipy.optimize.minimize(ev.value_and_gradient, [0, 0], jac=True, method=method, **second).x

    assert_allclose(solve(hess=ev.hessian), 1, atol=1e-3)
    if method in ("Newton-CG", "trust-constr"):
        assert_allclose(solve(hess=ev.sparse_hessian), 1, atol=1e-3)
