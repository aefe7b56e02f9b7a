"""An exported solver holds only the parts that can run, and takes the same steps without the others."""

import re
import subprocess

import pytest
from compiler.test_export import build

import symcg
from symcg.export import files
from symcg.export.pruning import pruned

POLYNOMIAL = "100*(v - u^2)^2 + (2 - u)^2"
GENERAL = "exp(u) + 1000*cosh(u*v - 1/2) + v^2 - 2*u"


def output_of_example(formula, method, folder, *flags):
    _, *sources = symcg.generate(symcg.Problem.parse(formula), folder, method=method)
    program = build(sources, folder / "example", "-O0", *flags)
    return subprocess.run([program], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    ("formula", "method"),
    [(POLYNOMIAL, "prp+"), (GENERAL, "beale"), (GENERAL, "auto"), (POLYNOMIAL, "lbfgs")],
)
def test_the_parts_left_out_change_nothing(formula, method, tmp_path, monkeypatch):
    short = output_of_example(formula, method, tmp_path / "short")
    monkeypatch.setattr(files, "pruned", lambda source, *_: source)
    assert short == output_of_example(formula, method, tmp_path / "whole", "-Wno-unused-function")
    assert int(re.match(r"converged after (\d+)", short)[1]) > 1


def test_pruning_follows_every_kind_of_definition():
    kept = [
        "#include <math.h>\n",
        "#define TWICE(v) \\\n  (2 * (v))\n",
        "enum { FIRST = 1, SECOND };\n",
        "typedef double (*rule)(double);\n",
        "static const double LOW = 0, HIGH = 1;\n",
        "/* Not unused(). */\nstatic double used(double a) { return TWICE(a) + SECOND + HIGH; }\n",
    ]
    dropped = [
        "#define THRICE(v) (3 * (v))\n",
        "typedef struct {\n  int unused;\n} pair;\n",
        "/* A section. */\n\n/* Its comment. */\nstatic int unused(void) {\n  return '0';\n}\n",
    ]
    entry = "int solve(void) {\n  rule r = used;\n#if WITH_A || WITH_B\n  unused();\n#endif\n}\n"
    source = "".join([*kept, entry, *dropped])
    assert pruned(source, [], "solve") == "".join(kept) + "int solve(void) {\n  rule r = used;\n}\n"
    assert "  unused();\n}\n" + dropped[2] in pruned(source, ["WITH_B"], "solve")
