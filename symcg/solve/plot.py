"""A picture of one run: its convergence and, for two variables, its path over the contours."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from symcg.errors import InputError

LINE, ACCENT = "#1f4e79", "#c1440e"
_GRID = 240


def plot_run(ev: Any, result: Mapping[str, Any], path: str | PathLike[str]) -> None:
    """Draw a result that was solved with history=True. The file's suffix chooses the format."""
    if "history" not in result:
        raise InputError("This result has no history to draw. Solve with history=True.")
    history = result["history"]
    has_path = result["x"].size == 2
    figure = Figure(figsize=(11 if has_path else 7, 5), layout="constrained")
    cells = figure.add_gridspec(2, 2 if has_path else 1)
    values = figure.add_subplot(cells[0, 0])
    norms = figure.add_subplot(cells[1, 0], sharex=values)
    _draw_curves(values, norms, history)
    if has_path:
        _draw_path(figure.add_subplot(cells[:, 1]), ev, history["x"])
    count = f"{result['nit']} iteration{'s' * (result['nit'] != 1)}"
    method = result["stages"][0][1]
    title = f"{method[:50]} with {result['line_search']} steps: {result['reason']} after {count}"
    figure.suptitle(title, parse_math=False, fontsize=11)
    save_figure(figure, path)


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    try:
        figure.savefig(path, dpi=150, format=Path(path).suffix[1:].lower() or "png")
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot write the plot {path}: {error}. Name a .png, .pdf or .svg file in a folder that exists."
        ) from None


def _draw_curves(values: Any, norms: Any, history: Mapping[str, np.ndarray]) -> None:
    f = history["f"]
    marker = "." if f.size <= 60 else None
    with np.errstate(invalid="ignore"):
        curves = ((values, f - f.min(), "f - lowest f"), (norms, history["gradient_norm"], "gradient norm"))
    for axes, curve, label in curves:
        shown = np.where((curve > 0) & np.isfinite(curve), curve, np.nan)
        axes.plot(shown, color=LINE, marker=marker, linewidth=1.2)
        if np.isfinite(shown).any():
            axes.set_yscale("log")
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    # Row k tells of the step into iterate k, so its restart happened at k - 1.
    restarts = np.flatnonzero(history["restarted"]) - 1
    if restarts.size:
        style = {"color": ACCENT, "markersize": 5, "fillstyle": "none"}
        norms.plot(restarts, history["gradient_norm"][restarts], "o", label="restart", **style)
        norms.legend(frameon=False)
    values.tick_params(labelbottom=False)
    norms.xaxis.set_major_locator(MaxNLocator(integer=True))
    norms.set_xlabel("iteration")


def _draw_path(axes: Any, ev: Any, path: np.ndarray) -> None:
    low, high = path.min(axis=0), path.max(axis=0)
    span = (high - low).max() or max(1.0, np.abs(path).max())
    margin = np.maximum(0.2 * (high - low), 0.1 * span)
    u, v = np.meshgrid(*(np.linspace(a, b, _GRID) for a, b in zip(low - margin, high + margin, strict=True)))
    f = np.ma.masked_invalid(ev.batch(np.column_stack([u.ravel(), v.ravel()]))[0].reshape(u.shape))
    # Levels at quantiles, crowded towards the bottom, show a narrow valley as well as the walls around it.
    levels: Any = np.unique(np.quantile(f.compressed(), np.linspace(0, 1, 18) ** 2)) if f.count() else []
    if len(levels) > 1:
        from matplotlib import colormaps

        shades = colormaps["Blues"](np.linspace(0.55, 0.02, len(levels) - 1))
        axes.contourf(u, v, f, levels, colors=shades)
        axes.contour(u, v, f, levels, colors="white", linewidths=0.5, linestyles="solid")
    axes.plot(*path.T, color=ACCENT, marker="." if len(path) <= 200 else None, linewidth=1.1)
    axes.plot(*path[0], "s", color="black", fillstyle="none", label="start")
    axes.plot(*path[-1], "*", color="black", markersize=11, label="end")
    variables = ev.problem.variables
    names = (
        [str(name) for name in variables]
        if isinstance(variables, list | tuple)
        else ["first variable", "second variable"]
    )
    axes.set_xlabel(names[0], parse_math=False)
    axes.set_ylabel(names[-1], parse_math=False)
    axes.legend(framealpha=0.8)
