"""Claims from the literature, some of them false."""

import csv
import math
from pathlib import Path

import pytest
from prove.runs import check_witness

from symcg import verify
from symcg.methods.catalogue import get_method

ROWS = list(csv.DictReader((Path(__file__).parents[1] / "data" / "claims.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['method']} {row['line_search']} {row['claim']}")
def test_the_bare_formula_gets_the_known_verdict(row):
    method = get_method(row["method"])
    typed = "".join(f"{name} = {value}; " for name, value in method.parameters.items()) + method.formula
    verdict = verify(typed, row["claim"], row["line_search"], timeout=math.inf)
    assert verdict.status == row["verdict"]
    if verdict.status == "refuted":
        check_witness(verdict, method, row["line_search"], row["claim"].replace("descent", "dot(g, d) < 0"))
        assert len(verdict.witness.steps) <= 2
