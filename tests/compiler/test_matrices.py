"""Several unknowns, matrix expressions and sparse data, in every mode, against the oracle."""

import pickle

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from compiler.agreement import check_against_oracle, close, diagonal_of, fine_grain  # noqa: F401
from sympy import HadamardProduct, Mod, Piecewise, Sum, Trace, exp, log, sin, sqrt, tanh

import symcg
from symcg.codegen.driver import Variant, analyse, library_source

pytestmark = [pytest.mark.sanitize, pytest.mark.usefixtures("fine_grain")]

m, n, r, i, j, k = sp.symbols("m n r i j k", integer=True)
rows, columns, ranks = (i, 0, m - 1), (j, 0, n - 1), (k, 0, r - 1)
A, B, Q = sp.MatrixSymbol("A", m, n), sp.MatrixSymbol("B", m, r), sp.MatrixSymbol("Q", n, n)
W, U, V = sp.MatrixSymbol("W", n, r), sp.MatrixSymbol("U", m, r), sp.MatrixSymbol("V", n, r)
x, y = sp.MatrixSymbol("x", n, 1), sp.MatrixSymbol("y", m, 1)
b, w = sp.IndexedBase("b", shape=(r,)), sp.IndexedBase("w", shape=(n,))
s, t = sp.symbols("s t")


def squared_norm(matrix):
    return Trace(matrix.T * matrix)


def data_for(problem, sizes, rng, sparse=()):
    values = {name: sizes[name] for name in problem.sizes}
    for entry in problem.parameters:
        shape = [
            int(sp.sympify(extent).subs({m: sizes["m"], n: sizes["n"], r: sizes["r"]}))
            for extent in entry.shape
        ]
        values[entry.name] = rng.uniform(-1, 1, shape)
        if entry.name in sparse:
            values[entry.name] = scipy.sparse.coo_array(values[entry.name] * (rng.random(shape) < 0.4))
    return values


def check(objective, variables, parameters=(), sizes=((1, 1, 1), (5, 3, 2)), sparse=(), **options):
    problem, rng = symcg.Problem(objective, variables, parameters), np.random.default_rng(7)
    for size in sizes:
        values = data_for(problem, dict(zip("mnr", size, strict=True)), rng, sparse)
        ev = check_against_oracle(problem, values, rng, **options)
    return ev


score = Sum(A[i, j] * W[j, k], columns) + b[k]
MATRICES = {
    "intercept": (Sum(log(1 + exp(-y[i, 0] * (Sum(A[i, j] * w[j], columns) + s))), rows), [w, s], [A, y]),
    "softmax": (
        Sum(log(Sum(exp(score), ranks)) - Sum(B[i, k] * score, ranks), rows) + squared_norm(W),
        [W, b],
        [A, B],
    ),
    "low rank": (squared_norm(U * V.T - A), [U, V], [A]),
    "two layers": (squared_norm((A * W).applyfunc(tanh) * V.T - A), [W, V], [A]),
    "chain": (s * Trace(x.T * Q * (Q + sp.Identity(n)) * A.T * A * x) + t**2, [s, x, t], [Q, A]),
    "entry of a chain": ((x.T * A.T * A * (Q + sp.Identity(n)) * x)[0, 0], x, [Q, A]),
    "entrywise and sliced": (
        squared_norm(HadamardProduct(A, U * V.T)[0:m, 0:1]) + Trace(sp.DiagMatrix(x) * Q * V * V.T),
        [U, x, V],
        [A, Q],
    ),
    "centred residuals": (
        Sum(sqrt(1 + ((A * x)[i, 0] - Sum((A * x)[k, 0], (k, 0, m - 1)) / m) ** 2), rows),
        x,
        [A],
    ),
    "function under a product": (squared_norm(A * x.applyfunc(exp) - y), x, [A, y]),
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrix_formula(name):
    check(*MATRICES[name])


def test_blocks_of_rows_meet_in_a_tall_product():
    problem, rng = symcg.Problem(*MATRICES["softmax"]), np.random.default_rng(0)
    for size in [(450, 7, 3), (70, 200, 29)]:
        values = data_for(problem, dict(zip("mnr", size, strict=True)), rng)
        ev, alone = problem.compile(values, threads=2), problem.compile(values, threads=1)
        point = rng.normal(size=ev.size) / 8
        weights, bias = ev.unpack(point).values()
        features, z = values["A"], values["A"] @ weights + bias
        chances = np.exp(z) / np.exp(z).sum(axis=1, keepdims=True)
        slope, bend = chances - values["B"], chances * (1 - chances)
        close(ev.gradient(point), ev.pack({"W": features.T @ slope + 2 * weights, "b": slope.sum(axis=0)}))
        assert np.array_equal(ev.gradient(point), alone.gradient(point))
        close(diagonal_of(ev, point), ev.pack({"W": (features**2).T @ bend + 2, "b": bend.sum(axis=0)}))


def test_a_product_and_the_same_sum_get_the_same_c():
    data, unknown, wanted = (sp.IndexedBase(M.name, shape=M.shape) for M in (A, W, B))
    by_hand = Sum((Sum(data[i, j] * unknown[j, k], columns) - wanted[i, k]) ** 2, ranks, rows)
    problems = [
        symcg.Problem(squared_norm(A * W - B), W, [A, B]),
        symcg.Problem(by_hand, unknown, [data, wanted]),
    ]
    first, second = (
        library_source(analyse(p._program, Variant()), "gradient", frozenset()) for p in problems
    )
    assert first == second and first.count("engine.multiply") == 2


def test_fixed_sizes_keep_their_products_whole():
    left, right, data = sp.MatrixSymbol("U", 6, 5), sp.MatrixSymbol("V", 7, 5), sp.MatrixSymbol("A", 6, 7)
    ev = check(
        squared_norm(left * right.T - data), [left, right], [data], sizes=[(1, 1, 1)], ray="polynomial"
    )
    assert ev._binding.analysis.has_products


def test_determinant_and_inverse_of_a_mesh_element():
    points, corner = sp.IndexedBase("p", shape=(n, 2)), sp.IndexedBase("corner", shape=(m, 3))
    edges = sp.ImmutableMatrix(
        2, 2, lambda axis, c: points[corner[i, c + 1], axis] - points[corner[i, 0], axis]
    )
    shape = sp.MatrixSymbol("S", 2, 2)
    strain = sp.MatMul(edges, sp.Inverse(shape + 3 * sp.Identity(2)))
    energy = Sum(Trace(sp.MatMul(sp.Transpose(strain), strain)) + (sp.Determinant(strain) - 1) ** 2, rows)
    rng = np.random.default_rng(1)
    values = {"n": 5, "corner": np.array([rng.permutation(5)[:3] for _ in range(4)])}
    check_against_oracle(symcg.Problem(energy, [points, shape], [corner]), values, rng)


def test_two_fields_on_a_grid_with_a_number():
    u, v = (sp.IndexedBase(name, shape=(m, n)) for name in "uv")
    density = sqrt(1 + (u[i + 1, j] - u[i, j]) ** 2 + (v[i, j + 1] - v[i, j]) ** 2) + s * u[i, j] * v[i, j]
    energy = (
        Sum(density, columns, rows)
        + Sum((w[j] - u[0, j]) ** 2, columns)
        + Sum(w[2 * j] ** 4, (j, 0, n / 2 - 1))
    )
    problem = symcg.Problem(energy, [u, s, w, v], boundary=1)
    for sizes in ({"m": 1, "n": 2}, {"m": 7, "n": 6}):
        check_against_oracle(problem, sizes, np.random.default_rng(2))


def test_chunks_of_one_unknown_among_several_never_split_a_block():
    blocks = "Sum(exp(w[3*j])*w[3*j + 1] + sin(w[3*j + 2] - s), (j, 0, n/3 - 1))"
    problem = symcg.Problem.parse(blocks, ["s", "w[n]"])
    for size in range(3, 130, 3):
        point = np.random.default_rng(size).uniform(-1, 1, size + 1)
        first, second, third = point[1:].reshape(-1, 3).T
        slope = np.cos(third - point[0])
        by_block = np.column_stack([np.exp(first) * second, np.exp(first), slope])
        value, gradient = problem.compile(n=size).value_and_gradient(point)
        assert value == pytest.approx(np.sum(np.exp(first) * second + np.sin(third - point[0])))
        np.testing.assert_allclose(gradient, [-slope.sum(), *by_block.ravel()], atol=1e-12)


def test_listed_entries_of_a_low_rank_matrix():
    count = sp.Symbol("count", integer=True)
    row, column, seen = (sp.IndexedBase(name, shape=(count,)) for name in ("row", "column", "seen"))
    loss = Sum((Sum(U[row[i], k] * V[column[i], k], ranks) - seen[i]) ** 2, (i, 0, count - 1))
    rng = np.random.default_rng(3)
    values = {"m": 4, "n": 3, "r": 2, "row": rng.integers(0, 4, 70), "column": rng.integers(0, 3, 70)}
    problem = symcg.Problem(loss, [U, V], [row, column, seen])
    check_against_oracle(problem, values | {"seen": rng.normal(size=70)}, rng, ray="polynomial")


SPARSE = {
    "rows": MATRICES["intercept"],
    "rows and columns": (squared_norm(A.T * A * x - x), x, [A]),
    "many right-hand sides": MATRICES["softmax"],
    "not vanishing on the zeros": (Sum(exp(A[i, j] * w[j]) * (1 + A[i, 0]), columns, rows), w, [A]),
    "centred": (Sum(Sum((A[i, j] - 0.25) * w[j], columns) ** 2, rows), w, [A]),
    "masked, in part of each row": (
        Sum(
            Piecewise((sin(A[i, j]) * (U * V.T)[i, j] ** 2, A[i, j] > 0), (0, True)),
            (j, 1, sp.Min(i, n - 1)),
            rows,
        ),
        [U, V],
        [A],
    ),
}


@pytest.mark.parametrize("name", SPARSE)
def test_sparse_data(name):
    ev = check(*SPARSE[name], sizes=[(2, 2, 1), (7, 4, 2)], sparse=["A"], diagonal=name != "centred")
    point = np.linspace(0.1, 1, ev.size)
    assert pickle.loads(pickle.dumps(ev)).value(point) == ev.value(point)


def test_sparse_cost_follows_the_stored_entries():
    """A pass over all 10^10 places would not end within the test's time."""
    side, rng = 100_000, np.random.default_rng(4)
    data = scipy.sparse.diags_array(rng.normal(size=(2, side)), offsets=[0, -3], shape=(side, side))
    objective = squared_norm((A + 2 * sp.Identity(n)) * x - x) + Sum(
        A[i, j] * x[i, 0] * x[j, 0], rows, columns
    )
    ev, point = symcg.Problem(objective.subs(m, n), x, [A.subs(m, n)]).compile(A=data), rng.normal(size=side)
    residual = data @ point + point
    close(ev.gradient(point), 2 * (data.T @ residual + residual) + data @ point + data.T @ point)


def test_costly_coefficients_of_a_band_are_tabulated():
    band = (j, sp.Max(0, i - 20), sp.Min(n - 1, i + 20))
    objective = Sum(Sum(sin(i * j) * exp(-((j - i) ** 2) / n**2) * w[j], band) ** 2, (i, 0, n - 1))
    ev = check(objective, w, sizes=[(1, 1, 1), (1, 24, 1)], ray="polynomial")
    analysis = ev._binding.analysis
    assert "sin(" not in library_source(analysis, "hessp", frozenset())
    assert "sin(" in library_source(
        analyse(analysis.program, Variant(large_tables=False)), "hessp", frozenset()
    )


def test_a_function_read_at_several_places_is_taken_once():
    objective = Sum(i * sum(sin(w[Mod(step * i + 1, n)]) for step in (1, 2, 3, 5)) ** 2, (i, 0, n - 1))
    ev = check(objective, w, sizes=[(1, 1, 1), (1, 13, 1)])
    assert library_source(ev._binding.analysis, "gradient", frozenset()).count("sin(") == 1


def test_a_product_in_a_branch_not_taken_leaves_no_nan():
    hidden = Sum(log(-U[i, k]) * V[j, k], ranks)
    branch = Piecewise((hidden**2, A[i, j] > 2), (U[i, 0] * V[j, 0], True), evaluate=False)
    check(sp.Expr.__new__(Sum, branch, sp.Tuple(*columns), sp.Tuple(*rows)), [U, V], [A], sizes=[(3, 2, 2)])


def test_ratio_with_a_plain_sum_keeps_that_sum_in_its_ray():
    check(Sum(w[j] ** 2, columns) + 1 / w[0], w, sizes=[(1, 4, 1)], ray="rational")


def test_products_of_data_alone_are_computed_once():
    gram = Sum(A[i, j] * A[i, k], rows)
    ev = check(Sum(Sum(gram * w[k], (k, 0, n - 1)) ** 2, columns), w, [A])
    assert len(ev._binding.analysis.storage.tables) == 1
