"""Where the header and the data lie among the lines of a file, judged from its two ends."""

import csv
import re
import warnings
from collections import Counter
from dataclasses import dataclass

from symcg.errors import InputError
from symcg.tables import numerals
from symcg.tables.reader import COMMENT, find_delimiter
from symcg.text.characters import shorten, tidy

_SAMPLE = 500  # lines at each end: more than the preamble of an instrument
_COMMENT_MARK = re.compile(r"\s*[#%]+(?![,;\t])\s*")
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|average|avg|mean|median|std ?dev|min|max|count):?", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|-?|%|°.?|a\.?u\.?|1/\w+|sec|min|h|hr|days?|deg\w*|rad|counts?|ppm|dB\w?|rpm|psi|units?"
    r"|[pnuµμmckMG]?(s|m|g|A|K|V|W|J|N|Pa|Hz|L|l|M|mol|eV|bar|[Oo]hm|Ω|C|F)(\^?-?\d)?([/*·].+)?"
)


@dataclass(frozen=True)
class Layout:
    """The data is lines[first:stop]. `numeric` has the columns that hold mostly numbers."""

    delimiter: str
    headers: list[str]
    first: int
    stop: int
    numeric: frozenset[int]
    sample: list[list[str]]  # rows of data


def find_layout(lines: list[str], delimiter: str | None, path: str) -> Layout:
    places = sorted({*range(min(_SAMPLE, len(lines))), *range(max(len(lines) - _SAMPLE, 0), len(lines))})
    filled = [place for place in places if lines[place].strip(' \t,;|"')]
    plain = [place for place in filled if not COMMENT.match(lines[place])]
    if not plain:
        raise InputError(f"{path} holds no table. Put a header, and then one row of values on each line.")
    # Where every row starts with a label such as #12, none is a comment.
    plain = plain if any(_has_digit(lines[place]) for place in plain) else filled
    delimiter = delimiter or _delimiter([lines[place] for place in plain])
    rows = {place: _cells(lines[place], delimiter) for place in plain}
    with_numbers = [row for row in rows.values() if any(map(_is_number, row))]
    if not with_numbers:
        raise InputError(f"{path} holds no numbers. Below the header, put one row of values on each line.")
    typical = with_numbers[len(with_numbers) // 2 :]  # clear of a preamble
    numeric = _numeric_columns(typical)
    first_data = next(
        (place for place, row in rows.items() if _is_data(row, numeric)),
        next(place for place, row in rows.items() if row is typical[0]),
    )
    above = {place: _header_cells(lines[place], delimiter) for place in filled if place < first_data}
    width = Counter(map(len, typical)).most_common(1)[0][0]
    headers, first = _header(above, numeric, width, first_data)
    if len(headers) == width - 1 and lines[first_data].startswith('"'):
        headers.insert(0, "")  # R gives its row labels no header
    stop = _end_of_data(rows, numeric, first_data, len(lines), path)
    sample = [row for place, row in rows.items() if first <= place < stop]
    return Layout(delimiter, headers or [""] * width, first, stop, numeric, sample)


def _delimiter(lines: list[str]) -> str:
    """Decimal commas between spaces show by a header that has as many words as the rows, and no comma."""
    delimiter = find_delimiter(lines)
    bare = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    words = len(bare[-1].split())
    if delimiter == "," and words > 1 and not re.search(r"\D,|,\D", "\n".join(bare)):
        headers = [line for line in bare if "," not in line and len(line.split()) == words]
        numbers = [word for word in bare[-1].split() if "," in word]
        if headers and all(word.count(",") == 1 and _is_number(word) for word in numbers):
            return " "
    return delimiter


def _has_digit(line: str) -> bool:
    return any(character.isdigit() for character in line)


def _is_number(cell: str) -> bool:
    return numerals.is_number(tidy(cell))


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except (csv.Error, StopIteration):
        return [line]


def _header_cells(line: str, delimiter: str) -> list[str]:
    """numpy.savetxt and gnuplot put the header in a comment."""
    mark = _COMMENT_MARK.match(line)
    line = line[mark.end() :] if mark else line
    if delimiter == " " and '"' not in line:
        return re.findall(r"[(\[][^)\]]*[)\]]|\S+(?: [(\[][^)\]]*[)\]])?", line)
    return _cells(line, delimiter)


def _numeric_columns(rows: list[list[str]]) -> frozenset[int]:
    votes: Counter[int] = Counter()
    for row in rows:
        for column, cell in enumerate(row):
            if not numerals.is_missing(cell):
                votes[column] += 1 if _is_number(cell) else -1
    return frozenset(column for column, count in votes.items() if count >= 0)


def _words(row: list[str], numeric: frozenset[int]) -> int:
    """How many words stand where numbers are due."""
    cells = [cell for column, cell in enumerate(row) if column in numeric]
    return sum(not (_is_number(cell) or numerals.is_missing(cell)) for cell in cells)


def _is_data(row: list[str], numeric: frozenset[int]) -> bool:
    return len(row) > max(numeric, default=0) and any(map(_is_number, row)) and not _words(row, numeric)


def _header(
    above: dict[int, list[str]], numeric: frozenset[int], width: int, first_data: int
) -> tuple[list[str], int]:
    """The headers, if any, and the line below them. Rows with a bad cell may precede `first_data`."""
    worded = [place for place, row in above.items() if _words(row, numeric)]
    wide = [place for place in worded if width - 1 <= len(above[place]) and _is_filled(above[place], numeric)]
    clean = [place for place in wide if not any(map(_is_number, above[place]))]
    if not (candidates := clean or wide[:1] or worded[-1:]):
        return [], first_data
    # A comment between the header and the data has another length.
    place = max(candidates, key=lambda place: (len(above[place]) == width, place))
    is_units = all(_UNIT.fullmatch(cell) for cell in above[place])
    if is_units and place - 1 in clean and len(above[place - 1]) >= len(above[place]):
        return above[place - 1], place + 1
    has_units_below = place + 1 in worded and all(_UNIT.fullmatch(cell) for cell in above[place + 1])
    return above[place], place + 1 + has_units_below


def _is_filled(row: list[str], numeric: frozenset[int]) -> bool:
    """Unlike a title, which a spreadsheet pads with empty cells."""
    return sum(map(bool, row)) >= min(2, len(numeric))


def _end_of_data(
    rows: dict[int, list[str]], numeric: frozenset[int], first: int, stop: int, path: str
) -> int:
    """Before the totals and remarks that may close a table."""
    for place in reversed(rows):
        row = rows[place]
        label, *others = [cell for cell in row if cell] or [""]
        is_misplaced = 0 in numeric or len(row) == 1
        is_word = not (_has_digit(label[:2]) or numerals.is_missing(label))
        is_remark = is_word and not others and is_misplaced and numeric != {0}
        if place <= first or not (is_remark or _SUMMARY.fullmatch(label)):
            break
        warnings.warn(
            f"{path}, line {place + 1} ({shorten(label)}) is not data, and was skipped.", stacklevel=2
        )
        stop = place
    return stop
