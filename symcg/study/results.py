"""The results of a study, as read back from its file."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.study import store
from symcg.study.comparison.profiles import (
    Comparison,
    Costs,
    Profile,
    compare,
    find_solver,
    performance_profile,
)
from symcg.study.definition.plan import planned_runs
from symcg.study.reports.tables import Cell, Table
from symcg.text.names import resolve

_COSTS: dict[str, Callable[[Any], float]] = {
    "iterations": lambda run: run.nit,
    "evaluations": lambda run: run.nfev + run.nhev,
    "trials": lambda run: run.trials,
    "nfev": lambda run: run.nfev,
    "njev": lambda run: run.njev,
    "time": lambda run: run.seconds,
}
_SPELLINGS = {
    "iterations": "nit, iter, iters, niter, iteration, ni, noi",
    "evaluations": "evals, fg, nfg, fg evaluations",
    "nfev": "nf, fe, nof, function evaluations",
    "njev": "ng, ge, ngev, gradient evaluations",
    "time": "seconds, cpu, cpu time, cpu seconds, ct, runtime, time s, cpu s",
}
METRICS = {metric: metric for metric in _COSTS} | {
    spelling: metric for metric, spellings in _SPELLINGS.items() for spelling in spellings.split(", ")
}


class Results:
    """The results of a study, as `Study.run` returns them.

    Attributes:
        runs: The finished runs in the study's order, each with the fields of a line of the results file.
        path: That file.

    Example:
        >>> import symcg
        >>> results = symcg.Study("booth", "hs", line_search="exact").run("out", report=False, progress=False)
        >>> [(run.case, run.solver, run.reason) for run in results.runs]
        [('booth', 'hs', 'converged')]
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path) / store.FILE_NAME if Path(path).is_dir() else Path(path)
        stored = store.read(self.path)
        if stored.study is None:
            raise InputError(f"{self.path} holds no study yet. Run `symcg bench` to fill it.")
        planned = planned_runs(stored.study)
        self.runs = [stored.runs[key] for key in planned if key in stored.runs]
        self._planned = len(planned)
        self._stored = stored
        self._study = stored.study

    def __repr__(self) -> str:
        return f"<Results of {self._study['title']!r}: {len(self.runs)} runs in {self.path}>"

    def profile(self, metric: str = "iterations", methods: Sequence[str] | None = None) -> Profile:
        """The performance profile of Dolan and Moré.

        Args:
            metric: "iterations", "evaluations", "trials", "nfev", "njev" or "time".
            methods: The names of those to compare. The default is all.

        Returns:
            A profile, whose `share(method, tau)` is the height of a curve.

        Example:
            >>> import symcg
            >>> study = symcg.Study("booth", ["hs", "sd"], start=0, line_search="exact")
            >>> profile = study.run("out", report=False, progress=False).profile("iterations")
            >>> profile.share("hs", 1), profile.share("sd", 1)
            (1.0, 0.0)
        """
        return performance_profile(costs_of(self, metric, methods))

    def compare(self, first: str, second: str, metric: str = "iterations") -> Comparison:
        """Andrei's pairwise count, over the cases where the two final values of f agree to 1e-3.

        Args:
            first: The method whose wins are counted.
            second: Its rival.
            metric: The cost, as for `profile`.

        Returns:
            A record with `wins`, `losses`, `ties`, and `left_out` for the cases that cannot be compared.

        Example:
            >>> import symcg
            >>> study = symcg.Study("booth", ["hs", "sd"], start=0, line_search="exact")
            >>> count = study.run("out", report=False, progress=False).compare("hs", "sd")
            >>> count.wins, count.losses, count.ties
            (1, 0, 0)
        """
        return compare(costs_of(self, metric, [first, second]), first, second)


def description_of(results: Results) -> dict[str, Any]:
    return results._study


def machines_of(results: Results) -> dict[str, dict[str, Any]]:
    used = {run.machine for run in results.runs}
    return {identity: machine for identity, machine in results._stored.machines.items() if identity in used}


def cautions_of(results: Results) -> list[str]:
    """What a reader must know before trusting these results."""
    found = []
    if len(results.runs) < results._planned:
        found.append(f"The study is unfinished: {len(results.runs)} of {results._planned} runs are done.")
    if damaged := results._stored.damaged_lines:
        found.append(f"Damaged lines of the results file were skipped: {', '.join(map(str, damaged[:10]))}.")
    if faults := [run for run in results.runs if run.reason in store.FAULTS]:
        first = faults[0]
        found.append(
            f"{len(faults)} of the runs gave no result and count as failures. "
            f"The first is {first.solver} on {first.case}: {first.message}"
        )
    versions = Counter(run.symcg for run in results.runs if run.symcg)
    if len(versions) > 1:
        counts = ", ".join(f"{count} by {version}" for version, count in versions.items())
        found.append(
            f"The runs were made by different versions of symcg ({counts}), whose counts and times may "
            "differ. For results of one version, run the study into a new folder."
        )
    machines = [machine | {"symcg": None} for machine in machines_of(results).values()]
    if any(machine != machines[0] for machine in machines):
        found.append("The runs took place on unlike machines, so their times cannot be compared.")
    return found


def summary_table(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for label in description_of(results)["solvers"]:
        runs = [run for run in results.runs if run.solver == label]
        failures = Counter(run.reason for run in runs if not run.success)
        reasons = ", ".join(f"{count} {reason}" for reason, count in failures.most_common())
        rows.append([label, len(runs), len(runs) - failures.total(), reasons])
    return Table("summary", "How the runs ended.", ["method", "runs", "solved", "failures"], rows)


def runs_table(results: Results) -> Table:
    columns = [each.name for each in fields(store.Run) if each.name not in ("x", "variables")]
    return Table(
        "runs", "Every run.", columns, [[getattr(run, name) for name in columns] for run in results.runs]
    )


def costs_of(
    results: Results,
    metric: str,
    methods: Sequence[str] | None = None,
    problems: Collection[str] | None = None,
) -> Costs:
    """The costs of these solvers, on the cases that all of them have run."""
    metric = resolve(metric, METRICS, "metric")
    known = list(results._study["solvers"])
    solvers = list(dict.fromkeys(find_solver(name, known) for name in methods)) if methods else known
    runs = [run for run in results.runs if problems is None or run.problem in problems]
    counts = Counter(run.case for run in runs if run.solver in solvers)
    cases = [case for case, count in counts.items() if count == len(solvers)]
    grid = [[results._stored.runs[case, solver] for solver in solvers] for case in cases]
    cost = _COSTS[metric]

    def table(entry: Callable[[store.Run], float]) -> Any:
        return np.array([[entry(run) for run in row] for row in grid], float).reshape(
            len(cases), len(solvers)
        )

    partial = len(counts) - len(cases)
    return Costs(
        metric,
        tuple(cases),
        tuple(solvers),
        values=table(lambda run: cost(run) if run.success else math.inf),
        minima=table(lambda run: math.nan if run.fun is None else run.fun),
        notes=(f"Cases left out because only some of these methods ran them: {partial}.",) if partial else (),
    )
