"""Calls as the manual of symcg 0.1.0 spells them. Add to these, but change none: programs rely on them."""

import json
import os
import pickle
import shlex
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import sympy as sp
from numpy.testing import assert_allclose
from released import fields
from scipy.optimize import rosen, rosen_der, rosen_hess

import symcg
from symcg.algebra.vectors import alpha, d_prev, d_prev2, dot, f, f_prev, g, g_prev, norm, s, y, y_prev

n, i = sp.symbols("n i", integer=True)
x, weight = sp.IndexedBase("x", shape=(n,)), sp.Symbol("weight")
CHAIN = sp.Sum(weight * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2, (i, 0, n - 2))
POINT = np.array([0.3, -0.7, 1.5, 2.0])


@pytest.fixture(scope="module")
def chain():
    return symcg.Problem(
        objective=CHAIN,
        variables=x,
        parameters=[weight],
        base=0,
        start=[-1.2, 1],
        defaults={weight: 100},
        requires=[n >= 2],
        name="chain",
    )


@pytest.fixture(scope="module")
def pairs():
    return symcg.problems.get("ext-rosenbrock").compile(n=4)


def test_a_problem_and_the_ways_to_bind_it(chain):
    assert (chain.objective, chain.variables, tuple(chain.parameters)) == (CHAIN, x, (weight,))
    assert (chain.name, chain.base, tuple(chain.sizes)) == ("chain", 0, ("n",))
    evaluator = chain.compile(n=3, threads=1)
    assert isinstance(evaluator, symcg.Evaluator) and evaluator.problem is chain
    assert (evaluator.size, evaluator.threads, evaluator.start.tolist()) == (3, 1, [-1.2, 1, -1.2])
    assert chain.compile({"n": 2, "weight": 3}).value([0, 1]) == 4
    assert chain.compile_for(2, threads=1, weight=5).value([0, 1]) == 6
    assert pickle.loads(pickle.dumps(chain.compile(n=2, weight=7))).value([0, 1]) == 8
    with pytest.raises(symcg.InputError):
        chain.compile(n=1)


def test_derivatives(chain):
    evaluator, buffer = chain.compile(n=4), np.zeros(4)
    assert_allclose(
        [evaluator.value(POINT), evaluator.value_and_gradient(POINT, out=buffer)[0]], rosen(POINT)
    )
    assert_allclose([evaluator.gradient(POINT), buffer], [rosen_der(POINT)] * 2)
    values, gradients = evaluator.batch(np.stack([POINT, -POINT]))
    assert_allclose(values, [rosen(POINT), rosen(-POINT)])
    assert_allclose(gradients[1], rosen_der(-POINT))
    assert_allclose(evaluator.hessp(POINT, POINT**2), rosen_hess(POINT) @ POINT**2)
    sparse = evaluator.sparse_hessian(POINT)
    assert sparse.format == "csr"
    assert_allclose([evaluator.hessian(POINT), sparse.toarray()], [rosen_hess(POINT)] * 2)


@pytest.mark.parametrize(
    ("start", "expected"), [(3, [3, 3]), (sp.Lambda(i, i + 5), [5, 6]), (lambda n: np.full(n, n), [2, 2])]
)
def test_starts_and_defaults(start, expected):
    evaluator = symcg.Problem(CHAIN, x, [weight], start=start, defaults={weight: lambda n: 10 * n}).compile(
        n=2
    )
    assert (evaluator.start.tolist(), evaluator.value([0, 1])) == (expected, 21)


@pytest.mark.parametrize(("boundary", "value"), [(2, 8), (sp.Lambda(i, i), 9)])
def test_boundaries(boundary, value):
    string = symcg.Problem(sp.Sum((x[i + 1] - x[i]) ** 2, (i, 0, n)), x, base=1, boundary=boundary)
    assert string.compile(n=2).value([0, 0]) == value


def test_parsing():
    for text in ("(x1 - x2**3)**2", "f := (x1, x2) -> (x1 - x2^3)^2;", "f = @(x1, x2) (x1 - x2.^3).^2"):
        assert str(symcg.Problem.parse(text).objective) == "(x1 - x2**3)**2"
    assert list(map(str, symcg.Problem.parse("a - b^2", variables=["b", "a"]).variables)) == ["b", "a"]
    line = symcg.Problem.parse("@(x) sum((y - x(1) - x(2)*t).^2)", parameters=["t", "y"])
    assert line.compile(t=[1, 2], y=[3, 7]).value([1, 2]) == 4


def test_the_library():
    assert {"booth", "ext-rosenbrock", "minpack2-torsion"} < set(symcg.problems.names())
    assert symcg.problems.get("Extended Rosenbrock").name == "ext-rosenbrock"
    about = symcg.problems.info("dixmaana")
    assert (about.name, about.family, tuple(about.sizes), about.multiple) == ("dixmaana", "andrei", ("n",), 3)
    assert all([about.title, about.source, about.size_rule, about.minimum]) and "unbounded" not in about.tags
    assert (about.accepts(about.smallest), about.accepts(10), about.nearest(10)) == (True, False, 9)


def test_an_export_builds_and_runs(chain, tmp_path):
    header, *sources = symcg.generate(
        chain, tmp_path, prefix="p", method="prp+", line_search="strong-wolfe", values={"n": 2}
    )
    assert [path.name for path in (header, *sources)] == ["p.h", "p.c", "p_solver.c", "p_example.c"]
    functions = ["create", "destroy", "size", "start", "value", "gradient", "hessp", "hessian", "minimize"]
    assert [name for name in (*functions, "hessian_triplets") if f"p_{name}(" not in header.read_text()] == []
    compiler = shlex.split(os.environ.get("CC", "cc"))
    subprocess.run([*compiler, "-std=c99", *sources, "-lm", "-o", tmp_path / "example"], check=True)
    subprocess.run([tmp_path / "example"], check=True, capture_output=True)


def test_every_kind_of_method_solves(pairs):
    typed = symcg.Method(
        "t = 1; beta = max(0, dot(g, y - t*s)/dot(d_prev, y))",
        parameters={"t": 0.25},
        name="mine",
        source="notes",
        restart="powell",
        accelerate=True,
    )
    assert (typed.name, typed.source, typed.restart, typed.accelerate) == ("mine", "notes", "powell", True)
    assert dict(typed.parameters) == {"t": 0.25} and typed.formula.startswith("beta")
    t, beta = sp.Symbol("t"), sp.Max(0, dot(g, y) / norm(g_prev) ** 2)
    third_term = t * (f - f_prev + alpha * dot(s, y_prev)) * d_prev2
    built = [symcg.Method(beta=beta), symcg.Method(d=beta * d_prev - g + third_term, parameters={t: 0})]
    for method in (typed, *built, "auto", "lbfgs(memory=5)", "newton-cg"):
        result = symcg.minimize(pairs, method=method)
        assert isinstance(result, scipy.optimize.OptimizeResult) and result.keys() >= fields.RESULT
        assert (result.success, result.status, result.reason) == (True, 0, "converged")
        assert_allclose(pickle.loads(pickle.dumps(result)).x, 1, atol=1e-4)


@pytest.mark.parametrize(
    "search",
    ["auto", "exact", "exact-first", "wolfe", "strong-wolfe(sigma=0.3)", "approximate-wolfe", "armijo"],
)
def test_every_line_search(pairs, search):
    assert symcg.minimize(pairs, pairs.start, "hs", search).success


def test_every_option_of_minimize(pairs):
    points = []
    result = symcg.minimize(
        objective=pairs,
        x0=pairs.start,
        method="bza(mu=3)",
        line_search="wolfe(rho=1e-3, sigma=0.4, max_step=100, max_trials=40)",
        gtol=1e-8,
        norm=2,
        maxiter=None,
        maxfev=50_000,
        time_limit=100,
        restart="powell+periodic",
        accelerate=False,
        first_step="shanno-phua",
        precondition=False,
        callback=points.append,
        history=True,
        classify=True,
        audit="dot(g, d) == -norm(g)^2",
    )
    assert result.gradient_norm == pytest.approx(np.linalg.norm(result.jac)) and result.gradient_norm <= 1e-8
    columns = ("f", "gradient_norm", "step", "beta", "descent_ratio", "restarted")
    assert {len(result.history[column]) for column in columns} == {len(points) + 1} == {result.nit + 1}
    point = result.stationary_point
    assert point["kind"] == "minimum"
    extremes = [point["smallest_eigenvalue"], point["largest_eigenvalue"]]
    assert_allclose(extremes, np.linalg.eigvalsh([[802, -400], [-400, 200]]), rtol=1e-4)
    assert (result.audit["holds"], result.audit["violations"]) == (True, 0) and result.audit["checked"]
    assert result.audit["worst"].keys() >= {"iteration", "left", "right", "margin"}


def test_each_way_to_fail_keeps_its_number_and_name(pairs):
    def give_up(intermediate_result):
        raise StopIteration(intermediate_result.fun)

    results = [
        symcg.minimize(pairs, maxiter=2),
        symcg.minimize(lambda point: point[0] ** 2, [3.0], jac=lambda point: -point),
        symcg.minimize(lambda point: (np.nan, point), [3.0], jac=True),
        symcg.minimize(pairs, maxfev=3),
        symcg.minimize(rosen, [-1.2, 1], jac=rosen_der, time_limit=1e-9),
        symcg.minimize(symcg.Problem.parse("x^3"), [-2], line_search="exact"),
        symcg.minimize(pairs, callback=give_up),
    ]
    assert not any(result.success for result in results)
    assert {result.status: result.reason for result in results} == {
        1: "max-iterations",
        2: "line-search-failed",
        3: "not-finite",
        4: "max-evaluations",
        5: "time-limit",
        6: "unbounded",
        99: "stopped",
    }


@pytest.mark.parametrize("options", [{}, {"method": "hs", "line_search": "strong-wolfe", "maxiter": 500}])
def test_as_a_method_of_scipy(options):
    method = symcg.scipy_method(**options)
    assert_allclose(scipy.optimize.minimize(rosen, [0, 0], jac=rosen_der, method=method, tol=1e-9).x, 1, 1e-6)


def test_verify():
    proof = symcg.verify(method="hz", claim="sufficient-descent", line_search="any", assume=(), timeout=60)
    assert set(dir(proof)) >= fields.VERDICT
    assert (bool(proof), proof.status, proof.constant, proof.tight) == (True, "proved", Fraction(7, 8), True)
    assert r"\begin{document}" in proof.latex() and "(check-sat)" in proof.smtlib()
    assert symcg.verify("threecg", "descent", assume="dot(y, s) > 0", timeout=60)
    assert symcg.verify(symcg.Method(beta=dot(g, y) / norm(g_prev) ** 2), "same-as(hs)", "exact", timeout=60)
    witness = symcg.verify("prp", "descent", "strong-wolfe(sigma=0.1)", timeout=60).witness
    assert set(dir(witness)) >= fields.WITNESS
    assert_allclose(witness.problem.compile().gradient(witness.start), list(map(float, witness.gradients[0])))
    assert "descent" in str(symcg.verify("sd", line_search="exact"))


def test_a_study(tmp_path):
    def study(*methods):
        keys = {"line_search": "strong-wolfe", "gtol": 1e-7, "norm": 2, "maxiter": 500, "timing": 0}
        return symcg.Study(problems=["ext-rosenbrock"], methods=methods, sizes=[2, 4], title="Old", **keys)

    mine = {"name": "mine", "formula": "beta = dot(g, y)/dot(d_prev, y)"}
    options = {"jobs": 1, "scheduler": None, "report": False, "progress": False}
    assert len(study("hs").run(tmp_path, extend=False, retry=False, **options).runs) == 2
    with pytest.raises(symcg.SymcgError):
        study("hs", mine).run(tmp_path, **options)
    results = study("hs", mine).run(tmp_path, extend=True, retry=True, **options)
    assert all(set(dir(run)) >= fields.RUN and run.fun < 1e-10 for run in results.runs)
    assert results.profile(metric="iterations", methods=["mine", "hs"]).share("mine", 1) == 1
    assert results.compare(first="mine", second="hs", metric="iterations").ties == 2
    first, *records = map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines())
    assert (first["format"], first["version"], first["record"]) == ("symcg-results", 1, "study")
    assert {record["record"] for record in records} == {"study", "machine", "run"}
    assert records[-1].keys() >= fields.RUN


def test_errors():
    assert {symcg.SymcgError, ValueError} < set(symcg.InputError.__mro__)
    assert symcg.SymcgError in symcg.BuildError.__mro__
    for call, text in [(symcg.Problem.parse, "1/2x"), (symcg.problems.get, "?"), (symcg.Method, "beta =")]:
        with pytest.raises(symcg.InputError):
            call(text)
