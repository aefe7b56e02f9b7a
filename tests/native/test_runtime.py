"""The C runtime on its own, and the way that its files reach the compiler and cffi."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import symcg
from symcg import csrc
from symcg.native import shortcut
from symcg.native.compiler import toolchain
from symcg.native.library import declare, load


@pytest.mark.parametrize("has_threads", [1, 0])
def test_the_pool_and_the_engine_under_stress(tmp_path, has_threads):
    if not toolchain().has_threads:
        pytest.skip("the test itself starts threads")
    flags = ["-O1", "-pthread", f"-I{csrc.FOLDER}", f"-DSYMCG_HAS_THREADS={has_threads}"]
    source, program = Path(__file__).with_name("stress.c"), tmp_path / "stress"
    subprocess.run([*toolchain().command, *flags, source, "-o", program, "-lm"], check=True)
    done = subprocess.run([program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "passed\n", "")


def test_a_changed_header_changes_the_library(monkeypatch):
    declare("int from_header(void);")
    for value in (1, 2):
        monkeypatch.setattr(csrc, "_read", {"runtime/a.h": f"enum {{ VALUE = {value} }};\n"}.get)
        source = '#include "runtime/a.h"\n' * 2 + "int from_header(void) { return VALUE; }"
        assert load(source).from_header() == value


def test_declarations_leave_out_the_preprocessor(monkeypatch):
    header = '#ifndef A\n#define A \\\n  1\n#include "runtime/b.h"\nint f(void);\n#endif\n'
    monkeypatch.setattr(csrc, "_read", lambda _: header)
    assert csrc.declarations("runtime/a.h") == "int f(void);\n"


@pytest.mark.sanitize
def test_the_shortcut_takes_only_distinct_plain_vectors():
    ev = symcg.problems.get("gen-rosenbrock").compile(n=4)
    gradient = shortcut.make_shortcut(ev._binding)
    memory = np.arange(8.0)
    x, g = memory[:4], memory[4:]
    misaligned = np.zeros(33, np.uint8)[1:].view(np.float64)
    for unfit in (np.ones(3), np.ones(4, np.int64), np.ones((2, 2)), np.ones(8)[::2], misaligned, [1.0] * 4):
        assert gradient(unfit, g) is False
        assert gradient(x, unfit) is False
    assert gradient(x, np.frombuffer(bytes(32))) is False
    assert gradient(x, memory[3:7]) is False
    assert gradient(memory[3:7], x) is False
    assert gradient(x, g) == scipy.optimize.rosen(x)
    assert g.tolist() == scipy.optimize.rosen_der(x).tolist()
