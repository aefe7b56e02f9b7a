"""Studies on the local pool: results, faults, and resuming."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from study.rigs import BOWL, bowl, wait_until

import symcg
from symcg.cli import main
from symcg.errors import InputError
from symcg.solve import minimize
from symcg.study import store
from symcg.study.reports import sections
from symcg.study.results import cautions_of
from symcg.study.running import runner, worker
from symcg.study.study import Study

QUIET = {"report": False, "progress": False}


def small(**changes):
    given = {"problems": bowl("bowl"), "methods": ["hs", "sd"], "sizes": [3, 5], "line_search": "exact"}
    return Study(**(given | changes))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return small().run(tmp_path_factory.mktemp("study"), jobs=2, **QUIET)


@pytest.fixture
def copy(finished, tmp_path):
    (tmp_path / store.FILE_NAME).write_bytes(finished.path.read_bytes())
    return tmp_path / store.FILE_NAME


def test_conjugate_gradients_take_n_steps_on_a_quadratic_and_beat_steepest_descent(finished):
    assert [(run.n, run.nit) for run in finished.runs if run.solver == "hs"] == [(3, 3), (5, 5)]
    assert all(run.x == pytest.approx([1] * run.n, abs=1e-6) for run in finished.runs)
    assert finished.profile().share("hs", 1) == 1
    assert finished.compare("sd", "hs").losses == 2
    (machine,) = store.read(finished.path).machines.values()
    assert all(machine[feature] for feature in ("cpu", "compiler", "symcg"))


def test_a_finished_study_runs_nothing_again(finished, copy):
    assert small().run(copy.parent, **QUIET).runs == finished.runs
    assert copy.read_bytes() == finished.path.read_bytes()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gtol": 1e-3}, "gtol was 1e-06 and is now 0.001"),
        ({"line_search": "wolfe"}, "line_search of hs was exact and is now wolfe"),
        ({"restart": "powell"}, "options of hs"),
        ({"methods": {"hs": "fr", "sd": "sd"}}, "formula of hs"),
        ({"methods": ["hs"]}, "the method sd is gone"),
        ({"sizes": [3]}, "the case bowl n=5 is gone"),
        ({"problems": {"name": "bowl", "formula": BOWL}, "start": 2}, "is gone"),
        ({"problems": {"name": "bowl", "problem": bowl("b"), "maxiter": 4}}, "maxiter of bowl n=3"),
        ({"problems": {"name": "bowl", "problem": "sphere"}}, "formula, data or start of bowl n=3 changed"),
    ],
)
def test_a_changed_study_never_mixes_with_old_results(finished, copy, changes, cause):
    with pytest.raises(InputError, match=cause):
        small(**changes).run(copy.parent, extend=True, **QUIET)
    assert copy.read_bytes() == finished.path.read_bytes()


def test_a_study_grows_only_on_request(finished, copy):
    with pytest.raises(InputError, match="2 more runs"):
        small(sizes=[3, 5, 7]).run(copy.parent, **QUIET)
    runs = small(sizes=[3, 5, 7]).run(copy.parent, extend=True, **QUIET).runs
    assert runs[:4] == finished.runs
    assert runs[4].nit == 7


def test_a_new_version_resumes_a_study_and_the_mixture_is_told(finished, copy, monkeypatch):
    first = symcg.__version__
    monkeypatch.setattr(symcg, "__version__", "99.0")
    reopened = small().run(copy.parent, **QUIET)
    assert (reopened.runs, cautions_of(reopened)) == (finished.runs, [])
    grown = small(sizes=[3, 5, 7]).run(copy.parent, extend=True, **QUIET)
    assert [run.symcg for run in grown.runs] == [first] * 4 + ["99.0"] * 2
    assert f"versions of symcg (4 by {first}, 2 by 99.0)" in sections._overview(grown).blocks[0]


@pytest.mark.parametrize(("feature", "is_unlike"), [("symcg", False), ("cpu", True)])
def test_machines_are_unlike_by_more_than_the_version_of_symcg(finished, copy, feature, is_unlike):
    with store.appending(copy) as file:
        (machine,) = file.stored.machines.values()
        file.add_machine("other", machine | {feature: "another"})
        file.add_run(replace(finished.runs[0], machine="other"))
    cautions = cautions_of(small().run(copy.parent, **QUIET))
    assert any("unlike machines" in caution for caution in cautions) == is_unlike


def test_the_default_line_search_gets_verdicts_under_the_standard_ones():
    plan = Study("booth", ["dy", "prp"])._plan
    table = sections._methods(plan.describe(), {each.label: each.method for each in plan.solvers}).blocks[-1]
    # Dai and Yuan (1999) prove descent under Wolfe steps. PRP has it under exact steps only.
    assert [row[:3] for row in table.rows] == [
        ["dy", "proved", "exact"],
        ["dy", "proved", "strong-wolfe"],
        ["dy", "proved", "wolfe"],
        ["prp", "proved", "exact"],
        ["prp", "refuted", "strong-wolfe"],
        ["prp", "refuted", "wolfe"],
    ]


def test_every_kind_of_failure_is_a_row_and_the_study_goes_on(tmp_path):
    mended = tmp_path / "mended"
    problems = [
        bowl("crash", lambda: mended.exists() or os.kill(os.getpid(), signal.SIGKILL)),
        bowl("raise", lambda: 1 / 0),
        {"problem": bowl("few"), "maxiter": 1},
        {"problem": bowl("slow"), "sizes": 200_000, "time_limit": 0.01},
        bowl("noisy", lambda: print("not part of the protocol", flush=True)),
    ]
    study = small(problems=problems, methods="sd", sizes=3)
    runs = study.run(tmp_path, jobs=1, **QUIET).runs
    assert [run.reason for run in runs] == ["crashed", "error", "max-iterations", "time-limit", "converged"]
    assert "signal 9" in runs[0].message
    assert "ZeroDivisionError" in runs[1].message
    mended.touch()
    assert study.run(tmp_path, **QUIET).runs == runs
    again = study.run(tmp_path, jobs=1, retry=True, **QUIET).runs
    assert again[0].success
    assert again[2:] == runs[2:]


def test_setting_up_a_method_stays_out_of_its_time(monkeypatch):
    clock, set_up = SimpleNamespace(now=0), minimize._new_loop

    def slow_set_up(*arguments):
        clock.now += 1
        return set_up(*arguments)

    monkeypatch.setattr(minimize, "_loops", {})
    monkeypatch.setattr(minimize, "_new_loop", slow_set_up)
    monkeypatch.setattr(worker, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    plan = small(timing=0)._plan
    row = worker._RunTimer().run(plan.cases[0], plan.solvers[0], lambda: None)
    assert (clock.now, row["seconds"], row["reason"]) == (1, 0, "converged")


def test_a_worker_that_hangs_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "BUILD_SECONDS", 0.5)
    study = small(problems=bowl("stuck", lambda: time.sleep(600)), methods="hs", sizes=3)
    assert [run.reason for run in study.run(tmp_path, **QUIET).runs] == ["killed"]


def test_the_same_command_resumes_after_a_kill_and_writes_the_report(tmp_path):
    (tmp_path / "gated.py").write_text(
        "import os, pathlib, sys\n"
        f"sys.path[:0] = {sys.path!r}\n"
        "from study.rigs import bowl, wait_until\n"
        f"folder = pathlib.Path({str(tmp_path)!r})\n"
        "problem = bowl('gated', lambda: ((folder / 'waiting').touch(), "
        "wait_until((folder / 'open').exists)))\n"
    )
    (tmp_path / "study.toml").write_text(
        f'problems = [{{ name = "<bowl>", formula = "{BOWL}", start = 0 }}, "gated.py"]\n'
        'methods = ["hs", "sd"]\nsizes = [3]\nline_search = "exact"\n'
    )
    arguments = ["bench", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out"), "--jobs", "1"]
    path = tmp_path / "out" / store.FILE_NAME
    with subprocess.Popen([sys.executable, "-m", "symcg", *arguments], stderr=subprocess.PIPE) as process:
        try:
            wait_until(lambda: (tmp_path / "waiting").exists() and len(store.read(path).runs) == 2)
        finally:
            process.kill()
        # The worker shares this pipe, so it closes only once the worker has gone too.
        process.communicate(timeout=60)
    before = path.read_bytes()
    path.write_bytes(before + b'{"record": "run", "case": "gat')
    (tmp_path / "open").touch()

    done = CliRunner().invoke(main, [*arguments, "--json"])
    assert "2 of 4 runs done" in done.stderr
    assert [row["solved"] for row in json.loads(done.stdout)["summary"]] == [2, 2]
    assert path.read_bytes().startswith(before)
    assert path.read_text().count('"record": "run"') == 4
    assert "hs,proved" in (tmp_path / "out/tables/verdicts.csv").read_text()
    assert "&lt;bowl&gt;" in (tmp_path / "out/report.html").read_text()

    def steps(source):
        return json.loads(CliRunner().invoke(main, ["profile", str(tmp_path / source), "--json"]).stdout)[
            "steps"
        ]

    assert steps("out") == steps("out/runs.csv") == steps("out/tables/iterations.csv")
