"""A picture of a fit: the data, the curve with its confidence band, and the residuals."""

from os import PathLike
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from symcg.solve.plot import ACCENT, LINE, save_figure

_CURVE_POINTS = 600
_MOST_DRAWN, _MOST_WITH_BARS = 20_000, 300
_DECADES_FOR_LOG_AXIS = 2.5


def plot_fit(fit: Any, path: str | PathLike[str] | None) -> Figure:
    """Against the model's one input. With several or none, against the fitted value."""
    fitted, predicted = fit._fitted, fit.predict()
    model, labels = fitted.model, fitted.labels
    figure = Figure(figsize=(7, 5.2), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    drawn = slice(None, None, -(-len(predicted) // _MOST_DRAWN))
    name = model.inputs[0] if len(model.inputs) == 1 and not model.has_subscripts else None
    if name:
        across = fitted.columns[name]
        is_wide = across.min() > 0 and np.log10(np.median(across) / across.min()) > _DECADES_FOR_LOG_AXIS / 2
        is_logarithmic = is_wide and across.max() > 10 ** (_DECADES_FOR_LOG_AXIS / 2) * np.median(across)
        along = (np.geomspace if is_logarithmic else np.linspace)(across.min(), across.max(), _CURVE_POINTS)
        curve, band = fit.predict({name: along}), fit.band({name: along})
        top.set_xscale("log" if is_logarithmic else "linear")
    else:
        across, order = predicted, np.argsort(predicted[drawn])
        along = curve = predicted[drawn][order]
        band = tuple(edge[drawn][order] for edge in fit.band())

    has_bars = fitted.weights is not None and len(across) <= _MOST_WITH_BARS and np.any(fitted.weights != 1)
    style = {"fmt": "o", "color": LINE, "markersize": 3.5 if len(across) < 1000 else 1, "elinewidth": 0.7}
    bars = 1 / fitted.weights if has_bars else None
    top.errorbar(across[drawn], (predicted + fit.residuals)[drawn], yerr=bars, label="data", **style)
    top.plot(along, curve, color=ACCENT, linewidth=1.5, zorder=3, label="fit")
    top.fill_between(along, *band, color=ACCENT, alpha=0.25, linewidth=0, label="95% confidence band")
    bottom.errorbar(across[drawn], fit.residuals[drawn], **style)
    bottom.axhline(0, color=ACCENT, linewidth=1)

    left = str(model.equation.left)
    top.set_title(
        model.text[:90] + ("" if fit.success else " (not converged)"), parse_math=False, fontsize=11
    )
    top.set_ylabel(labels.get(left, left), parse_math=False)
    top.legend(frameon=False)
    bottom.set_xlabel(labels[name] if name else "fitted value", parse_math=False)
    bottom.set_ylabel("residual")
    if path is not None:
        save_figure(figure, path)
    return figure
