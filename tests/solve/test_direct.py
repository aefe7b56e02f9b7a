"""precondition="direct" is the Hessian's inverse, whatever its structure. NumPy's algebra is the oracle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solve.objectives import CHAIN, chain, iterates, problem, quadratic, wavy

import symcg
from symcg.native.library import ffi
from symcg.solve import factors, preconditioners
from symcg.solve.band_structure import band_of_formula
from symcg.solve.minimize import minimize

BAND = "Sum((x[i+2] - 2*x[i+1] + x[i])^2, (i, 0, n-3)) + Sum((x[i] - sin(i))^2/1000, (i, 0, n-1))"
ARROW = "Sum((x[i+1] - x[i] - x[0]/3)^2 + (x[i] - i*x[n-1]/n - 1)^2/100, (i, 0, n-2))"
RING = "Sum((u[Mod(i+1, n)] - v[i])^2 + (u[i] - v[i] - cos(i))^2 + u[i]^2/100, (i, 0, n-1))"
GRAPH = (
    "Sum(w[e]*(x[a[e]] - x[b[e]])^2, (e, 0, m-1)) + Sum((x[i] - sin(i))^2, (i, 0, n-1))/100"
    " + c*(Sum(x[i], (i, 0, n-1)) - 3)^2"
)


def graph(side, c=0.0, weights=None):
    """The edges of a square net whose nodes are numbered at random."""
    random = np.random.default_rng(side)
    node = random.permutation(side**2).reshape(side, side)
    a, b = np.r_[node[:-1].flat, node[:, :-1].flat], np.r_[node[1:].flat, node[:, 1:].flat]
    w = 10 ** random.uniform(-2, 2, len(a)) if weights is None else weights
    return problem(GRAPH, ("x[n]",), ("a[m]", "b[m]", "w[m]", "c")).compile(n=side**2, a=a, b=b, w=w, c=c)


def ring(n):
    return problem(RING, ("u[n]", "v[n]")).compile(n=n)


QUADRATICS = {
    "band": lambda: problem(BAND).compile(n=150),
    "band of three unknowns": lambda: problem(BAND).compile(n=3),
    "arrowhead": lambda: problem(ARROW).compile(n=150),
    "ring of two arrays": lambda: ring(75),
    "ring of two cells": lambda: ring(2),
    "dense": lambda: quadratic(np.logspace(0, 5, 30), c=7),
    "diagonal and low rank": lambda: quadratic(np.logspace(0, 5, 400), c=7),
    "graph": lambda: graph(20),
    "graph and low rank": lambda: graph(20, c=5),
}


def matrix_of(ev):
    """The Hessian of a quadratic, from its gradients alone."""
    at_zero = ev.gradient(np.zeros(ev.size))
    return np.array([ev.gradient(unit) - at_zero for unit in np.eye(ev.size)])


def solved(ev, x, g, fixed=None):
    """M's inverse times g, and g times that, through the interface that the solver uses."""
    offer = preconditioners.offer_of(ev._binding, "direct")
    supplied, objective = offer.make(), ev._binding.acquire(*offer.kernels)
    arrays = [x, ev.gradient(x), g, *np.empty((3, ev.size))]
    x_at, gradient_at, g_at, z_at, *scratch = (ffi.from_buffer("double[]", array) for array in arrays)
    mask = ffi.NULL if fixed is None else ffi.from_buffer("unsigned char[]", fixed)
    at = {"objective": objective, "x": x_at, "g": gradient_at, "fixed": mask, "scratch": scratch}
    assert supplied.pointer.update(supplied.pointer, ffi.new("symcg_update *", at))
    product = supplied.pointer.apply(supplied.pointer, objective, g_at, z_at)
    ev._binding.release(objective)
    return arrays[3], product


@pytest.mark.parametrize("name", QUADRATICS)
def test_one_step_solves_a_quadratic(name):
    ev = QUADRATICS[name]()
    start = np.cos(np.arange(ev.size))
    result = minimize(ev, start, "hs+", precondition="direct", maxiter=1, gtol=0)
    assert_allclose(result.x, start - np.linalg.solve(matrix_of(ev), ev.gradient(start)), rtol=0, atol=1e-7)
    assert (0, "direct preconditioner") in result.stages


@pytest.mark.parametrize("name", QUADRATICS)
def test_fixed_unknowns_leave_the_hessian_of_the_others(name):
    ev, random = QUADRATICS[name](), np.random.default_rng(1)
    free, g = random.random(ev.size) < 0.7, random.normal(size=ev.size)
    z, product = solved(ev, np.zeros(ev.size), g, (~free).astype(np.uint8))
    assert_allclose(z[free], np.linalg.solve(matrix_of(ev)[np.ix_(free, free)], g[free]), rtol=0, atol=1e-6)
    assert not z[~free].any()
    assert product == pytest.approx(g @ z)


@pytest.mark.parametrize(("name", "width", "border"), [("band", 2, 0), ("arrowhead", 1, 2)])
def test_the_subscripts_show_the_band(name, width, border):
    ev = QUADRATICS[name]()
    band = band_of_formula(ev._binding, ev.size)
    assert (band.width, band.border) == (width, border)


@pytest.mark.parametrize("sign", [1, -1])
def test_superlu_agrees_with_a_dense_solve_and_shifts_what_is_not_definite(sign):
    matrix = graph(12).sparse_hessian(np.zeros(144))
    diagonal, superlu, inverse = matrix.diagonal(), factors._SuperLU(), np.empty((144, 144))
    diagonal[7] *= sign
    assert superlu.factor(matrix, diagonal)
    for unit, column in zip(np.eye(144), inverse, strict=True):
        superlu.solve(unit, column)
    assert np.linalg.eigvalsh(inverse).min() > 0
    assert np.allclose(inverse @ matrix.toarray(), np.eye(144), atol=1e-8) == (sign == 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["band", "graph"])
def test_an_indefinite_hessian_gives_a_definite_preconditioner(kind, seed):
    random = np.random.default_rng(seed)
    ev = chain(12) if kind == "band" else graph(9, c=-2, weights=random.normal(size=144))
    x = random.uniform(-1, 1, ev.size)
    inverse = np.array([solved(ev, x, unit)[0] for unit in np.eye(ev.size)])
    assert np.linalg.eigvalsh(ev.hessian(x)).min() < 0 < np.linalg.eigvalsh(inverse).min()
    assert_allclose(inverse, inverse.T, atol=1e-9 * np.abs(inverse).max())


@pytest.mark.parametrize("method", ["hz", "rmil", "threecg", "lbfgs(memory=3)"])
def test_a_preconditioned_run_is_the_plain_run_in_the_variables_of_the_factor(method):
    ev = problem(BAND).compile(n=21)
    start, root = np.cos(np.arange(21)), np.linalg.inv(np.linalg.cholesky(matrix_of(ev))).T
    options = {"first_step": 0.3, "maxiter": 4, "accelerate": False, "restart": "none", "gtol": 0}
    _, points = iterates(ev, start, method, "armijo", precondition="direct", **options)

    def transformed(z):
        return ev.value(root @ z), root.T @ ev.gradient(root @ z)

    _, expected = iterates(transformed, np.linalg.solve(root, start), method, "armijo", jac=True, **options)
    assert len(points) == 5
    assert_allclose(points, np.array(expected) @ root.T, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", ["hz", "threecg", "lbfgs"])
def test_every_method_gains_where_the_hessian_changes(method):
    ev = wavy(200, c=1000)
    plain, direct = (minimize(ev, np.full(200, 0.3), method, precondition=p) for p in (False, "direct"))
    assert direct.success and direct.fun == pytest.approx(plain.fun, rel=1e-9)
    assert direct.nit < plain.nit


def test_the_bits_depend_on_no_thread_count_and_no_earlier_solve():
    start = 1 + np.sin(np.arange(100_001)) / 3
    one, two = (problem(CHAIN, None, ("c",)).compile(n=start.size, c=100.0, threads=t) for t in (1, 2))
    first, *others = (minimize(ev, start, precondition="direct", maxiter=8).x for ev in (one, two, one))
    for other in others:
        assert_array_equal(other, first)


def test_a_large_full_hessian_is_refused_with_the_cure():
    pairs = problem("Sum(Sum((x[i] - x[j])^4, (j, 0, n-1)), (i, 0, n-1))").compile(n=5000)
    with pytest.raises(symcg.InputError, match='not sparse.*precondition="diagonal"'):
        minimize(pairs, np.arange(5000.0), precondition="direct")
