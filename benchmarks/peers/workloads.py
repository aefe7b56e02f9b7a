"""The peers of each workload: gradients in the form kernel(g, x) -> f, and scikit-learn's solvers."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import scipy.sparse
from jax.experimental.sparse import BCOO
from scipy.special import gammaln
from sklearn.linear_model import LogisticRegression

import symcg
from benchmarks.peers import workloads_by_hand, workloads_jax
from benchmarks.peers.solvers import GTOL, MAXITER, Outcome
from benchmarks.workloads import Workload

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)

Pair = Callable[[np.ndarray], tuple[Any, Any]]


def gradients(name: str, workload: Workload, ev: symcg.Evaluator) -> dict[str, Pair]:
    """Each takes the flat point, and returns the value and the flat gradient."""
    name = name.replace("-", "_")
    data = workload.arrays
    if name == "negative_binomial":  # a careful person takes the constant out of the loop
        data["log_factorials"] = gammaln(data["y"] + 1).mean()
    unpack = _unpacker(ev)
    peers = {"JAX": _jitted(getattr(workloads_jax, name), unpack, data)}
    for peer, function in workloads_by_hand.variants(name).items():
        peers[peer] = partial(_by_hand, function, unpack, data)
    return peers


def _unpacker(ev: symcg.Evaluator) -> Callable[[Any], dict[str, Any]]:
    places, end = {}, 0
    for name, value in ev.unpack(np.zeros(ev.size)).items():
        start, end = end, end + np.size(value)
        places[name] = slice(start, end), np.shape(value)
    return lambda x: {name: x[place].reshape(shape) for name, (place, shape) in places.items()}


def _by_hand(function: Callable, unpack: Callable, data: dict, x: np.ndarray) -> tuple:
    value, parts = function(**unpack(x), **data)
    return value, np.ravel(parts[0]) if len(parts) == 1 else np.concatenate(parts, axis=None)


def _jitted(objective: Callable, unpack: Callable, data: dict) -> Pair:
    function = jax.jit(jax.value_and_grad(lambda x, named: objective(**unpack(x), **named)))
    on_device = {
        name: BCOO.from_scipy_sparse(value) if scipy.sparse.issparse(value) else jax.device_put(value)
        for name, value in data.items()
    }

    def call(x: np.ndarray) -> tuple:
        value, gradient = function(x, on_device)
        return float(value), np.asarray(gradient)

    return call


def as_kernel(pair: Pair) -> Callable:
    def kernel(g: np.ndarray | None, x: np.ndarray) -> float:
        value, gradient = pair(x)
        if g is not None:
            g[:] = gradient
        return value

    return kernel


def scikit_learn(name: str, workload: Workload) -> dict[str, Callable[[], Outcome]]:
    """Its objective with C = 1 is the workload's, and these solvers test the same max-norm."""
    data = workload.arrays
    if name not in ("logistic", "sparse-logistic", "softmax"):
        return {}
    has_intercept = name != "softmax"
    labels = data["y"] if has_intercept else data["Y"].argmax(axis=1)

    def solve(solver: str) -> Outcome:
        model = LogisticRegression(solver=solver, tol=GTOL, max_iter=MAXITER, fit_intercept=has_intercept)
        with warnings.catch_warnings(action="ignore"):
            model.fit(data["X"], labels)
        return np.append(model.coef_.T, model.intercept_ if has_intercept else []), int(model.n_iter_[0])

    solvers = ["lbfgs", "newton-cg", *["newton-cholesky"] * (name == "logistic")]
    return {f"scikit-learn {solver}": partial(solve, solver) for solver in solvers}
