"""Exported C, built the strict way and run with no Python in it."""

import ctypes
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner
from compiler.oracle import Oracle
from scipy.optimize import rosen_hess

import symcg
from symcg.cli import main
from symcg.native.compiler import toolchain

GENERATED = Path(__file__).parents[2] / "generated"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O1"]
FOLDERS = sorted(path.name for path in GENERATED.iterdir() if path.is_dir())


def build(sources, target, *flags):
    done = subprocess.run(
        [*toolchain().command, *STRICT, *flags, *sources, "-o", target, "-lm"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return target


class Exported:
    def __init__(self, source, folder, *inputs):
        self.library = ctypes.CDLL(str(build([source], folder / "export.so", "-shared", "-fPIC")))
        self.prefix, self.handle = source.stem, ()
        if hasattr(self.library, f"{self.prefix}_create"):
            self.create(*inputs)

    def create(self, *inputs):
        self.inputs, self.error, self.handle = inputs, ctypes.c_char_p(), ()
        self.handle = (
            ctypes.c_void_p(self.call("create", *inputs, ctypes.byref(self.error), to=ctypes.c_void_p)),
        )

    def call(self, name, *args, to=ctypes.c_double):
        function = getattr(self.library, f"{self.prefix}_{name}")
        function.restype = to
        kinds = {
            int: ctypes.c_long,
            float: ctypes.c_double,
            np.ndarray: lambda a: ctypes.c_void_p(a.ctypes.data),
        }
        return function(*self.handle, *(kinds.get(type(arg), lambda same: same)(arg) for arg in args))

    def agrees_with(self, oracle):
        size = self.call("size", to=ctypes.c_long)
        x, d = np.random.default_rng(size).uniform(0.2, 1, (2, size))
        gradient, product, hessian = np.empty(size), np.empty(size), np.empty((size, size))
        value = self.call("gradient", x, gradient)
        self.call("hessp", x, d, product)
        self.call("hessian", x, hessian)
        found = [value, self.call("value", x), gradient @ d, product @ d, d @ hessian @ d]
        np.testing.assert_allclose(found, oracle.along(x, d)[[0, 0, 1, 2, 2]], rtol=1e-11)


def test_the_six_functions_and_a_large_problem_are_checked_in():
    assert len(FOLDERS) == 7


@pytest.mark.parametrize("name", FOLDERS)
def test_checked_in_export_is_current_and_right(name, tmp_path):
    problem, kept = symcg.problems.get(name), GENERATED / name
    method = "threecg" if list(kept.glob("*_solver.c")) else None
    written = symcg.generate(problem, tmp_path, method=method)
    assert {p.name: p.read_text() for p in written} == {p.name: p.read_text() for p in kept.iterdir()}, (
        "Run `make generated`."
    )
    sizes = dict(zip(problem.sizes, (6, 4), strict=False))
    objective = problem.objective
    if isinstance(problem.variables, tuple):
        objective = objective.xreplace(
            {v: sp.IndexedBase("x")[k + problem.base] for k, v in enumerate(problem.variables)}
        )
    shape = problem.compile(sizes)._values.shape
    oracle = Oracle(objective, shape, sizes, problem.base, problem._boundary)
    Exported(written[1], tmp_path, *sizes.values()).agrees_with(oracle)
    if method:
        output = subprocess.run(
            [build(written[1:], tmp_path / "example")], capture_output=True, text=True, check=True
        )
        expected = symcg.minimize(problem.compile(dict.fromkeys(problem.sizes, 12)), method=method).fun
        assert float(re.search(r"f = (\S+),", output.stdout)[1]) == pytest.approx(expected, abs=1e-9)


def test_triplets_add_up_to_the_hessian_and_bad_sizes_are_refused(tmp_path):
    problem = symcg.Problem.parse("Sum(100*(x[2*i + 1] - x[2*i]^2)^2 + (1 - x[2*i])^2, (i, 0, n/2 - 1))")
    export = Exported(symcg.generate(problem, tmp_path)[1], tmp_path, 2)
    x = np.array([-1.2, 1])
    count = export.call("hessian_triplets", x, None, None, None, to=ctypes.c_long)
    rows, columns, values, hessian = (
        np.empty(count, int),
        np.empty(count, int),
        np.empty(count),
        np.zeros((2, 2)),
    )
    export.call("hessian_triplets", x, rows, columns, values)
    np.add.at(hessian, (rows, columns), values)
    np.testing.assert_allclose(hessian, rosen_hess(x))
    for size, complaint in [
        (3, b"not an integer"),
        (0, b"n from 1"),
        (-4, b"n from 1"),
        (2**40, b"n from 1"),
    ]:
        export.create(size)
        assert not export.handle[0] and complaint in export.error.value


def test_data_inner_sums_and_awkward_names(tmp_path):
    n, m, i, j = sp.symbols("n m i j", integer=True)
    x, weight = sp.IndexedBase("x", shape=(n,)), sp.Symbol("*/ int λ ??/")
    A, pick = sp.IndexedBase("double", shape=(m, n)), sp.IndexedBase("M_PI", shape=(m,))
    residual = sp.Sum(A[i, j] * x[j], (j, 0, n - 1)) - x[pick[i]] - 1
    objective = sp.Sum(residual**2, (i, 0, m - 1)) + weight * sp.Sum(
        sp.exp(i / n) * x[i] ** 2 + sp.Sum(x[j], (j, 0, i)) ** 2, (i, 0, n - 1)
    )
    problem = symcg.Problem(objective, x, [weight, A, pick], name="*/ fit")
    written = symcg.generate(problem, tmp_path, prefix="fit", method="auto")
    matrix, chosen = np.random.default_rng(0).normal(size=(4, 3)), np.array([2, 0, 1, 1], np.int32)
    export = Exported(written[1], tmp_path, 4, 3, 0.5, matrix, chosen)
    export.agrees_with(
        Oracle(objective, (3,), {"n": 3, "m": 4, weight.name: 0.5, "double": matrix, "M_PI": chosen})
    )
    export.create(4, 3, 0.5, matrix, chosen + 1)
    assert b"out of range" in export.error.value
    output = subprocess.run([build(written[1:], tmp_path / "example")], capture_output=True, text=True)
    assert output.stdout.startswith("converged")


def test_two_solvers_link_into_one_program(tmp_path):
    runner = CliRunner()
    for prefix, formula, method in [("a", "(u - 3)^2 + (v - u)^4", "prp+"), ("b", "cosh(u - 2)", "lbfgs")]:
        result = runner.invoke(
            main, ["generate", formula, "--out", str(tmp_path), "--prefix", prefix, "--method", method]
        )
        assert result.exit_code == 0, result.output
    (tmp_path / "a_example.c").unlink()
    output = subprocess.run(
        [build(list(tmp_path.glob("*.c")), tmp_path / "both")], capture_output=True, text=True
    )
    assert float(re.search(r"x\[0\] = (\S+)", output.stdout)[1]) == pytest.approx(2, abs=1e-6)


def test_a_file_of_the_users_own_is_not_overwritten(tmp_path):
    (tmp_path / "objective.c").write_text("int mine;")
    with pytest.raises(symcg.InputError, match="not written by symcg"):
        symcg.generate(symcg.Problem.parse("u^2"), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["int mine;"]
    with pytest.raises(symcg.InputError, match="prefix"):
        symcg.generate(symcg.Problem.parse("u^2"), tmp_path, prefix="../up")


@pytest.mark.parametrize(("shape", "is_limited"), [("70000,70000", True), ("m,n", True), ("7,7", False)])
def test_an_export_checks_the_count_of_variables_unless_it_surely_fits(shape, is_limited, tmp_path):
    _, source = symcg.generate(symcg.Problem.parse("sum(u.^2)", [f"u[{shape}]"]), tmp_path)
    assert ("needs at most 2147483647 variables" in source.read_text()) == is_limited
