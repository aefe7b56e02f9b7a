"""Whatever a user calls a method stays text in every kind of output."""

import base64
import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from symcg.study.comparison.profiles import Costs, performance_profile
from symcg.study.reports.document import Picture, Section, write_document
from symcg.study.reports.figures import draw_profile
from symcg.study.reports.tables import Table

NAMES = (
    "<b>bold</b> & </td>",
    r"$\frac{1$ 100% #1 a_b^c ~ \bye",
    "_hidden -->",
    "=1+1",
    "[2] *",
    '-x, "y"',
    "Moré β₁²",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    profile = performance_profile(Costs("$x^", ("p",), NAMES, np.arange(1.0, 8)[None]))
    blocks = [
        NAMES[0],
        Picture("picture", NAMES[5], draw_profile(profile)),
        Table("narrow", NAMES[1], [NAMES[4], "value"], [[name, -0.1 - 0.2] for name in (*NAMES, "共役")]),
        Table("wide", NAMES[1], NAMES * 2, [[f"{name} " * 4 for name in NAMES * 2]]),
    ]
    write_document(NAMES[0] + NAMES[1], [Section(NAMES[0], blocks)], folder)
    return folder


def test_html_holds_the_names_as_text_and_needs_no_other_file(folder):
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((folder / "report.html").read_text(encoding="utf-8"))
    assert set(NAMES) <= set(texts)
    assert not {"b", "script", "link"} & {tag for tag, _ in tags}
    assert all(attributes.get("href", "#").startswith("#") for _, attributes in tags)
    (source,) = (attributes["src"] for _, attributes in tags if "src" in attributes)
    image = ElementTree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
    assert image.tag.endswith("svg")


def test_a_legend_shows_every_name_literally_in_its_own_style():
    (axes,) = draw_profile(performance_profile(Costs("time", ("p",), NAMES, np.ones((1, 7))))).axes
    texts = axes.get_legend().get_texts()
    assert [re.sub(r"\s", " ", text.get_text()) for text in texts] == list(NAMES)
    assert not any(text.get_parse_math() for text in texts)
    assert len({line.get_marker() for line in axes.lines}) == len(NAMES)


def test_csv_keeps_digits_and_defuses_spreadsheet_formulas(folder):
    rows = list(csv.reader((folder / "tables/narrow.csv").read_text(encoding="utf-8").splitlines()))[1:8]
    assert [row[0] for row in rows] == ["'" + name if name[0] in "=-" else name for name in NAMES]
    assert {float(row[1]) for row in rows} == {-0.1 - 0.2}


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX")
def test_latex_compiles_and_prints_the_names(folder):
    tables = folder / "tables"
    subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tables, check=True, input=b"", capture_output=True
    )
    printed = subprocess.run(["pdftotext", "all.pdf", "-"], cwd=tables, capture_output=True, text=True).stdout
    for text in ("<b>bold</b> & </td>", r"\frac{1", "100% #1", r"\bye", "[2] *", "-->", "(U+5171)"):
        assert text in printed
