"""The values of parameters and starts, from any kind of file that holds numbers."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from symcg.errors import InputError
from symcg.tables import binary
from symcg.tables.columns import Columns
from symcg.tables.reader import read_array
from symcg.text.characters import shorten
from symcg.text.names import advice

# As in data.csv:y and arrays.npz:A. What follows a workbook's name is a sheet, and stays with it.
_WITH_PART = re.compile(r"(.+\.(?:csv|tsv|txt|dat|npz|mat|xls[xm]:.+)):([^:/]+)", re.IGNORECASE)


def read_values(files: Mapping[str, Path]) -> dict[str, Any]:
    """The array that each name gets from its file. Names that share a table get their columns of it."""
    uses = Counter(files.values())
    return {
        declared: read_value(path, declared.partition("[")[0].strip(), is_shared=uses[path] > 1)
        for declared, path in files.items()
    }


def read_value(path: Path, name: str = "", *, is_shared: bool = False, start: bool = False) -> Any:
    """A dense or sparse array. `name` picks one from an archive, unless the path ends in :PART."""
    found = None if os.path.exists(path) else _WITH_PART.fullmatch(str(path))
    path, part = (Path(found[1]), found[2]) if found else (path, None)
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return binary.read_npy(path)
    if suffix == ".mtx":
        return binary.read_matrix_market(path)
    if suffix in binary.ARCHIVES:
        arrays = binary.read_archive(path)
        return _from_archive(arrays, part or (next(iter(arrays)) if len(arrays) == 1 else name), path)
    if part:
        return _column(path, part)
    return _table_or_column(path, name, is_shared) if name else read_array(path, start=start)


def _from_archive(arrays: Mapping[str, Any], name: str, path: Path) -> Any:
    if name not in arrays:
        hint = advice(name, {each: each for each in arrays})
        raise InputError(f"{path} has no array {name}. Name one as in {path}:NAME. {hint}")
    return binary.real(arrays[name], f"{path}:{name}".removesuffix(":"))


def _column(path: Path, name: str) -> Any:
    return Columns(path, name).select([name]).values[name]


def _table_or_column(path: Path, name: str, is_shared: bool) -> Any:
    """A table of numbers is a matrix, even if one of its columns has the name."""
    try:
        array = read_array(path)
    except InputError:
        if _is_one_of_several_columns(path, name):
            return _column(path, name)
        raise
    if array.ndim == 2 and _is_one_of_several_columns(path, name):
        if is_shared:
            return _column(path, name)
        warnings.warn(
            f"{name} is all of {path}, as a matrix. For its column, write {path}:{name}.", stacklevel=2
        )
    return array


def _is_one_of_several_columns(path: Path, name: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            columns = Columns(path, name)
    except InputError:
        return False
    return name in columns.names and len(columns.names) > 1


class DataFile:
    """Data by name: the columns of a table, or the arrays of an archive.

    `shapes` has the names. For a column, whose length is not known until it is read, it shows just the rank.
    """

    def __init__(self, path: Path, formula: str) -> None:
        self._path = path
        self.columns = None
        if path.suffix.lower() in binary.ARCHIVES:
            self._arrays = binary.read_archive(path)
            self.shapes = {name: each.shape for name, each in self._arrays.items() if name.isidentifier()}
        elif path.suffix.lower() in binary.SUFFIXES:
            self.shapes = {}
        else:
            self.columns = Columns(path, formula)
            self.shapes = dict.fromkeys(self.columns.names, (2,))
        if not self.shapes:
            raise InputError(f"{path} gives its numbers no name. Give one, as in --set A={path}.")

    def take(self, names: Sequence[str], drop_missing: bool) -> dict[str, Any]:
        if not names:
            offered = shorten(", ".join(self.shapes), 200)
            raise InputError(
                f"The problem uses none of the names in {self._path}: {offered}. Call the data by those."
            )
        if self.columns is None:
            return {name: _from_archive(self._arrays, name, self._path) for name in names}
        selection = self.columns.select(names, drop_missing=drop_missing)
        if selection.dropped:
            warnings.warn(
                f"Rows of {self._path} left out for a missing value: {selection.dropped:,}.", stacklevel=2
            )
        return dict(selection.values)
