"""What `auto` chooses. Work is counted in sweeps, and never timed."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from solve.objectives import chain, problem
from solve.test_direct import BAND, graph

from symcg import problems
from symcg.solve.minimize import minimize

MEMBRANE = (
    "Sum((u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2, (i, 0, n-2), (j, 0, n-2))"
    " + Sum((u[i,j] - sin(9*i*j/n^2))^2/1000, (i, 0, n-1), (j, 0, n-1))"
)
SCALED_COSINES = "Sum(cos(p[i]^2*x[i]^2 - p[i+1]*x[i+1]/2), (i, 0, n-2))"
LOGISTIC = "sum(log(1 + exp(-y .* (X*w))))/m"

ILL_CONDITIONED = {
    "band": ("direct", lambda: problem(BAND).compile(n=20_000)),
    "grid": ("multigrid", lambda: problem(MEMBRANE, ("u[n,n]",)).compile(n=200)),
    "graph": ("direct", lambda: graph(100, weights=10 ** np.random.default_rng(0).uniform(-1, 4, 19_800))),
}


def sweeps(result):
    return result.nfev + result.nhev


def stage_names(result):
    return [name for _, name in result.stages]


@pytest.mark.parametrize("kind", ILL_CONDITIONED)
def test_auto_takes_the_preconditioner_that_suits_the_structure(kind):
    name, make = ILL_CONDITIONED[kind]
    ev = make()
    auto, again, plain = (minimize(ev, np.zeros(ev.size), m, gtol=1e-8) for m in ("auto", "auto", "hs+"))
    assert auto.success and f"{name} preconditioner" in stage_names(auto)
    assert auto.fun == pytest.approx(plain.fun, rel=1e-7)
    assert 8 * sweeps(auto) < sweeps(plain)
    assert stage_names(plain) == ["hs+"]
    assert_array_equal(again.x, auto.x)


def test_precondition_false_keeps_auto_bare():
    result = minimize(problem(BAND).compile(n=20_000), np.zeros(20_000), precondition=False, gtol=1e-6)
    assert result.success and stage_names(result) == ["hs+"]


def test_auto_backs_off_where_the_solution_travels_one_unknown_at_a_time():
    ev, start = chain(1000), np.resize([-1.2, 1], 1000)
    auto, bare = (minimize(ev, start, gtol=1e-6, precondition=p, maxiter=None) for p in (None, False))
    assert auto.success and sweeps(auto) < 1.5 * sweeps(bare)


def test_unknowns_of_unlike_scales_are_scaled_before_the_first_step():
    p = np.exp(12 * np.arange(1000) / 999)
    result = minimize(problem(SCALED_COSINES, ("x[n]",), ("p[n]",)).compile(p=p), 1 / p, gtol=1e-6)
    assert result.success and result.fun == pytest.approx(-999, abs=1e-9)
    assert sweeps(result) < 100


def test_a_tall_fit_needs_fewer_sweeps_than_l_bfgs_b():
    random = np.random.default_rng(0)
    features = random.normal(size=(40_000, 30)).cumsum(axis=1)
    labels = np.sign(features @ random.normal(size=30) / 10 + random.logistic(size=40_000))
    ev = problem(LOGISTIC, ("w[n]",), ("X[m,n]", "y[m]")).compile(X=features, y=labels)
    ours = minimize(ev, np.zeros(30), gtol=1e-6)
    theirs = scipy.optimize.minimize(
        ev.value_and_gradient, np.zeros(30), jac=True, method="L-BFGS-B", options={"gtol": 1e-6, "ftol": 0}
    )
    assert ours.success and "direct preconditioner" in stage_names(ours)
    assert_allclose(ours.x, theirs.x, atol=1e-4)
    assert 2 * sweeps(ours) < theirs.nfev


@pytest.mark.parametrize("name", ["ext-rosenbrock", "ext-white-holst", "ext-psc1"])
def test_auto_leaves_curved_valleys_to_plain_cg(name):
    ev = problems.get(name).compile(n=10_000)
    x0 = ev.start + np.random.default_rng(0).uniform(-0.1, 0.1, ev.size)
    auto, plain = (minimize(ev, x0, gtol=1e-6, precondition=each) for each in (None, False))
    assert auto.success and sweeps(auto) < 1.3 * sweeps(plain)
