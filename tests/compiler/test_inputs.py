"""What Problem and Evaluator accept, and how they refuse the rest."""

import pickle

import numpy as np
import pytest
import scipy.optimize
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen, rosen_der, rosen_hess
from sympy import Sum

import symcg
from symcg import Problem
from symcg.native import library

n, m, i, j = sp.symbols("n m i j", integer=True)
u, v, c = sp.symbols("u v c")
x = sp.IndexedBase("x", shape=(n,))
A, b, edge = (
    sp.IndexedBase("A", shape=(m, n)),
    sp.IndexedBase("b", shape=(m,)),
    sp.IndexedBase("edge", shape=(m, 2)),
)
CHAIN = Problem(
    Sum(c * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2, (i, 0, n - 2)), x, [c], defaults={c: 100}
)
SQUARES = Problem(Sum((Sum(A[i, j] * x[j], (j, 0, n - 1)) - b[i]) ** 2, (i, 0, m - 1)), x, [A, b])
SPRINGS = Problem(Sum((x[edge[i, 0]] - x[edge[i, 1]]) ** 2, (i, 0, m - 1)), x, [edge])


@pytest.mark.parametrize("size", [2, 3, 1025, 100_003])
def test_rosenbrock_agrees_with_scipy_and_on_any_threads(size):
    point, direction = np.random.default_rng(size).uniform(-2, 2, (2, size))
    ev = CHAIN.compile(n=size, threads=1)
    value, gradient = ev.value_and_gradient(point)
    assert_allclose(value, rosen(point), rtol=1e-13)
    assert_allclose(gradient, rosen_der(point), rtol=1e-12, atol=1e-10)
    assert_allclose(
        ev.sparse_hessian(point) @ direction, scipy.optimize.rosen_hess_prod(point, direction), atol=1e-9
    )
    for threads in (2, 5):
        other = CHAIN.compile(n=size, threads=threads).value_and_gradient(point)
        assert other[0] == value and np.array_equal(other[1], gradient)


def test_sizes_parameters_and_data_never_recompile():
    rng = np.random.default_rng(0)
    CHAIN.compile(n=10), SQUARES.compile(A=[[1]], b=[1])
    before = set(library._loaded)
    assert CHAIN.compile({c: 7, n: 10**7}).size == 10**7
    matrix, target, point = rng.normal(size=(3000, 40)), rng.normal(size=3000), rng.normal(size=40)
    ev = SQUARES.compile(A=np.asfortranarray(matrix), b=target[:, None])
    expected = 2 * matrix.T @ (matrix @ point - target)
    target[:] = 0  # the evaluator has a copy
    assert_allclose(ev.gradient(point), expected, rtol=1e-11)
    assert set(library._loaded) == before


def test_shapeless_data_tells_the_sizes_and_is_read_whole():
    table, target = sp.IndexedBase("A"), sp.IndexedBase("b")
    objective = Sum((Sum(table[i, j] * x[j], (j, 1, n)) - target[i]) ** 2, (i, 1, m))
    problem = Problem(objective, x, [table, target])
    assert problem.compile(A=np.ones((3, 2)), b=[1, 2, 3]).value([1, 1]) == 2
    with pytest.raises(symcg.InputError, match="b has 4 entries.*reads only 3"):
        problem.compile(A=np.ones((3, 2)), b=[1, 2, 3, 4])
    with pytest.raises(symcg.InputError, match="past the end of b"):
        problem.compile(A=np.ones((3, 2)), b=[1, 2])


def test_shapeless_data_summed_from_one_counts_from_one():
    y = sp.IndexedBase("y")
    assert Problem(Sum((y[i] - u) ** 2, (i, 1, m)), [u], [y]).compile(y=[1, 2, 3]).value([0]) == 14
    assert Problem(Sum((y[i] - u * y[i - 1]) ** 2, (i, 1, m)), [u], [y]).compile(y=[1, 2, 3]).value([0]) == 13
    assert Problem(y[1] * u + y[2] * v, [u, v], [y]).compile(y=[1, 2, 3]).value([1, 1]) == 5


def test_n_may_restate_a_fixed_size():
    assert Problem(u * v, [u, v]).compile(n=2).size == 2
    with pytest.raises(symcg.InputError, match="always has size 2"):
        Problem(u * v, [u, v]).compile(n=3)


def test_arrays_of_every_kind():
    ev, expected = CHAIN.compile(n=4), rosen_der(np.array([1.0, 2, 0, 3]))
    frozen = np.array([1.0, 2, 0, 3])
    frozen.flags.writeable = False
    misaligned = np.frombuffer(b"?" + frozen.tobytes(), offset=1)
    forms = [[1, 2, 0, 3], frozen.astype(int), frozen.astype("f4"), frozen.astype(">f8"), frozen, misaligned]
    for point in [*forms, frozen.repeat(2)[::2], frozen[::-1].copy()[::-1], frozen[:, None]]:
        assert_array_equal(ev.gradient(point), expected)
    shared = np.append(frozen, 0)
    for point, out in [(shared[:4], shared[1:]), [frozen.copy()] * 2, (frozen, np.empty(8)[::2])]:
        assert ev.value_and_gradient(point, out=out)[1] is out
        assert_array_equal(out, expected)


@pytest.mark.parametrize(
    ("point", "out", "complaint"),
    [
        ([1, 2, 3], None, "4 variables"),
        (np.ones(5), None, "4 variables"),
        (np.ones(2, complex), None, "real numbers"),
        (np.ones(4), np.empty(4, int), "float64"),
        (np.ones((2, 2)), None, "shape"),
        ([1j, 2, 3, 4], None, "real numbers"),
        (["1", "2", "3", "4"], None, "real numbers"),
        ([[1], 2, 3, 4], None, "real numbers"),
        ([1, None, 3, 4], None, "NoneType"),
        (np.ma.masked_equal([1, 2, 3, 4], 2), None, "masked"),
        (np.ones(4), np.empty(4, "f4"), "float64"),
        (np.ones(4), [0.0] * 4, "float64"),
        (np.ones(4), np.empty(3), "shape"),
        (np.ones(4), np.broadcast_to(0.0, 4), "read-only"),
    ],
)
def test_bad_arrays(point, out, complaint):
    ev = CHAIN.compile(n=4)
    for _ in ("before the first good call, which sets up a shortcut", "after it"):
        with pytest.raises(symcg.InputError, match=complaint):
            ev.value_and_gradient(point, out=out)
        ev.gradient(np.ones(4))


@pytest.mark.parametrize(
    ("problem", "values", "complaint"),
    [
        (CHAIN, {}, "No value was given for n"),
        (CHAIN, {"n": 0}, "at least 1"),
        (CHAIN, {"n": 2.5}, "whole number"),
        (CHAIN, {"n": 10**12}, "too large"),
        (CHAIN, {"n": 10**400}, "too large|real numbers"),
        (CHAIN, {"n": 2, "c": np.nan}, "finite"),
        (CHAIN, {"N": 2}, "Did you mean n"),
        (CHAIN, {"n": 2, "threads": 0}, "threads"),
        (SQUARES, {"A": np.ones((3, 2)), "b": np.ones(4)}, r"b has shape \(4,\), but needs \(3,\)"),
        (SQUARES, {"A": np.ones(3), "b": np.ones(3)}, "2 dimensions"),
        (SQUARES, {"A": [[1, np.inf]], "b": [1]}, r"inf at \[0, 1\]"),
        (SPRINGS, {"n": 3, "edge": [[0, 1], [1, 3]]}, r"past the end of x \(i = 1, edge\[i, 1\] = 3"),
        (SPRINGS, {"n": 3, "edge": [[-1, 1]]}, "below 0"),
        (SPRINGS, {"n": 3, "edge": [[0.5, 1]]}, "whole numbers"),
        (SPRINGS, {"n": 3, "edge": [[2**32, 1]]}, "whole numbers"),
    ],
)
def test_bad_values(problem, values, complaint):
    with pytest.raises(symcg.InputError, match=complaint):
        problem.compile(**values)


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("objective", "values", "complaint"),
    [
        (x[0] + x[3], {"n": 3}, "past the end"),
        (x[-1] + x[0], {"n": 3}, "below 0"),
        (Sum(x[i + j], (j, 0, i), (i, 0, n - 1)), {"n": 3}, "past the end"),
        (Sum(x[i**2], (i, 0, n - 1)), {"n": 3}, r"i = 2, i\*\*2 = 4"),
        (Sum(x[i / 2], (i, 0, n - 1)), {"n": 3}, "not an integer"),
        (Sum(x[sp.Mod(i, n - 3)], (i, 0, n - 1)), {"n": 3}, "divides by zero"),
        (Sum(sp.Piecewise((x[i + 2], i < n - 1), (0, True)), (i, 0, n - 1)), {"n": 3}, "past the end"),
        (Sum(x[0] * i, (i, 0, n**2)), {"n": 10**5}, "beyond"),
    ],
)
def test_no_read_goes_out_of_range(objective, values, complaint):
    with pytest.raises(symcg.InputError, match=complaint):
        Problem(objective, x, base=0).compile(values)


@pytest.mark.parametrize(
    ("objective", "variables", "complaint"),
    [
        ("u**2", [u], "Problem.parse"),
        (u**2, [u, u], "twice"),
        (u**2, {u, v}, "no order"),
        (u**2, [], "no variables"),
        (u**2, [u + 1], "cannot be a variable"),
        (u > 1, [u], "not a real number"),
        (sp.Matrix([u, u]), [u], "a number is needed"),
        (sp.besselj(0, u), [u], "besselj is not supported"),
        (sp.LambertW(u, 1), [u], "real on the branches 0 and -1"),
        (sp.polygamma(u, 2), [u], "order of polygamma"),
        (sp.Integral(sp.exp(v**2), (v, 0, u)), [u], "Integral is not supported"),
        (u / sp.Integer(0), [u], "not a finite"),
        (u * sp.Integer(10) ** 400, [u], "not a finite"),
        ((-2) ** u, [u], "complex"),
        (u * sp.asin(2), [u], "complex"),
        (x[i], x, "i is not a size"),
        (sp.IndexedBase("x")[0, 1], x, "takes 1"),
        (x[sp.floor(x[0])], x, "not integer data"),
        (Sum(x[0] / i**2, (i, 1, sp.oo)), x, "bound oo is not an integer"),
        (Sum(b[i] * x[i], (i, 0, n - 1)), x, "b is not declared"),
    ],
)
def test_bad_objectives(objective, variables, complaint):
    with pytest.raises(symcg.InputError, match=complaint):
        Problem(objective, variables)


def test_base_is_one_only_where_zero_does_not_fit():
    assert Problem(Sum(x[i] ** 2, (i, 1, n)), x).base == 1
    assert Problem(Sum(x[2 * i] * x[2 * i - 1], (i, 1, n / 2)), x).base == 1
    assert Problem(Sum(x[i] ** 2, (i, 1, n - 1)), x).base == 0
    assert Problem(Sum(x[i] ** 2, (i, 0, n)), x).base == 0


def test_a_shapeless_vector_is_as_long_as_its_formula_says():
    y = sp.IndexedBase("y")
    assert Problem(y[0] * y[2], y).compile().size == 3
    assert Problem(Sum(y[i] ** 2, (i, 0, m - 1)), y).sizes == ("m",)
    assert Problem(Sum(y[i] ** 2, (i, 0, m - 1)) + y[n - 1], y).sizes == ("m", "n")
    with pytest.raises(symcg.InputError, match="below 0"):
        Problem(y[-1] ** 2, y).compile()


def test_a_ratio_of_indices_reaches_exactly_one():
    ev = Problem(Sum(sp.sqrt(1 - i / n) * x[i] + sp.sqrt(1 - x[i] / 10), (i, 1, n)), x)
    for size in (10, 49):
        expected = 10 * np.sqrt(1 - np.arange(1, size + 1) / size).sum()
        assert_allclose(ev.compile(n=size).value(np.full(size, 10)), expected, rtol=1e-14)


def test_logistic_forms_do_not_overflow():
    sigmoid = 1 / (1 + sp.exp(-u))
    objective = sp.log(1 + sp.exp(u)) - sp.log(1 - sigmoid) + sp.exp(u) / (1 + sp.exp(u))
    ev = Problem(objective - sp.log(1 / (1 + sp.exp(-v))) + sp.log(sp.exp(v) + sp.exp(-v)), [u, v]).compile()
    assert (ev.value([800, -800]), ev.value([-800, 800])) == (3201, 800)
    assert_array_equal(ev.gradient([800, -800]), [2, -2])
    assert_array_equal(ev.hessian([800, -800]), np.zeros((2, 2)))
    value, gradient = (
        Problem(sp.log(sp.cosh(u)) + sp.log(sp.cosh(v)), [u, v]).compile().value_and_gradient([-800, 1])
    )
    assert_allclose([value, *gradient], [800 + np.log(np.cosh(1) / 2), -1, np.tanh(1)], rtol=1e-15)


def test_derivatives_at_kinks_are_as_documented():
    ev = Problem(
        sp.Abs(u) + sp.sign(u) + sp.Max(0, v) + sp.Piecewise((2 * c, c < 1), (5 * c, True)), [u, v, c]
    ).compile()
    assert_array_equal(ev.gradient([0, 0, 1]), [0, 0, 5])


def test_a_large_dense_hessian_is_refused_at_once():
    with pytest.raises(symcg.InputError, match="sparse_hessian"):
        CHAIN.compile(n=10**6).hessian(np.ones(10**6))
    with pytest.raises(symcg.InputError, match="hessp"):
        Problem(Sum(x[i] ** 2, (i, 0, n - 1)) ** 2, x).compile(n=10**5).sparse_hessian(np.ones(10**5))


def test_the_sparse_pattern_is_that_of_the_formula():
    ev = CHAIN.compile(n=5)
    ev.sparse_hessian(np.zeros(5)).eliminate_zeros()  # changes that matrix alone
    assert ev.sparse_hessian(np.zeros(5)).nnz == 13
    assert_allclose(ev.sparse_hessian(np.arange(5)).toarray(), rosen_hess(np.arange(5.0)))


def test_many_plain_symbols():
    symbols = sp.symbols("z:70")
    ev = Problem(sp.Add(*symbols[:60]) ** 2 + sp.Add(*(z**4 for z in symbols)), symbols).compile()
    point, expected = np.linspace(1, 2, 70), np.diag(12 * np.linspace(1, 2, 70) ** 2)
    expected[:60, :60] += 2
    assert_allclose(ev.hessian(point), expected)
    assert_allclose(ev.sparse_hessian(point).toarray(), expected)
    assert ev.sparse_hessian(point).nnz == 60**2 + 10


@pytest.mark.parametrize("method", ["trust-constr", "trust-krylov", "Newton-CG"])
def test_hessians_plug_into_scipy(method):
    ev = CHAIN.compile(n=6)
    sparse = [] if method == "trust-krylov" else [{"hess": ev.sparse_hessian}]  # it takes no sparse matrix
    for second in [{"hess": ev.hessian}, {"hessp": ev.hessp}, *sparse]:
        result = scipy.optimize.minimize(ev.value, np.full(6, 1.3), jac=ev.gradient, method=method, **second)
        assert_allclose(result.x, 1, atol=2e-3)


def test_batch():
    points = np.random.default_rng(1).normal(size=(50, 3))
    values, gradients = CHAIN.compile(n=3).batch(points)
    assert_allclose(values, rosen(points.T))
    assert_allclose(gradients, rosen_der(points.T).T)
    assert CHAIN.compile(n=3).batch(points[:0])[0].shape == (0,)


def test_starts_and_pickles():
    grid = sp.IndexedBase("x", shape=(m, n))
    problem = Problem(
        Sum(grid[i, j] ** 2, (i, 1, m), (j, 1, n)), grid, start=sp.Lambda((i, j), 10 * i + j / n)
    )
    ev = pickle.loads(pickle.dumps(problem.compile(m=2, n=2)))
    assert_array_equal(ev.start, [10.5, 11, 20.5, 21])
    assert_array_equal(ev.gradient(ev.start.reshape(2, 2)), 2 * ev.start)
    assert CHAIN.compile(n=2).start is None
    assert r"\min" in problem._repr_latex_()
