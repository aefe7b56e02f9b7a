"""The shipped reproductions."""

import csv
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

from symcg.cli import main
from symcg.study.comparison.profiles import Costs
from symcg.study.definition.plan import conflicts, planned_runs
from symcg.study.reproductions.claims import Claim, judge, weigh
from symcg.study.reproductions.papers import Paper, paper_names
from symcg.study.reproductions.published import counts_section, doubtful_problems
from symcg.study.results import Results
from symcg.study.store import Run, appending

# Cases and runs, from each paper's own description of its experiments.
SIZES = {
    "3tnrmil": (6 * 12, 6 * 12 * 6 * 2),
    "bza": (206, 206 * 3),
    "srmil": (106 * 4, 106 * 4 * 8),
    "threecg": (90 * 10 + 5, 90 * 10 * 9 + 5 * 2),
    "ttrmil": (27 * 5, 27 * 5 * 4),
}


def published(paper):
    with (paper._folder / "counts.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", paper_names())
def test_each_study_has_the_size_of_its_paper_and_knows_the_methods_of_its_claims(name):
    plan = Paper(name).study._plan
    assert (len(plan.cases), len(plan.tasks())) == SIZES[name]
    quick = Paper(name, quick=True)
    assert len(quick.study._plan.tasks()) < len(plan.tasks()) / 2
    assert conflicts(quick.study._plan.describe(), plan.describe()) == []
    for claim in (Claim(**entry) for entry in quick._about["claims"]):
        solvers = [
            s for s in plan.solvers if claim.test == "theorem" or claim.line_search in ("", s.line_search)
        ]
        assert {claim.method, *claim.rivals} <= {solver.name for solver in solvers}


@pytest.mark.parametrize("name", ["bza", "ttrmil", "threecg"])
def test_every_published_count_has_its_run(name):
    paper = Paper(name)
    runs = {
        (c.instance.name, math.prod(c.sizes.values()) if c.sizes else 2, s.label)
        for c, s in paper.study._plan.tasks()
    }
    assert {(row["problem"], int(row["n"]), row["method"]) for row in published(paper)} <= runs


def test_counts_of_three_times_the_published_ones_are_reported_as_such(tmp_path):
    paper = Paper("ttrmil")
    description = paper.study._plan.describe()
    with appending(tmp_path / "results.jsonl") as file:
        file.add_study(description)
        for (case, solver), row in zip(planned_runs(description), published(paper), strict=True):
            count = (
                1 if row["iterations"] == "F" else int(row["iterations"]) * (3 if solver == "ttprp" else 1)
            )
            file.add_run(Run(case, solver, row["problem"], "converged", n=int(row["n"]), nit=count))
    summary = counts_section(paper._folder / "counts.csv", Results(tmp_path)).blocks[0]
    rows = {row[0]: row[1:] for row in summary.rows}
    # 22 functions are beyond doubt, and the paper has TTPRP fail twice.
    assert rows["ttrmil"] == [110, 110, 110, 110, 110, 110, 1]
    assert rows["ttprp"] == [110, 108, 110, 108, 0, 0, 3]


@pytest.mark.parametrize(
    ("problem", "reason", "verdict", "evidence"),
    [
        ("ext-beale", "max-iterations", "does not hold", "Solved 105 of 110."),
        ("dixon3dq", "max-iterations", "holds", "in doubt it does not hold. Solved 130 of 135."),
        ("ext-beale", "crashed", "not judged", "--retry"),
    ],
)
def test_neither_a_doubtful_function_nor_a_crash_decides_a_verdict(
    tmp_path, problem, reason, verdict, evidence
):
    paper = Paper("ttrmil")
    with appending(tmp_path / "results.jsonl") as file:
        file.add_study(paper.study._plan.describe())
        for case, solver in paper.study._plan.tasks():
            name = case.instance.name
            file.add_run(
                Run(case.label, solver.label, name, reason if name == problem else "converged", nit=1)
            )
    doubtful = doubtful_problems(paper._folder / "counts.csv")
    (found,) = judge(Claim("", "solves", "ttrmil"), Results(tmp_path), False, doubtful)
    assert found.verdict == verdict
    assert evidence in found.evidence


@pytest.mark.parametrize(
    ("test", "solvers", "verdict"),
    [
        ("cheaper", "AB", "holds"),
        ("cheaper", "ABC", "holds in part"),
        ("cheaper", "BAC", "does not hold"),
        ("more-robust", "BA", "holds"),
        ("more-robust", "BC", "does not hold"),
        ("solves", "A", "does not hold"),
        ("solves", "B", "holds"),
    ],
)
def test_verdicts_follow_the_counts(test, solvers, verdict):
    values = np.array([[1, 2, 1], [1, 2, 1], [math.inf, 2, 2]])
    costs = Costs("iterations", ("p", "q", "r"), ("A", "B", "C"), values).only(solvers)
    claim = Claim("", test, solvers[0], solvers[1:])
    assert weigh(claim, costs, {name: name for name in solvers}, same_minimum=False)[0] == verdict


def test_reproduce_finds_the_published_minima_and_proves_the_theorem(tmp_path):
    done = CliRunner().invoke(main, ["reproduce", "3TNRMIL", "--quick", "--out", str(tmp_path), "--json"])
    assert done.exit_code == 0, done.stderr
    conclusions = json.loads(done.stdout)["conclusions"]
    assert [found["line_search"] for found in conclusions] == ["exact", "exact-first"] * 3 + ["exact"]
    assert conclusions[-1]["verdict"] == "proved"
    with (tmp_path / "tables/published.csv").open() as file:
        minima = list(csv.DictReader(file))
    assert [float(row["lowest f here"]) for row in minima] == pytest.approx([0] * 5, abs=1e-10)
    assert (tmp_path / "figures/landscape.pdf").read_bytes().startswith(b"%PDF")
