"""Each spelling against the SymPy expression that it stands for."""

import math
import random

import pytest
import sympy as sp
from sympy import Abs, Eq, Piecewise, Product, Rational, Sum, cos, exp, log, pi, sin, sqrt

from symcg import InputError, Problem
from symcg.formulas.reader import read_formula

a, b, c, x, y, x1, x2 = sp.symbols("a b c x y x1 x2")
i, j, k, m, n = sp.symbols("i j k m n", integer=True)
v = sp.IndexedBase("x")

ROSENBROCK = 100 * (x2 - x1**2) ** 2 + (1 - x1) ** 2


def chain(first):
    return Sum(100 * (v[i + 1] - v[i] ** 2) ** 2 + (1 - v[i]) ** 2, (i, first, n - 2 + first))


@pytest.mark.parametrize(
    "text",
    [
        "100*(x2 - x1**2)**2 + (1 - x1)**2",
        "f := (x1, x2) -> 100*(x2 - x1^2)^2 + (1 - x1)^2;",
        "restart;\nf := 100*(x2 - x1^2)^2 (* valley *)\n  + (1 - x1)^2:  # Rosenbrock\n",
        "f = @(x1, x2) 1e2.*(x2 - x1.^2).^2 + ...\r\n (1 - x1).^2; % Rosenbrock",
        "syms x1 x2\nf = 100*(x2 - x1^2)^2 + (1 - x1)^2 % the banana function",
        "f(x) = 100(x₂ − x₁²)² + (1 − x₁)²",
        "min f(x1, x2) = 100 × (𝑥2 – 𝑥1²)² + (1\u00a0− 𝑥1)·(1 − 𝑥1)",
        "> f := proc(x1::float, x2::float) 100*(x2 - x1^2)^2 + (1 - x1)^2 end proc;",
        "f := unapply(100*(x2 - x1^2)^2 + (1 - x1)^2, x1, x2);",
        "min (1 − x1)² + 100(x2 − x1²)²,",
        "100[x2 - x1^2]^2 + {1 - x1}^2",
        "lambda x1, x2: 100*(x2 - x1**2)**2 + \\\n (1 - x1)**2",
        "a = 100; valley(u, w) = w - u^2\nf = a*valley(x1, x2)^2\nf = f + (1 - x1)^2",
        "> restart: with(Optimization):\n> a := 100: f := a*(x2 - x1^2)^2 + (1 - x1)^2;\n> Minimize(f);",
        "Minimize (1 - x1)^2 + evalf(100)*(x2 - x1^2)^2",
        "clear; clc; close all\nf = 100*(x2 - x1^2)^2 + (1 - x1)^2\n%{\nf = f + 1\n%}",
        "f = @(x1, x2) 100*(x2 - x1^2)^2 ... the valley\n + (1 - x1)^2",
        "\ufeff// banana\n100*(x2 - x1^2)^2 +\n\n(1 - x1)^2",
    ],
)
def test_spellings_of_rosenbrock(text):
    formula = read_formula(text)
    assert (formula.objective, formula.variables, formula.base) == (ROSENBROCK, [x1, x2], None)


@pytest.mark.parametrize(
    ("text", "base", "expected"),
    [
        ("Sum(100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2, (i, 0, n-2))", None, chain(0)),
        ("sum(100*(x[i+1] - x[i]**2)**2 + (1 - x[i])**2 for i in range(n - 1))", None, chain(0)),
        ("np.sum(100*(x[1:] - x[:-1]**2)**2 + (1 - x[:-1])**2)", 0, chain(0)),
        ("f := x -> add(100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2, i = 1..n-1);", 1, chain(1)),
        ("sum(100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2, i = 0 .. n-2)", None, chain(0)),
        ("@(x) sum(100*(x(2:end) - x(1:end-1).^2).^2 + (1 - x(1:numel(x)-1)).^2)", 1, chain(1)),
        ("sum('100*(x[i+1] - x_i^2)^2 + (1 - x_i)^2', 'i' = 1..n-1)", 1, chain(1)),
        ("symsum(100*(x(i+1) - x(i)^2)^2 + (1 - x(i))^2, i, 1, n-1)", 1, chain(1)),
        ("∑_{i=1}^{n−1} [100(xᵢ₊₁ − x_i²)² + (1 − xᵢ)²]", 1, chain(1)),
        ("f = @(x) 100*(x(2)-x(1)^2)^2", 1, 100 * (v[2] - v[1] ** 2) ** 2),
        ("function y = f(x)\n  a = x(1);\n  y = a^2 + x(2)^4;\nend", 1, v[1] ** 2 + v[2] ** 4),
        (
            "function f = g(x)\nn = length(x);\nf = sum((1:n)'.*x.^2);\nreturn\n",
            1,
            Sum(i * v[i] ** 2, (i, 1, n)),
        ),
        ("np.linalg.norm(x)**2 + x.T*x", 0, 2 * Sum(v[i] ** 2, (i, 0, n - 1))),
        ("f := x[1]^2 + x[2]^4", 1, v[1] ** 2 + v[2] ** 4),
        ("sum((x(2:2:end) - x(1:2:end)).^2)", 1, Sum((v[2 * i] - v[2 * i - 1]) ** 2, (i, 1, n / 2))),
        ("sum((1:n)'.*x.^2)", 1, Sum(i * v[i] ** 2, (i, 1, n))),
        ("@(x) x'*x/2", 1, Sum(v[i] ** 2, (i, 1, n)) / 2),
        ("‖x − 1‖²", 0, Sum((v[i] - 1) ** 2, (i, 0, n - 1))),
        (
            "prod(cos(x)) + sum(diff(x).^2)",
            1,
            Product(cos(v[i]), (i, 1, n)) + Sum((v[i + 1] - v[i]) ** 2, (i, 1, n - 1)),
        ),
        ("Sum(x[i]*x[j], (j, 0, i), (i, 0, n-1))", None, Sum(v[i] * v[j], (j, 0, i), (i, 0, n - 1))),
        ("Sum(x[(i + 1) % n], (i, 0, n//2))", None, Sum(v[sp.Mod(i + 1, n)], (i, 0, sp.floor(n / 2)))),
    ],
)
def test_vector_spellings(text, base, expected):
    formula = read_formula(text)
    assert (formula.objective, formula.variables.name, formula.base) == (expected, "x", base)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^(-y) + (x + y)^3/2", -(x**2) + 2**-y + (x + y) ** 3 / 2),
        ("x^-2 - -y/2/x", x**-2 + y / 2 / x),
        ("(10−3x)²  # not 2 × 10−3", (10 - 3 * x) ** 2),
        ("x^y^2", x ** (y**2)),
        ("0.1*x + 1e-3 + 2.5E+2*y + .5", x / 10 + Rational(501, 1000) + 250 * y),
        ("2.^x + 1./y", 2**x + 1 / y),
        (
            "1.5 - x1(1 - x2)^2 + 2x1x2 + x1²x2",
            Rational(3, 2) - x1 * (1 - x2) ** 2 + 2 * x1 * x2 + x1**2 * x2,
        ),
        ("f(x, y) = xy + ½x + y⁻¹", x * y + x / 2 + 1 / y),
        (
            "sin²(2πx) + e^(-y) + √(x + y) + 2|x − |y||",
            sin(2 * pi * x) ** 2 + exp(-y) + sqrt(x + y) + 2 * Abs(x - Abs(y)),
        ),
        ("piecewise(x < 0, ln(-x), x = 1, Pi)", Piecewise((log(-x), x < 0), (pi, Eq(x, 1)), (0, True))),
        (
            "Piecewise((x, (x > 0) & (y < 1) | Not(a < y)), (0, True))",
            Piecewise((x, (x > 0) & (y < 1) | (y <= a)), (0, True)),
        ),
        ("Piecewise((x, 0 ≤ x ≤ 1), (y, True))", Piecewise((x, (x >= 0) & (x <= 1)), (y, True))),
        ("x*add(1/k, k = 1..3) + y*Product(k, (k, 2, 1))", 11 * x / 6 + y),
        ("x² + xy² + log[10](y)", x**2 + x * y**2 + log(y) / log(10)),
        (
            "logsumexp([x, y, 2*a]) + logsumexp(x, a)",
            log(exp(x) + exp(y) + exp(2 * a)) + log(exp(x) + exp(a)),
        ),
        ("(x > 0)*x", Piecewise((1, x > 0), (0, True)) * x),
        ("Rational(1, 3)*log(x, 2) + arctan(y, x)", log(x) / log(2) / 3 + sp.atan2(y, x)),
    ],
)
def test_scalar_spellings(text, expected):
    assert read_formula(text).objective == expected


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x10 + x2 + x1", "x1 x2 x10"),
        ("f(y, x) = x^2 + y", "y x"),
        ("θ^2 + α + gamma + pi + E", "gamma α θ"),
        ("x^2 + dx^2 + x_1", "dx x x_1"),
        ("a + b + c + d + e^2", "a b c d e"),
        ("Sum((y - k)^2, (k, 1, m))", "y"),
    ],
)
def test_variables_are_found(text, names):
    assert [variable.name for variable in read_formula(text).variables] == names.split()


def test_declared_names_win():
    formula = read_formula("E*I + pi(pow - 1)^2 + gamma", ["pow", "I", "E", "unused"], ["pi", "gamma"])
    big_e, big_i, own_pi, own_pow, gamma = sp.symbols("E I pi pow gamma")
    assert formula.objective == big_e * big_i + own_pi * (own_pow - 1) ** 2 + gamma
    assert [variable.name for variable in formula.variables] == ["pow", "I", "E", "unused"]


def test_data_and_scalar_parameters():
    matrix, edge = sp.IndexedBase("A"), sp.IndexedBase("edge", shape=(m, 2), integer=True)
    formula = read_formula("Sum(c(x[edge[k, 0]] - A(k, 1))^2 + A[k][0], (k, 0, m-1))", None, ["A", edge, "c"])
    assert formula.objective == Sum(c * (v[edge[k, 0]] - matrix[k, 1]) ** 2 + matrix[k, 0], (k, 0, m - 1))
    assert formula.parameters == (matrix, edge, c)


@pytest.mark.parametrize(
    "text", ["@(x) sum((y - x(1)*exp(x(2)*t)).^2)", "r = y - a*exp(b*t); r'*r", "norm(y - a*np.exp(b*t))**2"]
)
def test_data_used_whole(text):
    problem = Problem.parse(text, parameters=["t", "y"])
    assert problem.compile(t=[0, 1], y=[1, 5]).value([3, math.log(2)]) == pytest.approx(5)
    with pytest.raises(InputError):
        problem.compile(t=[0, 1, 2], y=[1, 5])


def test_maple_counts_data_from_one():
    problem = Problem.parse("add((y[i] - a)^2, i = 1..m)", parameters=["y"])
    assert problem.compile(y=[1, 2, 3]).value([0]) == 14


def test_reciprocal_functions_that_simplify():
    value = read_formula("ceil(sec(pi))*x + floor(csc(-y)) + sech(0)").objective.subs({x: 3, y: 1})
    assert value == -3 - 2 + 1


def test_a_definition_does_not_capture_its_argument():
    text = "tail(k) = Sum(x[j], (j, k, n-1)); Sum(tail(j)^2, (j, 0, n-1))"
    assert read_formula(text).objective.subs(n, 2).doit() == (v[0] + v[1]) ** 2 + v[1] ** 2


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("add(x[i]^2, i = 1..10)", (10,)),
        ("Sum(x[i]^2, (i, 0, m-1)) + x[n-1]", (n,)),
        ("n = 6; sum((x(2:n) - x(1:n-1)).^2)", (6,)),
        ("Sum(Sum(x[j], (j, 0, i))^2 + x[7 - i], (i, 0, 3))", (8,)),
        ("Sum(x[i, j]^2, (j, 0, n-1), (i, 0, m-1))", (m, n)),
    ],
)
def test_sums_tell_the_shape(text, shape):
    assert read_formula(text).variables.shape == shape


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + * y", "Column 5: \\* is not expected"),
        ("x² − (y + 1", "Column 6: this \\( is never closed"),
        ("x^2 +\n  y $ 2", "Line 2, column 5"),
        ("(x + 1]", "\\) is due"),
        ("x +", "stops short"),
        ("# nothing", "empty"),
        ("1/2x", "may mean"),
        ("e^2x", "where the exponent ends"),
        ("(x - 1)2", "operator is missing"),
        ("x 2 + y", "operator is missing"),
        ("x^2 + xy + y^2", "one name or a product"),
        ("(1.5 - x + xy)^2", "one name or a product"),
        ("αx² + x", "one name or a product"),
        ("maximize x^2", "word maximize"),
        ("maximize -x^2", "negate"),
        ("max -x^2 - y^2", "negate"),
        ("min_x x^2", "under min"),
        ("Minimize(x^2, {x >= 1})", "constraints"),
        ("f = @(x) x(1)^2;\nx = fminunc(f, 1)", "Line 2, column 1: a call of a solver"),
        ("function [f, g] = r(x)\nf = x(1)^2;", "one result"),
        ("f := proc(x) local t; t := x; t^2 end proc;", "local names"),
        ("def f(x):\n    return x**2", "def is not read"),
        ("=-A1^2+LOG(B1)", "spreadsheet"),
        ("2.5d-1*x**2", "Fortran"),
        ("x² + 2 × 10−3x", "Column 8: this may be a power of ten"),
        ("10−5(x − 1)²", "power of ten"),
        ("x_1^2 + x1^2", "look like one name"),
        ("x² + \u0445²", "look like one name"),
        ("1D0*x**2", "Fortran"),
        ("f(x, y) = x² + y²   (3)", "equation's number"),
        ("y^2 + y (3.1)", "equation's number"),
        ("@(x, a) a*(x(2) - x(1)^2)^2", "x has an index, but is not an array"),
        ("z = x - 1; sum(z(1)*z)", "z has an index, but is not an array"),
        ("x^2 + y^2 where y", "word where"),
        ("exp(x) + e", "Euler"),
        ("0,5*x", "decimals with a point"),
        ("(x - 0,5)^2", "decimals with a point"),
        ("x % 2", "Mod"),
        ("x1^2 + ... + x9^2", "left out"),
        ("x^2\ny^2", "another formula follows"),
        ("f = x^2\ng = y^2", "not used"),
        ("a = 3\n-x^2 + a\nf = a", "before it is defined"),
        ("@(x) x(1)^2^3", "Add brackets"),
        ("@(x) sum(x^2)", "Write .\\^"),
        ("@(x) x*x'", "is a matrix"),
        ("@(x) sum(x*x)", "between vectors"),
        ("@(x) [1 -2]*x", "lists are not read"),
        ("@(x) x(2:end).^2", "is a vector"),
        ("sum(x(2:end) - x)", "lengths"),
        ("x(1) + x[0]", "one kind of bracket"),
        ("Sum(w[i]*x[i], (i, 0, n-1))", "w has an index"),
        ("x^2 + loss(y)", "function loss is unknown"),
        ("Sin(x)", "Did you mean sin"),
        ("sin x", "brackets"),
        ("sin(x, y)", "takes 1 argument"),
        ("x + sqrt(-4)", "complex"),
        ("x + 1/0", "not finite"),
        ("x > 1", "condition"),
        ("42", "no variables"),
        ("__import__('os').system('true')", "Column"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        read_formula(text)


@pytest.mark.parametrize("parameters", [[], ["A"]])
@pytest.mark.parametrize("text", ["x.T @ A @ x", "x^T A x", "xᵀAx"])
def test_a_matrix_without_a_shape_is_refused_with_the_cure(text, parameters):
    with pytest.raises(InputError, match=r"A\[[mn],n\]|Write A\*x"):
        read_formula(text, None, parameters)


@pytest.mark.parametrize("text", ["sum(K*x^2)", "x'*K*x", "dot(x, K*x)"])
def test_a_capital_without_a_shape_is_a_number(text):
    assert Problem.parse(text, parameters=["K"]).compile(n=2, K=3).value([1, 2]) == 15


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("abs(x + 1j*y)", Abs(x + sp.I * y, evaluate=False)),
        ("abs(x/(2.5i + 1))", Abs(x / (1 + 5 * sp.I / 2), evaluate=False)),
        ("Sum(abs(1j - x[2j]), (j, 0, n))", Sum(Abs(sp.I - v[2 * j], evaluate=False), (j, 0, n))),
        ("2j + j^2", 2 * sp.Symbol("j") + sp.Symbol("j") ** 2),
    ],
)
def test_imaginary_numbers(text, expected):
    assert read_formula(text).objective == expected


@pytest.mark.parametrize(
    ("text", "variables"),
    [
        ("beta(x - 1)^2 + beta", "[beta, x]"),
        ("beta(1)^2 + beta(2)^2", "beta"),
        ("psi*trace + binomial", "[binomial, psi, trace]"),
        ("beta(a, b) + digamma(a)", "[a, b]"),
        ("Sum(binomial(n, k)*x[k], (k, 0, n-1))", "x"),
    ],
)
def test_newer_functions_give_way_to_variables(text, variables):
    assert str(read_formula(text).variables) == variables


@pytest.mark.parametrize("text", ["3*(x[2] - x[1]^3)^2 + ln(1 + x[1]^2)", "Sum(x[i]^2, (i, 1, 2))"])
def test_an_unused_first_entry_gets_a_warning(text):
    with pytest.warns(UserWarning, match=r"x\[0\] is unused.* 3 entries.*x\(1\)"):
        assert Problem.parse(text).compile().size == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["x[0] + x[2]", "x(1) + x(2)", "f := x[1] + x[2]", "Sum(x[i], (i, 1, n))"])
def test_no_warning_where_the_first_entry_is_read(text):
    assert read_formula(text).variables.name == "x"


def test_a_parameter_run_together_with_a_variable_is_no_new_variable():
    with pytest.raises(InputError, match=r"Write A\*x"):
        read_formula("norm(Ax - b)^2", None, ["A", "b"])


def test_capitals_that_are_numbers():
    assert read_formula("sum(A*cos(x) + x*A)", None, ["A"]).objective.subs({"A": 2, n: 1}).doit() == (
        2 * cos(v[0]) + 2 * v[0]
    )
    assert read_formula("x^T", ["x", "T"]).objective == x ** sp.Symbol("T")


def test_a_length_that_is_not_n_is_not_taken_for_it():
    with pytest.raises(InputError):
        read_formula("n = length(x) - 1; sum(x(1:n).^2)")


def test_an_undeclared_name_in_a_vector_formula_is_refused_by_name():
    with pytest.raises(InputError, match="symbol c is unknown"):
        Problem.parse("Sum(c*x[i]^2, (i, 0, n-1))")


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice([x, y, x, y, pi, Rational(rng.randint(-9, 9) or 1, rng.randint(1, 4))])
    left, right = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    choices = [
        lambda: left + right,
        lambda: left - right,
        lambda: left * right,
        lambda: left / (1 + right**2),
        lambda: -(left ** rng.choice([2, 3])),
        lambda: (2 + sin(left)) ** right,
        lambda: (1 + left**2) ** Rational(rng.randint(-3, 3), 2),
        lambda: rng.choice([sin, cos, sp.tanh, sp.atan, sp.erf, sp.asinh])(left),
        lambda: exp(-(left**2)) * log(2 + right**2),
    ]
    return rng.choice(choices)()


@pytest.mark.parametrize("printer", [sp.sstr, sp.maple_code, sp.octave_code, lambda e: f"${sp.latex(e)}$"])
def test_what_sympy_prints_in_each_language_reads_back(printer):
    rng = random.Random(1)
    for _ in range(40):
        expression = random_expression(rng, 4)
        point = {x: rng.uniform(-2, 2), y: rng.uniform(-2, 2)}
        read = read_formula(printer(expression), ["x", "y"]).objective
        assert float(read.evalf(subs=point)) == pytest.approx(float(expression.evalf(subs=point)), rel=1e-12)
