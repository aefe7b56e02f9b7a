"""Accepted steps meet their search's conditions, and exact steps agree with mpmath."""

import mpmath
import numpy as np
import pytest
from solve.objectives import chain, iterates, problem, quadratic, wavy

from symcg.solve.minimize import minimize


def decrease(rho):
    return lambda rise, alpha, before, after, f: rise <= rho * alpha * before + 1e-12 * abs(f)


CONDITIONS = {
    "armijo(rho=0.3)": decrease(0.3),
    "wolfe(rho=0.1, sigma=0.5)": lambda rise, alpha, before, after, f: (
        decrease(0.1)(rise, alpha, before, after, f) and after >= 0.5 * before
    ),
    "strong-wolfe(rho=0.001, sigma=0.01)": lambda rise, alpha, before, after, f: (
        decrease(0.001)(rise, alpha, before, after, f) and abs(after) <= -0.01 * before
    ),
    "approximate-wolfe": lambda rise, alpha, before, after, f: (
        after >= 0.9 * before
        and (rise <= 0.1 * alpha * before or (after <= -0.8 * before and rise <= 1e-6 * abs(f)))
    ),
    "auto": lambda rise, alpha, before, after, f: rise <= 1e-12 * abs(f) and abs(after) <= -0.1 * before,
    "exact": lambda rise, alpha, before, after, f: rise <= 1e-12 * abs(f) and abs(after) <= -1e-6 * before,
}
CONDITIONS["exact-first"] = CONDITIONS["exact"]


@pytest.mark.parametrize("search", CONDITIONS)
@pytest.mark.parametrize("kind", ["polynomial", "line sweep", "function"])
def test_accepted_steps_meet_the_conditions(search, kind):
    rng = np.random.default_rng(7)
    for first_step in ["auto", "unit", "shanno-phua", "same-decrease", 1e-7, 1e4] * 3:
        n = int(rng.integers(2, 40))
        ev = (chain if kind == "polynomial" else wavy)(n, 10 ** rng.uniform(-1, 2))
        objective, extra = (ev.value_and_gradient, {"jac": True}) if kind == "function" else (ev, {})
        method = rng.choice(["prp+", "hz", "bza"])
        result, points = iterates(
            objective,
            rng.uniform(-3, 3, n),
            method,
            search,
            first_step=first_step,
            maxiter=25,
            gtol=1e-3,
            **extra,
        )
        assert result.nit > 0 and result.reason in ("converged", "max-iterations")
        for x, new, alpha in zip(points, points[1:], result.history["step"][1:], strict=False):
            d, f = (new - x) / alpha, ev.value(x)
            assert CONDITIONS[search](ev.value(new) - f, alpha, ev.gradient(x) @ d, ev.gradient(new) @ d, f)


@pytest.mark.parametrize("seed", range(12))
def test_numeric_exact_steps_do_not_stop_short_of_a_root_already_found(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        ev = wavy(int(rng.integers(2, 40)), 10 ** rng.uniform(-1, 2))
        result, points = iterates(
            ev, rng.uniform(-3, 3, ev.size), "hz", "exact", first_step="unit", maxiter=8, gtol=1e-2
        )
        for x, new in zip(points, points[1:], strict=False):
            assert abs(ev.gradient(new) @ (new - x)) <= -1e-7 * (ev.gradient(x) @ (new - x))


def test_armijo_backtracks_from_the_first_trial():
    ev, x0 = chain(2), np.array([-1.2, 1])
    g, alpha = ev.gradient(x0), 1.0
    while ev.value(x0 - alpha * g) > ev.value(x0) - 1e-4 * alpha * (g @ g):
        alpha /= 4
    result = minimize(ev, x0, "sd", "armijo(shrink=1/4)", first_step="unit", maxiter=1, history=True)
    assert result.history["step"][1] == alpha


def polynomial(coefficients):
    text = " + ".join(f"c{k}*x^{k}" for k in range(1, 13))
    values = {f"c{k}": c for k, c in enumerate([*coefficients, *[0] * (12 - len(coefficients))], 1)}
    return problem(text, ("x",), tuple(values)).compile(values)


@pytest.mark.parametrize("seed", range(30))
def test_exact_steps_on_polynomials_agree_with_mpmath(seed):
    rng = np.random.default_rng(seed)
    roots = np.cumsum(rng.uniform(0.3, 1, 2 * (seed % 4) + 1)) * 10.0 ** rng.integers(-3, 4)
    phi = np.polynomial.Polynomial.fromroots(roots).integ().coef
    with mpmath.workdps(60):
        exact = [mpmath.mpf(c) for c in phi]
        slope = [k * c for k, c in enumerate(exact)][:0:-1]
        minima = [
            mpmath.findroot(lambda t: mpmath.polyval(slope, t), root, verify=False) for root in roots[::2]
        ]
        lowest = min(minima, key=lambda t: mpmath.polyval(exact[::-1], t))
    for search, expected in [("exact", lowest), ("exact-first", minima[0])]:
        result = minimize(polynomial(phi[1:]), [0.0], "fr", search, maxiter=1, gtol=0)
        assert result.x[0] == pytest.approx(float(expected), rel=1e-9)
        assert result.step_kind == "analytic"


def test_exact_and_exact_first_differ_on_a_ray_with_two_minima():
    ev = polynomial([-1, 9 / 4, -3 / 2, 1 / 4])  # x (x - 1)^2 (x - 4)/4
    assert minimize(ev, [0], "fr", "exact-first").x[0] == pytest.approx((7 - 33**0.5) / 4, rel=1e-13)
    assert minimize(ev, [0], "fr", "exact").x[0] == pytest.approx((7 + 33**0.5) / 4, rel=1e-13)


def test_a_local_minimum_before_a_cliff():
    ev = polynomial([-1, 2, -1])
    assert minimize(ev, [0], "fr", "exact").reason == "unbounded"
    for search in ("exact-first", "auto"):
        assert minimize(ev, [0], "fr", search).x[0] == pytest.approx(1 / 3)


def test_leading_coefficients_that_cancel_are_not_taken_for_a_cliff():
    ev = problem(
        "(x + y)^4 - x^4 - 4*x^3*y - 6*x^2*y^2 - 4*x*y^3 - y^4 + (x - 1)^2 + 3*(y - 2)^2", ("x", "y")
    )
    for start in np.random.default_rng(0).uniform(-3, 3, (40, 2)):
        result = minimize(ev, start, "prp", "exact")
        assert result.success
        assert result.x == pytest.approx([1, 2], abs=1e-6)


def test_a_numeric_exact_step_agrees_with_mpmath():
    ev, x0 = wavy(2), np.array([1.5, -0.5])
    d = -ev.gradient(x0)

    def phi(t):
        u, v = x0[0] + t * d[0], x0[1] + t * d[1]
        return sum(mpmath.exp(w) - 2 * w + mpmath.sin(w) / 2 for w in (u, v)) + 3 * (v - u**2) ** 2

    result = minimize(ev, x0, "fr", "exact-first", maxiter=1, history=True)
    with mpmath.workdps(40):
        first = next(t for t in mpmath.linspace(0, 1, 2000) if mpmath.diff(phi, t) > 0)
        expected = mpmath.findroot(lambda t: mpmath.diff(phi, t), first)
    assert result.history["step"][1] == pytest.approx(float(expected), rel=1e-9)
    assert result.step_kind == "numeric"


@pytest.mark.parametrize(
    ("text", "first", "lowest"),
    [
        ("log(5 + x*(x - 1)^2*(x - 4)/4)", (7 - 33**0.5) / 4, (7 + 33**0.5) / 4),
        ("(x - 1)^2*((x - 4)^2 - 1)/(1 + x^2)", 1, None),
    ],
)
def test_monotone_and_rational_rays_have_analytic_steps(text, first, lowest):
    if lowest is None:
        slope = lambda t: mpmath.diff(lambda x: (x - 1) ** 2 * ((x - 4) ** 2 - 1) / (1 + x**2), t)  # noqa: E731
        lowest = float(mpmath.findroot(slope, 4))
    for search, expected in [("exact", lowest), ("exact-first", first)]:
        result = minimize(problem(text, ("x",)), [0], "fr", search)
        assert (result.nit, result.step_kind) == (1, "analytic")
        assert result.x[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", ["fr", "hs", "prp"])
@pytest.mark.parametrize("k", [1, 2, 5, 8])
def test_k_distinct_eigenvalues_take_k_iterations(method, k):
    ev = quadratic(np.resize(np.linspace(1, 4, k), 1000))
    result = minimize(ev, np.random.default_rng(k).normal(size=1000), method, "exact", gtol=1e-9)
    assert (result.success, result.nit, result.nfev) == (True, k, 2 * k + 1)


@pytest.mark.parametrize("rule", ["shanno-phua", "same-decrease"])
def test_first_trials_follow_their_rule(rule):
    # So short a start makes Armijo's rule accept every first trial.
    ev, x0 = wavy(5), np.linspace(-1, 2, 5)
    result, points = iterates(ev, x0, "fr", "armijo", first_step=f"{rule}(start=1e-4)", maxiter=4)
    moves = np.diff(points, axis=0)
    decreases = [ev.gradient(x) @ move for x, move in zip(points, moves, strict=False)]
    kept = np.linalg.norm(moves, axis=1) if rule == "shanno-phua" else decreases
    assert (result.trials, result.history["step"][1]) == (4, 1e-4)
    assert list(kept) == pytest.approx([kept[0]] * 4, rel=1e-9)


@pytest.mark.parametrize(("epsilon", "is_accepted"), [(1e-3, True), (1e-5, False)])
def test_approximate_wolfe_lets_f_rise_by_epsilon(epsilon, is_accepted):
    def noisy(x):  # 1e-4 too high near the minimiser, where the first trial lands
        return 1 + x @ x + 1e-4 * (abs(x[0]) < 1e-4), 2 * x

    search = f"approximate-wolfe(epsilon={epsilon})"
    result = minimize(noisy, [1e-3], "sd", search, first_step=0.5, jac=True, maxiter=1)
    assert (result.x[0] == 0) == is_accepted
