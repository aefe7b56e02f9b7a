"""Formulas in u and v at extreme arguments, held against mpmath in every mode, to a relative tolerance."""

from functools import cache

import numpy as np
import sympy as sp
from compiler.agreement import ROUTINES, Hooks
from compiler.oracle import Oracle, mp

import symcg
from symcg.native.library import ffi


class Formulas:
    """One problem, in which a parameter chooses the formula, so that all are compiled at once."""

    def __init__(self, texts):
        self.formulas = {text: symcg.Problem.parse(text, ["u", "v"]).objective for text in texts}
        self._numbers = {text: number for number, text in enumerate(self.formulas)}

    @cache  # noqa: B019
    def problem(self):
        lines = [f"choice == {number}, {text}" for text, number in self._numbers.items()]
        return symcg.Problem.parse(f"piecewise({', '.join(lines)}, 0)", ["u", "v"], ["choice"])

    def compile(self, text):
        ev = self.problem().compile(choice=self._numbers[text])
        ev._binding.prebuild(*ROUTINES)
        return ev

    def check(self, text, point, *, order=2, rtol=1e-12):
        """`order` is that of the highest derivative to check."""
        point = np.array([*np.atleast_1d(point), 1.0][:2])
        ev = self.compile(text)
        value, gradient, hessian = exact(self.formulas[text], point, order)

        def close(found, expected, floor=0.0):
            message = f"{text} at {point}"
            np.testing.assert_allclose(found, expected, rtol, max(1e-300, rtol * floor), False, message)

        # The terms of a derivative may cancel, so its error is set against its largest entry.
        slope = 10 * np.max(np.abs(gradient))
        curvature = 1000 * np.max(np.abs(hessian)) + slope / max(1, *np.abs(point))
        found = ev.value_and_gradient(point)
        close([found[0], ev.value(point)], value)
        if order >= 1:
            close(found[1], gradient, slope)
        if order >= 2:
            close(ev.hessian(point), hessian, curvature)
            close([ev.hessp(point, unit) for unit in np.eye(2)], hessian, curvature)
            diagonal, line = _diagonal_and_line(ev, point)
            close([*diagonal, line[2]], [*np.diag(hessian), hessian[0, 0]], curvature)
            close(line[0], value)
            close(line[1], gradient[0], slope)


def _diagonal_and_line(ev, point):
    objective, hooks, line = ev._binding.acquire(*ROUTINES), Hooks(point), ffi.new("double[66]")
    objective.diagonal(objective, hooks.pointer, ffi.NULL, hooks.native)
    along = Hooks(point)
    objective.line(objective, along.pointer, ffi.new("double[]", [1, 0]), 0.0, line, along.native)
    ev._binding.release(objective)
    return hooks.result, list(line[0:3])


def exact(formula, point, order):
    """By central differences, with enough digits for `1 + erf(-30)` and `1 + exp(-800)`."""
    oracle = Oracle(formula, {}, {})
    with mp.workdps(130 if formula.has(sp.gamma, sp.loggamma, sp.polygamma, sp.beta, sp.binomial) else 700):
        at = [mp.mpf(float(entry)) for entry in point]
        steps = [(abs(entry) or 1) * mp.mpf(10) ** -30 for entry in at]

        @cache
        def f(*moves):
            names = {name: at[k] + moves[k] * steps[k] for k, name in enumerate("uv")}
            return mp.re(oracle._read(formula, names))

        value, gradient, hessian = float(f(0, 0)), np.zeros(2), np.zeros((2, 2))
        if order >= 1:
            gradient[:] = (f(1, 0) - f(-1, 0)) / (2 * steps[0]), (f(0, 1) - f(0, -1)) / (2 * steps[1])
        if order >= 2:
            hessian[:] = (f(1, 1) - f(1, -1) - f(-1, 1) + f(-1, -1)) / (4 * steps[0] * steps[1])
            hessian[0, 0] = (f(1, 0) - 2 * f(0, 0) + f(-1, 0)) / steps[0] ** 2
            hessian[1, 1] = (f(0, 1) - 2 * f(0, 0) + f(0, -1)) / steps[1] ** 2
    return value, gradient, hessian
