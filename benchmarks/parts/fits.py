"""Fits: accuracy on NIST's reference sets, and each peer's time over that of a warm `symcg.fit`.

Every contender takes arrays and a start, and returns values and a covariance. The peers get the model and its
Jacobian as NumPy functions with common subexpressions, and also run without the Jacobian. The faster of the
runs that reach four digits counts; if neither does, their tolerances are tightened to 1e-14. "digits" are the
fewest among the parameters, from both starts. "minimize" is the plain sum of squares, with no option.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import lmfit
import numpy as np
import scipy.optimize
import sympy as sp

import symcg
from benchmarks.measuring import Figure, Row, Settings, best_variants, in_turns
from benchmarks.nist import Reference, digits, references

_PEERS = ("curve_fit", "lmfit")
_TOLERANCES = ({}, {"xtol": 1e-14, "ftol": 1e-14})
_LARGE = {
    "decay": ("y = b1*exp(-x/b2) + b3", [5, 4, 1]),
    "peak": ("y = b1*exp(-(x - b2)^2/(2*b3^2)) + b4 + b5*x", [3, 8, 1.5, 1, 0.1]),
    "dose-response": ("y = b1 + (b2 - b1)/(1 + (x/b3)^b4)", [1, 9, 5, 1.8]),
}


def run(settings: Settings) -> Iterator[Row]:
    warnings.simplefilter("ignore")
    for reference in references(Path(settings.nist)) if settings.nist else ():
        if settings.wants(reference.name):
            yield Row(reference.name, None, _accuracy(reference) | _times(reference, settings))
    for name, (model, values) in _LARGE.items():
        if settings.wants(name):
            yield Row(name, settings.large, _times(_generated(name, model, values, settings), settings))


def _generated(name: str, model: str, values: list[float], settings: Settings) -> Reference:
    x = np.linspace(0.01, 20, settings.large)
    _, function, _ = _in_numpy(model, ["x"], len(values))
    data = {"x": x, "y": function([x], *values) + np.random.default_rng(0).normal(0, 0.1, x.size)}
    start = {f"b{k}": value * (1.2 if k % 2 else 0.85) for k, value in enumerate(values, 1)}
    best = symcg.fit(model, data, start)
    return Reference(name, model, data, [start], best.x, np.empty(0), best.fun)


def _accuracy(reference: Reference) -> dict[str, Figure | str]:
    fits = [symcg.fit(reference.model, reference.data, start) for start in reference.starts]
    left, right = reference.model.split("=")
    problem = symcg.Problem.parse(
        f"sum(({left} - ({right}))^2)", list(reference.starts[0]), list(reference.data)
    )
    solves = [symcg.minimize(problem.compile(reference.data), start) for start in reference.starts]
    unaided = symcg.fit(reference.model, reference.data)
    errors = [np.array(list(fit.stderr.values())) for fit in fits]
    return {
        "digits": Figure.of(min(fit.success * digits(fit.x, reference.values) for fit in fits)),
        "digits of errors": Figure.of(min(digits(each, reference.errors) for each in errors)),
        "minimize": Figure.of(min(each.success * digits(each.x, reference.values) for each in solves)),
        "found with no start": Figure.of(unaided.fun <= reference.sum_of_squares * (1 + 1e-6) + 1e-24),
    }


def _times(reference: Reference, settings: Settings) -> dict[str, Figure | str]:
    ours, ratios = [], dict[str, list[np.ndarray]]({peer: [] for peer in _PEERS})
    for start in reference.starts:
        contenders = {"symcg": partial(symcg.fit, reference.model, reference.data, start)}
        times = best_variants(in_turns(contenders | _accurate_peers(reference, start), settings.rounds))
        ours.append(times["symcg"])
        for peer in times.keys() & ratios.keys():
            ratios[peer].append(times[peer] / times["symcg"])
    means = {"symcg seconds": ours} | ratios
    return {
        name: Figure.of(np.exp(np.log(each).mean(0))) if each else "failed" for name, each in means.items()
    }


def _in_numpy(model: str, inputs: list[str], count: int) -> tuple[Callable, Callable, Callable]:
    left, right = (sp.sympify(side) for side in model.split("="))
    unknowns, columns = sp.symbols(f"b1:{count + 1}"), sp.symbols(inputs)
    slopes = sp.lambdify([columns, *unknowns], [right.diff(each) for each in unknowns], cse=True)

    def jacobian(x: list[np.ndarray], *values: float) -> np.ndarray:
        rows = np.empty((count, len(x[0])))
        for row, slope in zip(rows, slopes(x, *values), strict=True):
            row[:] = slope
        return rows.T

    return sp.lambdify(sp.Symbol("y"), left), sp.lambdify([columns, *unknowns], right, cse=True), jacobian


def _accurate_peers(reference: Reference, start: dict[str, float]) -> dict[str, Callable]:
    inputs = [name for name in reference.data if name != "y"]
    left, function, jacobian = _in_numpy(reference.model, inputs, len(start))
    x, y = np.array([reference.data[name] for name in inputs]), left(reference.data["y"])
    parameters = lmfit.create_params(**start)

    def with_curve_fit(has_jacobian: bool, tolerances: dict) -> np.ndarray:
        options = {"jac": jacobian if has_jacobian else None, "maxfev": 100_000, **tolerances}
        return scipy.optimize.curve_fit(function, x, y, list(start.values()), **options)[0]

    def with_lmfit(has_jacobian: bool, tolerances: dict) -> np.ndarray:
        slopes = {"Dfun": lambda p: jacobian(x, *p.valuesdict().values())} if has_jacobian else {}
        found = lmfit.minimize(
            lambda p: function(x, *p.valuesdict().values()) - y, parameters, **slopes, **tolerances
        )
        return np.array(list(found.params.valuesdict().values()))

    def is_accurate(fit: Callable) -> bool:
        try:
            return digits(fit(), reference.values) >= 4
        except (RuntimeError, ValueError):
            return False

    peers = {}
    for peer, fit in zip(_PEERS, (with_curve_fit, with_lmfit), strict=True):
        for has_jacobian in (True, False):
            runs = (partial(fit, has_jacobian, tolerances) for tolerances in _TOLERANCES)
            if accurate := next(filter(is_accurate, runs), None):
                peers[f"{peer}/{has_jacobian}"] = accurate
    return peers
