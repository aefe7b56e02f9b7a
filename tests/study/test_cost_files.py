"""`symcg profile` on people's own tables."""

import json
import random

import pytest
from click.testing import CliRunner

from symcg.cli import main
from symcg.study.comparison.cost_files import read_costs

WIDE = "problem,A,B,C\np1,10,10,20\np2,30,15,NaN\np3,F,Inf,-\np4,8,40,\n"
LONG = """problem,method,iterations,time,status
p1,A,10,1.5,solved
p1,B,10,3,solved
p1,C,20,3,solved
p2,A,30,1,solved
p2,B,15,2,solved
p2,C,NaN,NaN,failed
p3,A,F,F,failed
p3,B,,,failed
p3,C,10000,9,max-iterations
p4,A,8,1,solved
p4,B,40,2,solved
p4,C,2,0.1,failed
"""
STEPS = {
    "A": [[1, 0.5], [2, 0.75], [5, 0.75]],
    "B": [[1, 0.5], [5, 0.75]],
    "C": [[1, 0], [2, 0.25], [5, 0.25]],
}


@pytest.fixture
def profile(tmp_path):
    def run(text, *options, encoding="utf-8"):
        (tmp_path / "mine.csv").write_bytes(text.encode(encoding))
        return CliRunner().invoke(main, ["profile", str(tmp_path / "mine.csv"), *map(str, options)])

    return run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        LONG,
        "Résultats\r\n\r\nProblem;A;B;C\r\np1;1,0;1,0;2,0\r\np2;3,0;1,5;f\r\n;;;\r\np3;–;–;–\r\np4;0,8;4,0;\r\n",
        "A,B,C\n10,10,20\n30,15,F\nF,F,F\n8,40,F\n",
        "No.,Function,Dim,A,B,C\n1,p,2,10,10,20\n2,,50,30,15,F\n3,q,2,F,F,F\n4,,50,8,40,F\nTotal,,,48,65,20\n",
        "problem,A iter,A cpu,B iter,B cpu,C iter,C cpu\np,10,9,10,1,20,1\nq,30,9,15,1,F,F\nr,F,F,F,F,F,F\n"
        "s,8,9,40,1,F,F\n",
        ",Function,n,Solver,NOI\n0,p,2,A,10\n1,,,B,10\n2,,,C,20\n3,,4,a,30\n4,,,B,15\n5,q,2,A,F\n6,,4,A,8\n7,,,B,40\n",
    ],
)
def test_one_table_in_many_forms(profile, text, encoding):
    assert json.loads(profile(text, "--json", encoding=encoding).stdout)["steps"] == STEPS


def test_a_metric_and_methods_can_be_chosen(profile):
    answer = json.loads(profile(LONG, "--json", "--metric", "CPU", "--method", "b", "--method", "A").stdout)
    assert answer["steps"] == {"B": [[1, 0], [2, 0.75]], "A": [[1, 0.75], [2, 0.75]]}


def test_final_values_bring_in_the_rule_of_equal_minima(profile):
    text = "problem,method,nit,f\np,A,1,0\np,B,2,0.5\nq,A,4,1\nq,B,3,1.0001\n"
    (pair,) = json.loads(profile(text, "--json").stdout)["pairwise"]
    assert (pair["wins"], pair["losses"], pair["left_out"]) == (0, 1, 1)


def test_figures_and_corners_are_written(profile, tmp_path):
    outs = {
        "pdf": b"%PDF",
        "svg": b"<?xml",
        "png": b"\x89PNG",
        "csv": b"tau,A,B,C\n1.0,0.5,0.5,0.0\n2.0,0.75",
    }
    done = profile(WIDE, *(word for form in outs for word in ("--out", tmp_path / f"new/p.{form}")))
    assert done.stdout.splitlines()[2].split() == ["A", "50.0%", "75.0%", "75.0%"]
    for form, opening in outs.items():
        assert (tmp_path / f"new/p.{form}").read_bytes().startswith(opening)


def test_the_input_is_never_overwritten(profile, tmp_path):
    assert profile(WIDE, "--out", tmp_path / "mine.csv").exit_code == 2
    assert (tmp_path / "mine.csv").read_text() == WIDE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WIDE.replace("30", "3O"), "line 3: '3O' under A"),
        (WIDE.replace("30", "-1"), "line 3: '-1' under A"),
        ("problem,A,B\np,30/0.03,32/0.03\n", "Write one number"),
        (WIDE.replace("B", "A"), "same method name"),
        ("1,2\n3,4\n", "header row"),
        ("problem,iterations,time\np,1,2\n", "names no methods"),
        (LONG + "p1,A,11,1,solved\n", "line 14: A already has another result"),
        (LONG.replace("solved", "0"), "unclear whether status '0' means success"),
        (LONG.replace("iterations,", "work,"), "--metric, from: work, time"),
    ],
)
def test_doubtful_tables_are_refused(profile, text, cause):
    done = profile(text)
    assert done.exit_code == 2
    assert cause in done.stderr


def test_any_table_gives_a_profile_or_a_refusal(profile):
    generator = random.Random(0)
    headings = ["problem", "n", "method", "iterations", "status", "f", "A", "B time", "", "Total"]
    cells = ["1", "0", "2.5", "1e308", "1e-320", "-3", "F", "", "A", "B", "solved", "Total", "inf"]
    statuses = set()
    for _ in range(400):
        header = generator.choices(headings, k=generator.randint(1, 4))
        rows = [generator.choices(cells, k=len(header)) for _ in range(generator.randint(0, 3))]
        text = "\n".join(",".join(row) for row in [header, *rows])
        statuses.add(status := profile(text, "--json").exit_code)
        assert status in (0, 2), text
    assert statuses == {0, 2}


def test_spellings_of_one_case_are_one_case(tmp_path):
    rows = "problem,n,method,iterations\nMor\u00e9,100,FR,8\nMore\u0301,100.0,PRP,2\n"
    (tmp_path / "costs.csv").write_text(rows, encoding="utf-8")
    assert read_costs(tmp_path / "costs.csv", None).values.tolist() == [[8, 2]]
