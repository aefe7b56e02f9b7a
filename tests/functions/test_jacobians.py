"""Values and Jacobians against the oracle. SYMCG_RANDOM_FUNCTIONS=200 makes a longer run."""

import os
import random

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from compiler.agreement import close, fine_grain  # noqa: F401
from compiler.test_random_objectives import combine, random_sum
from functions.literal import check_function

import symcg
from symcg.native.jacobian import call

pytestmark = [pytest.mark.sanitize, pytest.mark.usefixtures("fine_grain")]

n, m, k, i, j, e = sp.symbols("n m k i j e", integer=True)
s, c = sp.symbols("s c")
x, grid = sp.IndexedBase("x", shape=(n,)), sp.IndexedBase("grid", shape=(m, n))
left, right = (sp.IndexedBase(name, shape=(m,)) for name in ("left", "right"))
A, W, z = sp.MatrixSymbol("A", m, n), sp.MatrixSymbol("W", n, k), sp.MatrixSymbol("z", n, 1)
DENSE = np.random.default_rng(0).normal(size=(5, 3))
SPARSE = scipy.sparse.coo_array(DENSE * (DENSE > 0) * [[1], [0], [1], [1], [1]])
LAPLACIAN = grid[i - 1, j] + grid[i + 1, j] + grid[i, j - 1] + grid[i, j + 1] - 4 * grid[i, j]

# Outputs, their ranges, the other arguments of Function, and the values to bind.
CASES = {
    "grid with a boundary": (
        [LAPLACIAN + c * sp.exp(grid[i, j])],
        [(i, 0, m - 1), (j, 0, n - 1)],
        {"variables": grid, "parameters": [c], "boundary": sp.Lambda((i, j), i - j / 2)},
        [{"m": 4, "n": 5, "c": 0.5}, {"m": 1, "n": 1, "c": 2}],
    ),
    "triangle counted from 1": (
        [(x[i] - x[j]) ** 2 * s, x[i] / j],
        [(i, 1, n), (j, i + 1, n)],
        {"variables": [s, x], "base": 1},
        [{"n": 5}, {"n": 1}],
    ),
    "edges that may meet themselves": (
        [x[left[e]] * sp.sin(x[right[e]])],
        [(e, 0, m - 1)],
        {"variables": x, "parameters": [left, right]},
        [{"n": 4, "left": [3, 0, 1, 1, 2, 0], "right": [0, 0, 2, 1, 1, 3]}],
    ),
    "a curve with a branch": (
        [sp.Piecewise((s * sp.exp(-c * x[i]), x[i] > 0), (c, True))],
        [(i, 0, n - 1)],
        {"variables": [s, c], "parameters": [x]},
        [{"x": np.linspace(-1, 2, 11)}],
    ),
    "matrices and a number in one list": (
        [(A * W).applyfunc(sp.tanh) * W.T * z, s * sp.Trace(W.T * W), s * W],
        [],
        {"variables": [W, s, z], "parameters": [A]},
        [{"A": DENSE, "k": 2}],
    ),
    "sparse data and its transpose": (
        [(A * z).applyfunc(sp.sin), A.T * A * z],
        [],
        {"variables": z, "parameters": [A]},
        [{"A": SPARSE}],
    ),
    "sums that all outputs share": (
        [x[i] / sp.Sum(x[j] ** 2, (j, 0, n - 1)) + sp.Sum(x[j], (j, 0, i)) * sp.Product(x[j], (j, 0, n - 1))],
        [(i, 0, n - 1)],
        {"variables": x},
        [{"n": 7}, {"n": 1}],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_form_of_outputs(name):
    outputs, over, arguments, bindings = CASES[name]
    function = symcg.Function(outputs, over=over or None, **arguments)
    squares = function.sum_of_squares()
    for values in bindings:
        _, point, value, jacobian = check_function(function, outputs, over, values)
        total, gradient = squares.compile(values).value_and_gradient(point)
        close(total, value @ value)
        close(gradient, 2 * value @ jacobian)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMCG_RANDOM_FUNCTIONS", 4))))
def test_random_function(seed):
    pick = random.Random(seed)
    if seed % 4 == 3:
        atoms = [x[0], x[n - 1], s, random_sum(pick, polynomial=False)]
        outputs, over = [combine(pick, atoms, 3, polynomial=False) for _ in range(pick.randint(1, 5))], []
    else:
        total = random_sum(pick, polynomial=False)
        outputs, over = [total.function], [tuple(total.limits[0])]
        outputs += [combine(pick, [*outputs, s, x[0]], 2, polynomial=False)] * pick.randrange(2)
    function = symcg.Function(outputs, [x, s] if sp.Tuple(*outputs).has(s) else x, over=over or None, base=0)
    for size in (1, 2, pick.randint(7, 12)):
        check_function(function, outputs, over, {"n": size}, seed)


def test_column_squares_are_the_diagonal_of_the_normal_matrix():
    fe = symcg.Function([s * x[i + 1] - x[i] ** 2], [x, s], over=(i, 0, n - 2)).compile(n=6)
    point, squares = np.linspace(1, 2, 7), np.full(7, np.nan)
    call(fe._binding, "column_squares", point, squares)
    close(squares, [*(4 * np.r_[point[:5], 0] ** 2 + np.r_[0, [4] * 5]), np.sum(point[1:6] ** 2)])
