"""A fit as a table for a person to read, in a terminal or a notebook."""

import math
import textwrap
from typing import Any

import numpy as np

from symcg.model.packing import entry_name
from symcg.rendering import render

_MOST_IN_MATRIX = 8  # unknowns. With more, only the strongest correlations are listed
_STRONGEST = 6

Table = list[list[str]]


def statistics(fit: Any) -> dict[str, float]:
    """Of the weighted residuals. R squared compares them with those about the weighted mean."""
    weights = fit._fitted.weights
    weights = np.ones(len(fit.residuals)) if weights is None else weights
    measured = fit.predict() + fit.residuals
    squares = float(np.square(weights * fit.residuals).sum())
    total = float(np.square(weights * (measured - np.average(measured, weights=weights**2))).sum())
    return {
        "rows": len(measured),
        "sum_of_squares": squares,
        "residual_std": math.sqrt(squares / fit.dof) if fit.dof > 0 else math.nan,
        "r_squared": 1 - squares / total if total else math.nan,
    }


def _tables(fit: Any) -> list[Table]:
    shapes = {name: np.shape(value) for name, value in fit.variables.items()}
    base = fit._fitted.model.equation.base or 0
    names = [entry_name(place, shapes, base) for place in range(fit.x.size)]
    return [table for table in (_values(fit, names), _correlations(fit, names), _statistics(fit)) if table]


def _values(fit: Any, names: list[str]) -> Table:
    rows = [["", "value", "standard error"]]
    sides = fit.get("active_mask", np.zeros(len(names), int))
    for name, value, variance, side in zip(names, fit.x, fit.covariance.diagonal(), sides, strict=True):
        error = math.sqrt(variance)
        # Enough digits to show the error's first three.
        digits = min(max(math.ceil(math.log10(abs(value) / error)) + 3, 6), 15) if value and error > 0 else 6
        if side:
            note = f"on its {'lower' if side < 0 else 'upper'} bound"
        else:
            note = (
                "not determined"
                if name in fit.undetermined
                else "none"
                if math.isnan(error)
                else f"{error:.3g}"
            )
        rows.append([name, f"{value:.{digits}g}", note])
    return rows + [
        [name, np.array2string(np.array(value), threshold=4), "fixed"] for name, value in fit.fixed.items()
    ]


def _correlations(fit: Any, names: list[str]) -> Table:
    shown = np.flatnonzero(np.isfinite(fit.correlation.diagonal()))
    pairs = [(i, j) for i in shown for j in shown if j < i]
    if not pairs:
        return []
    if len(shown) > _MOST_IN_MATRIX:
        pairs = sorted(pairs, key=lambda pair: -abs(fit.correlation[pair]))[:_STRONGEST]
        rows = [[f"{names[j]}, {names[i]}", f"{fit.correlation[i, j]:.3f}"] for i, j in pairs]
        return [["strongest correlations", ""], *rows]
    rows = [[names[i], *(f"{fit.correlation[i, j]:.3f}" * int(j < i) for j in shown[:-1])] for i in shown[1:]]
    return [["correlation", *(names[j] for j in shown[:-1])], *rows]


def _statistics(fit: Any) -> Table:
    found = statistics(fit)
    is_weighted = fit._fitted.weights is not None and "f_scale" not in fit
    rows = [
        ["residuals", ""],
        ["rows", f"{found['rows']:,}"],
        ["degrees of freedom", f"{fit.dof:,}"],
        ["chi-squared" if is_weighted else "sum of squares", f"{found['sum_of_squares']:.6g}"],
        ["reduced chi-squared", f"{found['residual_std'] ** 2:.4g}"]
        if is_weighted
        else ["standard deviation", f"{found['residual_std']:.4g}"],
        ["R-squared", f"{found['r_squared']:.6f}"],
    ]
    return rows + ([["scale of the loss", f"{fit.f_scale:.4g}"]] if "f_scale" in fit else [])


def _verdict(fit: Any) -> str:
    message = fit.message.replace("x is a local minimum to working accuracy.", "").strip()
    return f"{'Converged' if fit.success else f'Not converged ({fit.reason})'}. {message}".strip()


def as_text(fit: Any) -> str:
    blocks = [f"{fit._fitted.model.text}\n{textwrap.fill(_verdict(fit), 100)}"]
    for table in _tables(fit):
        first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
        lines = (
            name.ljust(first)
            + "".join(cell.rjust(width + 3) for cell, width in zip(cells, others, strict=True))
            for name, *cells in table
        )
        blocks.append("\n".join(line.rstrip() for line in lines))
    return "\n\n".join(blocks)


def as_html(fit: Any) -> str:
    return render(
        "solver/fit.html.j2", model=fit._fitted.model.text, verdict=_verdict(fit), tables=_tables(fit)
    )
