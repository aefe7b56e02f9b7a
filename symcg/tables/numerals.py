"""Numbers in the cells of a table: decimal points or commas, digit groups, Fortran exponents."""

import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from symcg.errors import InputError

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_NOT_FINITE = re.compile(r"[+-]?(?:inf|infinity|nan)", re.IGNORECASE)
_MISSING = re.compile(r"-*|[?.–—]|n/?a|n\.a\.|nan|null|none|missing|<na>|#[A-Z/0]+[!?A]", re.IGNORECASE)
# 1,234 and 1.234 are a little over one or a little over a thousand, depending on the country.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _numeral(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in (*_NUMERALS.values(), _NOT_FINITE))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or holds a usual mark for no value: NA, a dash, a spreadsheet's #N/A."""
    return _MISSING.fullmatch(cell.strip()) is not None


def shown_marks(cells: Iterable[str]) -> str:
    """The decimal marks that some cell can only be read with."""
    shown: set[str] = set()
    for cell in cells:
        if "," not in cell and ("." in shown or "." not in cell):
            continue
        if "." not in cell and "," in shown and cell.count(",") == 1 or _EITHER.fullmatch(cell):
            continue
        if len(fitting := [mark for mark, form in _NUMERALS.items() if form.fullmatch(cell)]) == 1:
            shown.update(fitting)
    return "".join(sorted(shown))


def decimal_marks(cells: Sequence[str], delimiter: str) -> str:
    """The marks that the cells may be using: "." or ",", or both where they do not tell or disagree."""
    if shown := shown_marks(cells):
        return shown
    doubtful = {cell[-4] for cell in cells if _EITHER.fullmatch(cell)}
    # Spreadsheets separate cells by semicolons just where the decimal mark is a comma.
    usual = "," if delimiter == ";" else "."
    return usual if doubtful <= {usual} else ",."


def value(cell: str, marks: str) -> float | None:
    """The number, or None if the cell is not one and the same number under each of the marks."""
    if not all(_NUMERALS[mark].fullmatch(cell) for mark in marks):
        return float(cell) if _NOT_FINITE.fullmatch(cell) else None
    if len(marks) > 1 and _EITHER.fullmatch(cell):
        return None
    return float(cell.translate(_TO_PYTHON[marks[0]]))


def checked_value(cell: str, marks: str, place: str) -> float | None:
    """Like `value`, but a number whose decimal mark is in doubt is refused. `place` starts the message."""
    number = value(cell, marks)
    if number is None and is_number(cell):
        raise InputError(
            f"{place}: it is unclear which mark is the decimal one in {cell!r}. Write every number "
            "without thousands separators, with decimal points and with commas between the cells."
        )
    return number


def with_points(texts: list[str], marks: str) -> list[str]:
    """As Python spells numbers. Beside decimal commas a point groups digits, and is made unreadable."""
    return [text.replace(".", "?").replace(",", ".") for text in texts] if marks == "," else texts


def load_plain(lines: list[str], delimiter: str, marks: str, dtype: Any, ndmin: Any) -> Any:
    """The rows as NumPy reads them, or None if they differ in length or a number is spelt unusually."""
    if not lines or len(marks) > 1 or marks == delimiter:
        return None
    between = None if delimiter == " " else delimiter
    try:
        with warnings.catch_warnings(action="ignore"):  # of empty lines
            plain = with_points(lines, marks)
            return np.loadtxt(plain, dtype, comments=None, delimiter=between, quotechar='"', ndmin=ndmin)
    except ValueError:
        return None
