"""Small situations in which simple solvers go wrong, each compiled and as a plain function."""

import itertools
import math
import time

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen, rosen_der
from solve.objectives import iterates, problem

from symcg import InputError
from symcg.solve.minimize import minimize
from symcg.solve.scipy_adapter import scipy_method

pytestmark = pytest.mark.filterwarnings("error")

SEARCHES = ["auto", "exact", "exact-first", "wolfe", "strong-wolfe", "approximate-wolfe"]
CHOICES = [("auto", "auto"), *itertools.product(["hs", "threecg", "lbfgs"], SEARCHES)]


def runs(ev, x0, choices=CHOICES, **options):
    """Each result, after checking that it tells the truth about its own x."""
    for choice in choices:
        for result in (
            minimize(ev, x0, *choice, **options),
            minimize(ev.value_and_gradient, x0, *choice, jac=True, **options),
        ):
            f, g = ev.value_and_gradient(result.x)
            np.testing.assert_array_equal([result.fun, *result.jac], [f, *g])
            assert np.isfinite(result.x).all()
            assert result.success == (math.isfinite(f) and np.abs(g).max() <= 1e-6), choice
            yield result


def compiled(text, variables="x", **values):
    return problem(text, tuple(variables), tuple(values)).compile(**values)


def parabola(scale, centre):
    return compiled("c*(x - m)^2", c=scale, m=centre)


def test_s01_an_uphill_direction_is_replaced_and_counted():
    result, points = iterates(parabola(1, 0), [1], "prp+", "strong-wolfe(sigma=0.4)", first_step=0.6)
    assert points[1] == pytest.approx(-0.2)
    assert result.history["restarted"][2] and result.replaced >= 1
    assert result.success


def test_s02_trial_points_outside_the_domain():
    ev = compiled("-log(1 - x^2 - y^2) + 12*x + 16*y", "xy")
    for result in itertools.chain(runs(ev, [0, 0]), runs(ev, [0, 0], first_step="unit")):
        assert result.success
        assert result.x == pytest.approx([-0.570749531835, -0.760999375780], abs=1e-6)
        assert result.fun == pytest.approx(-16.6724201114374)


@pytest.mark.parametrize(("start", "culprit"), [(0, "value"), (2, "gradient")])
def test_s03_not_finite_at_the_start(start, culprit):
    for result in runs(compiled("sqrt(x - 2) + x^2"), [start]):
        assert (result.reason, result.nit) == ("not-finite", 0)
        assert culprit in result.message


def test_s04_nothing_left_to_do():
    ev = compiled("(x - 1)^2 + (y + 2)^2", "xy")
    assert {(result.success, result.nit) for result in runs(ev, [1, -2])} == {(True, 0)}
    for result in runs(ev, [4, 2], [("auto", "exact"), ("fr", "exact")]):
        assert (result.success, result.nit) == (True, 1)
        assert result.fun < 1e-28


def test_s05_two_equal_gradients_in_a_row():
    ev = compiled("Piecewise(((x - 500)^2/2, Abs(x - 500) <= 1), (Abs(x - 500) - 1/2, True))")
    for result in runs(ev, [0]):
        assert result.x == pytest.approx([500], abs=1e-6)
    for method in ("hs", "dy", "hz+"):
        result = minimize(ev, [0], method, "armijo", first_step="unit")
        assert result.success and result.replaced >= 498


def test_s06_the_decrease_is_lost_in_rounding():
    for result in runs(compiled("10^9 + 100*(y - x^2)^2 + (1 - x)^2", "xy"), [-1.2, 1]):
        assert result.x == pytest.approx([1, 1], abs=1e-5)


def test_s07_a_kink_at_the_minimiser():
    for result in runs(compiled("Abs(exp(x) - 3)"), [3]):
        assert result.fun < 1e-3
        assert result.reason in ("line-search-failed", "converged")


def test_s08_no_minimum():
    for result in runs(compiled("y^2 - x^3", "xy"), [1, 0]):
        assert result.reason == "unbounded" and "unbounded below" in result.message
        assert -math.inf < result.fun <= -1


@pytest.mark.parametrize(
    ("scale", "centre", "start", "bound"), [(1e12, 0, 1, 1e-12), (1e-10, 1e6, 0, 2.5e-3)]
)
@pytest.mark.parametrize("first_step", ["auto", "unit"])
def test_s09_the_right_step_is_far_from_one(scale, centre, start, bound, first_step):
    for result in runs(parabola(scale, centre), [start], first_step=first_step):
        assert result.success and result.fun < bound


@pytest.mark.parametrize("search", [*SEARCHES, "armijo"])
def test_s09_limits_on_the_search(search):
    ev = parabola(1e-10, 1e6)
    result, points = iterates(ev, [0], "prp+", f"{search}(max_step=10)", maxiter=20)
    assert np.diff(np.ravel(points)).max() <= 10 * (1 + 1e-12)
    assert not result.success and "max_step" in result.message
    ev = parabola(1e12, 0)
    result = minimize(ev.value, [1], "fr", f"{search}(max_trials=1)", jac=ev.gradient, first_step=1)
    assert result.reason == "line-search-failed" and "max_trials" in result.message


def test_s10_the_trial_step_lands_on_a_hilltop():
    for result in runs(compiled("x*(x - 1)^2*(x - 4)/4"), [0], first_step="unit"):
        assert result.success
        assert min(abs(result.x[0] - 0.313859338365), abs(result.x[0] - 3.18614066163)) < 1e-5


def through_scipy(fun, x0, **keywords):
    return scipy.optimize.minimize(fun, x0, method=scipy_method("threecg"), **keywords)


def test_s11_scipy_passes_its_keywords_and_the_counts_are_the_calls():
    calls, start = [], np.array([-1, 2])
    result = through_scipy(
        lambda x, c: calls.append("f") or c * rosen(x),
        start,
        args=(2,),
        jac=lambda x, c: calls.append("g") or c * rosen_der(x),
        hess=scipy.optimize.rosen_hess,
        tol=1e-9,
        options={"maxiter": 500},
    )
    assert result.x == pytest.approx([1, 1]) and np.abs(result.jac).max() <= 1e-9
    assert (result.nfev, result.njev) == (calls.count("f"), calls.count("g"))
    assert start.tolist() == [-1, 2]
    assert through_scipy(lambda x: (rosen(x), rosen_der(x)), start, jac=True).success


@pytest.mark.parametrize("solve", [through_scipy, minimize])
def test_s11_bounds_are_kept_and_constraints_are_refused(solve):
    assert solve(rosen, [-1, 2], jac=rosen_der, bounds=[(0, 0.5), (0, 1)]).x == pytest.approx([0.5, 0.25])
    with pytest.raises(InputError, match="constraints"):
        solve(rosen, [-1, 2], jac=rosen_der, constraints={"type": "eq", "fun": sum})


@pytest.mark.parametrize("solve", [through_scipy, minimize])
def test_s11_callbacks_of_both_forms_can_stop_the_run(solve):
    seen = []

    def plain(xk):
        seen.append(xk)
        if len(seen) == 3:
            raise StopIteration

    for callback in (plain, lambda intermediate_result: plain(intermediate_result.x)):
        seen.clear()
        result = solve(rosen, [-1, 2], jac=rosen_der, callback=callback)
        assert (result.reason, result.status, result.nit) == ("stopped", 99, 3)
        assert result.x.tolist() == seen[-1].tolist() != seen[0].tolist()
        assert result.fun == rosen(result.x)


def test_s11_limits_return_the_current_point():
    ev = compiled("10^9 + 100*(y - x^2)^2 + (1 - x)^2", "xy")
    for limit in range(1, 12):
        for result in runs(ev, [-1, 2], [*CHOICES[:3]], maxfev=limit):
            assert (result.reason, result.nfev + result.nhev) == ("max-evaluations", limit)
    assert {result.reason for result in runs(ev, [-1, 2], time_limit=0)} == {"time-limit"}
    assert {result.reason for result in runs(ev, [-1, 2], maxiter=1)} == {"max-iterations"}
    slow = minimize(lambda x: time.sleep(0.01) or rosen(x), [-1, 2], jac=rosen_der, time_limit=0.03)
    assert slow.reason == "time-limit" and slow.fun == rosen(slow.x)


def test_a_wrong_gradient_fails_and_says_so():
    result = minimize(rosen, [-1.2, 1], jac=lambda x: -rosen_der(x))
    assert result.reason == "line-search-failed" and "gradient is wrong" in result.message
    assert result.fun <= rosen([-1.2, 1])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_gradients_whose_squares_leave_the_range_of_doubles(scale):
    for norm in (2, np.inf):
        result = minimize(parabola(scale, 3), [0], gtol=1e-6 * scale, norm=norm)
        assert result.success and result.x == pytest.approx([3])


@pytest.mark.parametrize("choice", [("auto", "auto"), ("hs+", "exact"), ("threecg", "wolfe")])
def test_a_minimum_of_zero_reached_by_cancellation(choice):
    """ARWHEAD's terms are of size 1, so near its minimum f is all rounding while the gradient is not."""

    def arwhead(x):
        squares = x[:-1] ** 2 + x[-1] ** 2
        gradient = np.append(4 * squares * x[:-1] - 4, 4 * x[-1] * squares.sum())
        return np.sum(3 - 4 * x[:-1]) + np.sum(squares**2), gradient

    for n in (1000, 5000, 20_000):
        assert minimize(arwhead, np.ones(n), *choice, jac=True).success
