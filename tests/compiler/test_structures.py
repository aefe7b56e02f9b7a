"""Each structure that the compiler treats in its own way, at the sizes where its edges meet."""

import numpy as np
import pytest
import sympy as sp
from compiler.agreement import check_against_oracle, fine_grain  # noqa: F401
from sympy import Abs, Max, Min, Mod, Piecewise, Product, Sum, cos, exp, floor, log, sin, sqrt

import symcg

pytestmark = [pytest.mark.sanitize, pytest.mark.usefixtures("fine_grain")]

n, m, nx, ny, nz, i, j, k = sp.symbols("n m nx ny nz i j k", integer=True)
x = sp.IndexedBase("x", shape=(n,))
every, inner = (i, 0, n - 1), (j, 0, n - 1)

VECTORS = {
    "blocked": (Sum((x[2 * i + 1] - x[2 * i] ** 2) ** 2, (i, 0, n / 2 - 1)), [2, 38], "polynomial"),
    "mixed strides": (
        Sum(x[3 * i] * x[3 * i + 4] ** 2, (i, 0, floor((n - 5) / 3)))
        + Sum(x[2 * i] ** 4, (i, 0, floor((n - 1) / 2)))
        + Sum(x[n - 1 - 2 * i] * x[i], (i, 0, floor((n - 1) / 2))),
        [1, 5, 41],
        "polynomial",
    ),
    "shared neighbours": (Sum(cos(x[i] ** 2 - x[i + 2] / 2) * sin(i), (i, 0, n - 3)), [1, 3, 45], "general"),
    "arrowhead": (
        Sum((x[i] ** 2 + x[n - 1] * x[1]) ** 2, (i, 0, n - 2)) + x[0] ** 3,
        [1, 2, 70],
        "polynomial",
    ),
    "middle entry": (Sum((x[i] - x[floor(n / 2)]) ** 4, every), [1, 31], "polynomial"),
    "offsets and reversal": (
        Sum(x[i] ** 2 * x[i + n / 3] * i / n, (i, 0, 2 * n / 3 - 1)) + Sum(x[i] * x[n - 1 - i] ** 2, every),
        [3, 33],
        "polynomial",
    ),
    "cyclic": (Sum(exp(x[i] - x[Mod(i + 2, n)]) * x[Mod(i - 1, n)], every), [1, 2, 50], "general"),
    "scrambled": (Sum(x[Mod(3 * i + 1, n)] * x[floor(i / 2)] ** 2 * (-1) ** i, every), [1, 12], "polynomial"),
    "guarded by indices": (
        Sum(Piecewise((x[i + 1] * x[i], i < n - 1), (x[i - 1] ** 3, i > 0), (0, True)), every)
        + Sum(Piecewise((x[i] ** 2, 2 * i < n), (x[i] ** 3, True)), every),
        [1, 2, 29],
        "polynomial",
    ),
    "total inside terms": (Sum((n - Sum(cos(x[j]), inner) + i * sin(x[i])) ** 2, every), [1, 21], "general"),
    "totals of totals": (Sum((x[i] - Sum(x[j], inner) / n) ** 2, every) ** 2, [1, 21], "polynomial"),
    "factoring": (Sum((Sum((i + j) * x[j], inner) - x[i]) ** 2, every), [1, 13], "polynomial"),
    "running sums": (
        Sum((Sum(x[j] ** 2, (j, 0, i - 2)) - x[i] * Sum(j * x[j], (j, i, n - 1))) ** 2, every),
        [1, 2, 15],
        "polynomial",
    ),
    "nested running sums": (
        Sum(sin(Sum(Sum(x[j - k], (k, 0, j)) ** 2, (j, 0, i)) / n), every),
        [1, 7],
        "general",
    ),
    "window": (Sum(Sum(x[j], (j, i, Min(i + 6, n - 1))) ** 3, every), [1, 5, 40], "polynomial"),
    "pairs of points": (
        Sum(
            1 / (1 + (x[2 * i] - x[2 * j]) ** 2 + (x[2 * i + 1] - x[2 * j + 3]) ** 2),
            (j, 0, i - 1),
            (i, 0, floor(n / 2) - 1),
        ),
        [2, 5, 14],
        "general",
    ),
    "pairs": (Sum(1 / sqrt(1 + (x[i] - x[j]) ** 2), (j, 0, i - 1), every), [1, 2, 14], "general"),
    "curved pairs": (Sum(log(Sum(exp(x[i] * x[j]), inner)), every), [1, 9], "general"),
    "products": (
        Product(x[i] + x[0], every) / 2**n
        + Sum(Product(x[j], (j, 0, i)) + Product(1 + x[j] * x[i] / n, inner) ** 2, every),
        [1, 7],
        "general",
    ),
    "sum in a branch not taken": (
        Piecewise(
            (Sum(log(-x[i]), every) ** 2, x[0] < 0), (Sum(x[i] ** 2, every) ** 2, True), evaluate=False
        ),
        [1, 9],
        "general",
    ),
    "kinks": (Sum(Max(x[i], x[i + 1] ** 2) * Abs(x[i] - 1) ** 3, (i, 0, n - 2)), [2, 19], "general"),
    "Rayleigh quotient": (Sum(i * x[i] ** 2, every) / Sum(x[i] ** 2, every) + 1 / x[0], [1, 9], "rational"),
    "decreasing twice": (-3 * exp(-Sum((x[i] - 2) ** 2, every) / n), [1, 9], "monotone"),
    "constant bounds": (
        Sum(x[i] * x[i + 1] ** 2, (i, 0, 2)) + Sum(sin(x[i]), (i, 2, 40)),
        [41, 47],
        "general",
    ),
}


@pytest.mark.parametrize("name", VECTORS)
def test_vector(name):
    objective, sizes, ray = VECTORS[name]
    problem = symcg.Problem(objective, x)
    for size in sizes:
        check_against_oracle(problem, {"n": size}, np.random.default_rng(size), ray=ray)


u = sp.IndexedBase("x", shape=(nx, ny))
cube = sp.IndexedBase("x", shape=(nx, ny, nz))
points = sp.IndexedBase("x", shape=(n, 2))
slope = (u[i + 1, j] - u[i, j]) ** 2 + (u[i, j + 1] - u[i, j]) ** 2
GRID_SIZES = [{"nx": 1, "ny": 1}, {"nx": 2, "ny": 9}, {"nx": 9, "ny": 6}]


def framed(a, b):
    return Piecewise((u[a, b], (a >= 0) & (a < nx)), (b, True))


GRIDS = {
    "zero boundary": (
        symcg.Problem(Sum((2 + cos(j)) * slope - u[i, j], (i, 0, nx), (j, 0, ny)), u, base=1, boundary=0),
        GRID_SIZES,
    ),
    "given boundary": (
        symcg.Problem(
            Sum(sqrt(1 + slope), (j, -1, ny - 1), (i, -1, nx - 1)), u, boundary=sp.Lambda((i, j), i - j / ny)
        ),
        GRID_SIZES,
    ),
    "Piecewise boundary": (
        symcg.Problem(Sum((framed(i + 1, j) - framed(i, j)) ** 4, (i, -1, nx - 1), (j, 0, ny - 1)), u),
        GRID_SIZES,
    ),
    "torus with a fixed row": (
        symcg.Problem(
            Sum(cos(u[i, j] - u[Mod(i + 1, nx), Mod(j - 1, ny)]), (j, 0, ny - 1), (i, 0, nx - 1))
            + Sum(u[0, j] * u[nx - 1, j] ** 2, (j, 0, ny - 1))
            + Sum((Sum(u[i, j], (j, 0, ny - 1)) - u[i, 0]) ** 2, (i, 0, nx - 1)),
            u,
        ),
        GRID_SIZES,
    ),
    "rank three": (
        symcg.Problem(
            Sum((cube[i, j, k] - cube[i + 1, j, k - 1]) ** 4, (k, 0, nz - 1), (j, 0, ny - 1), (i, 0, nx - 1)),
            cube,
            boundary=1,
        ),
        [{"nx": 4, "ny": 2, "nz": 3}],
    ),
    "chain of points": (
        symcg.Problem(
            Sum((sqrt(Sum((points[i + 1, k] - points[i, k]) ** 2, (k, 0, 1))) - 1) ** 2, (i, 0, n - 2)),
            points,
        ),
        [{"n": 2}, {"n": 17}],
    ),
}


@pytest.mark.parametrize("name", GRIDS)
def test_grid(name):
    problem, sizes = GRIDS[name]
    for values in sizes:
        check_against_oracle(problem, values, np.random.default_rng(1))


def test_regression_over_a_matrix():
    A, y, weight = sp.IndexedBase("A", shape=(m, n)), sp.IndexedBase("y", shape=(m,)), sp.Symbol("weight")
    loss = Sum(log(1 + exp(-y[i] * Sum(A[i, j] * x[j], inner))), (i, 0, m - 1)) + weight * Sum(
        x[j] ** 2, inner
    )
    problem, rng = symcg.Problem(loss, x, [A, y, weight]), np.random.default_rng(2)
    for shape in [(1, 1), (63, 3), (400, 2)]:
        values = {"A": rng.normal(size=shape), "y": rng.choice([-1, 1], shape[0]), "weight": 0.5}
        check_against_oracle(problem, values, rng)


def test_graph_and_sparse_rows_from_index_data():
    edge, first = sp.IndexedBase("edge", shape=(m, 2)), sp.IndexedBase("first", shape=(4,))
    springs = Sum((x[edge[k, 0]] - x[edge[k, 1]] ** 2) ** 2, (k, 0, m - 1))
    rows = Sum(Sum(x[edge[k, 1]], (k, first[i], first[i + 1] - 1)) ** 2, (i, 0, 2))
    rng = np.random.default_rng(3)
    values = {"n": 6, "edge": rng.integers(0, 6, (40, 2)), "first": [0, 7, 7, 40]}
    check_against_oracle(symcg.Problem(springs + rows, x, [edge, first]), values, rng, ray="polynomial")


def test_every_elementary_function():
    names = "sin cos tan cot sec csc sinh cosh tanh coth sech csch "
    names += "asin acos atan acot asinh atanh asech acsch erf erfc"
    v = sp.IndexedBase("x", shape=(2,))
    below_one, above_one = v[0] * v[1] / 3, 2 + v[0] * v[1]
    terms = [getattr(sp, name)(below_one) for name in [*names.split(), "sinc", "log", "exp"]]
    terms += [getattr(sp, name)(above_one) for name in ["acosh", "asec", "acsc", "acoth", "sinc"]]
    terms += [
        sp.atan2(v[0], -v[1]),
        v[0] ** v[1],
        3 ** v[0],
        v[1] ** sp.Rational(-5, 3),
        v[0] ** sp.Rational(5, 2),
    ]
    objective = sum(term / (place + 1) for place, term in enumerate(terms))
    check_against_oracle(symcg.Problem(objective, v), {}, np.random.default_rng(4))
