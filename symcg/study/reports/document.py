"""A report as sections of paragraphs, figures and tables, and the files that it is written to."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from symcg.rendering import render
from symcg.study.reports.figures import FORMATS, encode
from symcg.study.reports.tables import Table, as_csv, as_latex, latex_text, write_file


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[str | Picture | Table]


def write_document(title: str, sections: Sequence[Section], folder: Path) -> Path:
    """Write report.html, which needs no other file, and each figure and table for use in a paper."""
    images = {}
    tables = []
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Picture):
            encoded = {form: encode(block.figure, form) for form in FORMATS}
            for form, content in encoded.items():
                write_file(folder / "figures" / f"{block.name}.{form}", content)
            images[block.name] = base64.b64encode(encoded["svg"]).decode()
        elif isinstance(block, Table):
            write_file(folder / "tables" / f"{block.name}.csv", as_csv(block))
            write_file(folder / "tables" / f"{block.name}.tex", as_latex(block))
            tables.append(block.name)
    write_file(
        folder / "tables" / "all.tex", render("report/tables.tex.j2", title=latex_text(title), names=tables)
    )
    page = folder / "report.html"
    write_file(page, render("report/report.html.j2", title=title, sections=sections, images=images))
    return page
