"""The one reader of tables: starts, data and results."""

import csv
import math
import os
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.tables import numerals
from symcg.tables.binary import read_npy
from symcg.tables.workbooks import sheet_lines, split_sheet
from symcg.text.characters import read_text, shorten, tidy

_LONG = 2000  # lines, from which reading cell by cell takes a noticeable time
COMMENT = re.compile(r"\s*(%|#(?![A-Z/0]+[!?A]))")  # but not a spreadsheet's #N/A or #DIV/0!
# A gap or a mistyped number. A row that holds one is data, and must never be skipped as a heading.
_LIKE_A_VALUE = re.compile(
    r"-+|\?|n/?a|null|none|true|false|#[A-Z/0]+[!?A]|[-+=($€£\[<>~']*\.?\d(?!.*[^\W\d]{3}).*|[Ol][.,]\d+",
    re.IGNORECASE,
)
_COMMA_DECIMAL = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")


class _Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Trimmed text cells, in rows of equal length. `lines` holds each row's line number in the file."""

    path: str
    header: tuple[str, ...] | None
    rows: list[list[str]]
    lines: list[int]
    decimal_marks: str
    delimiter: str

    def number(self, cell: str, line: int | None = None) -> float | None:
        """The cell's value (Inf and NaN too), or None for a blank or a word. A doubtful number is refused."""
        place = self.path if line is None else f"{self.path}, line {line}"
        return numerals.checked_value(tidy(cell), self.decimal_marks, place)


def read_lines(path: str | os.PathLike[str], *, expected: str | None = None) -> tuple[list[str], str | None]:
    """The lines of a text file or a sheet, and their delimiter if it is stated."""
    if workbook := split_sheet(path):
        return sheet_lines(*workbook), ","
    lines = read_text(path, expected=expected).split("\n")
    declared = re.fullmatch(r'"?sep=([,;\t|])"?[,;\t ]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    return lines, declared[1] if declared else None


def read_table(path: str | os.PathLike[str]) -> Table:
    """Cells separated by commas, semicolons, tabs, bars or spaces, less titles, comments and empty rows.

    The header is the first full row, if it holds no number.
    """
    return _table(*read_lines(path), path)


def _table(lines: list[str], declared: str | None, path: str | os.PathLike[str]) -> Table:
    lines = _without_comments(lines)
    delimiter = declared or find_delimiter(lines)
    rows = _without_titles(_split(lines, delimiter, path))
    if not rows:
        raise InputError(f"{path} holds no table. Put one row of values on each line.")
    rows = _rectangle(rows, path)
    header = tuple(rows.pop(0).cells) if _is_heading(rows[0].cells) else None
    if header and rows and _continues_header(header, rows[0].cells):
        raise InputError(
            f"{path}, line {rows[0].line} looks like more of the header. Keep the header to one row."
        )
    marks = numerals.decimal_marks([tidy(cell) for row in rows for cell in row.cells], delimiter)
    return Table(str(path), header, [row.cells for row in rows], [row.line for row in rows], marks, delimiter)


def _without_comments(lines: list[str]) -> list[str]:
    kept = ["" if COMMENT.match(line) else line for line in lines]
    # "#,problem,time" is a header whose first column is a row number.
    first = next((place for place, line in enumerate(lines) if line.strip()), 0)
    if re.match(r"#[,;\t]", lines[first]):
        kept[first] = lines[first]
    return kept


def find_delimiter(lines: list[str]) -> str:
    # The end of the file is clear of titles, whose punctuation means nothing.
    filled = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines if line.strip()]
    data = [line for line in filled if not _is_heading(re.split(r"[,;|\s]+", line))] or filled
    sample = data[-200:]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line.strip("\t") for line in sample) > len(sample):
            return delimiter
    if not any("," in line for line in data):
        several = 2 * sum(len(tidy(line).split()) > 1 for line in sample) > len(sample)
        return " " if several else ";" if any(line.endswith(";") for line in sample) else ","
    words = [tidy(line).split() for line in data]
    if all(_COMMA_DECIMAL.fullmatch(word) for line in words for word in line):
        if all(len(line) > 1 for line in words):
            return " "
        # One column with decimal commas, or two of whole numbers? A heading or a leading zero tells.
        headings = filled[: len(filled) - len(data)]
        if headings and "," not in headings[-1] and re.fullmatch(r"\S+", headings[-1]):
            return ";"
        if not headings and any(re.search(r",0\d|^-0,", line) for line in data):
            return ";"
    return ","


def _split(lines: list[str], delimiter: str, path: str | os.PathLike[str]) -> list[_Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from None
    if sum(line.count('"') for line in lines) % 2 and any("\n" in cell for cell in rows[-1].cells):
        raise InputError(f"{path} has a quote that is never closed. Close it or remove it.")
    return [row for row in rows if any(row.cells)]


def _is_heading(cells: list[str]) -> bool:
    return not any(numerals.is_number(cell) or _LIKE_A_VALUE.fullmatch(cell) for cell in map(tidy, cells))


def _continues_header(header: tuple[str, ...], cells: list[str]) -> bool:
    """Merged cells above the names, or units below them."""
    has_gap = not all(header[1:]) or (bool(header[0]) and not cells[0])
    return has_gap and not any(numerals.is_number(tidy(cell)) for cell in cells)


def _filled_width(cells: list[str]) -> int:
    return max(place for place, cell in enumerate(cells, 1) if cell)


def _usual_length(rows: list[_Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _without_titles(rows: list[_Row]) -> list[_Row]:
    if not rows:
        return rows
    length = _usual_length(rows)
    width = max(_filled_width(row.cells) for row in rows[len(rows) // 2 :])
    for place, (row, following) in enumerate(zip(rows, rows[1:], strict=False)):
        filled = [cell for cell in row.cells if cell]
        misfit = len(row.cells) != length and _filled_width(row.cells) != width
        alone = len(filled) == 1 and width > 1 and (bool(row.cells[0]) or width > 2)
        above_header = _is_heading(following.cells) and (width == 1 or following.line > row.line + 1)
        # A header of the wrong length is evidence of a misreading, and stays to be refused.
        lost_header = misfit and len(filled) > 1 and _is_heading(filled) and not _is_heading(following.cells)
        if lost_header and following.line == row.line + 1 and len(filled) < width:
            return rows[place:]
        if not (_is_heading(filled[:1]) and (misfit or alone or above_header)):
            return rows[place:]
    return rows[-1:]


def _rectangle(rows: list[_Row], path: str | os.PathLike[str]) -> list[_Row]:
    """The rows at one length, without columns that are empty throughout at either side."""
    width = max(_filled_width(row.cells) for row in rows)
    for row in rows:
        if len(row.cells) < width:
            widest = next(other for other in rows if _filled_width(other.cells) == width)
            raise InputError(
                f"{path}: line {row.line} has {len(row.cells)} of the {width} cells that line {widest.line} "
                "has. Give every row the same cells. With decimal commas, separate cells with semicolons."
            )
    margin = next(column for column in range(width) if any(row.cells[column] for row in rows))
    return [_Row(row.line, row.cells[margin:width]) for row in rows]


def read_array(path: str | os.PathLike[str], *, start: bool = False) -> NDArray[Any]:
    """The numbers of a .npy file or a table. A single row or column gives a vector.

    A `start` may have any shape, so nothing later would catch a column of decimal commas read as two columns.
    """
    if os.fspath(path).lower().endswith(".npy"):
        return read_npy(path)
    lines, declared = read_lines(path)
    array = _long_array(lines, declared, path, start) if len(lines) > _LONG else None
    if array is None:
        array = _array(_table(lines, declared, path), lines, start)
    return array.ravel() if 1 in array.shape else array


def _long_array(
    lines: list[str], declared: str | None, path: str | os.PathLike[str], start: bool
) -> NDArray[Any] | None:
    """At NumPy's speed, if the first lines show the form and the others are plain numbers in it."""
    head = lines[: _LONG // 2]
    try:
        with warnings.catch_warnings(action="error"):
            table = _table(head, declared, path)
            _array(table, head, start)
    except (InputError, Warning):
        return None
    body = lines[table.lines[0] - 1 :]
    while not body[-1].strip():
        body.pop()
    array = numerals.load_plain(body, table.delimiter, table.decimal_marks, float, ndmin=2)
    if array is None or array.shape != (len(body), len(table.rows[0])) or not np.isfinite(array).all():
        return None
    if not _has_row_labels(table):
        return array
    return array[:, 1:] if (np.diff(array[:, 0]) == 1).all() else None


def _array(table: Table, lines: list[str], start: bool) -> NDArray[Any]:
    path = table.path
    if not table.rows:
        raise InputError(f"{path} holds no numbers. Put one row of numbers on each line.")
    if table.header and len(table.header) == 1 and re.fullmatch(r"\S+ +[-+]?\d*[.,]\d+", table.header[0]):
        raise InputError(
            f"{path}: {table.header[0]!r} may be a heading or the first value. Keep one of the two."
        )
    if len(table.rows[0]) == 1:
        _report_gaps(table, lines)
    _refuse_summary(table)
    skipped = int(_has_row_labels(table))
    array = np.array(
        [
            [_finite(table, cell, line) for cell in row[skipped:]]
            for row, line in zip(table.rows, table.lines, strict=True)
        ]
    )
    if table.header is None and len(array) > 1:
        _refuse_doubtful_layout(table, lines, start)
    return array


def _report_gaps(table: Table, lines: list[str]) -> None:
    """In one column, a spreadsheet writes an empty cell just as it does an empty row. pandas quotes it."""
    lines = [line.strip() for line in lines]
    first = table.lines[0] - (table.header is not None)
    if '""' in lines[first - 1 :]:
        _finite(table, "", lines.index('""', first - 1) + 1)
    gaps = [line for line in range(first, table.lines[-1]) if not lines[line - 1]]
    is_double_spaced = len(table.lines) > 2 and {b - a for a, b in pairwise(table.lines)} == {2}
    if gaps and not is_double_spaced:
        warnings.warn(
            f"{table.path}, line {gaps[0]} is empty and was skipped, so later values move up. "
            "Fill it if a value is missing, or remove it.",
            stacklevel=3,
        )


def _refuse_summary(table: Table) -> None:
    label = next(cell for cell in table.rows[-1] if cell)
    if re.match(r"(grand )?total|sum\b|average|mean\b|median", label, re.IGNORECASE):
        raise InputError(f"{table.path}, line {table.lines[-1]} is a summary, not data. Remove it.")


def _has_row_labels(table: Table) -> bool:
    """pandas and R put row numbers in a first column that has no name."""
    if table.header is None or table.header[0] not in ("", "#") or len(table.header) == 1:
        return False
    labels = [row[0] for row in table.rows]
    if not any(labels == [str(k + first) for k in range(len(labels))] for first in (0, 1)):
        raise InputError(f"{table.path}: the first column has no name. Name it if it is data, or remove it.")
    return True


def _refuse_doubtful_layout(table: Table, lines: list[str], start: bool) -> None:
    first, *rest = table.rows
    if len(first) > 2 and first == [str(k) for k in range(len(first))] and all("." in c for c in rest[0]):
        raise InputError(
            f"{table.path}, line {table.lines[0]} may be data, or column numbers as pandas writes them. "
            "Remove the line, or write it as 0.0, 1.0, ... if it is data."
        )
    texts = (tidy(lines[line - 1]).strip() for line in table.lines)
    if start and len(first) == 2 and all(map(_COMMA_DECIMAL.fullmatch, texts)):
        raise InputError(
            f"{table.path}, line {table.lines[0]}: {','.join(first)} may be one number or two. "
            "Write decimals with a point, or put a space after each comma that separates numbers."
        )


def _finite(table: Table, cell: str, line: int) -> float:
    number = table.number(cell, line)
    if number is None or not math.isfinite(number):
        found = f"{shorten(cell)!r} is not a finite number" if cell else "a cell is empty"
        raise InputError(f"{table.path}, line {line}: {found}. Below the header, put a number in every cell.")
    return number
