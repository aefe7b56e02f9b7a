"""Figures for print. Curves differ in dash and marker as well as colour, so they survive greyscale."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.study.comparison.profiles import Profile

_STYLE: Any = {
    "font.family": "serif",
    "font.size": 9,
    "axes.linewidth": 0.6,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "svg.hashsalt": "symcg",
    "text.parse_math": False,  # A dollar in somebody's method name is a dollar.
    "text.usetex": False,
}
# Without dates, the same results give the same files.
_SAVING: dict[str, Any] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"dpi": 300, "pil_kwargs": {"compress_level": 3}},
}
FORMATS = tuple(_SAVING)

# The lists differ in length, so that a long legend does not repeat a combination.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#AA4499", "#997700", "#666666")
_DASHES = ((), (5, 1.5), (1, 1.2), (6, 1.5, 1, 1.5), (3, 2.5), (10, 2), (4, 1.2, 1, 1.2, 1, 1.2), (1, 2.5))
_MARKERS = ("o", "s", "^", "D", "v", "x", "P", "<", "*", ">", "+", "h")
_MARKS_PER_CURVE = 6


@matplotlib.rc_context(_STYLE)
def draw_profile(profile: Profile, *, log2: bool = True, limit: float | None = None) -> Figure:
    """Step curves that all run to the right edge. `limit` is the largest ratio or budget shown."""
    first, last = profile.span
    if limit is not None and not first < limit < math.inf:
        raise InputError(f"The axis starts at {first:g}, so it cannot end at {limit:g}. Give a larger limit.")
    spacing = np.geomspace if log2 else np.linspace
    if limit is None:
        last = max(last, 2 * first)
        limit = last * (last / first) ** 0.04 if log2 else last + 0.04 * (last - first)
    figure = Figure(figsize=(6.4, max(3.6, 0.2 * len(profile.measures))), layout="constrained")
    axes = figure.add_subplot()
    # Each curve has its own places for markers, so that curves which coincide can still be told apart.
    places = spacing(first, limit, _MARKS_PER_CURVE * len(profile.measures) + 2)[1:-1]
    handles = []
    for index, solver in enumerate(profile.measures):
        marks = places[index :: len(profile.measures)].tolist()
        corners = sorted({place for place, _ in profile.steps(solver) if place < limit} | {limit, *marks})
        (line,) = axes.plot(
            corners,
            [profile.share(solver, place) for place in corners],
            drawstyle="steps-post",
            markevery=[corners.index(place) for place in marks],
            **_line_style(index),
        )
        handles.append(line)
    _label_profile(axes, profile, log2, first, limit)
    _add_legend(axes, handles, list(profile.measures))
    return figure


def _line_style(index: int) -> dict[str, Any]:
    dashes = _DASHES[index % len(_DASHES)]
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": (0, dashes) if dashes else "-",
        "linewidth": 1.2,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4.5,
        "markerfacecolor": "white",
        "markeredgewidth": 0.9,
    }


def _label_profile(axes: Axes, profile: Profile, log2: bool, left: float, right: float) -> None:
    if profile.kind == "data":
        axes.set_xlabel(f"Budget ({'seconds' if profile.metric == 'time' else profile.metric})")
        axes.set_ylabel("Share of cases solved within the budget")
        if log2:
            _use_log_scale(axes.xaxis, right / left)
    else:
        ratio = "log₂ τ" if log2 else "τ"
        axes.set_xlabel(f"{ratio}, where τ is the ratio to the best method ({profile.metric})")
        axes.set_ylabel("Share of cases solved within τ")
        if log2:
            axes.set_xscale("log", base=2)
            powers = np.array(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, math.log2(right)))
            axes.set_xticks(2.0**powers, [f"{power:g}" for power in powers])
            axes.minorticks_off()
        else:
            axes.set_xticks(
                [1, *(tick for tick in MaxNLocator(8).tick_values(1, right) if tick > 1 + right / 20)]
            )
    axes.set_xlim(left, right)
    axes.set_ylim(-0.01, 1.02)
    axes.grid(True)


def _use_log_scale(axis: Any, high_over_low: float) -> None:
    """Matplotlib's own logarithmic labels are mathtext, which is switched off here."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    if high_over_low < 100:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _add_legend(axes: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    # Names are set afterwards, because a legend drops any label that starts with an underscore.
    legend = axes.legend(
        handles, ["-"] * len(names), loc="center left", bbox_to_anchor=(1.0, 0.5), handlelength=3.4
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(textwrap.fill(name, 26, max_lines=4, placeholder="…"))


@matplotlib.rc_context(_STYLE)
def draw_agreement(pairs: dict[str, list[tuple[int, int]]]) -> Figure:
    """Each method's (published, measured) iteration counts, about the diagonal where they would agree."""
    figure = Figure(figsize=(6.0, 3.9), layout="constrained")
    axes = figure.add_subplot()
    handles: list[Any] = []
    for index, counts in enumerate(pairs.values()):
        style: dict[str, Any] = _line_style(index) | {
            "linestyle": "none",
            "markerfacecolor": "none",
            "markeredgewidth": 0.6,
        }
        handles += axes.plot(*np.maximum(counts, 1).T, **style)
    everything = np.maximum([count for counts in pairs.values() for count in counts], 1)
    ends = np.array([10 ** math.floor(math.log10(everything.min())) / 1.3, everything.max() * 2])
    handles += axes.plot(ends, ends, color="0.4", linewidth=0.7)
    handles.append(axes.fill_between(ends, ends / 2, ends * 2, color="0.92", zorder=0))
    for axis in (axes.xaxis, axes.yaxis):
        _use_log_scale(axis, ends[1] / ends[0])
    axes.set(xlim=ends, ylim=ends, xlabel="Published iterations", ylabel="Iterations here")
    _add_legend(axes, handles, [*pairs, "equal", "within a factor of 2"])
    return figure


@matplotlib.rc_context(_STYLE)
def draw_landscape(
    x1: NDArray[np.float64], x2: NDArray[np.float64], f: NDArray[np.float64], stops: NDArray[np.float64]
) -> Figure:
    """A function of two variables as a surface and as contours, with the points where runs converged."""
    figure = Figure(figsize=(6.8, 3.2), layout="constrained")
    surface: Any = figure.add_subplot(1, 2, 1, projection="3d")
    surface.plot_surface(x1, x2, f, cmap="viridis", rcount=30, ccount=30, linewidth=0.15, edgecolor="0.2")
    surface.set(xlabel="x₁", ylabel="x₂", title="f(x₁, x₂)")
    surface.view_init(elev=35, azim=-55)
    surface.set_box_aspect(None, zoom=0.88)
    contours = figure.add_subplot(1, 2, 2)
    levels = f.min() + np.ptp(f) * np.linspace(0.06, 0.9, 13) ** 2
    contours.clabel(
        contours.contour(x1, x2, f, levels, colors="0.3", linewidths=0.6),
        levels[2::2],
        fmt="%.3g",
        fontsize=6,
    )
    contours.plot(*stops.reshape(-1, 2).T, "o", color="#D55E00", markeredgecolor="black", markersize=4)
    contours.set(xlabel="x₁", ylabel="x₂", aspect="equal")
    return figure


@matplotlib.rc_context(_STYLE)
def encode(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, **_SAVING[form])
    # The first layout serves every format, and working it out is half the cost of saving.
    figure.set_layout_engine("none")
    return buffer.getvalue()
