"""Models to fit, lists of formulas, and boundary values."""

import numpy as np
import pytest
import sympy as sp
from formulas.literal import value_of

from symcg import InputError, Problem
from symcg.formulas.reader import read_equation, read_formulas

a, b, c, n, t, u, v, x, y = sp.symbols("a b c n t u v x y")
COLUMNS = ["id", "time (s)", "exp", "t", "x", "y"]


@pytest.mark.parametrize(
    ("text", "left", "right", "variables"),
    [
        ("y = a*exp(-t/b) + c", y, a * sp.exp(-t / b) + c, [a, b, c]),
        ("log(y) = a + n*log(x)", sp.log(y), a + n * sp.log(x), [a, n]),
        ("y(t) = a(t - 1) + a", y, a * (t - 1) + a, [a]),
        ("z = x - c; y/x ~ a*z^2", y / x, a * (x - c) ** 2, [a, c]),
        (r"\ln y = \frac{a x}{b + x}", sp.log(y), a * x / (b + x), [a, b]),
    ],
)
def test_equations(text, left, right, variables):
    model = read_equation(text, COLUMNS)
    assert (model.left, model.right, model.variables) == (left, right, variables)
    assert set(model.columns) == (left.free_symbols | right.free_symbols) - set(variables)


def test_fixed_names_are_parameters():
    model = read_equation("y = a*x + c", COLUMNS, parameters=["c"])
    assert (model.variables, model.parameters, model.columns) == ([a], (c,), (x, y))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a*x + b", "no left side"),
        ("z = a*x", "holds z"),
        ("y - b = a*x", "holds b"),
        ("f(x) = a*x", "f is no column"),
        ("y = a*x[1]", "takes no index"),
        ("y = 2*x", "no variables"),
        ("y = ax + b", r"Write a\*x"),
    ],
)
def test_bad_equations(text, message):
    with pytest.raises(InputError, match=message):
        read_equation(text, COLUMNS)


@pytest.mark.parametrize(
    "texts",
    [
        ["r = u*v\nr + v  # first", "g = sin(r)"],
        "r = u*v; r + v; sin(r)",
        "[u*v + v, sin(u*v)]",
        ["u*v + v", r"\sin(uv)"],
    ],
)
def test_formulas_share_their_variables(texts):
    formulas = read_formulas(texts)
    assert [output.expression for output in formulas.outputs] == [u * v + v, sp.sin(u * v)]
    assert formulas.variables == [u, v]


def test_an_array_gives_an_output_for_each_index():
    (output,) = read_formulas("A*x - 1", ["x[n]"], ["A[m,n]"]).outputs
    ((index, first, last),) = output.over
    values = {"A": np.arange(6).reshape(3, 2), "x": [1, 2], "n": 2}
    assert (first, str(last)) == (0, "m - 1")
    assert [value_of(output.expression, values | {index.name: row}, 0) for row in range(3)] == [1, 7, 13]


@pytest.mark.parametrize(("boundary", "outside"), [(2, [2, 2]), ("c/2", [3, 3]), ("10*i + j + n", [22, 23])])
def test_boundary_values(boundary, outside):
    text = "c*Sum(U[i+1, j], (i, 0, m-1), (j, 0, n-1))"
    problem = Problem.parse(text, ["U[m,n]"], ["c"], boundary=boundary)
    assert problem.compile(m=2, n=2, c=6).value([0, 0, 1, 1]) == 6 * (2 + sum(outside))


@pytest.mark.parametrize(
    ("text", "boundary", "message"),
    [("Sum(x[i+1], (i, 0, n-1))", "periodic", "Mod"), ("Sum(x[i+1], (i, 0, 9))", 0, "Declare its shape")],
)
def test_bad_boundaries(text, boundary, message):
    with pytest.raises(InputError, match=message):
        Problem.parse(text, boundary=boundary)
