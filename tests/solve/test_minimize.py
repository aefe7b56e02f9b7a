"""The contract of `minimize`: its input, its memory, its extras."""

import _thread
import itertools
import pickle
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeResult, rosen, rosen_der
from solve.objectives import CHAIN, chain, iterates, problem, quadratic, wavy

from symcg import InputError
from symcg.solve import classify, run
from symcg.solve.minimize import minimize, prepare, solve
from symcg.solve.plot import plot_run


@pytest.mark.sanitize
@pytest.mark.parametrize("make", [chain, wavy])
@pytest.mark.parametrize("method", ["auto", "prp+", "threecg", "beale", "lbfgs", "newton-cg"])
def test_one_and_two_threads_give_the_same_bits(make, method):
    x0 = np.random.default_rng(0).uniform(0, 1, 100_003)
    one, two = (minimize(make(x0.size, threads=k), x0, method, maxiter=16) for k in (1, 2))
    assert_array_equal(one.x, two.x)
    assert (one.fun, one.nfev, one.nit) == (two.fun, two.nfev, two.nit)


@pytest.mark.parametrize(
    "options, vectors",
    [({"method": "threecg"}, 7), ({}, 8)],  # auto keeps one more for Newton's steps
)
def test_a_solve_holds_few_vectors_and_the_next_only_its_answer(options, vectors):
    n, options = 100_000, options | {"precondition": True}
    ev, x0 = wavy(n), np.linspace(0, 1, n)
    minimize(wavy(5), x0[:5], **options)
    prepare(ev, **options)
    for most in (vectors + 0.2, 2.1):
        tracemalloc.start()
        minimize(ev, x0, maxiter=40, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak <= most * 8 * n


def test_solves_on_one_evaluator_can_overlap():
    ev, starts = chain(300), np.random.default_rng(0).uniform(0, 2, (8, 300))
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda x0: minimize(ev, x0, "hz").x, starts))
    assert_array_equal(together, [minimize(ev, x0, "hz").x for x0 in starts])
    nested = minimize(ev, starts[0], "hz", callback=lambda x: minimize(ev, x, maxiter=1))
    assert_array_equal(nested.x, together[0])


def test_memory_of_a_result_is_reused_only_when_no_view_of_it_is_left():
    ev, x0 = chain(70_000), np.resize([-1.2, 1], 70_000)
    tail = minimize(ev, x0, maxiter=2).x[-3:]
    expected = tail.copy()
    places = [minimize(ev, -x0, maxiter=3).x.ctypes.data for _ in range(6)]
    assert_array_equal(tail, expected)
    assert len(set(places)) <= 2


def test_ctrl_c_reaches_a_solve_that_would_not_end():
    ev, x0 = chain(200_000), np.resize([-1.2, 1], 200_000)
    prepare(ev, "newton-cg")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        minimize(ev, x0, "newton-cg", maxiter=None)
    signal.signal(signal.SIGINT, before)
    assert minimize(ev, np.ones(200_000)).success


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), StopIteration(), TypeError()])
def test_an_exception_in_a_function_reaches_the_caller(error):
    def fun(x):
        if x[0] > 0:
            raise error
        return rosen(x)

    with pytest.raises(type(error)) as caught:
        minimize(fun, [-1.2, 1], jac=rosen_der)
    assert caught.value is error


def test_a_function_may_overwrite_its_argument():
    def fun(x):
        value, x[:] = rosen(x), np.nan
        return value

    assert_allclose(minimize(fun, [-1.2, 1], jac=rosen_der).x, 1, atol=1e-5)


def test_starts_of_any_layout_are_read_and_left_alone():
    ev, wide = chain(4), np.arange(8.0) / 8
    frozen = wide[::2].copy()
    frozen.flags.writeable = False
    expected = minimize(ev, wide[::2].tolist()).x
    for x0 in (wide[::2], frozen, frozen.astype(">f8"), frozen.astype("f4"), frozen.reshape(2, 2)):
        assert_array_equal(minimize(ev, x0).x, expected)
    assert_array_equal(wide, np.arange(8.0) / 8)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"x0": [1, 2]}, "2 entries"),
        ({"x0": [1, np.inf, 2]}, "entry 1"),
        ({"x0": [1j, 0, 0]}, "real"),
        ({"x0": "1,2,3"}, "real"),
        ({"x0": None}, "no standard start"),
        ({"method": "threcg"}, "threecg"),
        ({"method": "lbfgs(memory=0)"}, "memory"),
        ({"method": ["fr"]}, "method"),
        ({"method": "beale", "precondition": True}, "precondition"),
        ({"line_search": "wolf"}, "wolfe"),
        ({"line_search": "wolfe(sigma=2)"}, "sigma < 1"),
        ({"line_search": "wolfe(rho=0.5, sigma=0.1)"}, "rho <= sigma"),
        ({"line_search": "exact(sigma=0.1)"}, "sigma"),
        ({"restart": "powel"}, "powell"),
        ({"restart": "periodic(every=0)"}, "positive"),
        ({"first_step": -1}, "positive"),
        ({"gtol": float("nan")}, "gtol"),
        ({"norm": 0}, "norm"),
        ({"maxiter": 2.5}, "maxiter"),
        ({"time_limit": -1}, "time_limit"),
        ({"max_iter": 5}, "maxiter"),
        ({"callback": 3}, "callback"),
        ({"jac": rosen_der}, "plain functions"),
        ({"audit": "descent"}, "Name one"),
    ],
)
def test_bad_input_is_named(options, named):
    with pytest.raises(InputError, match=named):
        minimize(chain(3), **{"x0": [0, 0, 0]} | options)


@pytest.mark.parametrize(
    ("fun", "options", "named"),
    [
        (rosen, {}, "jac="),
        (rosen, {"jac": True}, "value, gradient"),
        (rosen, {"jac": lambda x: x[:1]}, "1 entries"),
        (rosen_der, {"jac": rosen_der}, "one number"),
        (rosen, {"jac": rosen_der, "method": "newton-cg"}, "Hessian"),
        ("x^2", {}, "Problem.parse"),
    ],
)
def test_bad_functions_are_named(fun, options, named):
    with pytest.raises(InputError, match=named):
        minimize(fun, [0, 0], **options)


def test_a_problem_takes_its_size_from_the_start():
    result = minimize(problem(CHAIN.replace("c*", "100*")), np.zeros(7))
    assert_allclose(result.x, np.ones(7), atol=1e-5)


@pytest.mark.parametrize("norm", [1, 2, 3, np.inf])
def test_the_gradient_test_uses_the_chosen_norm(norm):
    result = minimize(wavy(50), np.zeros(50), norm=norm, history=True)
    assert result.gradient_norm == pytest.approx(np.linalg.norm(result.jac, norm))
    assert result.gradient_norm <= 1e-6 < result.history["gradient_norm"][-2]


def test_the_history_describes_the_run_and_does_not_change_it():
    ev, x0 = chain(2), [-1.2, 1]
    result, points = iterates(ev, x0, "fr", "exact")
    assert_array_equal(result.x, minimize(ev, x0, "fr", "exact").x)
    squares = np.array([ev.gradient(x) @ ev.gradient(x) for x in points])
    assert_array_equal(result.history["x"], points)
    assert_array_equal(result.history["f"], [ev.value(x) for x in points])
    assert_allclose(result.history["beta"][2:], squares[1:-1] / squares[:-2])
    assert_allclose(result.history["descent_ratio"][1:], 1, rtol=1e-5)


def test_a_result_pickles_and_displays():
    result = minimize(
        chain(2), [-1.2, 1], "beta = where(dot(g, y) < 0, 0, dot(g, y)/dot(d_prev, y))", history=True
    )
    copy = pickle.loads(pickle.dumps(result))
    assert isinstance(copy, OptimizeResult) and "converged" in repr(copy)
    assert "dot(g, y) &lt; 0" in copy._repr_html_()


def test_progress_is_reported_on_a_long_run():
    seen = []
    solve(
        chain(5000),
        np.zeros(5000),
        "sd",
        maxiter=None,
        time_limit=0.3,
        progress=lambda *now: seen.append(now),
    )
    assert seen and seen[-1][0] > 0


@pytest.mark.parametrize("method", ["fr", "rmil", "threecg", "lbfgs", "newton-cg"])
def test_the_preconditioner_undoes_bad_scaling(method):
    ev, x0 = quadratic(np.logspace(0, 8, 500), 0.01), np.ones(500)
    assert minimize(ev, x0, method, precondition=True, maxiter=20).success
    assert not minimize(ev, x0, method, maxiter=3).success


def test_auto_names_what_it_chose():
    ev, x0 = quadratic(np.logspace(0, 8, 500)), np.ones(500)
    result = minimize(ev, x0)
    assert result.success and [name for _, name in result.stages] == ["hs+", "diagonal preconditioner"]
    assert not minimize(ev, x0, precondition=False, maxiter=result.nit).success
    assert minimize(rosen, [0, 0], jac=rosen_der).method == "lbfgs"


def test_auto_fits_data_in_fewer_sweeps_than_cg():
    random = np.random.default_rng(0)
    matrix = random.normal(size=(1000, 101)) * np.logspace(-2, 2, 101)  # too many columns for QR
    signs = random.choice([-1.0, 1.0], 1000)
    score = "Sum(A[i, j]*x[j], (j, 0, n-1))"
    fits = {}
    for method, loss in {
        "newton-cg": f"({score} - b[i])^2",
        "lbfgs(memory=50)": f"exp(-b[i]*{score})",
    }.items():
        ev = problem(f"Sum({loss}, (i, 0, m-1))", None, ("A", "b")).compile(A=matrix, b=signs)
        fit, cg = minimize(ev, np.zeros(101)), minimize(ev, np.zeros(101), restart="powell")
        assert fit.success and fit.stages[:2] == [(0, method), (0, "diagonal preconditioner")]
        assert cg.method == "hs+" and fit.nfev + fit.nhev < 0.7 * (cg.nfev + cg.nhev)
        fits[method] = fit.x
    assert_allclose(fits["newton-cg"], np.linalg.lstsq(matrix, signs)[0], rtol=1e-6)
    assert np.abs((signs * np.exp(-signs * (matrix @ fits["lbfgs(memory=50)"]))) @ matrix).max() < 1.01e-6


def test_a_fit_that_is_cut_short_keeps_its_progress(monkeypatch):
    matrix, b = np.vander(np.linspace(0, 1, 2000), 8), np.sin(np.linspace(0, 9, 2000))
    squares = "Sum((Sum(A[i, j]*x[j], (j, 0, n-1)) - b[i])^2, (i, 0, m-1))"
    ev, x0 = problem(squares, None, ("A", "b")).compile(A=matrix, b=b), np.zeros(8)
    counted = minimize(ev, x0, "newton-cg", maxfev=7)
    # With no time in a slice, the clock is read after each sweep.
    monkeypatch.setattr(run, "_SLICE", 0)
    monkeypatch.setattr(run, "monotonic", itertools.count().__next__)
    timed = minimize(ev, x0, "newton-cg", time_limit=6)
    assert (counted.reason, timed.reason) == ("max-evaluations", "time-limit")
    assert counted.nfev + counted.nhev <= 7
    for result in (counted, timed):
        assert result.method == "newton-cg" and result.fun < 0.99 * ev.value(x0)
        assert result.fun == ev.value_and_gradient(result.x)[0]

    matrix[:, 5] = 0
    tilted = problem(f"{squares} + x[5]", None, ("A", "b")).compile(A=matrix, b=b)
    assert minimize(tilted, x0).reason == "unbounded"


def test_newton_cg_converges_superlinearly():
    result = minimize(wavy(200), np.zeros(200), "newton-cg", gtol=1e-12, history=True)
    norms = result.history["gradient_norm"]
    assert result.success and result.nhev > 0 and (norms[1:] / norms[:-1]).min() < 1e-3


@pytest.mark.parametrize("dense_limit", [1500, 0])
def test_the_last_point_is_classified(monkeypatch, dense_limit):
    monkeypatch.setattr(classify, "_DENSE_LIMIT", dense_limit)
    for least, kind in [(0.5, "minimum"), (-0.5, "saddle"), (0, "degenerate")]:
        found = minimize(
            quadratic([least, *range(1, 20)]), [0] + [1] * 19, gtol=1e-6, classify=True
        ).stationary_point
        assert found["kind"] == kind
        assert_allclose(
            [found["smallest_eigenvalue"], found["largest_eigenvalue"]], [2 * least, 38], atol=1e-3
        )
    assert (
        minimize(quadratic([-1, -2]), [0, 0], gtol=1e-6, classify=True).stationary_point["kind"] == "maximum"
    )
    assert (
        minimize(chain(9), np.zeros(9), maxiter=1, classify=True).stationary_point["kind"] == "not-stationary"
    )


def test_a_flat_point_near_the_last_one_is_degenerate():
    result = minimize(problem("y^2 - x^3", ("x", "y")), [-1e-4, 0], classify=True)
    assert result.stationary_point["kind"] == "degenerate"


def test_an_audit_confirms_true_claims():
    for method, claim in [
        ("bza", "dot(g, d) == -norm(g)^2"),
        ("hs", "conjugacy"),
        ("hz", "dot(g, d) <= -7/8*norm(g)^2 and norm(d) > 0"),
        ("nazareth", "norm(d_prev2) >= 0"),
    ]:
        result = minimize(wavy(9), np.zeros(9), method, "wolfe", first_step="shanno-phua", audit=claim)
        assert result.audit["holds"] and result.audit["checked"] == result.nit - 1 > 3


def test_an_audit_sees_the_direction_that_was_replaced():
    ev = quadratic([1])
    audit = minimize(
        ev, [1], "prp+", "strong-wolfe(sigma=0.4)", first_step=0.6, maxiter=2, audit="descent"
    ).audit
    assert (audit["holds"], audit["violations"], audit["worst"]["iteration"]) == (False, 1, 1)
    assert audit["worst"]["left"] == pytest.approx(0.032)


@pytest.mark.parametrize(("x0", "has_path"), [([-1.2, 1], True), ([1, 1], True), ([0, 0, 0], False)])
def test_a_run_is_drawn(tmp_path, x0, has_path):
    ev = chain(len(x0))
    result = minimize(ev, x0, history=True)
    plot_run(ev, result, tmp_path / "run.svg")
    assert ("<!-- start -->" in (tmp_path / "run.svg").read_text()) == has_path
    with pytest.raises(InputError, match="folder"):
        plot_run(ev, result, tmp_path / "absent" / "run.png")


def test_the_automatic_search_passes_the_first_minimum_only_on_a_sum_of_squares():
    """From Rosenbrock's start, the first ray has a minimum near x = -1 and a lower one near x = 1.4."""
    assert minimize(chain(2), [-1.2, 1], maxiter=1).x[0] > 1
    assert minimize(problem("x*(x - 1)^2*(x - 4)/4", ("x",), ()), [0]).x[0] < 1


def test_auto_turns_to_newton_when_cg_would_run_out_of_iterations():
    ev, x0 = chain(1200), np.resize([-1.2, 1], 1200)
    result = minimize(ev, x0, maxiter=5000, line_search="exact-first")
    assert result.success and result.method == result.stages[-1][1] == "newton-cg"
    assert not minimize(ev, x0, "hs+", "exact-first", maxiter=5000).success
