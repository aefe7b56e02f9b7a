"""Preconditioning is a change of variables, and changes nothing that a user measures in x."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from solve.objectives import iterates, problem, wavy

from symcg.solve.minimize import minimize

START = np.random.default_rng(3).uniform(-1, 1, 21)


def springs():
    """A quadratic, so that the diagonal never changes."""
    text = "Sum((i + 1)^2*x[i]^2, (i, 0, n-1)) + Sum(40*(x[i+1] - x[i])^2, (i, 0, n-2))"
    return problem(text).compile(n=START.size)


@pytest.mark.parametrize("method", ["hz", "rmil", "threecg", "lbfgs(memory=3)"])
def test_a_preconditioned_run_is_the_plain_run_on_rescaled_variables(method):
    ev = springs()
    scale = np.diag(ev.hessian(START)) ** -0.5
    options = {"first_step": 0.7, "maxiter": 6, "accelerate": False, "restart": "none", "gtol": 0}
    _, points = iterates(ev, START, method, "armijo", precondition=True, **options)

    def rescaled(z):
        return ev.value(scale * z), scale * ev.gradient(scale * z)

    _, expected = iterates(rescaled, START / scale, method, "armijo", jac=True, **options)
    assert len(points) == 7
    assert_allclose(points, scale * np.array(expected), rtol=0, atol=1e-10)


def test_norms_and_distances_are_those_of_the_given_variables():
    result, points = iterates(
        springs(), START, "hz", "wolfe(max_step=0.1)", precondition=True, norm=2, maxiter=4
    )
    assert result.gradient_norm == pytest.approx(norm(result.jac), rel=1e-12)
    assert_allclose(norm(np.diff(points, axis=0), axis=1), [0.1] * 4, rtol=1e-12)
    assert result.short_steps == 4


def test_a_new_preconditioner_restarts_the_method():
    # Without restart rules, and with a formula that always descends, nothing else can.
    result = minimize(wavy(21), 4 * START, "hz+", precondition=True, restart="none")
    assert result.success and result.replaced == 0
    assert 0 < result.restarts < result.nhev
