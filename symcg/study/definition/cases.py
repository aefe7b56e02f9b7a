"""The cases of a study: each problem at each of its sizes, from each of its starts."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.model.arrays import real_array
from symcg.model.bounds import Limits, read_limits
from symcg.study.definition import entries
from symcg.study.definition.instances import (
    SOURCES,
    UnsizedProblem,
    digest_of,
    read_instances,
    read_named_values,
)
from symcg.study.definition.plan import Case, Settings, Solver
from symcg.tables.points import HeadedRow, in_order, read_point, with_header
from symcg.tables.reader import read_array
from symcg.text.names import fold, resolve

_LIMITS = ("gtol", "maxiter", "maxfev", "time_limit")
_KEYS = (
    "name",
    *SOURCES,
    "without",
    "variables",
    "set",
    "data",
    "drop_missing",
    "boundary",
    "bounds",
    "sizes",
    "round_sizes",
    "starts",
    "start",
    "methods",
    *_LIMITS,
)
_LONGEST_SHOWN_START = 4

Start = tuple[float, ...] | dict[str, Any] | None  # flat, by name, or the standard one


def read_cases(
    problems: Any, shared: Mapping[str, Any], settings: Settings, solvers: tuple[Solver, ...], folder: Path
) -> tuple[Case, ...]:
    """`shared` holds the study's sizes, starts and bounds, which an entry may replace with its own."""
    cases: dict[str, Case] = {}
    shared_starts = _starts(shared, folder)
    for entry in entries.named_entries(problems, "problems", _KEYS, "problem"):
        limits = entries.read_settings(
            asdict(settings) | {key: entry[key] for key in _LIMITS if key in entry}
        )
        chosen = _chosen(entry["methods"], solvers) if "methods" in entry else solvers
        starts = _starts(entry, folder) or shared_starts or [None]
        bounds = read_limits(entry.get("bounds", shared["bounds"]))
        for unsized in read_instances(entry, folder):
            name = unsized.instance.name
            try:
                for sizes in _sizes(unsized, entry, shared):
                    for case in _cases(unsized, sizes, starts, bounds, limits, chosen):
                        if cases.setdefault(case.label, case) is not case:
                            raise InputError(f"{case.label} is listed twice. Remove one, or give it a name.")
            except InputError as error:
                raise InputError(f"In the problem {name}: {error}") from None
    return tuple(cases.values())


def _cases(
    unsized: UnsizedProblem,
    sizes: dict[str, int],
    starts: list[Start],
    bounds: tuple[Limits, ...],
    limits: Settings,
    solvers: tuple[Solver, ...],
) -> Iterator[Case]:
    instance = unsized.instance
    count, bound, has_start = unsized.examine(sizes)
    box = unsized.box(sizes, bounds)
    for given in starts:
        if isinstance(given, HeadedRow):
            given = tuple(in_order(given, unsized.unknowns()).tolist())
        start = unsized.pack(given, sizes) if isinstance(given, dict) else given
        if start is None and not has_start:
            raise InputError("It has no standard start. Give one, as in start = [-1.2, 1].")
        if start is not None and len(start) > count:
            raise InputError(
                f"A start has {len(start)} entries, but there are {count} variables. Shorten it."
            )
        parts = [instance.name, *(f"{name}={value}" for name, value in sizes.items())]
        label = " ".join(parts) + ("" if given is None else f" from {_start_text(given)}")
        digest = digest_of(instance.digest, bound, start, *box or ())
        yield Case(label, instance, sizes, start, limits, solvers, digest, bounds)


def _start_text(start: tuple[float, ...] | dict[str, Any]) -> str:
    if isinstance(start, dict):
        return ", ".join(
            f"{name}={_start_text(tuple(np.ravel(each).tolist()))}" for name, each in start.items()
        )
    shown = ", ".join(f"{entry:.15g}" for entry in start[:_LONGEST_SHOWN_START])
    if len(start) > _LONGEST_SHOWN_START:
        return f"({shown}, ...) #{digest_of(start)[:6]}"
    return shown if len(start) == 1 else f"({shown})"


def _chosen(names: Any, solvers: tuple[Solver, ...]) -> tuple[Solver, ...]:
    known = [solver.name for solver in solvers]
    wanted = {resolve(name, known, "method of this study") for name in entries.listed(names, "methods")}
    return tuple(solver for solver in solvers if solver.name in wanted)


def _sizes(
    unsized: UnsizedProblem, entry: Mapping[str, Any], shared: Mapping[str, Any]
) -> list[dict[str, int]]:
    """The study's sizes apply where their form fits, so that one list can serve vectors and grids."""
    names = unsized.size_names
    own = "sizes" in entry
    given = entry["sizes"] if own else shared["sizes"]
    sizes = [] if given is None else [_size(each) for each in entries.listed(given, "sizes")]
    if not names:
        if own and sizes != [(unsized.examine({})[0],)]:
            raise InputError(f"It has {unsized.examine({})[0]} variables, always. Leave out its sizes.")
        return [{}]
    fitting = [size for size in sizes if len(size) == len(names)]
    if not fitting or (own and fitting != sizes):
        example = '"' + "x".join(["100"] * len(names)) + '"' if len(names) > 1 else "1000"
        raise InputError(f"It needs {' and '.join(names)}. Give it sizes such as [{example}].")
    rounding = entries.flag(entry.get("round_sizes", shared["round_sizes"]), "round_sizes")
    fitted = [unsized.fit(dict(zip(names, size, strict=True)), rounding) for size in fitting]
    return [size for place, size in enumerate(fitted) if size not in fitted[:place]]


def _size(size: Any) -> tuple[int, ...]:
    extents = re.split(r"[xX×]", size) if isinstance(size, str) else entries.listed(size, "A size")
    return tuple(entries.whole(extent, "A size") for extent in extents)


def _starts(given: Mapping[str, Any], folder: Path) -> list[Start]:
    one, several = given.get("start"), given.get("starts")
    if one is not None and several is not None:
        raise InputError("Both `start` and `starts` are given. Keep one.")
    if one is not None:
        return [_start(one, folder)]
    if isinstance(several, str | Path) and fold(str(several)) != "standard":
        return [_start(row, folder) for row in _rows_of(folder / several)]
    return [] if several is None else [_start(each, folder) for each in entries.listed(several, "starts")]


def _rows_of(path: Path) -> Any:
    points = read_array(path)
    if points.ndim == 1:
        raise InputError(
            f"{path} has a single row or column, which may be one start or several. "
            "Name it under `start` if it is one point, or list the numbers under `starts`."
        )
    return with_header(points, path) if points.ndim == 2 else points


def _start(start: Any, folder: Path) -> Start:
    if isinstance(start, str | Path):
        if fold(str(start)) == "standard":
            return None
        start = read_point(folder / start)
    if isinstance(start, HeadedRow):
        return start
    if isinstance(start, Mapping):
        named = read_named_values(start, folder)
        return {name: real_array(value, f"A start for {name}") for name, value in named.items()}
    flat = start.ravel().tolist() if isinstance(start, np.ndarray) else start
    return tuple(entries.number(entry, "An entry of a start") for entry in entries.listed(flat, "A start"))
