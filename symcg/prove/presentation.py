"""One template for each report, set in three styles: plain text, Markdown with mathematics, and LaTeX."""

import re
import textwrap
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from symcg.algebra import printing
from symcg.algebra.notation import parse
from symcg.rendering import render

_WIDTH = 100
_TEX_SPECIALS = {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
_TEX_SPECIALS |= {"|": r"\textbar{}"} | {character: f"\\{character}" for character in "&%$#_{}"}


def number(value: Any) -> str:
    """Exact where that is short. The witness itself always holds the exact number."""
    exact = ""
    if not isinstance(value, Fraction):
        exact = str(value)
    elif max(abs(value.numerator), value.denominator) < 10**30:
        decimal = printing.number_text(value)
        exact = decimal if len(decimal) <= max(10, len(str(value))) else str(value)
    return exact if 0 < len(exact) <= 24 else f"~{float(value):.10g}"


def vector(entries: Sequence[Any]) -> str:
    return f"({', '.join(map(number, entries))})"


def escape_latex(words: str) -> str:
    return "".join(_TEX_SPECIALS.get(each, each if each.isascii() else "?") for each in str(words))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]


def _wrap(line: str) -> str:
    """Prose is wrapped. Formulas and tables, which are indented, are left whole."""
    if line.startswith(" "):
        return line
    indent = "  " if line.startswith("- ") else ""
    return textwrap.fill(
        line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def present(template: str, style: str, **values: Any) -> str:
    tools = {
        "text": printing.text,
        "latex": printing.latex,
        "number": number,
        "vector": vector,
        "escape_latex": escape_latex,
        "aligned": aligned,
        "parse": parse,
        "name_latex": printing.name_latex,
    }
    written = render(template, style=f"proof/{style}.j2", **tools, **values)
    written = re.sub(r"\n{3,}", "\n\n", written).strip()
    return "\n".join(map(_wrap, written.split("\n"))) if style == "plain" else written


class Presented:
    @property
    def _layout(self) -> str:
        """The name of the report's Jinja template."""
        raise NotImplementedError

    def __str__(self) -> str:
        return present(self._layout, "plain", it=self)

    def latex(self) -> str:
        """The report in LaTeX.

        Returns:
            A complete document for pdflatex.

        Example:
            >>> import symcg
            >>> symcg.verify("sd", "descent").latex().startswith(r"\\documentclass")
            True
        """
        return render("proof/document.tex.j2", body=present(self._layout, "latex", it=self))

    def _repr_markdown_(self) -> str:
        return present(self._layout, "markdown", it=self)
