"""Bounds in every spelling and every place, and those that are refused."""

import json
import pickle
import subprocess

import numpy as np
import pytest
import scipy.optimize
import sympy as sp
from click.testing import CliRunner
from numpy.testing import assert_allclose

import symcg
from symcg import InputError, Problem
from symcg.cli import main

BOWL = "(u - 2)^2 + (v + 2)^2"
MIXED = Problem.parse("norm(w - 3)^2 + (b + 1)^2", ["w[3]", "b"])


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 1), (-1, None)],
        np.array([[0, 1], [-1, np.inf]]),
        zip([0, -1], [1, None], strict=True),
        scipy.optimize.Bounds([0, -1], [1, np.inf]),
        {"u": (0, 1), sp.Symbol("v"): [-1, None]},
        "0 <= u <= 1, v >= -1",
        ["2/2 ≥ u > 0", "-1 <= v and v < inf"],
        "u = 1; -1 <= v <= 2*pi",
        (-1, 1),
    ],
    ids=lambda bounds: type(bounds).__name__,
)
def test_spellings(bounds):
    result = symcg.minimize(Problem.parse(BOWL), [1, 0], bounds=bounds)
    assert result.success and result.x.tolist() == [1, -1] and result.gradient_norm == 0
    assert result.active_mask[1] == -1 and result.jac.tolist() == [-2, 2]
    assert "2 bounds are active" in result.message and "moved" not in result.message


def test_arrays_by_name_and_a_start_outside():
    start = np.full(4, 9.0)
    result = symcg.minimize(MIXED, start, bounds={"w": (None, [1, None, 2])})
    assert_allclose(result.x, [1, 3, 2, -1])
    assert result.active_mask.tolist() == [1, 0, 1, 0]
    assert "was moved" in result.message and (start == 9).all()


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ({"w": (0, [1, -1, 1])}, r"lower bound of w\[1\], 0, is above its upper bound, -1"),
        ({"b": (np.nan, 1)}, "lower bound of b is NaN"),
        ([(0, 1)] * 3 + [(0, np.nan)], "upper bound of b is NaN"),
        ({"b": (np.inf, None)}, "Both bounds of b"),
        ({"w": (0, [1, 2])}, r"upper bound of w has shape \(2,\), but w has shape \(3,\)"),
        ([(0, 1)] * 3, "3 lower bounds for 4 variables"),
        ({"W": (0, 1)}, "name W, which is not an unknown"),
        ({"w": 0}, "bounds of w must be a pair"),
        ({"b": ("low", 1)}, "lower bound of b must hold real numbers"),
        ([(0, 1, 2)] * 4, r"shape \(4, 3\)"),
        (5, "bounds takes"),
        ("w + b <= 1", "general constraints"),
        ("w <= b", "general constraints"),
        ("w[0] >= 0", "arrays of bounds"),
        ("0 <= w >= 1", "Cannot read"),
        ("0,5 <= b", "decimals with a point"),
        (scipy.optimize.LinearConstraint(np.ones(4), 0, 1), "bounds takes"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_refusals(bounds, words):
    with pytest.raises(InputError, match=words):
        symcg.minimize(MIXED, np.zeros(4), bounds=bounds)


def test_general_constraints_are_refused_with_advice():
    with pytest.raises(InputError, match="use bounds.*add a penalty"):
        symcg.minimize(MIXED, np.zeros(4), constraints={"type": "eq", "fun": sum})


def test_a_problem_carries_its_own_until_others_replace_them():
    problem = pickle.loads(pickle.dumps(Problem.parse(BOWL, bounds="u <= 1, v >= 0")))
    assert symcg.minimize(problem, [0, 0]).x.tolist() == [1, 0]
    assert_allclose(symcg.minimize(problem, [0, 0], bounds={"u": (None, None)}).x, [2, 0])
    with pytest.raises(InputError, match="name z"):
        Problem.parse(BOWL, bounds="z >= 0")


@pytest.mark.parametrize("bounds", [[(-2, 0.5), (None, None)], scipy.optimize.Bounds(-2, 0.5)])
def test_scipy_hands_its_bounds_over(bounds):
    rosen, jac, method = scipy.optimize.rosen, scipy.optimize.rosen_der, symcg.scipy_method()
    result = scipy.optimize.minimize(rosen, [-1.2, 0], jac=jac, bounds=bounds, method=method)
    assert_allclose(result.x, [0.5, 0.25], atol=1e-7)


def test_command_line():
    words = ["solve", BOWL, "--bounds", "0 <= u <= 1", "--bounds", "-1 <= v", "--json"]
    document = json.loads(CliRunner().invoke(main, words).stdout)
    assert document["variables"] == {"u": 1, "v": -1} and document["active_mask"] == [1, -1]


def test_a_study_keeps_bounds_and_notices_their_change(tmp_path):
    def study(bounds):
        lines = ['methods = ["hs"]', "start = 0", "[[problems]]", f'formula = "{BOWL}"', f"bounds = {bounds}"]
        (tmp_path / "study.toml").write_text("\n".join(lines))
        return symcg.Study.read(tmp_path / "study.toml").run(tmp_path / "out", report=False, progress=False)

    (run,) = study("{ u = [-inf, 1] }").runs
    assert (run.reason, run.fun, run.gradient_norm) == ("converged", 1, 0)
    assert study('"u <= 1"').runs == [run]
    with pytest.raises(InputError, match="changed"):
        study('"u <= 0"')


@pytest.mark.parametrize(
    ("problem", "values", "bounds"),
    [
        (symcg.problems.get("minpack2-torsion-bounded"), {"nx": 9, "ny": 7}, None),
        (MIXED, {}, {"w": (0, [1, 5, 2]), "b": (0, None)}),
    ],
    ids=["own", "given"],
)
def test_an_exported_solver_keeps_bounds(problem, values, bounds, tmp_path):
    paths = symcg.generate(problem, tmp_path, prefix="f", method="auto", values=values, bounds=bounds)
    sources = [path for path in paths if path.suffix == ".c"]
    strict = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    subprocess.run(["gcc", *strict, *sources, "-o", tmp_path / "run", "-lm"], check=True)
    output = subprocess.run([tmp_path / "run"], capture_output=True, text=True, check=True).stdout
    ev = problem.compile(values)
    expected = symcg.minimize(ev, np.ones(ev.size), bounds=bounds)
    assert expected.active_mask.any()
    assert float(output.split("f = ")[1].split(",")[0]) == pytest.approx(expected.fun, abs=1e-9)
