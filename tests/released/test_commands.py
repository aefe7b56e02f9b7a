"""Commands as the manual of symcg 0.1.0 spells them. Add to these, but change none: scripts rely on them."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from released import fields

from symcg.cli import main

VALLEY = "100*(y - x^2)^2 + (1 - x)^2"
STUDY = 'problems = ["ext-rosenbrock"]\nsizes = [2, 4]\nline_search = "strong-wolfe"\nmethods = {}'
SYMCG = [sys.executable, "-m", "symcg"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answer(line, status=0):
    done = CliRunner().invoke(main, [*shlex.split(line), "--json"])
    assert done.exit_code == status, done.output
    return json.loads(done.stdout)


def in_a_new_process(*arguments, **environment):
    own_cache = {"SYMCG_CACHE_DIR": os.path.abspath("cache")}
    return subprocess.run(arguments, env=os.environ | own_cache | environment, capture_output=True, text=True)


def have_content(*names):
    return all(Path(name).read_bytes() for name in names)


def test_solve_with_every_flag():
    result = answer(
        f"solve '{VALLEY}' --variables y,x --x0 2,-1 --method hs --line-search strong-wolfe "
        "--first-step unit --restart powell --no-accelerate --no-precondition --gtol 1e-8 --norm 2 "
        "--maxfev 9000 --time-limit 100 --threads 1 --history --classify --audit descent --quiet "
        "--maxiter 900 --plot p.png --out x.csv"
    )
    assert result.keys() >= fields.RESULT | {"seconds", "history", "stationary_point", "audit"}
    assert result["history"]["x"][0] == [2, -1] and result["x"] == pytest.approx([1, 1])
    assert have_content("p.png")
    Path("valley.txt").write_text(VALLEY)
    assert answer("solve valley.txt --variables y,x --x0 x.csv")["nit"] == 0


def test_solve_with_data_and_its_exit_statuses():
    Path("y.csv").write_text("y\n5\n8\n")
    Path("line.py").write_text(
        "from symcg import Problem\n"
        "problem = Problem.parse('@(x) sum((y - x(1) - x(2)*t).^2)', parameters=['t', 'y'])\n"
    )
    assert answer("solve line.py --set t=1,2 --set y=y.csv")["x"] == pytest.approx([2, 3], abs=1e-5)
    cut = answer(
        "solve ext-rosenbrock --n 1e1 --method hs --accelerate --precondition --maxiter 1 --out x.npy", 1
    )
    assert (cut["reason"], cut["x"]) == ("max-iterations", np.load("x.npy").reshape(10).tolist())
    assert answer("solve 'log(x)' --x0 -2", 1)["fun"] is None
    assert answer("solve 1/2x", 2)["error"]


def test_an_interrupted_solve_prints_its_result_and_exits_with_130():
    endless = "solve ext-rosenbrock --n 1e6 --method sd --line-search armijo --gtol 1e-300 --maxiter 99999999"
    with subprocess.Popen(
        [*SYMCG, *endless.split(), "--time-limit", "100", "--threads", "1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a runner may have it ignored
    ) as process:
        process.stderr.read(1)  # the first line of progress
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate()
    assert process.returncode == 130 and printed


def test_verify():
    proof = answer(
        "verify 'dhs(mu > 1)' --claim descent --line-search wolfe --assume 'dot(y, s) > 0' --timeout 60 "
        "--latex proof.tex --smtlib proof.smt2"
    )
    assert proof.keys() >= fields.VERDICT and have_content("proof.tex", "proof.smt2")
    assert answer("verify prp --claim descent --timeout 60", 1)["witness"].keys() >= fields.WITNESS
    assert answer("verify fr --claim descent --timeout 1e-9", 3)["status"] == "unknown"


def test_bench_and_profile():
    Path("s.toml").write_text(STUDY.format('["hs"]'))
    assert len(answer("bench s.toml --out out --jobs 1 --no-report")["runs"]) == 2
    Path("s.toml").write_text(STUDY.format('["hs", "prp+"]'))
    assert answer("bench s.toml --out out", 2)["error"]
    grown = answer("bench s.toml --out out --jobs 1 --extend --retry --report")
    assert [run.keys() >= fields.RUN for run in grown["runs"]] == [True] * 4
    assert have_content(
        grown["path"], grown["report"], "out/report.html", "out/runs.csv", "out/tables/all.tex"
    )
    assert {path.suffix for path in Path("out/figures").iterdir()} == {".pdf", ".png", ".svg"}
    profile = answer(
        "profile out --metric evaluations --method prp+ --method hs --linear --limit 5 "
        "--out p.svg --out p.csv --out p.tex"
    )
    assert profile["solved"] == {"prp+": 2, "hs": 2} and have_content("p.svg", "p.csv", "p.tex")
    assert answer("profile out --data --log2")["cases"] == 2


def test_profile_of_a_table():
    Path("counts.csv").write_text("problem,n,A,B\np,10,30,10\nq,10,F,7\n")
    profile = answer("profile counts.csv")
    assert profile["steps"] == {"A": [[1, 0], [3, 0.5]], "B": [[1, 1], [3, 1]]}
    assert profile["pairwise"][0].items() >= {"first": "A", "wins": 0, "losses": 2, "ties": 0}.items()


@pytest.mark.parametrize("command", ["bench s.toml", "reproduce 3tnrmil --quick"])
def test_the_flags_for_running_reach_the_study(command):
    """tests/study runs the cluster and the reproduction themselves, which take long."""
    Path("s.toml").write_text(STUDY.format('["hs"]'))
    refusal = answer(f"{command} --out out --retry --jobs 1 --scheduler tcp://127.0.0.1:0", 2)
    assert "jobs or a scheduler" in refusal["error"]


def test_generate():
    files = answer(
        "generate 'Sum(a*(x[i] - b)^2, (i, 0, n-1))' --parameters a --set b=1 --n 2 --out c --prefix my "
        "--method hs --line-search exact"
    )["files"]
    assert [Path(name).name for name in files] == ["my.h", "my.c", "my_solver.c", "my_example.c"]
    assert have_content(*files)


def test_list_and_show():
    for kind, member in {"problems": "booth", "methods": "hz", "line-searches": "armijo"}.items():
        assert member in [entry["name"] for entry in answer(f"list {kind}")]
    method = answer("show 'dl(t=2)'")
    assert method.keys() >= {"name", "formula", "source", "restart", "accelerate"}
    assert method["parameters"] == {"t": 2}
    assert answer("show wolfe")["options"] == {"rho": 1e-4, "sigma": 0.8}
    problem = answer("show 'a*u^2 + b*v^4' --variables v,u --parameters a --set b=2 --c")
    assert (problem["variables"], set(problem["parameters"])) == (["v", "u"], {"a", "b"})
    assert problem["objective"] and problem["c"]
    for flag in ("--help", "--version"):
        done = CliRunner().invoke(main, [flag])
        assert done.exit_code == 0 and done.stdout


def test_doctor_and_cache():
    assert json.loads(in_a_new_process(*SYMCG, "doctor", "--json").stdout)["compiler"]
    assert in_a_new_process(*SYMCG, "cache", "clear").returncode == 0
    cache = json.loads(in_a_new_process(*SYMCG, "cache", "--json").stdout)
    assert (cache["folder"], cache["libraries"]) == (os.path.abspath("cache"), 0)


def test_a_broken_compiler():
    assert in_a_new_process(*SYMCG, "doctor", CC="false").returncode == 2
    script = "import symcg; symcg.Problem.parse('x^2').compile().value([1])"
    traceback = in_a_new_process(sys.executable, "-c", script, CC="false").stderr
    assert "symcg.errors.BuildError" in traceback
