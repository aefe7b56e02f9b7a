"""A study that symcg 0.1.0 stored opens, resumes and is redrawn, under any later version number."""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import symcg
from symcg.cli import main

LOWEST = {"booth": 0, "ext-rosenbrock": 0, "raydan-2": 8, "valley": 0, "line": 0.3}
ALL_SOLVED = {"hs": 7, "prp+": 7, "mine": 7}


@pytest.fixture(autouse=True)
def copy_under_a_later_version(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "stored", tmp_path / "stored"))
    monkeypatch.setattr(symcg, "__version__", "99.0")


def answer(line):
    done = CliRunner().invoke(main, [*line.split(), "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def runs_on_disk(folder):
    *whole_lines, _ = Path(folder, "results.jsonl").read_text().split("\n")
    return [record for record in map(json.loads, whole_lines) if record.pop("record") == "run"]


@pytest.mark.parametrize("source", ["finished", "finished/runs.csv --metric nit"])
def test_results_are_profiled(source):
    profile = answer(f"profile {source}")
    assert (profile["cases"], profile["solved"]) == (7, ALL_SOLVED)


def test_a_finished_study_keeps_every_field_and_gets_its_report():
    stored = runs_on_disk("finished")
    results = symcg.Study.read("study.toml").run("finished", progress=False)
    assert [{field: getattr(run, field) for field in stored[0]} for run in results.runs] == stored
    assert {run.symcg for run in results.runs} == {"0.1.0"}
    counts = {name: [run["nit"] for run in stored if run["solver"] == name] for name in ALL_SOLVED}
    best = map(min, *counts.values())
    assert results.profile().share("mine", 1) == sum(map(int.__eq__, counts["mine"], best)) / 7
    assert results.compare("hs", "mine").wins == sum(map(int.__lt__, counts["hs"], counts["mine"]))
    report = Path("finished/report.html").read_text(encoding="utf-8")
    assert "Stored study" in report and "different versions" not in report


def test_a_killed_study_is_finished_without_repeating_a_run():
    stored = runs_on_disk("half")
    runs = answer("bench study.toml --out half --no-report --jobs 1")["runs"]
    assert [run["symcg"] for run in runs] == ["0.1.0"] * 10 + ["99.0"] * 11
    assert all(old.items() <= new.items() for old, new in zip(stored, runs[:10], strict=True))
    assert [run["fun"] for run in runs] == pytest.approx([LOWEST[run["problem"]] for run in runs], abs=1e-10)
    assert all(run["gradient_norm"] <= 1e-8 for run in runs)
    assert runs[-1]["x"] == pytest.approx([0.8, 2.3], abs=1e-6)
    profile = answer("profile half")
    assert profile["solved"] == ALL_SOLVED
    assert any("10 by 0.1.0, 11 by 99.0" in note for note in profile["notes"])
