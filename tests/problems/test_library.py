"""The library against values from independent codes, closed forms and published minima."""

import csv
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
import sympy as sp
from numpy.testing import assert_allclose

from symcg import InputError, problems
from symcg.formulas.reader import read_formula

with open(Path(__file__).parents[1] / "data" / "reference_values.csv", encoding="utf-8") as file:
    REFERENCE = list(csv.DictReader(file))

GRIDS = [name for name in problems.names() if problems.info(name).family == "minpack2"]
STATED_POINT = re.compile(r"(?:local minimum )?(?P<value>[^a-z].*|(?:n|sum)\b.*) at (?P<point>[x(].*)")


def compiled(name, size):
    sizes = problems.info(name).sizes
    return problems.get(name).compile(**dict(zip(sizes, map(int, str(size).split("x")), strict=False)))


def test_every_problem_has_reference_values():
    assert len(problems.names()) == 125
    assert {row["name"] for row in REFERENCE} == {name.removesuffix("-bounded") for name in problems.names()}


@pytest.mark.parametrize("name", problems.names())
def test_reference_values(name):
    for row in (row for row in REFERENCE if row["name"] == name.removesuffix("-bounded")):
        evaluator = compiled(name, row["n"])
        shift = 0.1 * np.sin(np.arange(1, evaluator.size + 1)) * (row["point"] == "probe")
        value, gradient = evaluator.value_and_gradient(evaluator.start + shift)
        expected = [float(row[column]) for column in ("grad_norm2", "grad_first", "grad_last")]
        assert value == pytest.approx(float(row["f"]), rel=1e-10, abs=0)
        found = [np.linalg.norm(gradient), gradient[0], gradient[-1]]
        assert_allclose(found, expected, rtol=0, atol=1e-10 * expected[0])


def number(text, **values):
    expression = read_formula(text, ["unused"], list(values)).objective
    return float(
        expression.subs({sp.Symbol(k, **kind): v for k, v in values.items() for kind in KINDS}).doit()
    )


KINDS = ({}, {"integer": True})


def stated_point(text, n):
    if text.startswith("x[i] = "):
        return [number(text.removeprefix("x[i] = "), i=i, n=n) for i in range(1, n + 1)]
    entries = text.removesuffix(" repeated")[1:-1].split(", ")
    if "..." in entries:
        gap = entries.index("...")
        entries[gap : gap + 1] = [entries[gap - 1]] * (n - len(entries) + 1)
    return np.resize([number(entry, n=n) for entry in entries], n)


def stated_minima(name):
    return [
        found for part in problems.info(name).minimum.split("; ") if (found := STATED_POINT.fullmatch(part))
    ]


@pytest.mark.parametrize("name", [name for name in problems.names() if stated_minima(name)])
def test_stated_minima_are_stationary_with_the_stated_value(name):
    n = problems.info(name).nearest(24)
    evaluator = compiled(name, n)
    for stated in stated_minima(name):
        value, gradient = evaluator.value_and_gradient(stated_point(stated["point"], n))
        assert value == pytest.approx(number(stated["value"], n=n), rel=1e-10, abs=1e-12)
        assert np.abs(gradient).max() < 1e-5


def test_most_problems_state_a_minimiser():
    assert sum(bool(stated_minima(name)) for name in problems.names()) >= 90


def test_curly20_with_full_windows():
    n = 57
    point = np.random.default_rng(0).uniform(-1, 1, n)
    windows = np.triu(np.ones((n, n))) - np.triu(np.ones((n, n)), 21)
    q = windows @ point
    value, gradient = compiled("curly20", n).value_and_gradient(point)
    assert value == pytest.approx(np.sum(q**4 - 20 * q**2 - 0.1 * q), rel=1e-12)
    assert_allclose(gradient, windows.T @ (4 * q**3 - 40 * q - 0.1), rtol=1e-11)


@pytest.mark.parametrize("name", GRIDS)
def test_grid_minima(name):
    stated = re.search(r"(\S+) on a 10 x 10 grid", problems.info(name).minimum)[1]
    evaluator = compiled(name, "10x10")
    options = {"ftol": 0, "gtol": 1e-9}
    result = scipy.optimize.minimize(
        evaluator.value_and_gradient, evaluator.start, jac=True, method="L-BFGS-B", options=options
    )
    assert result.fun == pytest.approx(float(stated), rel=1e-8)


@pytest.mark.parametrize(
    "name", ["ext-rosenbrock", "ext-powell", "dixmaana", "cragglvy", "bdqrtic", "sphere"]
)
def test_the_size_rule_is_the_one_that_compile_applies(name):
    info = problems.info(name)
    for n in range(1, 10):
        assert info.accepts(info.nearest(n))
        assert abs(info.nearest(n) - n) == min(abs(m - n) for m in range(20) if info.accepts(m))
        if info.accepts(n):
            assert compiled(name, n).size == n
        else:
            with pytest.raises(InputError):
                compiled(name, n)


@pytest.mark.parametrize(
    ("printed", "name"),
    [
        ("Extended Rosenbrock", "ext-rosenbrock"),
        ("EXT_ROSENBROCK", "ext-rosenbrock"),
        ("Generalised Rosenbrock", "gen-rosenbrock"),
        ("Extended Freudenstein & Roth", "ext-freudenstein-roth"),
        ("Ext White and Holst", "ext-white-holst"),
        ("NONDIA (SHANO-78)", "nondia"),
        ("Threehump", "three-hump-camel"),
        ("Raydan1", "raydan-1"),
        ("torsion", "minpack2-torsion"),
    ],
)
def test_names_as_papers_print_them(printed, name):
    assert problems.info(printed).name == name


def test_every_title_names_its_own_problem():
    assert all(problems.info(problems.info(name).title).name == name for name in problems.names())


def test_a_near_miss_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean ext-rosenbrock"):
        problems.get("ext-rosenbrok")


def test_a_problem_is_built_once_and_pickles():
    problem = problems.get("minpack2-minimal-surface")
    assert problems.get("Minimal surface") is problem
    copy = pickle.loads(pickle.dumps(problem))
    assert_allclose(copy.compile(nx=3, ny=2).start, problem.compile(nx=3, ny=2).start, rtol=0)


def test_listing_does_not_import_sympy():
    code = (
        "import sys; from symcg import problems; [problems.info(name) for name in problems.names()]; "
        "sys.exit('sympy' in sys.modules or 'numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
