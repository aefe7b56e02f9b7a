"""A table's columns by name, from a file, a mapping or a DataFrame."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.tables import numerals
from symcg.tables.column_file import BadCell, Cells, ColumnFile
from symcg.tables.headers import name_columns, nearest_column
from symcg.text.characters import shorten
from symcg.text.names import advice


@dataclass(frozen=True)
class Selection:
    """Finite vectors of one length. `dropped` counts the rows that were left out for a missing value."""

    values: dict[str, NDArray[np.float64]]
    dropped: int
    kept: NDArray[np.intp]  # among all the rows
    _source: "ColumnFile | _ColumnsInMemory"
    _rows: Sequence[object]

    def place(self, index: int) -> str:
        """Where entry `index` of the vectors came from, for a message: "data.csv, line 7"."""
        return _place(self._source, self._rows[int(self.kept[index])])


class Columns:
    """The header of a table. Cells are looked at only by `select`, so unused columns may hold anything.

    Args:
        data: A path (CSV, TSV, plain text, "book.xlsx" or "book.xlsx:Sheet"), a mapping, a DataFrame or a
            structured array.
        formula: The text that will use the columns. Its names tell a file's code page.

    Example:
        >>> columns = Columns({"id": ["a", "b"], "time (s)": [1, 2]})
        >>> columns.names
        ('id', 'time', 'time_s')
        >>> columns.select(["time"]).values
        {'time': array([1., 2.])}
    """

    def __init__(self, data: Any, formula: str = "") -> None:
        is_path = isinstance(data, (str, os.PathLike))
        self._source = ColumnFile(data, formula) if is_path else _ColumnsInMemory(data)
        self._places = name_columns(self._source.headers)
        self.names = tuple(self._places)
        if any("\N{REPLACEMENT CHARACTER}" in header for header in self._source.headers):
            warnings.warn(
                f"Some headers of {self._source.name} cannot be read: it is not in UTF-8, and its code page "
                "cannot be told. To use those columns, save it again as UTF-8.",
                stacklevel=2,
            )

    def header(self, name: str) -> str:
        """The column's header as it was written, with its unit."""
        return self._source.headers[self._place_of(name)] or name

    def has_header(self, text: str) -> bool:
        return text in self._source.headers

    def unquote(self, formula: str) -> str:
        """The formula, with a name in place of each header in backticks, such as `time (s)`."""

        def name(quoted: re.Match[str]) -> str:
            place = self._place_of(quoted[1])
            for name in (name for name, places in self._places.items() if places == [place]):
                return name
            raise InputError(f"The column {quoted[1]!r} is too like another to get a name. Rename it.")

        return re.sub(r"`([^`\n]+)`", name, formula)

    def warn_of_near_misses(self, unknowns: Iterable[str], used: Iterable[str]) -> None:
        """Warn of each unknown whose name nearly matches a column that is not among the `used` ones."""
        taken = {self._place_of(name) for name in used}
        unused = [name for name, places in self._places.items() if taken.isdisjoint(places)]
        for unknown in unknowns:
            if unknown not in self._places and (column := nearest_column(unknown, unused)):
                warnings.warn(
                    f"{unknown} is taken as an unknown, since {self._source.name} has no such column. "
                    f"If the column {column} was meant, spell it so.",
                    stacklevel=2,
                )

    def select(self, names: Iterable[str], *, drop_missing: bool = False) -> Selection:
        """The numbers of some columns, each given by name or by header.

        A row that lacks one of them is refused, unless `drop_missing`. A word or an infinity always is.
        """
        places = {name: self._place_of(name) for name in names}
        wanted = sorted(set(places.values()))
        try:
            cells = self._source.read(wanted) if wanted else Cells([], [])
        except BadCell as bad:
            raise self._not_a_number(bad.column, bad.row, bad.cell) from None
        missing = np.zeros(len(cells.rows), bool)
        for place, column in zip(wanted, cells.columns, strict=True):
            for index in np.flatnonzero(np.isinf(column))[:1]:
                raise self._not_a_number(place, cells.rows[index], column[index])
            missing |= np.isnan(column)
        if missing.any() and not drop_missing:
            raise self._missing_value(wanted, cells, missing)
        if wanted and missing.all():
            raise InputError(f"{self._source.name} has no row with values for all of {', '.join(places)}.")
        kept = np.flatnonzero(~missing)
        rows = kept if len(kept) < len(missing) else slice(None)
        values = {name: cells.columns[wanted.index(place)][rows] for name, place in places.items()}
        return Selection(values, int(missing.sum()), kept, self._source, cells.rows)

    def _place_of(self, name: str) -> int:
        headers = self._source.headers
        places = self._places.get(name) or [place for place, header in enumerate(headers) if header == name]
        if not places:
            hint = advice(name, {each: each for each in self.names})
            raise InputError(f"{self._source.name} has no column {shorten(name)}. {hint}")
        if len(places) > 1:
            found = " and ".join(f"{place + 1} ({headers[place]})" for place in places)
            raise InputError(
                f"In {self._source.name}, {name} may be columns {found}. Give each its own name."
            )
        return places[0]

    def _title(self, place: int) -> str:
        return self._source.headers[place] or f"column{place + 1}"

    def _not_a_number(self, place: int, row: object, cell: object) -> InputError:
        return InputError(
            f"{_place(self._source, row)}: {self._title(place)} is {shorten(str(cell))!r}, which is not a "
            "finite number. Write a plain number, or leave the cell empty if the value is missing."
        )

    def _missing_value(self, wanted: list[int], cells: Cells, missing: NDArray[np.bool_]) -> InputError:
        index, count = int(missing.argmax()), int(missing.sum())
        lacking = [
            place for place, column in zip(wanted, cells.columns, strict=True) if np.isnan(column[index])
        ]
        others = f" ({count:,} rows lack a value)" if count > 1 else ""
        return InputError(
            f"{_place(self._source, cells.rows[index])}: the value of {self._title(lacking[0])} is missing"
            f"{others}. Fill it in, or leave such rows out with drop_missing=True or --drop-missing."
        )


def _place(source: "ColumnFile | _ColumnsInMemory", row: object) -> str:
    return f"{source.name}, {source.row_word} {row}"


class _ColumnsInMemory:
    """pandas is never imported: a DataFrame is used as a mapping with an index."""

    name, row_word = "the data", "row"

    def __init__(self, data: Any) -> None:
        if fields := getattr(getattr(data, "dtype", None), "names", None):
            items = [(field, data[field]) for field in fields]
        elif hasattr(data, "items"):
            items = list(data.items())
        else:
            raise InputError(
                f"The data must be a path, a mapping of columns or a DataFrame, not {type(data).__name__}."
            )
        self.headers = [str(getattr(key, "name", key)) for key, _ in items]
        self._columns = [column for _, column in items]
        self._labels = data.index if hasattr(data, "columns") and hasattr(data, "index") else None

    def read(self, wanted: Sequence[int]) -> Cells:
        arrays = [self._vector(place) for place in wanted]
        if len({len(array) for array in arrays}) > 1:
            lengths = (
                f"{self.headers[place]} has {len(each)}" for place, each in zip(wanted, arrays, strict=True)
            )
            raise InputError(
                f"The columns differ in length: {', '.join(lengths)}. Give each one value a row."
            )
        rows = range(len(arrays[0])) if self._labels is None else self._labels
        return Cells([_numbers(*each, rows) for each in zip(wanted, arrays, strict=True)], rows)

    def _vector(self, place: int) -> NDArray[Any]:
        column = self._columns[place]
        if np.ma.isMaskedArray(column):
            column = np.where(np.ma.getmaskarray(column), np.array(None), column.data)
        try:
            array = np.asarray(column)
        except ValueError:  # nested lists of unequal lengths
            array = np.asarray(column, object)
        if array.ndim == 0 or array.size != max(array.shape) and array.size:
            raise InputError(
                f"The column {self.headers[place]} has shape {array.shape}. Give it one number for each row."
            )
        return array.reshape(-1)


def _numbers(place: int, array: NDArray[Any], rows: Sequence[object]) -> NDArray[np.float64]:
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    numbers = np.empty(len(array))
    for index, cell in enumerate(array):
        try:
            if array.dtype.kind in "cmM":  # NumPy would drop an imaginary part, or count nanoseconds
                raise TypeError
            numbers[index] = math.nan if numerals.is_missing(str(cell)) else float(cell)
        except (TypeError, ValueError, OverflowError):
            raise BadCell(place, rows[index], cell) from None
    return numbers
