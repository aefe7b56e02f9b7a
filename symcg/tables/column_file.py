"""The columns of a text file or a workbook. Only those that are asked for are read as numbers."""

import csv
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.tables import numerals
from symcg.tables.layout import find_layout
from symcg.tables.reader import COMMENT, read_lines
from symcg.text.characters import tidy

_TRUTHS = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Cells:
    """Columns in which NaN marks a missing value, and the label of each row."""

    columns: list[NDArray[np.float64]]
    rows: Sequence[object]


class BadCell(Exception):
    """A cell that is neither a number nor a mark of a missing one."""

    def __init__(self, column: int, row: object, cell: object) -> None:
        self.column, self.row, self.cell = column, row, cell


class ColumnFile:
    row_word = "line"

    def __init__(self, path: str | os.PathLike[str], formula: str) -> None:
        self.name = os.fspath(path)
        lines, delimiter = read_lines(path, expected=formula)
        self._layout = layout = find_layout(lines, delimiter, self.name)
        self._lines = lines[layout.first : layout.stop]
        while self._lines and not self._lines[-1].strip(" \t,;"):
            self._lines.pop()
        self.headers = layout.headers

    def read(self, wanted: Sequence[int]) -> Cells:
        return self._read_plain(wanted) or self._read_carefully(wanted)

    def _marks(self, cells: list[str]) -> str:
        """The decimal marks of `cells`. Where they leave it open, the other columns of numbers may tell."""
        layout = self._layout
        if marks := numerals.shown_marks(cells):
            return marks
        others = [row[place] for row in layout.sample for place in layout.numeric if place < len(row)]
        return numerals.decimal_marks([*cells, *others], layout.delimiter)

    def _read_plain(self, wanted: Sequence[int]) -> Cells | None:
        """At NumPy's speed, if every line is a full row with plain numbers in the wanted columns."""
        layout, lines = self._layout, self._lines
        marks = self._marks([row[place] for row in layout.sample for place in wanted if place < len(row)])
        if 0 not in wanted and not {"#", "%"}.isdisjoint(line[:1] for line in lines):
            return None
        # With a field for every column, NumPy also checks the length of each row.
        fields = [(str(place), "f8" if place in wanted else "U1") for place in range(len(self.headers))]
        table = numerals.load_plain(lines, layout.delimiter, marks, fields, ndmin=1)
        if table is None:
            return None
        rows: Sequence[int] = range(layout.first + 1, layout.first + 1 + len(lines))
        if len(table) != len(lines) and len(self.headers) > 1:
            rows = [row for row, line in zip(rows, lines, strict=True) if line]
        if len(table) != len(rows):
            return None
        return Cells([np.ascontiguousarray(table[str(place)]) for place in wanted], rows)

    def _read_carefully(self, wanted: Sequence[int]) -> Cells:
        cells, rows = self._split()
        columns = [cells[place :: len(self.headers)] for place in wanted]
        marks = self._marks([cell for column in columns for cell in column])
        numbers = [self._numbers(*each, rows, marks) for each in zip(wanted, columns, strict=True)]
        return Cells(numbers, rows)

    def _split(self) -> tuple[list[str], list[int]]:
        """All cells, row after row, and the line of each row."""
        layout, width = self._layout, len(self.headers)
        lines = self._lines
        if layout.delimiter == " ":
            lines = [line.replace("\t", " ").strip() for line in lines]
        lines = ["" if line[:1] in "#% " and self._is_comment(line) else line for line in lines]
        reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
        cells: list[str] = []
        rows: list[int] = []
        try:
            for row in reader:
                if "".join(row).strip() or (
                    width == 1 and rows and not self._lines[reader.line_num - 1].strip('"')
                ):
                    rows.append(layout.first + reader.line_num)
                    cells += row if len(row) == width else self._at_full_width(row, rows[-1])
        except csv.Error as error:
            place = f"{self.name}, line {layout.first + reader.line_num}"
            raise InputError(f"{place}: {error}. Look for an unclosed quote.") from None
        self._refuse_open_quote(rows)
        return cells, rows

    def _is_comment(self, line: str) -> bool:
        """A label such as #12 in a column of words starts no comment."""
        is_label = (
            0 not in self._layout.numeric and re.match(r"[#%]\S", line) and self._layout.delimiter in line
        )
        return bool(COMMENT.match(line)) and not is_label

    def _refuse_open_quote(self, rows: list[int]) -> None:
        """It would swallow all the rows after it, as one cell of the last."""
        start = rows[-2] - self._layout.first if len(rows) > 1 else 0
        last = [line for line in self._lines[start:] if line.strip() and not COMMENT.match(line)]
        if len(last) > 1 and sum(line.count('"') for line in last) % 2:
            place = f"{self.name}, line {self._layout.first + start + 1}"
            raise InputError(f"{place} has a quote that is never closed. Close it or remove it.")

    def _at_full_width(self, row: list[str], line: int) -> list[str]:
        width = len(self.headers)
        # Between spaces, nothing shows which cell of a short row is the missing one.
        may_be_shifted = self._layout.delimiter == " " and len(row) <= max(self._layout.numeric, default=0)
        if may_be_shifted or "".join(row[width:]).strip():
            raise InputError(
                f"{self.name}, line {line} has {len(row)} cells, but the header has {width}. Give every row "
                "the same cells. With decimal commas, separate cells with semicolons."
            )
        return (row + [""] * width)[:width]

    def _numbers(self, column: int, cells: list[str], rows: list[int], marks: str) -> NDArray[np.float64]:
        plain = numerals.with_points(cells, marks)
        numbers = []
        for cell, spelt, row in zip(cells, plain, rows, strict=True):
            try:
                if len(marks) > 1 or "_" in cell:  # Python would read 1_2 as 12
                    raise ValueError
                numbers.append(float(spelt))
            except ValueError:
                numbers.append(self._unusual_number(column, cell, row, marks))
        return np.array(numbers)

    def _unusual_number(self, column: int, cell: str, row: int, marks: str) -> float:
        plain = tidy(cell).strip()
        if numerals.is_missing(plain):
            return math.nan
        number = _TRUTHS.get(plain.lower(), numerals.checked_value(plain, marks, f"{self.name}, line {row}"))
        if number is None:
            raise BadCell(column, row, cell.strip())
        return number
