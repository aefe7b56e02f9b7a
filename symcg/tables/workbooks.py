"""A sheet of an .xlsx workbook, as the lines of the CSV file that would hold it."""

import csv
import io
import os
import re
import warnings
from typing import Any

from symcg.errors import InputError
from symcg.text.names import resolve

_WORKBOOK = re.compile(r"(.*\.xls[xm])(?::(.+))?", re.IGNORECASE)


def split_sheet(path: str | os.PathLike[str]) -> tuple[str, str | None] | None:
    """The file and the sheet of "book.xlsx" or "book.xlsx:Run 2". None for any other kind of file."""
    found = _WORKBOOK.fullmatch(os.fspath(path))
    return (found[1], found[2]) if found else None


def sheet_lines(path: str, sheet: str | None) -> list[str]:
    """One line for each row, so that a line's number is the row's. A formula gives its saved value."""
    sheets = _filled_sheets(path, sheet)
    if not sheets:
        raise InputError(f"{path} holds no table. Put one row of values in each row of a sheet.")
    # A sheet of notes may come before the data.
    (first, rows), *others = sorted(sheets, key=lambda sheet: not _has_numbers(sheet[1]))
    if others:
        warnings.warn(
            f"{path} has several sheets, and {first!r} was read. Choose one as in {path}:{others[0][0]}.",
            stacklevel=2,
        )
    width = max(map(len, rows))
    text = io.StringIO()
    for row in rows:
        cells = [*map(_text, row), *[""] * (width - len(row))]
        csv.writer(text, lineterminator="").writerow(cells if any(cells) else [])
        text.write("\n")
    return text.getvalue().split("\n")


def _filled_sheets(path: str, wanted: str | None) -> list[tuple[str, list[tuple[Any, ...]]]]:
    import openpyxl

    try:
        with warnings.catch_warnings(), open(path, "rb") as file:
            warnings.simplefilter("ignore")  # of styles and extensions, which do not touch values
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            if wanted is None:
                chosen = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
            else:
                chosen = [sheets[resolve(wanted, sheets.keys(), "sheet")]]
            for sheet in chosen:
                sheet.reset_dimensions()  # some programs state them wrongly
            read = [(sheet.title, list(sheet.iter_rows(values_only=True))) for sheet in chosen]
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the name and the folder."
        ) from None
    except Exception as error:  # a damaged file raises whatever the zip and XML readers do
        raise InputError(
            f"Cannot read {path} as a workbook: {error}. Save it again as .xlsx or CSV."
        ) from None
    return [(name, rows) for name, rows in read if any(cell is not None for row in rows for cell in row)]


def _has_numbers(rows: list[tuple[Any, ...]]) -> bool:
    return any(isinstance(cell, int | float) for row in rows for cell in row)


def _text(cell: Any) -> str:
    return "" if cell is None else " ".join(str(cell).split())
