"""Solves in a box, against the first-order conditions, closed forms and SciPy."""

import numpy as np
import pytest
import scipy.optimize
from bounds.boxes import assert_first_order, random_box
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, rosen, rosen_der

import symcg
from symcg import Problem

ROSENBROCK = Problem.parse("Sum(100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2, (i, 0, n-2))")
SOFT_CHAIN = Problem.parse(
    "Sum(log(1 + exp(x[i+1] - 2*x[i])), (i, 0, n-2)) + Sum(cosh(x[i] - sin(i))/10, (i, 0, n-1))"
)
LEAST_SQUARES = Problem.parse("norm(A*x - b)^2", ["x[n]"], ["A[m,n]", "b[m]"])
ALGORITHMS = [
    {},
    {"gtol": 1e-6},
    {"method": "lbfgs"},
    {"method": "newton-cg"},
    {"method": "hs+", "precondition": True},
    {"method": "hs+", "precondition": "direct"},
    {"method": "lbfgs", "precondition": "direct"},
    {"method": "prp+", "line_search": "exact"},
    {"method": "ttrmil", "line_search": "strong-wolfe"},
    {"method": "threecg", "line_search": "wolfe"},
    {"method": "hz", "line_search": "approximate-wolfe"},
    {"method": "prp+", "line_search": "armijo", "maxiter": 100_000},
]


def soft_chain_gradient(x):
    s = 1 / (1 + np.exp(2 * x[:-1] - x[1:]))
    return np.sinh(x - np.sin(np.arange(x.size))) / 10 + np.r_[0, s] - 2 * np.r_[s, 0]


@pytest.mark.sanitize
@pytest.mark.parametrize("options", ALGORITHMS, ids=str)
@pytest.mark.parametrize(
    ("problem", "gradient"), [(ROSENBROCK, rosen_der), (SOFT_CHAIN, soft_chain_gradient)]
)
def test_random_boxes_end_at_a_first_order_point(problem, gradient, options):
    rng = np.random.default_rng(0)
    for n in (2, 3, 7, 40, 1500):
        ev = problem.compile(n=n)
        for _ in range(4):
            lower, upper = random_box(rng, np.zeros(n))
            result = symcg.minimize(ev, rng.normal(size=n), bounds=Bounds(lower, upper), **options)
            assert_first_order(result, gradient, lower, upper)


@pytest.mark.parametrize("options", [*ALGORITHMS[:7], {"method": "levenberg-marquardt"}], ids=str)
@pytest.mark.parametrize("shape", [(30, 8), (200, 60), (300, 150)])
def test_non_negative_least_squares_agrees_with_nnls(shape, options):
    rng = np.random.default_rng(shape[1])
    A, b = rng.normal(size=shape), rng.normal(size=shape[0])
    ev = LEAST_SQUARES.compile(A=A, b=b)
    result = symcg.minimize(ev, {"x": 1}, bounds={"x": (0, None)}, **options)
    expected = scipy.optimize.nnls(A, b)[0]
    assert result.success
    assert_allclose(result.x, expected, atol=1e-7)
    assert_array_equal(result.active_mask, -1 * (expected == 0))


@pytest.mark.parametrize("options", ALGORITHMS[:7], ids=str)
@pytest.mark.parametrize("n", [5, 80])
def test_degenerate_bounds_whose_multipliers_vanish(n, options):
    rng = np.random.default_rng(n)
    A, answer = rng.normal(size=(2 * n, n)), np.maximum(rng.normal(size=n), 0)
    ev = LEAST_SQUARES.compile(A=A, b=A @ answer)
    result = symcg.minimize(ev, np.ones(n), bounds=(0, None), **options)
    assert_first_order(result, lambda x: 2 * A.T @ (A @ (x - answer)), 0, np.inf)
    assert_allclose(result.x, answer, atol=1e-6)


def test_a_convex_problem_agrees_with_lbfgsb():
    rng = np.random.default_rng(1)
    ev, box = SOFT_CHAIN.compile(n=300), Bounds(*random_box(rng, np.zeros(300)))
    start = np.clip(np.zeros(300), box.lb, box.ub)
    tight = {"ftol": 0, "gtol": 1e-9}
    theirs = scipy.optimize.minimize(ev.value_and_gradient, start, jac=True, bounds=box, options=tight)
    assert_allclose(symcg.minimize(ev, start, bounds=box).x, theirs.x, atol=1e-4)


@pytest.mark.parametrize("options", [{}, *ALGORITHMS[7:11]], ids=str)
def test_a_plain_function_is_never_called_outside(options):
    rng = np.random.default_rng(2)
    for _ in range(10):
        lower, upper = random_box(rng, np.zeros(6))

        def guarded(x, lower=lower, upper=upper):
            assert ((lower <= x) & (x <= upper)).all()
            return rosen(x), rosen_der(x)

        bounds = Bounds(lower, upper)
        result = symcg.minimize(guarded, rng.normal(size=6), jac=True, bounds=bounds, **options)
        assert_first_order(result, rosen_der, lower, upper)


@pytest.mark.parametrize("options", ALGORITHMS[:8], ids=str)
def test_a_formula_is_never_evaluated_outside(options):
    """One look outside would find a far lower value, or end the solve as unbounded."""
    trapped = Problem.parse(
        "Sum(Piecewise((-1e200*exp(x[i]^2), x[i] < 0), (cosh(x[i] - sin(i)), True)), (i, 0, n-1))"
    )
    result = symcg.minimize(trapped, np.full(50, 3.0), bounds=(0, None), **options)
    assert result.success
    assert_allclose(result.x, np.maximum(np.sin(np.arange(50)), 0), atol=1e-6)


def test_a_bound_guards_a_logarithm_and_a_root():
    problem = Problem.parse("100*u - log(u) + sqrt(v) + v")
    result = symcg.minimize(problem, [5, 5], bounds=(0, None))
    assert result.success
    assert_allclose(result.x, [0.01, 0])


@pytest.mark.parametrize("n", [2, 100])
def test_a_saddle_on_a_bound_is_left_and_a_fall_ends_at_the_box(n):
    concave = Problem.parse("-Sum(x[i]^2, (i, 0, n-1))")
    for bounds, corner in (((0, 2), 2), ((-3, 0), -3)):
        result = symcg.minimize(concave, np.zeros(n), bounds=bounds, classify=True)
        assert result.success and result.stationary_point["kind"] == "minimum"
        assert_array_equal(result.x, corner)
    assert symcg.minimize(concave, np.ones(n), bounds=(0, None)).reason == "unbounded"


@pytest.mark.parametrize(
    ("formula", "reason", "words"),
    [
        ("abs(u - 1) + (v - u)^2 + v/3", "line-search-failed", "kink of abs(u - 1)"),
        ("sqrt(u) + u + (v - 1)^2", "line-search-failed", "sqrt(u) is past the edge of its domain"),
        ("(u + v - 1)^2", "converged", "valley in u, v"),
        ("log(1 + exp(-u)) + (v - 1)^2", "run-away", "as u runs away"),
    ],
)
def test_the_cause_is_named_beside_an_unknown_on_its_bound(formula, reason, words):
    problem = Problem.parse(f"held + {formula}", ["held", "u", "v"])
    result = symcg.minimize(problem, [0, 3, 2], bounds="held >= 0")
    assert result.reason == reason and words in result.message
    assert_array_equal(result.active_mask, [-1, 0, 0])


@pytest.mark.parametrize(("f_unit", "x_unit"), [(1e-12, 1), (1e12, 1e-9), (1, 1e9)])
@pytest.mark.parametrize("n", [4, 200])
def test_success_in_a_box_does_not_depend_on_units(n, f_unit, x_unit):
    text = "a*Sum(cosh(x[i]/s - sin(i + 1)) + (x[i]/s - sin(i + 1))^4, (i, 0, n-1))"
    ev = Problem.parse(text, parameters=["a", "s"]).compile(n=n, a=f_unit, s=x_unit)
    result = symcg.minimize(ev, np.full(n, 0.3 * x_unit), bounds=(0, 0.9 * x_unit))
    assert result.success, result.message
    assert_allclose(result.x / x_unit, np.clip(np.sin(np.arange(1, n + 1)), 0, 0.9), atol=1e-6)


def test_many_bounds_come_and_go_in_one_iteration():
    ev = Problem.parse("Sum((x[i] - 2*sin(i))^2, (i, 0, n-1))").compile(n=10_000)
    result = symcg.minimize(ev, np.ones(ev.size), "fr", "exact", bounds=(-1, 1))
    assert result.nit == 1
    assert_allclose(result.x, np.clip(2 * np.sin(np.arange(ev.size)), -1, 1), atol=1e-12)


def test_steps_are_analytic_short_of_the_bounds():
    options = {"method": "prp+", "line_search": "exact", "gtol": 1e-8}
    result = symcg.minimize(ROSENBROCK, [0.5, 0.5], bounds=(-100, 100), **options)
    assert result.step_kind == "analytic"
    assert_allclose(result.x, 1, atol=1e-6)


def test_infinite_bounds_change_no_bit():
    start = np.full(50, -1.2)
    free, boxed = (symcg.minimize(ROSENBROCK, start, bounds=b) for b in (None, [(None, np.inf)] * 50))
    assert free.x.tobytes() == boxed.x.tobytes() and free.nfev == boxed.nfev


@pytest.mark.parametrize("precondition", [None, False, "multigrid", "direct"])
@pytest.mark.parametrize("name", ["minpack2-torsion-bounded", "minpack2-journal-bearing-bounded"])
def test_the_applications_agree_with_lbfgsb(name, precondition):
    ev = symcg.problems.get(name).compile(nx=40, ny=30)
    row, column = np.ogrid[1:31, 1:41]
    distance = np.minimum(np.minimum(row, 31 - row) / 31, np.minimum(column, 41 - column) / 41).ravel()
    box = Bounds(-distance, distance) if "torsion" in name else Bounds(0, np.inf)
    tight = {"ftol": 0, "gtol": 1e-10}
    theirs = scipy.optimize.minimize(ev.value_and_gradient, ev.start, jac=True, bounds=box, options=tight)
    ours = symcg.minimize(ev, precondition=precondition)
    assert ours.success and ours.active_mask.any()
    assert_allclose(ours.x, theirs.x, atol=1e-6)


def test_the_bits_do_not_depend_on_threads():
    problem = symcg.problems.get("minpack2-torsion-bounded")
    one, three = (symcg.minimize(problem.compile(nx=260, ny=260, threads=t), gtol=1e-4) for t in (1, 3))
    assert one.success and one.x.tobytes() == three.x.tobytes()
