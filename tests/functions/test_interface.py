"""Function as a user meets it: SciPy's solvers, arrays to write to, pickles and refusals."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import sympy as sp
from numpy.testing import assert_allclose

import symcg

u, v, c = sp.symbols("u v c")
n, i, j = sp.symbols("n i j", integer=True)
x = sp.IndexedBase("x", shape=(n,))
SPRING = symcg.Function(sp.Matrix([v, -c * u]), [u, v], [c], name="spring")
# Its root is x[i] = i.
CHAIN = symcg.Function(x[i] ** 3 + x[i] - x[i - 1] - i**3 - 1, x, over=(i, 0, n - 1), boundary=-1)


def test_scipy_takes_the_methods_as_they_are():
    fe, start = CHAIN.compile(n=6), np.full(6, 3.0)
    for found in (
        scipy.optimize.root(fe, start, jac=fe.jacobian),
        scipy.optimize.root(fe.value, start, jac=fe.jacobian, method="lm"),
        scipy.optimize.least_squares(fe.value, start, fe.jacobian),
        scipy.optimize.least_squares(fe.value, start, fe.sparse_jacobian),
    ):
        assert_allclose(found.x, np.arange(6), atol=1e-6)
    spring = SPRING.compile(c=4)
    path = scipy.integrate.solve_ivp(
        lambda t, y: spring(y), (0, 1), [1, 0], "Radau", jac=lambda t, y: spring.jacobian(y), rtol=1e-8
    )
    assert_allclose(path.y[:, -1], [np.cos(2), -2 * np.sin(2)], atol=1e-5)


@pytest.mark.sanitize
def test_results_go_to_any_array_that_can_hold_them():
    fe, expected = SPRING.compile(c=4), [[0, 1], [-4, 0]]
    for _ in ("before the first call, which sets up a shortcut", "after it"):
        point = np.array([2.0, 3.0])
        assert fe.value(point, out=point) is point and point.tolist() == [3, -8]
        assert fe.value({"v": 3, "u": 2}).tolist() == fe.value(np.array([2, 3], ">f8")).tolist() == [3, -8]
        for out in (np.empty((2, 2)), np.empty((2, 2), order="F"), np.empty((2, 4))[:, ::2]):
            assert fe.jacobian(point, out) is out and out.tolist() == expected
        for out, complaint in [(np.empty(4), "shape"), (np.empty((2, 2), "f4"), "float64"), ([0], "list")]:
            with pytest.raises(symcg.InputError, match=complaint):
                fe.jacobian(point, out)


def test_a_sparse_jacobian_is_the_callers_own():
    fe = CHAIN.compile(n=4)
    first = fe.sparse_jacobian(np.zeros(4))
    first.data[:] = 0
    first.eliminate_zeros()
    assert fe.sparse_jacobian(np.zeros(4)).toarray().tolist() == (np.eye(4) - np.eye(4, k=-1)).tolist()


def test_threads_may_share_an_evaluator():
    fe, points = CHAIN.compile(n=150), np.random.default_rng(0).normal(size=(64, 150))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda point: np.diag(fe.jacobian(point)), points))
    assert_allclose(found, 3 * points**2 + 1)


def test_a_batch_may_be_empty_or_leave_out_the_jacobians():
    fe = SPRING.compile(c=4)
    assert fe.batch([[1, 2], [3, 4]], jacobians=False).tolist() == [[2, -4], [4, -12]]
    assert [part.shape for part in fe.batch(np.empty((0, 2)))] == [(0, 2), (0, 2, 2)]


def test_functions_and_their_evaluators_pickle():
    copy = pickle.loads(pickle.dumps(SPRING))
    assert (repr(copy), copy.name) == (repr(SPRING), "spring")
    assert pickle.loads(pickle.dumps(CHAIN.compile(n=3))).value([0, 1, 3]).tolist() == [0, 0, 20]


@pytest.mark.parametrize("saved", [SPRING, symcg.Problem(u**2, [u])])
def test_a_later_format_is_refused(saved):
    state = saved.__getstate__()
    with pytest.raises(symcg.InputError, match="later symcg"):
        object.__new__(type(saved)).__setstate__(state | {"format": state["format"] + 1})


def test_a_branch_inside_a_sum_keeps_its_meaning_in_a_pickle():
    """SymPy's own unpickling moves a condition out of a Sum, where it names an index that is not bound."""
    typed = symcg.Problem.parse("Sum(Piecewise((x[i]^2, x[i] > 0), (-x[i], True)), (i, 0, n - 1))")
    branch = sp.Piecewise((x[i] ** 2, x[i] > 0), (-x[i], True))
    squares = symcg.Function(sp.sqrt(branch), x, over=(i, 0, n - 1)).sum_of_squares()
    for problem in (typed, squares):
        copy = pickle.loads(pickle.dumps(problem))
        assert copy.objective == problem.objective
        assert copy.compile(n=2).value([3, -2]) == pytest.approx(11)


def test_a_value_tells_whether_a_typed_name_is_a_number():
    problem = symcg.Problem.parse("sum((y - a*exp(-x/tau))^2)", parameters=["x", "y", "tau"])
    t, y = np.array([0.0, 1, 2]), np.array([1.0, 2, 4])
    for each in (problem, pickle.loads(pickle.dumps(problem))):
        for tau in (2, np.array([1, 2, 3])):
            found = each.compile(x=t, y=y, tau=tau).value([3])
            assert found == pytest.approx(np.sum((y - 3 * np.exp(-t / tau)) ** 2))


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda: symcg.Function([], [u]), "no outputs"),
        (lambda: symcg.Function({u, u**2}, [u]), "no order"),
        (lambda: symcg.Function(["u^2"], [u]), "SymPy expression"),
        (lambda: symcg.Function([u * c], [u]), r"\bc\b"),
        (lambda: symcg.Function(x[i], x), r"\bi\b"),
        (lambda: symcg.Function(x[i], x, over=(i, n)), r"\(index, first, last\)"),
        (lambda: symcg.Function(x[i], x, over=[(i, 0, 1), (i, 0, 1)]), "twice"),
        (lambda: symcg.Function(u, [u], over=(u, 0, 1)), "index"),
        (lambda: symcg.Function(x[i] * j, x, over=[(i, 0, n - 1), (j, 0, i**2)]), "box or a triangle"),
        (lambda: symcg.Function(x[i + 1], x, over=(i, 0, n - 1), base=0).compile(n=3), "past the end"),
        (lambda: SPRING.compile(), "No value was given for c"),
        (lambda: SPRING.compile(c=1).value(np.ones(3)), "2 variables"),
        (lambda: SPRING.compile(c=1).vjp([1, 2], [1, 2, 3]), "2 outputs"),
        (lambda: SPRING.compile(c=1).batch([1, 2]), "one row of 2"),
        (lambda: CHAIN.compile(n=10**6).jacobian(np.zeros(10**6)), "sparse_jacobian"),
        (lambda: symcg.minimize(SPRING, [1, 2]), "sum_of_squares"),
        (lambda: symcg.minimize(SPRING.compile(c=1), [1, 2]), "sum_of_squares"),
    ],
)
def test_refusals_name_their_cause(attempt, complaint):
    with pytest.raises(symcg.InputError, match=complaint):
        attempt()
