"""Formulas in whole arrays, against NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from formulas.literal import SIZES, arrays_for, evaluate, read
from numpy.linalg import det, inv, norm
from scipy.special import gammaln, logsumexp

from symcg import InputError, Problem
from symcg.formulas.reader import read_formula

VARIABLES = "x[n] W[n,k] S[n,n] F[3,3] s"
PARAMETERS = "A[m,n] B[m,k] Q[n,n] G[2,2] H[4,4] b[m] c[k] d[n] u[n,1] I[p] J[p] E[p,2] a"
VALUES = arrays_for(f"{VARIABLES} {PARAMETERS}")
v = SimpleNamespace(**VALUES)
DIFFERENCES = v.x[:, None] - v.x
CASES = {
    # Products
    "norm(A*x - b)^2 + a*x'*x": norm(v.A @ v.x - v.b) ** 2 + v.a * v.x @ v.x,
    "r = A*x - b; r'*r": norm(v.A @ v.x - v.b) ** 2,
    "x'*Q*S*x/2 - d'*x": v.x @ v.Q @ v.S @ v.x / 2 - v.d @ v.x,
    "x.T @ Q @ (S @ d) + d @ x": v.x @ v.Q @ v.S @ v.d + v.d @ v.x,
    "x^T Q d + xᵀSd": v.x @ v.Q @ v.d + v.x @ v.S @ v.d,
    "b'*A*S*Q'*x": v.b @ v.A @ v.S @ v.Q.T @ v.x,
    "sum(Q*S*2*Q' .* S)": (2 * v.Q @ v.S @ v.Q.T * v.S).sum(),
    "sum(Q*S @ Q)": (v.Q * v.S @ v.Q).sum(),
    "sum(x*d' .* Q) + sum(outer(b, x) .* A)": (np.outer(v.x, v.d) * v.Q).sum() + v.b @ v.A @ v.x,
    "sum(b*(A*x))": v.b @ v.A @ v.x,
    "u.T @ Q @ x + sum((Q @ x - u)**2)": (v.u[:, 0] @ v.Q @ v.x + norm(v.Q @ v.x - v.u[:, 0]) ** 2),
    "trace(W'*Q*W) + tr(S*Q)": np.trace(v.W.T @ v.Q @ v.W) + np.trace(v.S @ v.Q),
    "dot(x, Q*d) + A.dot(x).dot(b) + vdot(S, Q)": v.x @ v.Q @ v.d + v.A @ v.x @ v.b + np.vdot(v.S, v.Q),
    "x'*diag(d)*Q*diag(x)*d + sum(diag(Q*S))": (v.x * v.d) @ v.Q @ (v.x * v.d) + np.trace(v.Q @ v.S),
    "norm(W'*W - eye(k), 'fro') + sum(diag(x) .* Q)": norm(v.W.T @ v.W - np.eye(2)) + v.x @ np.diag(v.Q),
    "sum(Q*diag(x) .* S) + norm(x + 1j*d)": (v.Q * v.x * v.S).sum() + norm(v.x + 1j * v.d),
    "ones(1, m)*A*x + sum((1:n)' .* x)": (v.A @ v.x).sum() + np.arange(1, 4) @ v.x,
    "np.arange(n) @ x": np.arange(3) @ v.x,
    # Entry by entry, and broadcasting
    "sum(sum(exp(S)./Q.^2 - 2.^S))": (np.exp(v.S) / v.Q**2 - 2**v.S).sum(),
    "np.sum(S**2/Q) + np.sum(np.multiply(S, Q))": (v.S**2 / v.Q + v.S * v.Q).sum(),
    "sum(1/(1 + (A*W)^2))": (1 / (1 + (v.A @ v.W) ** 2)).sum(),
    "sum((A@W + c - B)**2)": ((v.A @ v.W + v.c - v.B) ** 2).sum(),
    "sum((A*W + c).*B.*b)": ((v.A @ v.W + v.c) * v.B * v.b[:, None]).sum(),
    "sum((S@Q + d)*Q)": ((v.S @ v.Q + v.d) * v.Q).sum(),
    "sum((S + d').*Q) + sum((S + d(:)).*Q.^2)": ((v.S + v.d) * v.Q + (v.S + v.d[:, None]) * v.Q**2).sum(),
    "sum(Q .* (x(:) - x(:)'))": (v.Q * DIFFERENCES).sum(),
    "sum(Q .* (x[:, None] - x))": (v.Q * DIFFERENCES).sum(),
    "sum(W .* (x - c').^2)": (v.W * (v.x[:, None] - v.c) ** 2).sum(),
    "sum(norm(W[:, None, :] - W[None], axis=2)**3)": (norm(v.W[:, None] - v.W, axis=2) ** 3).sum(),
    "sum(where(S > Q, S, 0) + max(S, 1) + (S < 1).*Q)": (
        np.where(v.S > v.Q, v.S, 0) + np.maximum(v.S, 1) + (v.S < 1) * v.Q
    ).sum(),
    "sum(triu(S, 1)) - 2*sum(tril(S*Q))": np.triu(v.S, 1).sum() - 2 * np.tril(v.S @ v.Q).sum(),
    # Sums and norms
    "d @ sum(S, axis=0) + 2*d @ S.mean(axis=-1)": v.d @ v.S.sum(0) + 2 * v.d @ v.S.mean(1),
    "sum(S.^2, 1)*d + 2*d'*sum(S, 2)": (v.S**2).sum(0) @ v.d + 2 * v.d @ v.S.sum(1),
    "d @ np.sum(S, 1) + np.prod(W) + mean(W)": v.d @ v.S.sum(1) + v.W.prod() + v.W.mean(),
    "sum((S - mean(S, axis=1, keepdims=True))**3)": ((v.S - v.S.mean(1, keepdims=True)) ** 3).sum(),
    "sum((S - mean(S, 1)).^3) + sum(S, 'all')": ((v.S - v.S.mean(0)) ** 3).sum() + v.S.sum(),
    "b @ logsumexp(A@W, axis=1) + logsumexp(x)": v.b @ logsumexp(v.A @ v.W, axis=1) + logsumexp(v.x),
    "‖Ax − b‖₂² + sum(np.ones((n, k)) .* W)": norm(v.A @ v.x - v.b) ** 2 + v.W.sum(),
    "‖W‖_F^2 + ||x - 1||_1 + np.linalg.norm(S)": norm(v.W) ** 2 + norm(v.x - 1, 1) + norm(v.S),
    "norm(W(:) - 1, 1) + S(:)'*Q(:) + d'*vecnorm(W, 2, 2)": (
        abs(v.W - 1).sum() + np.vdot(v.S, v.Q) + v.d @ norm(v.W, axis=1)
    ),
    "s*size(A, 1)*numel(W) + len(A) + A.shape[1]": v.s * 5 * 6 + 5 + 3,
    "sum(diff(S, axis=0)**2) + sum(diff(exp(x), 2))": (np.diff(v.S, axis=0) ** 2).sum()
    + np.diff(np.exp(v.x), 2)[0],
    "sum(diff(S).^2) + sum(diff(S, 1, 2).^3)": (np.diff(v.S, axis=0) ** 2).sum() + (np.diff(v.S) ** 3).sum(),
    "np.sum(np.diff(S)**2)": (np.diff(v.S) ** 2).sum(),
    # Entries, slices and index data
    "(A@W)[1, 0]^2 + S[0] @ S[:, 1]": (v.A @ v.W)[1, 0] ** 2 + v.S[0] @ v.S[:, 1],
    "r = A*x - b; r(1)*r(end) + S(2, :)*S(:, end)": (v.A @ v.x - v.b)[[0, -1]].prod() + v.S[1] @ v.S[:, -1],
    "sum((S[1:, :-1] - Q[:-1, 1:])**2) + x[-1]": ((v.S[1:, :-1] - v.Q[:-1, 1:]) ** 2).sum() + v.x[-1],
    "norm(S(2:end, :) - A(1:n-1, :), 'fro')": norm(v.S[1:] - v.A[:2]),
    "sum((x[I] - x[J])**2) + sum(S[I, J])": ((v.x[v.I] - v.x[v.J]) ** 2).sum() + v.S[v.I, v.J].sum(),
    "sum(S(I, J)) + sum(x(E))": v.S[np.ix_(v.I, v.J)].sum() + v.x[v.E].sum(),
    "Sum(Sum(W[I[e], l]*W[J[e], l], (l, 0, k-1))^2, (e, 0, p-1))": ((v.W[v.I] * v.W[v.J]).sum(1) ** 2).sum(),
    "Sum(norm(S[E[e, 0], :] - Q[E[e, 1]]), (e, 0, p-1))": norm(v.S[v.E[:, 0]] - v.Q[v.E[:, 1]], axis=1).sum(),
    "r = norm(S[i] - Q[j]); sum(r for i, j in E)": norm(v.S[v.E[:, 0]] - v.Q[v.E[:, 1]], axis=1).sum(),
    "Sum(norm(W[I[k]]), (k, 0, p-1))": norm(v.W[v.I], axis=1).sum(),
    "sum(norm(W[k])*x[n] for k, n in E)": norm(v.W[v.E[:, 0]], axis=1) @ v.x[v.E[:, 1]],
    "sum(dot(row, x)^2 for row in A)": norm(v.A @ v.x) ** 2,
    "norm(Sum(x[j]*A[:, j], (j, 0, n-1)) - b)": norm(v.A @ v.x - v.b),
    "Sum(x[i]^i, (i, 1, n)) + norm(x)": (v.x ** np.arange(1, 4)).sum() + norm(v.x),
    "Σ_{i=1}^{m} (A_i^T x - b_i)^2": norm(v.A @ v.x - v.b) ** 2,
    # Small matrices
    "det(F) + det(s*G) + det(H) + logdet(F'*F)": det(v.F) + det(v.s * v.G) + det(v.H) + np.log(det(v.F) ** 2),
    "G(1, :)*inv(s*G')*G(:, 2) + sum(inv(F).*F.^2)": (
        v.G[0] @ inv(v.s * v.G.T) @ v.G[:, 1] + (inv(v.F) * v.F**2).sum()
    ),
    "s*inv(H)[0, 3] + det(F[1:, :2] - F[0, :2])": v.s * inv(v.H)[0, 3] + det(v.F[1:, :2] - v.F[0, :2]),
    "cross(F[0], F[1]) @ F[2]": det(v.F),
}


@pytest.mark.parametrize("text", CASES)
def test_value_is_that_of_numpy(text):
    assert evaluate(read(text, VARIABLES, PARAMETERS), VALUES) == pytest.approx(CASES[text], rel=1e-10)


def softmax_loss(X, Y, W, b):
    return logsumexp(X @ W + b, axis=1).sum() - (Y * (X @ W + b)).sum()


def total_variation(U, F, c):
    steps = (U[1:, :-1] - U[:-1, :-1]) ** 2 + (U[:-1, 1:] - U[:-1, :-1]) ** 2
    return ((U - F) ** 2).sum() / 2 + c * np.sqrt(steps + 1e-4).sum()


def negative_binomial(X, y, w, r):
    mu = np.exp(X @ w)
    return -(gammaln(y + r) - gammaln(r) + r * np.log(r / (r + mu)) + y * np.log(mu / (r + mu))).sum()


WORKLOADS = [
    (
        "sum(log(1 + exp(-y.*(X*w + b)))) + c*w'*w",
        "w[n] b",
        "X[m,n] y[m] c",
        lambda X, y, w, b, c: np.logaddexp(0, -y * (X @ w + b)).sum() + c * w @ w,
    ),
    ("Z = X@W + b; sum(logsumexp(Z, axis=1)) - sum(Y*Z)", "W[n,k] b[k]", "X[m,n] Y[m,k]", softmax_loss),
    ("norm(U*V' - A, 'fro')^2", "U[m,k] V[n,k]", "A[m,n]", lambda U, V, A: norm(U @ V.T - A) ** 2),
    ("norm(A*X - B, 'fro')^2", "X[n,n]", "A[n,n] B[n,n]", lambda A, X, B: norm(A @ X - B) ** 2),
    (
        "sum((sum(U[I].*V[J], axis=1) - a)^2)",
        "U[m,k] V[n,k]",
        "I[p] J[p] a[p]",
        lambda **v: norm((v["U"] @ v["V"].T)[v["I"], v["J"]] - v["a"]) ** 2,
    ),
    (
        "mean((tanh(X@W + b)@v + c - y)**2)",
        "W[n,k] b[k] v[k] c",
        "X[m,n] y[m]",
        lambda X, y, W, b, v, c: np.mean((np.tanh(X @ W + b) @ v + c - y) ** 2),
    ),
    (
        "C = U[:-1, :-1]; sum((U - F)**2)/2 + c*sum(sqrt((U[1:, :-1] - C)**2 + (U[:-1, 1:] - C)**2 + 1e-4))",
        "U[n,n]",
        "F[n,n] c",
        total_variation,
    ),
    (
        "r = norm(X[i] - X[j]); sum(4*(r^-12 - r^-6) for i in range(n) for j in range(i))",
        "X[n,3]",
        "",
        lambda X: sum(4 * (r**-12 - r**-6) for r in norm(X - np.roll(X, 1, axis=0), axis=1)),
    ),
    (
        "sum((norm(X[E[:, 0]] - X[E[:, 1]], axis=1) - L)**2)",
        "X[n,2]",
        "E[p,2] L[p]",
        lambda X, E, L: norm(norm(X[E[:, 0]] - X[E[:, 1]], axis=1) - L) ** 2,
    ),
    (
        "mu = exp(X@w); -sum(gammaln(y + r) - gammaln(r) + r*log(r/(r + mu)) + y*log(mu/(r + mu)))",
        "w[n] r",
        "X[m,n] y[m]",
        negative_binomial,
    ),
]


@pytest.mark.parametrize(("text", "variables", "parameters", "oracle"), WORKLOADS)
def test_common_problems_take_one_line(text, variables, parameters, oracle):
    values = arrays_for(f"{variables} {parameters}")
    formula = read(text, variables, parameters)
    assert evaluate(formula, values) == pytest.approx(oracle(**values), rel=1e-10)


@pytest.mark.parametrize(("text", "variables", "parameters", "oracle"), [WORKLOADS[k] for k in (1, 4, 8)])
def test_compiled_values_are_those_of_numpy(text, variables, parameters, oracle):
    unknowns, data = arrays_for(variables, seed=1), arrays_for(parameters)
    problem = Problem.parse(text, variables, parameters)
    evaluator = problem.compile(data | {size: SIZES[size] for size in problem.sizes})
    flat = np.concatenate([np.ravel(value) for value in unknowns.values()])
    assert evaluator.value(flat) == pytest.approx(oracle(**unknowns, **data))


def test_a_chain_that_ends_in_a_vector_forms_no_matrix():
    objective = read("norm(A*Q*S*x)", VARIABLES, PARAMETERS).objective
    indices = {index for total in objective.atoms(sp.Sum) for index in total.variables}
    assert max(len(total.free_symbols & indices) for total in objective.atoms(sp.Sum)) == 1


def test_a_condition_stays_inside_its_sum():
    text = "sum(exp(sum(where(S > Q, S, 0), axis=1)))"
    expected = np.exp(np.where(v.S > v.Q, v.S, 0).sum(1)).sum()
    assert evaluate(read(text, VARIABLES, PARAMETERS), VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("norm(A*b)", r"A has shape \(m, n\) and b has shape \(m,\)"),
        ("norm(A*x - c)", r"shape \(m,\) and c has shape \(k,\)"),
        ("sum(A + B)", r"A has shape \(m, n\) and B has shape \(m, k\)"),
        ("sum(A@W + b)", r"\(m, k\) and b has shape \(m,\).*None"),
        ("sum(x*A)", "Transpose the vector"),
        ("sum(S[I, c])", "in pairs"),
        ("trace(A)", r"square matrix, but A has shape \(m, n\)"),
        ("A*x", r"a vector of shape \(m,\)"),
        ("S", "a matrix"),
        ("norm(S)", "'fro'"),
        ("norm(S, 2)", "spectral norm"),
        ("norm(S, 'nuc')", "nuclear norm"),
        ("norm(x, inf)", "maximum norm"),
        ("sum(S^2)", r"matrix power.*\.\^"),
        ("trace(S**2)", "matrix power"),
        ("sum(S^-1)", "inv"),
        ("sum(S/Q)", r"A\./B"),
        ("sum(S + d)", "each row or with each column"),
        ("sum((x - d')^2)", "a row and a column"),
        ("sum(sum(S, 1)^2)", "axis=0"),
        ("sum(diff(S))", "axis=0"),
        ("sum(dot(S, Q))", "dot of two matrices"),
        ("np.sum(S*Q)", "np.multiply"),
        ("sum(sqrt(sum(S.^2)))", "one number"),
        ("det(S)", "det is supported only for a fixed size"),
        ("sum(eig(S))", "eig is not supported"),
        ("sum(S.reshape(9))", "reshape is not supported"),
        ("norm(Q\\x)", "linear system"),
        ("max(x)", "max of an array"),
        ("sum(S, axis=2)", "from -2 to 1"),
        ("x[0] + S(1, 1)", "one kind of bracket"),
        ("S[0, 1, 2]", "takes 2 indices"),
        ("x[:2][2]", "out of range"),
        ("x @ s", "s is one number"),
        ("n = 3; norm(x)*n", "declared too"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text, VARIABLES, PARAMETERS)


def test_declarations():
    formula = read_formula("sum(W) + sum(b) + s", "W[n, 2*k + 1], b[3] s")
    n, k = sp.symbols("n k", integer=True)
    assert [getattr(each, "shape", None) for each in formula.variables] == [(n, 2 * k + 1), (3,), None]


@pytest.mark.parametrize("declaration", ["x[]", "x[0]", "x[n", "x[n m]", "x[1.5]", "x(n)", "x[x]", "[n]"])
def test_bad_declarations(declaration):
    with pytest.raises(InputError, match="shape"):
        read_formula("sum(x)", [declaration])


def from_values(text, values, variables=None):
    data = {name: value for name, value in VALUES.items() if name in values.split()}
    shapes = {name: np.shape(value) for name, value in data.items()}
    return read_formula(text, variables, list(data), shapes=shapes)


@pytest.mark.parametrize(
    ("text", "data", "variables", "shapes"),
    [
        ("norm(A*x - b)^2", "A b", None, "x[n]"),
        ("norm(A*W - B, 'fro')^2", "A B", None, "W[n,k]"),
        ("norm(Q*S - Q', 'fro')^2", "Q", None, "S[n,n]"),
        ("a*sum(d.^2) + sum(log(1 + exp(-b.*(A*d + s))))", "A b a", None, "d[n] s"),
        ("sum(log(1 + exp(-b.*(A*d + s))))", "A b", ["d", "s"], "d[n] s"),
        ("d^T Q d/length(d)", "Q", None, "d[n]"),
        ("sum((b - s*exp(-b/a))^2)", "b a", None, "s"),
        ("norm(x - d)^2 + sum(diff(x)^2)", "d", None, "x[n]"),
        ("norm(S - Q, 'fro') + sum(diff(S, axis=0)**2)", "Q", None, "S[n,n]"),
        ("norm(W*W' - Q, 'fro')^2 + sum(A*W)", "Q A", ["W[n,k]"], "W[n,k]"),
        ("sum((x[I] - x[J])^2) + norm(x)", "I J", None, "x[n]"),
        (r"\sum_{n=1}^m (b_n - A_n^\top x)^2 + b^\top b", "A b", None, "x[n]"),
        ("det(s.*G) + trace(G)", "G", None, "s"),
    ],
)
def test_shapes_from_values_give_what_declared_shapes_give(text, data, variables, shapes):
    declared = " ".join(each for each in PARAMETERS.split() if each.partition("[")[0] in data.split())
    inferred, expected = from_values(text, data, variables), read(text, shapes, declared)
    assert str(inferred.variables) == str(expected.variables)
    assert evaluate(inferred, VALUES) == pytest.approx(evaluate(expected, VALUES))


@pytest.mark.parametrize(
    ("text", "data", "message"),
    [
        ("norm(A*x - c)", "A c", r"\(5,\) and c has shape \(2,\)"),
        ("norm(U*V' - A, 'fro')", "A", "with their shapes"),
        ("sum((tanh(A*W)*w - b)^2)", "A b", "does not fix the shape"),
        ("norm(W*Q - Q, 'fro')", "Q", "W may be a number or an array"),
        ("norm(A*x - b)^2/n", "A b", "n may be the size of any axis"),
    ],
)
def test_shapes_that_values_do_not_fix(text, data, message):
    with pytest.raises(InputError, match=message):
        from_values(text, data)


def test_the_kind_of_a_name_follows_its_value_and_not_its_case():
    shapes = {"x": (9,), "y": (9, 1), "tau": (), "K": ()}
    formula = read_formula("sum((y - A*exp(-x/tau) - K*x)^2)", None, list(shapes), shapes=shapes)
    assert formula.variables == [sp.Symbol("A")]
    assert [isinstance(each, sp.IndexedBase) for each in formula.parameters] == [True, True, False, False]


def test_values_correct_a_reading_that_had_no_shapes():
    guess = read_formula("norm(A*x - b)^2 + a", parameters=["A", "b", "a"])
    assert guess.for_values({"A": 2, "b": 1, "a": 0}) is guess
    assert evaluate(guess.for_values(VALUES), VALUES) == pytest.approx(norm(v.A @ v.x - v.b) ** 2 + v.a)


def test_a_sum_over_the_rows_of_data_names_their_number():
    formula = from_values("Sum(dot(A[i], x)^2, (i, 0, N-1))/N", "A")
    assert str(formula.parameters[0].shape) == "(N, n)"
