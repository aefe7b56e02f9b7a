"""The problems that people bring, each written as its users would, with data from a seed.

`scale` multiplies the amount of data.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

import symcg


@dataclass(frozen=True)
class Workload:
    formula: str
    variables: list[str]
    data: dict[str, Any]  # by declaration
    start: dict[str, Any]
    sizes: dict[str, int] | None = None  # those that the data does not give
    has_one_minimum: bool = True  # so that every solver must reach the same value

    @property
    def arrays(self) -> dict[str, Any]:
        """The data by plain name."""
        return {declaration.partition("[")[0]: value for declaration, value in self.data.items()}

    def compile(self, threads: int | None = None) -> symcg.Evaluator:
        problem = symcg.Problem.parse(self.formula, variables=self.variables, parameters=list(self.data))
        return problem.compile({**self.arrays, **(self.sizes or {})}, threads=threads)


def _random() -> np.random.Generator:
    return np.random.default_rng(0)


def _correlated(random: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Neighbouring columns have correlation 0.9."""
    distance = np.abs(np.subtract.outer(np.arange(columns), np.arange(columns)))
    return random.normal(size=(rows, columns)) @ np.linalg.cholesky(0.9**distance).T


def _logistic_on(random: np.random.Generator, features: Any) -> Workload:
    rows, columns = features.shape
    scores = features @ random.normal(size=columns)
    labels = np.sign(2 * scores / scores.std() + 0.5 + random.logistic(size=rows))
    return Workload(
        "(sum(log(1 + exp(-y .* (X*w + b)))) + norm(w)^2/2)/m",
        ["w[n]", "b"],
        {"X[m,n]": features, "y[m]": labels},
        {"w": 0, "b": 0},
    )


def logistic(scale: float) -> Workload:
    random = _random()
    return _logistic_on(random, _correlated(random, int(100_000 * scale), 100))


def sparse_logistic(scale: float) -> Workload:
    random = _random()
    rows, columns, per_row = int(200_000 * scale), int(50_000 * scale), 20
    stored = (
        random.normal(size=rows * per_row),
        random.integers(columns, size=rows * per_row, dtype="int32"),
    )
    starts = per_row * np.arange(rows + 1, dtype="int32")
    features = scipy.sparse.csr_array((*stored, starts), shape=(rows, columns))
    features.sum_duplicates()
    return _logistic_on(random, features)


def softmax(scale: float) -> Workload:
    random = _random()
    rows, columns, classes = int(20_000 * scale), 200, 10
    features = random.normal(size=(rows, columns))
    scores = features @ random.normal(size=(columns, classes)) / 7 + random.gumbel(size=(rows, classes))
    return Workload(
        "Z = X @ W; (sum(log(sum(exp(Z), axis=1))) - sum(Y*Z) + sum(W**2)/2)/m",
        ["W[n,k]"],
        {"X[m,n]": features, "Y[m,k]": np.eye(classes)[scores.argmax(axis=1)]},
        {"W": 0},
    )


def low_rank(scale: float) -> Workload:
    random = _random()
    side, rank = int(1000 * math.sqrt(scale)), 10
    left, right, *start = (random.normal(size=(side, rank)) / side**0.25 for _ in range(4))
    return Workload(
        "norm(U*V' - A, 'fro')^2",
        ["U[m,r]", "V[n,r]"],
        {"A[m,n]": left @ right.T + 1e-3 * random.normal(size=(side, side))},
        dict(zip("UV", start, strict=True)),
        {"r": rank},
    )


def many_right_hand_sides(scale: float) -> Workload:
    random = _random()
    side, columns = 300, int(300 * scale)
    matrix = np.eye(side) + 0.4 * random.normal(size=(side, side)) / math.sqrt(side)
    return Workload(
        "norm(A*X - B, 'fro')^2",
        ["X[n,k]"],
        {"A[m,n]": matrix, "B[m,k]": random.normal(size=(side, columns))},
        {"X": 0},
    )


def completion(scale: float) -> Workload:
    random = _random()
    count, side, rank = int(10**6 * scale), int(5000 * scale), 10
    left, right, *start = (random.normal(size=(side, rank)) / rank**0.25 for _ in range(4))
    row, column = random.integers(side, size=(2, count))
    rating = np.einsum("er,er->e", left[row], right[column]) + 0.1 * random.normal(size=count)
    return Workload(
        "(Sum((Sum(U[row[e], k]*V[column[e], k], (k, 0, r-1)) - rating[e])^2, (e, 0, count-1))"
        " + sum(U.^2) + sum(V.^2))/m",
        ["U[m,r]", "V[n,r]"],
        {"row[count]": row, "column[count]": column, "rating[count]": rating},
        {"U": start[0] / 10, "V": start[1] / 10},
        {"m": side, "n": side, "r": rank},
        has_one_minimum=False,
    )


def network(scale: float) -> Workload:
    random = _random()
    rows, inputs, units = int(10_000 * scale), 50, 32
    features = random.normal(size=(rows, inputs))
    target = np.tanh(features @ random.normal(size=(inputs, 4)) / 7).sum(axis=1)
    return Workload(
        "mean((tanh(X @ W + b) @ v + c - y)**2) + 0.01*(sum(W**2) + sum(b**2) + sum(v**2))",
        ["W[n,h]", "b[h]", "v[h]", "c"],
        {"X[m,n]": features, "y[m]": target + 0.1 * random.normal(size=rows)},
        {"W": random.normal(size=(inputs, units)) / 7, "b": 0, "v": random.normal(size=units) / 6, "c": 0},
        {"h": units},
        has_one_minimum=False,
    )


def denoising(scale: float) -> Workload:
    side = int(512 * math.sqrt(scale))
    across, down = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    image = 1.0 * (across**2 + down**2 < 0.4) + 0.5 * (across > 0.3)
    noisy = image + 0.1 * _random().normal(size=image.shape)
    return Workload(
        "sum((u - f).^2)/2 + 0.1*Sum(sqrt((u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2 + 1e-4),"
        " (i, 0, m-2), (j, 0, n-2))",
        ["u[m,n]"],
        {"f[m,n]": noisy},
        {"u": noisy},
    )


def lennard_jones(scale: float) -> Workload:
    side = round(7 * scale ** (1 / 6))  # the work is in the pairs
    lattice = 1.1 * np.indices((side,) * 3).reshape(3, -1).T
    return Workload(
        "r2 = Sum((p[i,k] - p[j,k])^2, (k, 0, 2)); 4*Sum(Sum(1/r2^6 - 1/r2^3, (j, i+1, n-1)), (i, 0, n-1))",
        ["p[n,3]"],
        {},
        {"p": lattice + 0.02 * _random().normal(size=lattice.shape)},
        {"n": side**3},
        has_one_minimum=False,
    )


def springs(scale: float) -> Workload:
    """A stretched net with diagonals, held at its rim. Its nodes are listed in no order."""
    random = _random()
    side = int(200 * math.sqrt(scale))
    node = random.permutation(side**2).reshape(side, side)
    pairs = [(node[:-1], node[1:]), (node[:, :-1], node[:, 1:]), (node[:-1, :-1], node[1:, 1:])]
    first, second = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
    home, held = np.empty((side**2, 2)), np.ones(side**2)
    home[node] = np.indices((side, side)).transpose(1, 2, 0)
    held[node[1:-1, 1:-1]] = 0
    length = np.linalg.norm(home[first] - home[second], axis=1) * random.uniform(0.6, 0.9, len(first))
    return Workload(
        "Sum((sqrt(Sum((p[a[e],k] - p[b[e],k])^2, (k, 0, 1))) - L[e])^2, (e, 0, m-1))/2"
        " + Sum(held[i]*(p[i,k] - home[i,k])^2, (i, 0, n-1), (k, 0, 1))/2",
        ["p[n,2]"],
        {"a[m]": first, "b[m]": second, "L[m]": length, "held[n]": held, "home[n,2]": home},
        {"p": home},
        has_one_minimum=False,
    )


def negative_binomial(scale: float) -> Workload:
    random = _random()
    rows = int(10**6 * scale)
    features = np.column_stack([np.ones(rows), random.normal(size=(rows, 4))])
    mean = np.exp(features @ [1.5, 0.5, -0.3, 0.2, 0.1])
    return Workload(
        "mu = exp(X @ w); r = exp(s);"
        " -mean(loggamma(y + r) - loggamma(r) - loggamma(y + 1) + r*log(r/(r + mu)) + y*log(mu/(r + mu)))",
        ["w[n]", "s"],
        {"X[m,n]": features, "y[m]": random.negative_binomial(3, 3 / (3 + mean)).astype(float)},
        {"w": 0, "s": 0},
    )


WORKLOADS: dict[str, Callable[[float], Workload]] = {
    make.__name__.replace("_", "-"): make
    for make in (
        logistic,
        sparse_logistic,
        softmax,
        low_rank,
        many_right_hand_sides,
        completion,
        network,
        denoising,
        lennard_jones,
        springs,
        negative_binomial,
    )
}
