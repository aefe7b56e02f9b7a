"""Stored rows as Markdown tables and one chart."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import Path

from benchmarks.targets import judge

FORMAT = 1


def _digits(number: float) -> str:
    return f"{number:.0f}" if number >= 100 else f"{number:.3g}"


def cell_text(cell: dict | str) -> str:
    if isinstance(cell, str):
        return cell
    median, low, high = (_digits(cell[key]) for key in ("median", "low", "high"))
    if cell["at_least"]:
        return f"≥ {median}"
    return median if low == high else f"{median} ({low} to {high})"


def _table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    every = [header, ["---"] * len(header), *lines]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in every)


def write_report(results: dict, out: Path) -> str:
    """Writes results.md and chart.png, and returns the table of targets."""
    targets = _table(["what", "target", "measured", "outcome"], map(astuple, judge(results)))
    sections = [
        "# Benchmark" + " (quick run: small sizes, few rounds)" * results["quick"],
        _table(["machine", ""], results["machine"].items()),
        "Each figure is the median of rounds taken in turns, with their range. "
        "≥ marks a peer stopped at its cap. "
        "Targets take the geometric mean over problems, unless they say worst. "
        "For least-squares and logistic, n counts the entries of the data matrix.",
        "## Targets",
        targets,
    ]
    for part, stored in results["parts"].items():
        rows = sorted(stored["rows"], key=lambda row: (-row["threads"], -(row["size"] or 0)))
        if part.endswith("library"):
            rows = [row for row in rows if set(row["cells"].values()) != {"solved"}]
        columns = list(dict.fromkeys(column for row in rows for column in row["cells"]))
        lines = [
            [
                row["subject"],
                row["size"] or "",
                row["threads"],
                *(cell_text(row["cells"].get(name, "")) for name in columns),
            ]
            for row in rows
        ]
        sections += [f"## {part}", stored["about"].strip(), _table(["", "n", "threads", *columns], lines)]
    (out / "results.md").write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    _chart(results, out / "chart.png")
    return targets


def _chart(results: dict, path: Path) -> None:
    from matplotlib.figure import Figure

    panels = {
        "Value and gradient": _largest(results, "evaluate"),
        "Time to solution": _largest(results, "solve") + _largest(results, "minpack2"),
    }
    panels = {title: rows for title, rows in panels.items() if rows}
    if not panels:
        return
    figure = Figure(figsize=(6 * len(panels), 6), layout="constrained")
    for axes, (title, rows) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        _panel(axes, f"{title}, n = {results['large']:,}, threads: {rows[0]['threads']}", rows)
    figure.supxlabel(
        "the peer's time over symcg's (an arrow marks a peer stopped at its cap)", fontsize="medium"
    )
    figure.savefig(path, dpi=110)


def _largest(results: dict, part: str) -> list[dict]:
    rows = [row for row in results["parts"].get(part, {}).get("rows", []) if row["size"] == results["large"]]
    return [row for row in rows if row["threads"] == max(each["threads"] for each in rows)]


def _panel(axes, title: str, rows: list[dict]) -> None:
    peers = {
        "Numba": ("Numba",),
        "JAX": ("JAX",),
        "NumPy": ("NumPy",),
        "CasADi": ("CasADi compiled", "CasADi interpreted"),
        "CG_DESCENT": ("CG_DESCENT", "CG_DESCENT 0", "CG_DESCENT 11"),
        "SciPy CG": ("SciPy CG",),
        "L-BFGS-B": ("L-BFGS-B",),
    }
    for colour, (peer, columns) in enumerate(peers.items()):
        shown = False
        for height, row in enumerate(rows):
            figures = [cell for name in columns if isinstance(cell := row["cells"].get(name), dict)]
            if figures:
                best, level = min(figures, key=lambda cell: cell["median"]), height + 0.1 * (colour % 4 - 1.5)
                axes.plot([best["low"], best["high"]], [level, level], color=f"C{colour}", linewidth=1)
                axes.plot(
                    best["median"], level, ">" if best["at_least"] else "o", color=f"C{colour}", markersize=5
                )
                shown = True
        if shown:
            axes.plot([], [], "o", color=f"C{colour}", label=peer)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", title=title, yticks=range(len(rows)), yticklabels=[row["subject"] for row in rows])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.05), ncols=4, frameon=False, columnspacing=0.8)
