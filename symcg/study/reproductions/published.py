"""A paper's own figures, set beside those of a study."""

import csv
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import symcg
from symcg.study.comparison.profiles import Costs, performance_profile
from symcg.study.definition.instances import collection
from symcg.study.reports.document import Picture, Section
from symcg.study.reports.figures import draw_agreement, draw_landscape, draw_profile
from symcg.study.reports.tables import Cell, Table
from symcg.study.results import Results
from symcg.study.store import Run

# The papers print minimisers to three or four decimals.
_SAME_POINT = 1e-2
_FEWEST_FOR_A_PROFILE = 10


@dataclass(frozen=True)
class _Pair:
    row: dict[str, str]
    run: Run

    @property
    def published(self) -> int | None:
        return None if self.row["iterations"] == "F" else int(self.row["iterations"])

    @property
    def measured(self) -> int | None:
        return self.run.nit if self.run.success else None


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def doubtful_problems(path: Path) -> set[str]:
    """Those with no known definition, and those whose published counts may be of another function."""
    rows = _rows(path) if path.exists() else []
    return {*collection("provisional"), *(row["problem"] for row in rows if row["doubt"])}


def counts_section(path: Path, results: Results) -> Section:
    runs = {(run.problem, str(run.n), run.solver): run for run in results.runs}
    keyed = {(row["problem"], row["n"], row["method"]): row for row in _rows(path)}
    pairs = [_Pair(row, runs[key]) for key, row in keyed.items() if key in runs]
    heading = "Beside the published counts"
    if not pairs:
        return Section(heading, ["The paper prints no counts for the cases that were run."])
    methods = list(dict.fromkeys(run.solver for run in results.runs if any(p.run is run for p in pairs)))
    trusted = {m: [p for p in pairs if p.run.solver == m and not p.row["doubt"]] for m in methods}
    solved = {
        m: [(p.published, p.measured) for p in trusted[m] if p.published and p.measured] for m in methods
    }
    blocks: list[str | Picture | Table] = [_agreement(trusted, solved)]
    if plotted := {method: counts for method, counts in solved.items() if counts}:
        caption = (
            "Iterations here against the paper's, where both runs converged and the function is not in doubt."
        )
        blocks.append(Picture("agreement", caption, draw_agreement(plotted)))
    by_case: dict[str, dict[str, _Pair]] = {}
    for pair in pairs:
        by_case.setdefault(pair.run.case, {})[pair.run.solver] = pair
    by_case = {case: row for case, row in by_case.items() if len(row) == len(methods)}
    if len(by_case) >= _FEWEST_FOR_A_PROFILE:
        values = np.array(
            [[row[m].published or math.inf for m in methods] for row in by_case.values()], float
        )
        profile = performance_profile(Costs("iterations", tuple(by_case), tuple(methods), values))
        blocks.append(
            Picture("published-profile", "The profile of the paper's own counts.", draw_profile(profile))
        )
    blocks.append(_side_by_side(by_case, methods))
    if "evaluations" in pairs[0].row:
        blocks.append(_evaluations(pairs))
    return Section(heading, blocks)


def _agreement(trusted: dict[str, list[_Pair]], solved: dict[str, list[tuple[int, int]]]) -> Table:
    rows: list[list[Cell]] = []
    for method, pairs in trusted.items():
        ratios = [measured / published for published, measured in solved[method]]
        rows.append(
            [
                method,
                len(pairs),
                sum(pair.published is not None for pair in pairs),
                sum(pair.measured is not None for pair in pairs),
                len(ratios),
                sum(ratio == 1 for ratio in ratios),
                sum(0.5 <= ratio <= 2 for ratio in ratios),
                round(statistics.median(ratios), 2) if ratios else None,
            ]
        )
    columns = ["method", "cases", "solved there", "solved here", "solved in both", "same count"]
    columns += ["within a factor of 2", "median ratio"]
    caption = "Agreement of iteration counts, without the rows in doubt. A ratio is ours over the paper's."
    return Table("agreement-summary", caption, columns, rows)


def _side_by_side(by_case: dict[str, dict[str, _Pair]], methods: Sequence[str]) -> Table:
    rows: list[list[Cell]] = []
    for case, row in by_case.items():
        counts = [count for method in methods for count in (row[method].published, row[method].measured)]
        rows.append(
            [case, *("F" if count is None else count for count in counts), row[methods[0]].row["doubt"]]
        )
    columns = [
        "case",
        *(f"{method} {where}" for method in methods for where in ("published", "here")),
        "doubt",
    ]
    return Table("published", "Iterations, published and here. F is a failure.", columns, rows)


def _evaluations(pairs: Sequence[_Pair]) -> Table:
    return Table(
        "published-evaluations",
        "The paper's code evaluates f and g at the start, at each trial, and after each acceleration.",
        ["case", "method", "published evaluations", "trials + iterations + 1 here", "f at the stop"],
        [
            [
                p.run.case,
                p.run.solver,
                int(p.row["evaluations"]),
                1 + p.run.trials + (p.run.nit or 0),
                p.run.fun,
            ]
            for p in pairs
        ],
    )


def minima_section(path: Path, results: Results) -> Section:
    rows: list[list[Cell]] = []
    for row in _rows(path):
        point = (float(row["x1"]), float(row["x2"]))
        runs = [run for run in results.runs if run.problem == row["problem"]]
        there = [run for run in runs if run.success and math.dist(np.array(run.x), point) < _SAME_POINT]
        lowest = min((run.fun for run in there if run.fun is not None), default=None)
        if runs:
            rows.append(
                [
                    row["problem"],
                    f"({row['x1']}, {row['x2']})",
                    float(row["f"]),
                    lowest,
                    len(there),
                    len(runs),
                ]
            )
    columns = [
        "problem",
        "published minimiser",
        "published f",
        "lowest f here",
        "runs that ended there",
        "of",
    ]
    caption = "The paper's minima, and the runs of all methods that converged to within 0.01 of them."
    return Section("Beside the published minima", [Table("published", caption, columns, rows)])


def landscape_section(problem: str, reach: float, results: Results) -> Section:
    evaluator = symcg.problems.get(problem).compile(n=2)
    x1, x2 = np.meshgrid(*[np.linspace(-reach, reach, 121)] * 2)
    values, _ = evaluator.batch(np.column_stack([x1.ravel(), x2.ravel()]))
    stops = np.array([run.x for run in results.runs if run.problem == problem and run.success]).reshape(-1, 2)
    figure = draw_landscape(x1, x2, values.reshape(x1.shape), np.unique(stops.round(3), axis=0))
    caption = f"The surface and contours of {problem}. Dots mark where runs converged."
    return Section("A function with several minima", [Picture("landscape", caption, figure)])
