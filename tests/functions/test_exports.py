"""Exports of vector functions, and of problems with several unknowns, matrices and sparse data."""

import ctypes
import subprocess

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from click.testing import CliRunner
from compiler.agreement import close
from compiler.oracle import Oracle
from compiler.test_export import Exported, build
from functions.literal import VectorOracle
from functions.test_jacobians import CASES, DENSE, SPARSE, A, W, s, z

import symcg
from symcg.cli import main


def inputs_of(ev):
    """The arguments of PREFIX_create, in the order that docs/export.md gives."""
    values, analysis = ev._values, ev._binding.analysis
    sizes = [values.sizes[name] for name in sorted(values.sizes)]
    return *sizes, *values.numbers.values(), *analysis.contents(values.data).values()


def jacobian_of(export, x):
    """The outputs and the Jacobian, after checking that every way to it gives the same."""
    count, size = (export.call(name, to=ctypes.c_long) for name in ("output_count", "size"))
    d, w = np.cos(np.arange(size)), np.sin(np.arange(count) + 1)
    value, dense, forward, reverse = (np.full(shape, np.nan) for shape in (count, (count, size), count, size))
    export.call("value", x, value)
    export.call("jacobian", x, dense)
    export.call("jvp", x, d, forward)
    export.call("vjp", x, w, reverse)
    length = export.call("jacobian_triplets", x, None, None, None, to=ctypes.c_long)
    rows, columns, entries = np.empty(length, int), np.empty(length, int), np.empty(length)
    export.call("jacobian_triplets", x, rows, columns, entries)
    close(scipy.sparse.coo_array((entries, (rows, columns)), dense.shape).toarray(), dense)
    close(forward, dense @ d)
    close(reverse, w @ dense)
    return value, dense


@pytest.mark.parametrize("name", CASES)
def test_exported_function(name, tmp_path):
    outputs, over, arguments, (values, *_) = CASES[name]
    function = symcg.Function(outputs, over=over or None, **arguments)
    fe = function.compile(values)
    export = Exported(symcg.generate(function, tmp_path, values=values)[1], tmp_path, *inputs_of(fe))
    bound, x = fe._values, np.linspace(0.3, 1.3, fe.size)
    oracle = VectorOracle(
        outputs, over, bound.shapes, bound.sizes | values, function.base, function._boundary
    )
    for found, expected in zip(jacobian_of(export, x), oracle.value_and_jacobian(x), strict=True):
        close(found, expected)


@pytest.mark.parametrize("matrix", [DENSE, SPARSE], ids=["dense", "sparse"])
def test_several_unknowns_and_matrix_products(matrix, tmp_path):
    fitted, pull = (A * W).applyfunc(sp.tanh), A.T * A * z
    objective = sp.Trace(fitted.T * fitted) * s**2 + (pull.T * pull)[0, 0] + (s - 1) ** 2
    problem, values = symcg.Problem(objective, [W, s, z], [A]), {"A": matrix, "k": 2}
    header, source = symcg.generate(problem, tmp_path, values=values)
    ev = problem.compile(values)
    export = Exported(source, tmp_path, *inputs_of(ev))
    export.agrees_with(Oracle(objective, ev._values.shapes, ev._values.sizes | values))
    assert [export.call(f"offset_of_{name}", to=ctypes.c_long) for name in "Wsz"] == [0, 6, 7]
    assert "W: n by k entries, from x[0]\n *   s: one number, at x[k*n]\n" in header.read_text()


def test_a_malformed_sparse_matrix_is_refused_and_a_good_one_solved(tmp_path):
    problem = symcg.Problem.parse("norm(A*x - b)^2", ["x[n]"], ["A[m,n]", "b[m]"])
    values = {"A": scipy.sparse.csc_array([[2.0, 1], [0, 1]]), "b": [4, 2]}
    _, *sources = symcg.generate(problem, tmp_path, method="prp+", values=values)
    done = subprocess.run([build(sources, tmp_path / "example", "-O0")], capture_output=True, text=True)
    close([float(line.split("=")[1]) for line in done.stdout.splitlines()[-2:]], [1, 2], 1e6)
    export = Exported(sources[0], tmp_path, *inputs_of(problem.compile(values)))
    for starts, indices, complaint in [
        ([1, 2, 3], [0, 1, 1], b"begin at 0"),
        ([0, 3, 2], [0, 1, 1], b"never fall"),
        ([0, 2, 3], [1, 2, 2], b"inside the matrix"),
        ([0, 2, 3], [1, 0, 1], b"sorted"),
    ]:
        export.create(2, 2, np.ones(2), np.int32(starts), np.int32(indices), np.ones(3))
        assert not export.handle[0] and complaint in export.error.value


def test_a_formula_in_two_variables_is_plain_arithmetic(tmp_path):
    header, source = symcg.generate(symcg.Problem.parse("100*(v - u^2)^2 + (1 - u)^2"), tmp_path)
    assert "double objective_gradient(const double *x, double *g);" in header.read_text()
    assert [word for word in ("problem", "NULL", "alloc", "for (") if word in source.read_text()] == []


@pytest.mark.parametrize(
    "formulas", [["u^2 + v", "u*v"], ["r = u*v; [u^2 + v, r]"], ["lines.txt"], ["both.py"]], ids=" ".join
)
def test_the_command_takes_a_list_of_formulas(formulas, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lines.txt").write_text("u^2 + v\nu*v\n")
    (tmp_path / "both.py").write_text(
        "import symcg\nfrom sympy.abc import u, v\nfunction = symcg.Function([u**2 + v, u * v], [u, v])"
    )
    done = CliRunner().invoke(main, ["generate", *formulas, "--out", "c"])
    assert done.output.split() == ["c/function.h", "c/function.c"]
    value, jacobian = jacobian_of(Exported(tmp_path / "c/function.c", tmp_path), np.array([3.0, 2]))
    assert (value.tolist(), jacobian.tolist()) == ([11, 6], [[6, 1], [2, 3]])


def test_the_command_takes_an_array_formula_but_no_solver_for_it(tmp_path):
    command = ["generate", "x[1:] - c*x[:-1]^2", "--parameters", "c", "--out", str(tmp_path)]
    assert CliRunner().invoke(main, command).exit_code == 0
    value, _ = jacobian_of(Exported(tmp_path / "function.c", tmp_path, 3, 2.0), np.array([1.0, 2, 3]))
    assert value.tolist() == [0, -5]
    assert "nothing to minimise" in CliRunner().invoke(main, [*command, "--method", "hs"]).output
