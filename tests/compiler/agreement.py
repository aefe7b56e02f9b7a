"""Holds every compiled function of a problem against the oracle."""

import numpy as np
import pytest
from compiler.oracle import Oracle
from compiler.routes import entries_with_one_route
from numpy.polynomial import Polynomial

from symcg.loops import sharing
from symcg.native import runtime
from symcg.native.library import ffi, load

ROUTINES = ("value", "line", "hessp", "diagonal", "hessian")


@pytest.fixture
def fine_grain(monkeypatch):
    """Tiles, chunks and strips of a few entries, so that small problems meet every seam of large ones."""
    runtime.declare_engine()
    engine = load(runtime.engine_source(runtime.Grain(tile=4, halo_tile=2, chunk_cost=40)), optimise=1)
    monkeypatch.setattr(runtime, "engine", lambda: engine)
    monkeypatch.setattr(sharing, "_STRIP", 3)


def close(found, expected, scale=None):
    scale = max(1, np.max(np.abs(expected if scale is None else scale), initial=0))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * scale, equal_nan=False)


class Hooks:
    """Hides x behind NaN until the engine asks for it, and collects the result from its tiles."""

    def __init__(self, x):
        self.x, self.result = np.full(x.size, np.nan), np.zeros(x.size)
        self.visits = np.zeros((2, x.size), int)

        def before(_, first, last, sums):
            self.x[first:last] = x[first:last]
            self.visits[0, first:last] += 1
            sums[2] += last - first

        def after(_, first, last, tile, sums):
            self.result[first:last] = list(tile[0 : last - first])
            self.visits[1, first:last] += 1
            sums[0] = max(sums[0], last)

        self._alive = (
            ffi.callback("void(void *, long, long, double *)", before),
            ffi.callback("void(void *, long, long, const double *, double *)", after),
        )
        self.native = ffi.new("symcg_hooks *", self._alive)
        self.pointer = ffi.from_buffer("double[]", self.x)


def check_against_oracle(problem, values, rng, *, low=0.3, high=1.3, ray=None, diagonal=True):
    """`diagonal` is off where symcg factors a sum, and so makes a second route to an entry."""
    ev = problem.compile(values, threads=2)
    ev._binding.prebuild(*ROUTINES)
    bound = ev._values
    oracle = Oracle(problem.objective, bound.shapes, bound.sizes | values, problem.base, problem._boundary)
    x, d, w = rng.uniform(low, high, ev.size), *rng.uniform(-1, 1, (2, ev.size))
    phi = oracle.along(x, d)

    value, gradient = ev.value_and_gradient(x, out=np.full(ev.size, np.nan))
    close([value, ev.value(x)], [phi[0]] * 2)
    close(gradient @ d, phi[1], gradient)
    if ev.size <= 8:
        close(gradient, oracle.gradient(x))
    alone = problem.compile(values, threads=1).value_and_gradient(x)
    assert alone[0] == value and np.array_equal(alone[1], gradient)

    hessian = ev.hessian(x)
    close([d @ hessian @ d, w @ hessian @ d], [phi[2], oracle.mixed(x, w, d)], hessian)
    close(ev.hessp(x, d), hessian @ d, hessian)
    close(ev.sparse_hessian(x).toarray(), hessian)
    _check_solver_interface(ev, oracle, x, d, gradient, hessian @ d, phi)
    if diagonal:
        _check_diagonal(ev, oracle, x, hessian)
    if ray is not None:
        assert ev._binding.analysis.ray.kind == ray
    return ev


def diagonal_of(ev, x):
    objective, hooks = ev._binding.acquire("diagonal"), Hooks(x)
    objective.diagonal(objective, hooks.pointer, ffi.NULL, hooks.native)
    ev._binding.release(objective)
    assert np.all(hooks.visits == 1) and np.all(np.isfinite(hooks.result))
    return hooks.result


def _check_diagonal(ev, oracle, x, hessian):
    """The kernel leaves out the terms between two routes to one entry, and must be exact at all others."""
    diagonal, exact = diagonal_of(ev, x), entries_with_one_route(oracle)
    close(diagonal[exact], np.diag(hessian)[exact], hessian)
    for k in exact[len(exact) // 2 :][:1]:
        close(diagonal[k], oracle.along(x, np.eye(ev.size)[k])[2], hessian)


def _check_solver_interface(ev, oracle, x, d, gradient, product, phi):
    objective, direction = ev._binding.acquire(*ROUTINES), ffi.from_buffer("double[]", d)
    hooks = Hooks(x)
    close(objective.gradient(objective, hooks.pointer, ffi.NULL, hooks.native), phi[0])
    assert np.array_equal(hooks.result, gradient) and np.all(hooks.visits == 1)
    assert hooks.native.totals[0] == hooks.native.totals[2] == ev.size

    hooks = Hooks(x)
    objective.hessp(objective, hooks.pointer, direction, ffi.NULL, hooks.native)
    close(hooks.result, product)

    hooks, out, further = Hooks(x), ffi.new("double[66]"), oracle.along(x, d, 0.125)
    objective.line(objective, hooks.pointer, direction, 0.125, out, hooks.native)
    close(list(out[0:3]), further)

    kind, length = ev._binding.analysis.ray.kind, objective.degree + 1
    if kind != "general":
        hooks = Hooks(x)
        objective.coefficients(objective, hooks.pointer, direction, 0.25, out, hooks.native)
        c = np.array(list(out))
        if kind == "polynomial":
            c[:2] = phi[0], 0.25 * phi[1]
            close(Polynomial(c[:length])(0.5), further[0], c)
        elif kind == "rational":
            close(Polynomial(c[:length])(0.5) / Polynomial(c[length : 2 * length])(0.5), further[0])
        else:
            assert np.sign(c[1]) == np.sign(phi[1])
            assert np.sign(Polynomial(c[:length])(0.5) - c[0]) == np.sign(further[0] - phi[0])
    ev._binding.release(objective)
