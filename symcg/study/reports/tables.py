"""Tables as CSV and LaTeX. Whatever a user named stays text: never a spreadsheet formula or a macro."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from symcg.errors import InputError
from symcg.rendering import render

Cell = str | int | float | None

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # `\\` would take these as arguments.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "-": "-{}",
    "−": "$-$",
    "–": "--",
    "·": r"$\cdot$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "‖": r"$\|$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_LATEX |= {chr(code): f"$\\{name}$" for code, name in enumerate(_GREEK.split(), ord("α")) if name != "-"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))

# Characters in a line of a landscape page, in a small font.
_LINE_LENGTH = 150


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    is_grouped: bool = False  # headings such as "time: wins" share their first part, to save width

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper row of headings, each with the number of columns that it spans."""
        upper = (heading.rpartition(": ")[0] for heading in self.columns if self.is_grouped)
        return [(heading, len(list(run))) for heading, run in groupby(upper)]

    @property
    def headings(self) -> list[str]:
        return [heading.rpartition(": ")[2] if self.is_grouped else heading for heading in self.columns]

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers, and so align to the right."""
        return [
            any(isinstance(row[index], int | float) for row in self.rows)
            for index in range(len(self.columns))
        ]

    @property
    def shown(self) -> list[list[str]]:
        return [[_show(cell) for cell in row] for row in self.rows]


def _show(cell: Cell) -> str:
    if cell is None:
        return ""
    return f"{cell:.7g}" if isinstance(cell, float) else str(cell)


def as_csv(table: Table) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run gains the usual leading apostrophe."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [
            f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell
            for cell in row
        ]
        for row in (table.columns, *table.rows)
    )
    return buffer.getvalue()


def as_latex(table: Table) -> str:
    """A `longtable`, which needs that package only."""
    rows = table.shown
    lengths = [
        max([*(len(word) for word in heading.split()), *(len(row[index]) for row in rows), 1])
        for index, heading in enumerate(table.columns)
    ]
    too_wide = sum(max(length, len(name)) + 3 for length, name in zip(lengths, table.columns, strict=True))
    widths = [min(length, 50) + 3 for length in lengths]
    return render(
        "report/table.tex.j2",
        caption=latex_text(table.caption),
        columns=[latex_text(heading) for heading in table.columns],
        numeric=table.numeric,
        shares=[width / sum(widths) for width in widths] if too_wide > _LINE_LENGTH else None,
        rows=[[latex_text(cell) for cell in row] for row in rows],
    )


def latex_text(text: str) -> str:
    """Plain ASCII that any LaTeX prints as `text`. A character that it lacks shows as its code."""
    return "".join(map(_latex_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if " " <= character <= "~":
        return character
    letter, *marks = list(unicodedata.normalize("NFKD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    if letter.isascii() and letter.isdigit() and not marks:
        return f"$_{letter}$" if "SUBSCRIPT" in unicodedata.name(character) else f"$^{letter}$"
    return f"(U+{ord(character):04X})"


def write_file(path: Path, content: str | bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
