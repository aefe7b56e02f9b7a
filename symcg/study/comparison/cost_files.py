"""Costs from a file: a study's results, or somebody's own table, wide or long."""

import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from symcg.errors import InputError
from symcg.study import store
from symcg.study.comparison.profiles import Costs
from symcg.study.results import METRICS, Results, cautions_of, costs_of
from symcg.tables.reader import Table, read_table
from symcg.text.characters import shorten, tidy
from symcg.text.names import fold, resolve

# Headings, as `_key` spells them.
_SOLVER = re.compile(r"(method|solver|algorithm|algo?)s?(name)?")
_CASE = re.compile(
    r"(test)?(case|prob|problem|func|function|instance)?s?(name|no|nr|number|id)?|n|nx|ny|size|dim|dimensions?"
    r"|variables|nvar|start|x0|(initial|starting|start)points?|seed|index|unnamed\d+"
)
_STATUS = re.compile(r"status|reason|outcome|(exit)?flag|success|converged|solved")
_MINIMUM = re.compile(r"f|fun|fval|fmin|fx|finalf|minimum|objective")

_FAILURE_MARK = re.compile(r"-*|f|fail(ed|ure)?|n/?a|#n/a|none|null|\*+|time-?out")
_GOOD_STATUS = re.compile(r"converged|solved|success(ful)?|ok|true|yes|optimal")
_BAD_STATUS = re.compile(
    r"-*|f|no|false|.*(fail|max|limit|time|error|crash|kill|unbounded|unsolved|not|stop|diverg|stall).*"
)
_SUMMARY_ROW = re.compile(r"totals?|sum|average|mean|median")


def read_costs(path: Path, metric: str | None, methods: Sequence[str] = ()) -> Costs:
    if path.is_dir() or (path.is_file() and store.is_results_file(path)):
        results = Results(path)
        return costs_of(results, metric or "iterations", methods).noting(*cautions_of(results))
    table = read_table(path)
    if table.header is None:
        raise InputError(
            f"{path} needs a header row that names the methods or columns, and results below it."
        )
    sheet = _Sheet(table, table.header)
    costs = sheet.long(metric) if sheet.columns(_SOLVER) else sheet.wide(metric)
    return costs.only(methods) if methods else costs


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


def _label(text: str) -> str:
    """What two spellings of one problem, size or method share."""
    words = unicodedata.normalize("NFKC", text).casefold().split()
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(words))


def _metric_named(text: str) -> str | None:
    return next((metric for spelling, metric in METRICS.items() if _key(spelling) == _key(text)), None)


class _Sheet:
    def __init__(self, table: Table, header: Sequence[str]) -> None:
        self.table = table
        self.header = [" ".join(heading.split()) for heading in header]
        self.notes: list[str] = []
        self.rows: list[tuple[int, list[str]]] = []
        for line, row in zip(table.lines, table.rows, strict=True):
            if _SUMMARY_ROW.fullmatch(_key(next(cell for cell in row if cell))):
                self.notes.append(f"Line {line} is a summary, and was left out.")
            elif row != list(header):  # A table that ran over several pages repeats its header.
                self.rows.append((line, row))
        if not self.rows:
            raise InputError(f"{table.path} has no results below its header. Add a row for each case.")

    def columns(self, heading: re.Pattern[str]) -> list[int]:
        return [index for index, text in enumerate(self.header) if heading.fullmatch(_key(text))]

    def wide(self, metric: str | None) -> Costs:
        """A row for each case, and a column for each method (or for each method and metric)."""
        labels = [c for c in range(len(self.header)) if self._describes_cases(c)]
        names = {c: name for c, name in enumerate(self.header) if c not in labels}
        if not names or all(_metric_named(name) or _STATUS.fullmatch(_key(name)) for name in names.values()):
            raise InputError(
                f"{self.table.path} names no methods. Give each a column, or add a column headed `method`."
            )
        metric, names = self._one_metric(names, metric)
        if len(set(names.values())) < len(names):
            raise InputError(f"{self.table.path}: two columns have the same method name. Rename one.")
        if len(labels) > 1:
            self.notes.append(
                f"Not read as methods: {', '.join(self.header[c] or '(no name)' for c in labels)}."
            )
        cases = tuple(f"line {line}" for line, _ in self.rows)
        values = np.array([[self._cost(row, c, line) for c in names] for line, row in self.rows])
        return Costs(metric, cases, tuple(names.values()), values, notes=tuple(self.notes))

    def _describes_cases(self, column: int) -> bool:
        cells = [row[column] for _, row in self.rows]
        if column and not self.header[column] and any(cells):
            raise InputError(f"{self.table.path}: column {column + 1} has no heading. Name it, or remove it.")
        if column in self.columns(_CASE):
            return True
        if column == 0 and len(cells) > 3 and self._numbers_the_rows(column):
            return True
        words = [cell for cell in cells if not _FAILURE_MARK.fullmatch(tidy(cell).casefold())]
        return bool(words) and not any(
            re.match(r"[-+>]?[.,]?\d|inf$|nan$", tidy(w).casefold()) for w in words
        )

    def _numbers_the_rows(self, column: int) -> bool:
        cells = [row[column] for _, row in self.rows]
        return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))

    def _one_metric(self, names: dict[int, str], metric: str | None) -> tuple[str, dict[int, str]]:
        """Among headings such as `FR iter` and `FR time`, keep those of one metric."""
        split = {column: _split_heading(name) for column, name in names.items()}
        present = list(dict.fromkeys(found for found, _ in split.values() if found))
        asked = metric and (_metric_named(metric) or metric)
        if not present or (len(present) == 1 and not all(found for found, _ in split.values())):
            return asked or "cost", names
        chosen = resolve(
            asked or ("iterations" if "iterations" in present else present[0]), present, "metric"
        )
        return chosen, {column: name for column, (found, name) in split.items() if found == chosen}

    def long(self, metric: str | None) -> Costs:
        """A row for each run."""
        solver_columns = self.columns(_SOLVER)[:1] + self.columns(re.compile("linesearch"))
        others = [c for c in range(len(self.header)) if c not in solver_columns]
        keys = [c for c in self.columns(_CASE) if not self._numbers_the_rows(c)]
        keys = keys or self.columns(_CASE) or others[:1]
        measure = self._measure([c for c in others if c not in keys], metric)
        minimum = [c for c in self.columns(_MINIMUM) if c != measure][:1]
        runs: dict[tuple[str, str], tuple[float, float]] = {}
        spellings: dict[str, str] = {}
        latest = dict.fromkeys(keys, "")
        for line, row in self.rows:
            if not row[solver_columns[0]]:
                raise InputError(
                    f"{self.table.path}, line {line}: the method is blank. Name it on every row."
                )
            # Printed tables name a problem once, and leave the cells below it blank.
            latest |= {c: row[c] for c in keys if row[c] or row[keys[0]]}
            case = ", ".join(map(_label, latest.values()))
            name = " / ".join(" ".join(row[c].split()) for c in solver_columns if row[c])
            solver = spellings.setdefault(_label(name), name)
            cost = self._cost(row, measure, line) if self._converged(row, line) else math.inf
            value = self.table.number(row[minimum[0]], line) if minimum else None
            if (case, solver) in runs:
                if runs[case, solver][0] != cost:
                    raise InputError(
                        f"{self.table.path}, line {line}: {solver} already has another result for {case}. "
                        "Tell the cases apart in columns headed problem, n or start."
                    )
                self.notes.append(f"Line {line} repeats an earlier one, and counts once.")
            runs[case, solver] = (cost, math.nan if value is None else value)
        cases, solvers = (tuple(dict.fromkeys(names)) for names in zip(*runs, strict=True))
        if missing := len(cases) * len(solvers) - len(runs):
            self.notes.append(f"Runs that have no row, and count as failures: {missing}.")
        grid = np.array([[runs.get((c, s), (math.inf, math.nan)) for s in solvers] for c in cases])
        name = _metric_named(self.header[measure]) or self.header[measure]
        return Costs(name, cases, solvers, grid[..., 0], grid[..., 1] if minimum else None, tuple(self.notes))

    def _measure(self, candidates: Sequence[int], metric: str | None) -> int:
        candidates = [c for c in candidates if c not in self.columns(_STATUS)]
        if metric is None and len(candidates) == 1:
            return candidates[0]
        headings = [self.header[c] for c in candidates]
        asked = metric or "iterations"
        exact = [c for c in candidates if _key(self.header[c]) == _key(asked)]
        alike = [c for c in candidates if _metric_named(self.header[c]) == (_metric_named(asked) or asked)]
        if len(found := exact or alike) == 1:
            return found[0]
        raise InputError(
            f"{self.table.path} has no single column of {asked}. "
            f"Choose the cost with --metric, from: {', '.join(headings) or '(there is none)'}."
        )

    def _converged(self, row: Sequence[str], line: int) -> bool:
        for column in self.columns(_STATUS):
            word = tidy(row[column]).casefold()
            if _key(self.header[column]) in ("success", "converged", "solved"):
                word = {"1": "true", "0": "false"}.get(word, word)
            if _BAD_STATUS.fullmatch(word):
                return False
            if not _GOOD_STATUS.fullmatch(word):
                raise InputError(
                    f"{self.table.path}, line {line}: it is unclear whether {self.header[column]} "
                    f"{shorten(row[column])!r} means success. Write solved or failed, or remove the column."
                )
        return True

    def _cost(self, row: Sequence[str], column: int, line: int) -> float:
        cell = row[column]
        if _FAILURE_MARK.fullmatch(tidy(cell).casefold()):
            return math.inf
        number = self.table.number(cell, line)
        if number is None or number < 0:
            raise InputError(
                f"{self.table.path}, line {line}: {shorten(cell)!r} under "
                f"{self.header[column]} is not a cost. "
                'Write one number, 0 or more, or for a failure F, Inf, NaN, "-" or nothing.'
            )
        return number if math.isfinite(number) else math.inf


def _split_heading(heading: str) -> tuple[str | None, str]:
    """The metric that a heading starts or ends with, and the rest of it."""
    for gap in re.finditer(r"[\s_.:/(\-]+", heading):
        before, after = heading[: gap.start()], heading[gap.end() :]
        if before and _metric_named(after):
            return _metric_named(after), before
        if after and _metric_named(before):
            return _metric_named(before), after.removesuffix(")")
    return None, heading
