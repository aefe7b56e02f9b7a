"""The exported solver is strict C99, and solves an objective written by hand."""

import shutil
import subprocess
from pathlib import Path

import pytest

from symcg.csrc import inline_includes
from symcg.solve.standalone import solver_source

COMPILER = shutil.which("cc")


@pytest.mark.skipif(COMPILER is None, reason="needs cc")
@pytest.mark.parametrize(
    ("method", "search"),
    [("auto", None), ("bza(mu=3)", "wolfe"), ("beale", "exact"), ("lbfgs", None), ("newton-cg", "armijo")],
)
def test_the_exported_solver_finds_the_minimum(tmp_path, method, search):
    caller = (Path(__file__).parents[1] / "data" / "standalone_caller.c").read_text()
    (tmp_path / "all.c").write_text(inline_includes(solver_source(method, search)[0]) + caller)
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    subprocess.run([COMPILER, *flags, "all.c", "-o", "all", "-lm"], cwd=tmp_path, check=True)
    reason, error = subprocess.run(
        [tmp_path / "all"], capture_output=True, text=True, check=True
    ).stdout.split()
    assert reason == "converged" and float(error) < 1e-7
