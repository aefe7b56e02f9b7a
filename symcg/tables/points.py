"""A point in a file, flat or by name: what --out writes, and a start reads back."""

import csv
import json
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.tables import binary
from symcg.tables.data_files import read_value
from symcg.tables.headers import without_unit
from symcg.tables.reader import read_table
from symcg.text.characters import read_text, shorten, tidy
from symcg.text.names import fold

_HEADER = ("name", "value")
_ENTRY = re.compile(r"(\w+)(?:\[(\d+(?:, *\d+)*)\])?")
_ALL_DIGITS = "%.16e"
_LONGEST_HEADER = 10_000  # a longer point is not read a second time, to look for names


class HeadedRow(dict[str, float]):
    """A row of numbers under a header, which may or may not name the unknowns."""


def with_header(rows: Any, path: Path) -> list[Any]:
    """The rows that were read from a file, as HeadedRows if it has a heading for each of their entries."""
    try:
        with warnings.catch_warnings(action="ignore"):
            header: Sequence[str] = read_table(path).header or []
    except InputError:
        header = []
    header = [tidy(without_unit(heading)) for heading in header[-rows.shape[1] :]]
    if len(set(header)) != rows.shape[1]:
        return list(rows)
    return [HeadedRow(zip(header, row.tolist(), strict=True)) for row in rows]


def in_order(start: Any, unknowns: Sequence[str]) -> Any:
    """A HeadedRow as an array, in the order of the unknowns if it names them. Other starts are kept."""
    if not isinstance(start, HeadedRow):
        return start
    for spelt in (str, fold):
        headed = {spelt(heading): value for heading, value in start.items()}
        if len(start) == len(unknowns) and sorted(headed) == sorted(map(spelt, unknowns)):
            return np.array([headed[spelt(name)] for name in unknowns])
    if any(heading != name and heading in unknowns for heading, name in zip(start, unknowns, strict=False)):
        warnings.warn(
            f"The start is read by position, since its headings ({shorten(', '.join(start))}) are not the "
            f"unknowns ({shorten(', '.join(unknowns))}).",
            stacklevel=2,
        )
    return np.array(list(start.values()))


def write_array(path: Path, array: Any) -> None:
    if path.suffix.lower() == ".npy":
        with path.open("wb") as file:
            np.save(file, array)
    else:
        np.savetxt(path, array, fmt=_ALL_DIGITS, delimiter=",")


def write_named(path: Path, variables: Mapping[str, Any], base: int) -> None:
    """As an archive, or as a table with a row such as "W[0,1]",2.5 for each entry."""
    if path.suffix.lower() == ".npz":
        _write_archive(path, variables)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([_HEADER, *_rows(variables, base)])


def _write_archive(path: Path, variables: Mapping[str, Any]) -> None:
    """Not by numpy.savez, which would take an unknown called `file` for its own argument."""
    from zipfile import ZipFile

    with ZipFile(path, "w") as archive:
        for name, value in variables.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, value)


def _rows(variables: Mapping[str, Any], base: int) -> Iterator[tuple[str, str]]:
    for name, value in variables.items():
        for index, number in np.ndenumerate(value):
            place = ",".join(str(each + base) for each in index)
            yield f"{name}[{place}]" if index else name, _ALL_DIGITS % number


def read_point(path: Path) -> Any:
    """An array, a HeadedRow, or a dict of arrays by name."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        return _read_json(path)
    if suffix in binary.ARCHIVES:
        arrays = binary.read_archive(path)
        if arrays.keys() not in ({""}, {"arr_0"}):  # which is what NumPy calls an array without a name
            return {name: binary.real(array, f"{path}:{name}") for name, array in arrays.items()}
    try:
        point = read_value(path, start=True)
    except InputError:
        if (named := _read_named_rows(path)) is None:
            raise
        return named
    if point.ndim == 1 and 1 < point.size <= _LONGEST_HEADER and suffix not in binary.SUFFIXES:
        return with_header(point[None], path)[0]
    return point.toarray() if hasattr(point, "toarray") else point


def _read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}. Save the output of solve --json.") from None
    if not isinstance(document, dict):
        raise InputError(f'{path} names no unknowns. Write an object such as {{"w": [1, 2], "b": 0}}.')
    return document["variables"] if isinstance(document.get("variables"), dict) else document


def _read_named_rows(path: Path) -> dict[str, Any] | None:
    try:
        table = read_table(path)
    except InputError:
        return None
    header = [heading.lower() for heading in table.header or ()]
    if not set(header) >= set(_HEADER):
        return None
    entries: dict[str, dict[tuple[int, ...], float]] = {}
    for row, line in zip(table.rows, table.lines, strict=True):
        label, cell = (row[header.index(heading)] for heading in _HEADER)
        entry, number = _ENTRY.fullmatch(label), table.number(cell, line)
        if entry is None or number is None or not np.isfinite(number):
            raise InputError(f"{path}, line {line}: write a name such as b or w[0], and a finite number.")
        index = tuple(map(int, entry[2].split(","))) if entry[2] else ()
        if entries.setdefault(entry[1], {}).setdefault(index, number) != number:
            raise InputError(f"{path}, line {line}: {label} has another value above. Keep one of the two.")
    return {name: _assembled(name, values, path) for name, values in entries.items()}


def _assembled(name: str, values: Mapping[tuple[int, ...], float], path: Path) -> Any:
    indices = sorted(values)
    if len(set(map(len, indices))) == 1:
        shape = [max(axis) - min(axis) + 1 for axis in zip(*indices, strict=True)]
        if np.prod(shape) == len(indices):
            return np.reshape([values[index] for index in indices], shape)
    raise InputError(f"{path} lacks some entries of {name}. Give each entry a row.")
