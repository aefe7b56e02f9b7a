"""Numbers in the cells of a table: decimal points or commas, digit groups, Fortran exponents."""

import re
from collections.abc import Iterable

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_NOT_FINITE = re.compile(r"[+-]?(?:inf|infinity|nan)", re.IGNORECASE)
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


def decimal_marks(cells: Iterable[str], delimiter: str) -> str:
    """The marks that the cells may be using: "." or ",", or both where they do not tell or disagree."""
    shown, doubtful = set(), set()
    for cell in cells:
        if "," not in cell and ("." in shown or "." not in cell):
            continue
        if _EITHER.fullmatch(cell):
            doubtful.add(cell[-4])
        elif len(fitting := [mark for mark, form in _NUMERALS.items() if form.fullmatch(cell)]) == 1:
            shown.update(fitting)
    if shown:
        return "".join(sorted(shown))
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
