"""What a reader sees in a study's report."""

import csv
import re

import symcg
from symcg.study.comparison.labels import short_labels


def test_only_formulas_are_abbreviated_and_each_has_one_number():
    labels = ["dl(t=0.5)", "beta = a/b / wolfe(sigma=0.8)", "t = 1; beta = t", "beta = a/b / exact"]
    shown = short_labels(labels)
    expected = ["dl(t=0.5)", "formula 1 / wolfe(sigma=0.8)", "formula 2", "formula 1 / exact"]
    assert [shown[label] for label in labels] == expected


def test_a_formula_without_a_name_is_written_once_and_the_pairwise_table_is_narrow(tmp_path):
    formula = "beta = dot(g, y)/norm(d_prev)^2"
    results = symcg.Study("booth", [formula, "fr"], line_search="exact").run(tmp_path, jobs=1, progress=False)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count(formula) == 1 and page.count("formula 1") > 5
    assert results.runs[0].solver == formula

    assert re.findall(r'colspan="3">(\w+)', page) == ["iterations", "evaluations", "time"]
    with open(tmp_path / "tables" / "pairwise.csv", encoding="utf-8") as file:
        assert "time: wins" in next(csv.reader(file))
