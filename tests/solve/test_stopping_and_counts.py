"""When a solve stops, and what it says that it cost."""

import numpy as np
import pytest
from solve.objectives import chain, quadratic, wavy

from symcg.solve.minimize import minimize

START = np.random.default_rng(5).uniform(-2, 2, 12)


def test_a_gradient_of_exactly_gtol_has_converged():
    ev = quadratic([1, 1])  # the gradient is 2 x
    assert minimize(ev, [0.25, 0], gtol=0.5, maxiter=0).success
    assert not minimize(ev, [0.25, 0], gtol=np.nextafter(0.5, 0), maxiter=0).success


def test_steps_too_short_to_move_x_end_the_solve():
    result = minimize(quadratic([1, 1]), [1, 1], "sd", "armijo", first_step=1e-30, maxiter=100)
    assert (result.reason, result.nit) == ("line-search-failed", 3)
    assert "Rounding" in result.message


def test_an_analytic_iteration_is_two_sweeps():
    result = minimize(quadratic([1, 2, 3, 4]), np.ones(4), "hs", "exact")
    assert (result.nit, result.nfev, result.njev, result.nhev, result.trials) == (4, 9, 5, 0, 4)


@pytest.mark.parametrize(("make", "trials_are_sweeps"), [(chain, False), (wavy, True)])
def test_backtracking_counts_each_trial(make, trials_are_sweeps):
    result = minimize(make(12), START, "sd", "armijo", first_step="unit", maxiter=5, history=True)
    trials = np.sum(1 - np.log2(result.history["step"][1:]))
    assert result.trials == trials > 5
    assert result.njev == 6
    assert result.nfev == result.njev + (trials if trials_are_sweeps else result.nit)


def test_the_diagonal_counts_as_a_sweep_of_the_hessian():
    result = minimize(quadratic([1, 10, 100]), np.ones(3), "hs", precondition=True)
    assert (result.nit, result.nhev) == (1, 1)


@pytest.mark.parametrize("method", ["auto", "newton-cg", "lbfgs", "threecg"])
@pytest.mark.parametrize("make", [chain, wavy])
def test_maxfev_limits_all_sweeps_together(make, method):
    ev = make(12)
    for limit in range(1, 16):
        result = minimize(ev, START, method, precondition=True, maxfev=limit, gtol=0)
        assert (result.reason, result.nfev + result.nhev) == ("max-evaluations", limit)
        assert result.fun == pytest.approx(ev.value(result.x), rel=1e-13)
