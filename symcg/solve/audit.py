"""Checking a claim about a method's direction at every iteration of a real run."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import to_nnf

from symcg.algebra.expression import EARLIER_STEP
from symcg.algebra.vectors import PRODUCTS
from symcg.codegen.method import MEMORIES, PLACES
from symcg.errors import InputError
from symcg.methods.claims import read_claim
from symcg.methods.line_search import read_line_search
from symcg.solve.constants import members
from symcg.solve.options import Algorithm
from symcg.solve.workspace import view

# Below this, a relative shortfall is put down to rounding.
TOLERANCE = 1e-8

_OLDER = set().union(*MEMORIES.values())


class Audit:
    """Judges the formula's own direction, before any restart, from products taken afresh by NumPy."""

    def __init__(self, claim: str, algorithm: Algorithm, size: int) -> None:
        if algorithm.formula is None or algorithm.always_preconditions:
            raise InputError(
                "An audit checks a CG formula as it is written. Name one, as in method='hs+', and leave "
                "precondition off."
            )
        method = algorithm.formula
        self._claim, self._size = claim, size
        self._relation = read_claim(claim, method, read_line_search(algorithm.line_search)[1])
        self._symbols = sorted(self._relation.free_symbols, key=str)
        named = {name for symbol in self._symbols for name in PRODUCTS.get(symbol, ())}
        if named & (_OLDER - MEMORIES.get(algorithm.settings["direction"]["memory"], set())):
            raise InputError(f"The claim names a vector that {method.name} does not remember. Leave it out.")
        self._judge = self._compile(to_nnf(self._relation, simplify=False))
        self._parameters = {name: float(value) for name, value in method.parameters.items()}
        self._now: dict[str, Any] = {}
        self._cases: list[tuple[float, int, float, float]] = []

    def __call__(self, report: Any) -> None:
        # The weights now on show made the direction just taken, from the vectors kept at the last call.
        if report.iterations >= 2:
            self._check(list(report.weights), report.iterations - 1)
        g, before = view(report.g, self._size).copy(), self._now
        self._now = {"g": g, "f": report.f}
        if report.iterations:
            d_prev = view(report.d, self._size).copy()
            self._now |= {"g_prev": before["g"], "y": g - before["g"], "d_prev": d_prev}
            is_restarted = report.origin != members("symcg_origin")["SYMCG_AS_GIVEN"]
            self._now[EARLIER_STEP] = 0.0 if is_restarted else before.get("alpha", 0.0)
            self._now |= {"alpha": report.alpha, "f_prev": before["f"]}
            pair = {"SYMCG_D_OLD": report.d_old, "SYMCG_Y_OLD": report.y_old}
            older = {place: view(old, self._size).copy() if old else 0 * g for place, old in pair.items()}
            self._now |= {name: older[PLACES[name]] for name in _OLDER}

    def _check(self, weights: list[float], iteration: int) -> None:
        now: dict[str, Any] = self._now | self._parameters
        values, sizes = [], []
        with np.errstate(all="ignore"):
            basis = {members("symcg_vector")[place]: now[name] for name, place in PLACES.items()}
            now["d"] = sum((weights[place] * vector for place, vector in basis.items()), np.zeros(self._size))
            for symbol in self._symbols:
                if symbol in PRODUCTS:
                    a, b = (now[name] for name in PRODUCTS[symbol])
                    values.append(a @ b)
                    sizes.append(np.sqrt(a @ a) * np.sqrt(b @ b))
                else:
                    values.append(np.float64(now[symbol.name]))
                    sizes.append(abs(values[-1]))
            margin, left, right = self._judge(values, sizes)
        self._cases.append((margin, iteration, left, right))

    def _compile(self, claim: Any) -> Callable[[list[float], list[float]], tuple[float, float, float]]:
        """A function giving the margin by which the claim holds, and its two sides."""
        if isinstance(claim, sp.And | sp.Or):
            parts, pick = (
                [self._compile(part) for part in claim.args],
                min if isinstance(claim, sp.And) else max,
            )
            return lambda values, sizes: pick(part(values, sizes) for part in parts)
        if not claim.is_Relational:
            return lambda values, sizes: (1.0 if claim else -1.0, np.nan, np.nan)
        sides = sp.lambdify(self._symbols, [claim.lhs, claim.rhs], "numpy", dummify=True)

        def judge(values: list[float], sizes: list[float]) -> tuple[float, float, float]:
            left, right = map(float, sides(*values))
            # Rounding in a product is relative to its vectors' lengths, however small the product itself.
            scale = max(abs(left), abs(right))
            for k, size in enumerate(sizes):
                nudged = sides(*values[:k], values[k] + 1e-13 * size, *values[k + 1 :])
                scale = max(scale, 1e13 * abs(float(nudged[0] - left - (nudged[1] - right))))
            gap = (right - left) / (scale or 1)
            margin = {"<": gap, ">": -gap, "=": -abs(gap), "!": abs(gap)}[claim.rel_op[0]]
            if not np.isfinite(margin):
                return -np.inf, left, right
            broken = left == right and claim.rel_op in ("<", ">", "!=")
            return -1.0 if broken else margin, left, right

        return judge

    def findings(self) -> dict[str, Any]:
        worst = None
        if self._cases:
            worst = dict(zip(("margin", "iteration", "left", "right"), min(self._cases), strict=True))
        violations = sum(margin < -TOLERANCE for margin, *_ in self._cases)
        return {
            "claim": self._claim,
            "holds": not violations,
            "checked": len(self._cases),
            "violations": violations,
            "worst": worst,
        }
