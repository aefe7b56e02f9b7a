"""The benchmark's problems. Grids aside, they converge in few iterations at any n."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

import symcg

PERTURBED = ", perturbed"  # ends the subject of a row whose start is not the standard one


@dataclass(frozen=True)
class Case:
    name: str
    structure: str
    transcendental: bool = False
    smallest: int = 2

    @property
    def kernel(self) -> str:
        """The name of its function in each module of `peers`."""
        return self.name.removeprefix("minpack2-").replace("-", "_")

    def values(self, size: int) -> dict[str, Any]:
        """What to compile with. For a data matrix, the size counts the entries of the matrix."""
        if self.structure == "grid":
            ny = math.isqrt(size)
            return {"nx": size // ny, "ny": ny}
        if self.structure != "data matrix":
            return {"n": max(size, self.smallest)}
        n = max(math.isqrt(size) // 10, 2)
        m = max(size // n, 10)
        random = np.random.default_rng(0)
        matrix = random.normal(size=(m, n)) / math.sqrt(n)
        noisy = matrix @ random.normal(size=n) + random.normal(size=m)
        return {"m": m, "n": n, "A": matrix, "b": np.sign(noisy) if self.transcendental else noisy}

    def compile(self, size: int, threads: int) -> symcg.Evaluator:
        problem = self._fit() if self.structure == "data matrix" else symcg.problems.get(self.name)
        return problem.compile(self.values(size), threads=threads)

    def _fit(self) -> symcg.Problem:
        m, n, i, j = sp.symbols("m n i j", integer=True)
        x, b = sp.IndexedBase("x", shape=(n,)), sp.IndexedBase("b", shape=(m,))
        matrix = sp.IndexedBase("A", shape=(m, n))
        score = sp.Sum(matrix[i, j] * x[j], (j, 0, n - 1))
        loss = sp.log(1 + sp.exp(-b[i] * score)) if self.transcendental else (score - b[i]) ** 2
        ridge = sp.Sum(x[j] ** 2, (j, 0, n - 1)) / 2
        return symcg.Problem(sp.Sum(loss, (i, 0, m - 1)) + ridge, x, parameters=[matrix, b], start=0)


CASES = (
    Case("ext-rosenbrock", "blocked"),
    Case("ext-beale", "blocked"),
    Case("ext-powell", "blocked", smallest=4),
    Case("engval1", "chained"),
    Case("edensch", "chained"),
    Case("arwhead", "arrowhead"),
    Case("liarwhd", "arrowhead"),
    Case("ext-penalty", "inner sum"),
    Case("raydan-2", "separable", transcendental=True),
    Case("ext-tet", "blocked", transcendental=True),
    Case("cosine", "chained", transcendental=True),
    Case("minpack2-torsion", "grid"),
    Case("minpack2-combustion", "grid", transcendental=True),
    Case("least-squares", "data matrix"),
    Case("logistic", "data matrix", transcendental=True),
)

MINPACK2 = tuple(
    Case(f"minpack2-{name}", "grid")
    for name in ("torsion", "journal-bearing", "optimal-design", "combustion", "minimal-surface")
)


def probe_point(ev: symcg.Evaluator) -> np.ndarray:
    """Near the start, but with no two entries alike."""
    return ev.start + 0.01 * np.sin(np.arange(1, ev.size + 1))


def check_agreement(peer: str, ours: tuple[float, np.ndarray], theirs: tuple[Any, Any]) -> None:
    """Nothing is timed until it gives our value and our gradient."""
    value_gap = abs(float(theirs[0]) - ours[0]) / max(abs(ours[0]), 1)
    gradient_gap = np.max(np.abs(np.ravel(theirs[1]) - ours[1])) / np.max(np.abs(ours[1]))
    if not (value_gap < 1e-7 and gradient_gap < 1e-7):
        raise ArithmeticError(
            f"{peer} differs from symcg by {value_gap:.1e} in f and {gradient_gap:.1e} in g"
        )
