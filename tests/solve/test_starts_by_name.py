"""Starts and results of problems with several unknowns."""

import numpy as np
import pytest
import scipy.sparse
import sympy as sp

import symcg

m, n, r, i, k = sp.symbols("m n r i k", integer=True)
A, B, W = sp.MatrixSymbol("A", m, n), sp.MatrixSymbol("B", m, r), sp.MatrixSymbol("W", n, r)
b, s = sp.IndexedBase("b", shape=(r,)), sp.Symbol("s")
LOSS = sp.Sum(((A * W)[i, k] + b[k] - B[i, k]) ** 2, (k, 0, r - 1), (i, 0, m - 1)) + (s - 2) ** 2
FEATURES, TARGETS = np.split(np.random.default_rng(0).normal(size=(30, 7)), [4], axis=1)


@pytest.fixture(scope="module")
def regression():
    return symcg.Problem(LOSS, [W, b, s], [A, B])


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_matrix, scipy.sparse.lil_array])
def test_a_regression_with_intercepts_agrees_with_lstsq(regression, form):
    ev = regression.compile(A=form(FEATURES), B=TARGETS)
    result = symcg.minimize(ev, {"W": 0, b: [1, 2, 3], "s": 1}, gtol=1e-10)
    expected = np.linalg.lstsq(np.c_[FEATURES, np.ones(30)], TARGETS, rcond=None)[0]
    np.testing.assert_allclose(result.variables["W"], expected[:4], atol=1e-9)
    np.testing.assert_allclose(result.variables["b"], expected[4], atol=1e-9)
    assert type(result.variables["s"]) is float and result.variables["s"] == pytest.approx(2)
    assert np.array_equal(ev.pack(result.variables), result.x)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"W": 0, "s": 1}, "no value for b"),
        ({"w": 0, "b": 0, "s": 1}, "names w.*W"),
        ({"W": np.zeros((3, 4)), "b": 0, "s": 1}, r"\(3, 4\), but W has shape \(4, 3\)"),
        ({"W": 0, "b": 0, "s": [1, 2]}, "s is a number"),
    ],
)
def test_a_start_that_does_not_fit_is_refused_by_name(regression, start, message):
    with pytest.raises(symcg.InputError, match=message):
        symcg.minimize(regression.compile(A=FEATURES, B=TARGETS), start)


def test_a_transposed_table_is_not_scrambled():
    ev = symcg.Problem(sp.Trace(W.T * W), W).compile(n=4, r=3)
    with pytest.raises(symcg.InputError, match=r"\(3, 4\).*\(4, 3\)"):
        symcg.minimize(ev, np.ones((3, 4)))


def test_a_start_by_name_tells_a_problem_its_sizes():
    problem = symcg.Problem(sp.Trace(W.T * W) + (s - 2) ** 2, [s, W])
    assert symcg.minimize(problem, {"W": np.ones((2, 5)), "s": 0}).variables["W"].shape == (2, 5)


def test_a_labelled_series_is_matched_by_name():
    pandas = pytest.importorskip("pandas")
    problem = symcg.Problem.parse("(u^2 - 1)^2 + (v^2 - 4)^2")
    result = symcg.minimize(problem, pandas.Series({"v": -1.5, "u": 0.9}))
    assert result.variables == pytest.approx({"u": 1, "v": -2})
    with pytest.raises(symcg.InputError, match="names w"):
        symcg.minimize(problem, pandas.Series({"w": -1.5, "u": 0.9}))


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda: sp.Trace(B.T * W), r"B.T has shape \(r, m\) and W has shape \(n, r\)"),
        (lambda: A * W, r"shape \(m, r\), but a number"),
        (lambda: sp.Determinant(W.T * W), "determinant needs a fixed size"),
        (lambda: sp.Trace(sp.KroneckerProduct(W.T * W, W.T * W)), "KroneckerProduct is not supported"),
        (lambda: sp.MatrixSymbol("W", r, n)[0, 0], r"\(r, n\) in the formula"),
    ],
)
def test_a_matrix_formula_that_cannot_be_compiled_says_why(objective, message):
    with pytest.raises(symcg.InputError, match=message):
        symcg.Problem(objective(), W, [A, B])
