"""docs/verdicts.md is what `python -m symcg.prove.table` writes."""

import re
from pathlib import Path

import pytest

from symcg.methods.catalogue import method_names
from symcg.prove import table

PAGE = (Path(__file__).parents[2] / "docs" / "verdicts.md").read_text(encoding="utf-8")
ROWS = {row[1]: row[0] for row in re.finditer(r"^\| `([^`]+)` \|.*", PAGE, re.MULTILINE)}
CONVERGENCE_ROWS = {row[1]: row[0] for row in re.finditer(r"^\| ([^\s`]+) \|.*", PAGE, re.MULTILINE)}


@pytest.mark.parametrize("method", method_names())
def test_row_is_current(method):
    assert table.row(method) == ROWS[method]
    assert table.convergence_row(method) == CONVERGENCE_ROWS[method]


def test_the_rest_is_current():
    tables = ([rows[method] for method in method_names()] for rows in (ROWS, CONVERGENCE_ROWS))
    assert table.page(*tables) == PAGE
