"""Numbers as they are typed on a command line."""

import re
from pathlib import Path
from typing import Any

import click

from symcg.errors import InputError
from symcg.loading import file_named

# 0,05 or 1,000, or lists such as "1,5 2,5" and "1,5; 2,5", whose commas may be decimal ones.
_DOUBTFUL_COMMAS = re.compile(r".*\d,0\d.*|[-+]?\d+(,\d+)?([;\s]+[-+]?\d+(,\d+)?)+")


def plain_number(text: str) -> str:
    """10^6 as 1e6."""
    return re.sub(r"^10(?:\^|\*\*)\(?([-+]?\d+)\)?$", r"1e\1", text.strip().replace("−", "-"))


class Real(click.ParamType):
    """A number, also as 10^-6 or 1/3."""

    name = "float"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return float(_number(str(value)))
        except (ValueError, ArithmeticError):
            self.fail(f"{value!r} is not a number such as 0.5 or 1e-6.", param, ctx)


def typed_or_file(text: str, option: str, *, start: bool = False) -> list[Any] | Path:
    """A list for numbers typed in place, such as -1.2,1 or [1/3; 2], and otherwise the file's path."""
    from symcg.text.characters import tidy

    text = re.sub(r"^\s*\[\s*(\[.*\])\s*\]", _without_inner_brackets, text)
    inner = re.sub(r"(?<=[)\]])(\^T|')$", "", tidy(text).strip())
    if inner[:1] + inner[-1:] in ("[]", "()"):
        inner = inner[1:-1].strip()
    try:
        rows = [
            [_number(word) for word in re.split(r"\s*,\s*|\s+", row.strip().removesuffix(","))]
            for row in inner.removesuffix(";").split(";")
        ]
    except (ValueError, ArithmeticError):
        if path := file_named(text.strip()):
            return path
        raise InputError(
            f"{option} got {text!r}, which is neither a file nor numbers. "
            "Separate numbers with commas, and write them as 1.5, -2e-3 or 1/3."
        ) from None
    if "," in inner and "." not in inner and _DOUBTFUL_COMMAS.fullmatch(inner):
        raise InputError(
            f"{option} got {text!r}, where a comma may be part of a number. "
            "Write decimals with a point, and put a space after each comma that separates numbers."
        )
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"{option} got {text!r}, whose rows differ in length. Give each the same length.")
    is_matrix = len(rows) > 1 and len(rows[0]) > 1 and not start
    if is_matrix and re.search(r"(\^T|')$", tidy(text).strip()):
        return [list(column) for column in zip(*rows, strict=True)]
    return rows if is_matrix else [number for row in rows for number in row]


def _without_inner_brackets(nested: re.Match[str]) -> str:
    """Python's [[1, 2], [3, 4]] as MATLAB's [1, 2; 3, 4]."""
    return re.sub(r"\]\s*,?\s*\[", "; ", re.sub(r",\s*", ", ", nested[1]))


def _number(word: str) -> int | float:
    numerator, slash, denominator = word.partition("/")
    number = float(plain_number(numerator)) / float(plain_number(denominator) if slash else 1)
    # A whole number may be a size. It serves as a real too.
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
