"""The `problems` of a study: the library's, or the user's own, each with its data."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import sympy as sp

import symcg.problems as library
from symcg.errors import InputError
from symcg.loading import file_named, load_problem, with_data
from symcg.model.arrays import is_sparse
from symcg.model.bounds import Box, Limits
from symcg.model.packing import name_of, pack
from symcg.model.problem import Problem
from symcg.model.values import bind, box_within, start_point
from symcg.study.definition import entries
from symcg.study.definition.plan import Instance
from symcg.tables.data_files import read_values
from symcg.text.characters import shorten
from symcg.text.names import resolve

SOURCES = ("problem", "formula", "file", "collection")
_OF_OWN_PROBLEMS = {"variables", "data", "drop_missing", "boundary"}


def digest_of(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if is_sparse(part):  # whose repr shows no entries
            part = digest_of(part.shape, part.indptr, part.indices, part.data)
        is_array = isinstance(part, np.ndarray)
        digest.update(repr(part.shape).encode() + part.tobytes() if is_array else repr(part).encode())
    return digest.hexdigest()[:16]


def collection(name: str) -> list[str]:
    """The library's problems of one family, or with one tag, or all that have no bounds."""
    groups: dict[str, list[str]] = {}
    for each in map(library.info, library.names()):
        for group in (*["all"] * (each.family != "bounds"), each.family, *each.tags):
            groups.setdefault(group, []).append(each.name)
    return groups[resolve(name, list(groups), "collection")]


@dataclass(frozen=True)
class UnsizedProblem:
    """An instance before it has a size. `problem` is None for a library problem used as it stands."""

    instance: Instance
    size_names: tuple[str, ...]
    problem: Problem | None = None

    def fit(self, sizes: dict[str, int], rounding: bool) -> dict[str, int]:
        """The sizes as given, or with `rounding` the library problem's nearest allowed size below."""
        if isinstance(self.instance.source, bytes) or "n" not in sizes:
            return sizes
        about = library.info(self.instance.source)
        n = sizes["n"] - sizes["n"] % about.multiple if rounding else sizes["n"]
        if not about.accepts(n):
            cure = "" if rounding or n < about.smallest else ", or set round_sizes = true"
            raise InputError(
                f"n = {sizes['n']} breaks its rule ({about.size_rule}). Give it sizes of its own{cure}."
            )
        return {"n": n}

    def examine(self, sizes: Mapping[str, int]) -> tuple[int, str, bool]:
        """The number of variables, a digest of the data and standard start, and whether it has one."""
        if self.problem is None:
            return math.prod(sizes.values()) if sizes else library.info(self.instance.name).smallest, "", True
        program, rule = self.problem._program, self.problem._start
        values = bind(program, {**self.instance.values, **sizes}, self.problem._defaults)
        start = None if rule is None else start_point(program, rule, values)
        digest = digest_of(values.numbers, values.visible_sizes, *values.data.values(), start)
        return math.prod(values.shape), digest, start is not None

    def box(self, sizes: Mapping[str, int], limits: tuple[Limits, ...]) -> Box | None:
        """The study's bounds, over the problem's own. A library problem's own are known by its name."""
        if not limits and (self.problem is None or not self.problem._bounds):
            return None
        problem = self.problem or library.get(self.instance.name)
        values = bind(problem._program, {**self.instance.values, **sizes}, problem._defaults)
        return box_within(problem._program, (*problem._bounds, *limits), values)

    def unknowns(self) -> list[str]:
        problem = self.problem or library.get(self.instance.name)
        return [unknown.name for unknown in problem._program.layout.unknowns]

    def pack(self, start: Mapping[str, Any], sizes: Mapping[str, int]) -> tuple[float, ...]:
        """A start by name, as a flat one."""
        problem = self.problem or library.get(self.instance.name)
        values = bind(problem._program, {**self.instance.values, **sizes}, problem._defaults)
        flat = pack(start, values.shapes, "A start").tolist()
        return tuple(entries.number(entry, "An entry of a start") for entry in flat)


def read_instances(entry: Mapping[str, Any], folder: Path) -> list[UnsizedProblem]:
    keys = [key for key in SOURCES if key in entry]
    if len(keys) > 1:
        raise InputError(f"An entry of problems has both `{keys[0]}` and `{keys[1]}`. Keep one.")
    if not keys and "name" not in entry:
        raise InputError("An entry of problems needs a `name`, a `formula`, a `file` or a `collection`.")
    key = keys[0] if keys else "name"
    values = read_named_values(entry.get("set", {}), folder)
    name = entries.label(entry["name"], "A problem's name") if keys and "name" in entry else None
    data = _path(entry["data"], "data") if "data" in entry else None
    drop_missing = entries.flag(entry.get("drop_missing", False), "drop_missing")
    if isinstance(entry[key], Problem):
        if "boundary" in entry:
            raise InputError("`boundary` goes with a formula. Give it to the Problem itself.")
        values = values if data is None else with_data(entry[key], values, folder / data, drop_missing)
        return [_own(entry[key], name, values)]
    text = entries.text(entry[key], f"A problem's {key}")
    is_plain = entry.keys().isdisjoint(_OF_OWN_PROBLEMS)
    if key == "collection":
        for own in entry.keys() & _OF_OWN_PROBLEMS - {"variables"}:
            raise InputError(f"`{own}` goes with a formula, not with a `collection`. Leave it out.")
        excluded = _excluded(entry)
        members = [member for member in collection(text) if member not in excluded]
        return [_from_library(member, None, values) for member in entries.listed(members, "The collection")]
    if "without" in entry:
        raise InputError("`without` goes with a `collection`. Leave it out.")
    path = None if key == "formula" else file_named(text, folder)
    if key == "file" and path is None:
        raise InputError(f"There is no file {folder / text}. Check the name and the folder.")
    if key != "formula" and path is None and is_plain and (key == "name" or _is_in_library(text)):
        return [_from_library(text, name, values)]
    problem, values = load_problem(
        text,
        folder,
        variables=entry.get("variables"),
        values=values,
        data=data,
        drop_missing=drop_missing,
        boundary=entry.get("boundary"),
        is_formula=key == "formula",
    )
    return [_own(problem, name or problem.name or (path.stem if path else None), values)]


def _path(given: Any, key: str) -> Path:
    return given if isinstance(given, Path) else Path(entries.text(given, key))


def _excluded(entry: Mapping[str, Any]) -> set[str]:
    names = entries.listed(entry["without"], "without") if "without" in entry else []
    groups = ([library.info(name).name] if _is_in_library(name) else collection(name) for name in names)
    return set().union(*groups)


def _is_in_library(text: str) -> bool:
    try:
        library.info(text)
    except InputError:
        return False
    return True


def read_named_values(given: Any, folder: Path) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError('`set` gives names their values, as in set = { c = 100, A = "data.csv" }.')
    values = {name_of(name): value for name, value in given.items()}
    return values | read_values(
        {name: folder / each for name, each in values.items() if isinstance(each, str | Path)}
    )


def _from_library(text: str, name: str | None, values: dict[str, Any]) -> UnsizedProblem:
    about = library.info(text)
    instance = Instance(name or about.name, about.name, values, "", digest_of(about.name))
    free = tuple(size for size in about.sizes if size not in values)
    return UnsizedProblem(instance, free, library.get(about.name) if values or name else None)


def _own(problem: Problem, name: str | None, values: dict[str, Any]) -> UnsizedProblem:
    formula = str(problem.objective)
    digest = digest_of(
        *map(sp.srepr, (problem.objective, problem.variables, problem._boundary)), problem.base
    )
    try:
        source = cloudpickle.dumps(problem)
    except Exception as error:
        raise InputError(
            f"{shorten(formula)} cannot be sent to a worker ({error}). Give its start and defaults as arrays."
        ) from None
    name = entries.label(name or problem.name or shorten(formula, 40), "A problem's name")
    free = tuple(size for size in problem.sizes if size not in values)
    if free and values and _binds(problem, values):
        free = ()  # Its data fix its size.
    return UnsizedProblem(Instance(name, source, values, formula, digest), free, problem)


def _binds(problem: Problem, values: Mapping[str, Any]) -> bool:
    try:
        bind(problem._program, values, problem._defaults)
    except InputError:
        return False
    return True
