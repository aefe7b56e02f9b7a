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


@pytest.mark.skipif(COMPILER is None, reason="needs cc")
def test_a_solver_holds_only_its_own_rule_and_exports_no_name(tmp_path):
    source = inline_includes(solver_source("prp+")[0])
    assert "cg_rule" in source and not any(
        word in source for word in ("lbfgs_rule", "newton_rule", "lanes_sum")
    )
    # If any part were visible outside its file, the two copies would clash.
    for name in ("first", "second"):
        (tmp_path / f"{name}.c").write_text(source)
    (tmp_path / "main.c").write_text("int main(void) { return 0; }\n")
    subprocess.run([COMPILER, "-std=c99", "first.c", "second.c", "main.c", "-lm"], cwd=tmp_path, check=True)
