"""docs/verdicts.md is what `python -m symcg.prove.table` writes."""

import re
from pathlib import Path

import pytest

from symcg.methods.catalogue import method_names
from symcg.prove import table

PAGE = (Path(__file__).parents[2] / "docs" / "verdicts.md").read_text(encoding="utf-8")
ROWS = {row[1]: row[0] for row in re.finditer(r"^\| `([^`]+)` \|.*", PAGE, re.MULTILINE)}


@pytest.mark.parametrize("method", method_names())
def test_row_is_current(method):
    assert table.row(method) == ROWS[method]


def test_the_rest_is_current():
    assert table.page([ROWS[method] for method in method_names()]) == PAGE
