"""Whatever symcg 0.1.0 pickled loads with plain `pickle.loads`, and still works."""

import pickle
import subprocess
import sys
from fractions import Fraction
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import symcg
from symcg.algebra import vectors
from symcg.former_names import MOVED_MODULES

PICKLES = Path(__file__).parent / "stored" / "pickles"
MATRIX, TARGET = np.array([[1.0, 2], [3, 4], [5, 7]]), np.array([1.0, 0, 2])


def load(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


def ridge_solution(matrix, weight):
    return np.linalg.solve(matrix.T @ matrix + weight * np.eye(2), matrix.T @ TARGET)


def test_a_process_that_never_imported_symcg_loads_them_and_stores_them_again():
    # The method goes first, so that the very first name asked for is that of a module which is gone.
    paths = [PICKLES / "method.pickle", *sorted(PICKLES.iterdir())]
    script = (
        "import pathlib, pickle, sys\n"
        "for path in sys.argv[1:]:\n"
        "    pickle.loads(pickle.dumps(pickle.loads(pathlib.Path(path).read_bytes())))\n"
    )
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("former", MOVED_MODULES)
def test_a_former_name_hides_no_module_of_today(former):
    found = PathFinder.find_spec(former, import_module(former.rpartition(".")[0]).__path__)
    assert found is None or found.origin is None


def test_a_problem_keeps_its_data_start_and_conditions():
    problem = load("problem_data")
    assert (problem.name, problem.base, set(problem.sizes)) == ("ridge", 0, {"m", "n"})
    assert list(map(str, problem.parameters)) == ["A", "b", "c"]
    evaluator = problem.compile()
    assert_array_equal(evaluator.start, [0.5, 0.5])
    assert_allclose(evaluator.value([0, 1]), np.sum((MATRIX[:, 1] - TARGET) ** 2) + 0.25)
    assert_allclose(symcg.minimize(evaluator, gtol=1e-10).x, ridge_solution(MATRIX, 0.25), atol=1e-8)
    with pytest.raises(symcg.InputError):
        problem.compile(A=MATRIX[:, :1])


def test_library_problems():
    pairs = load("problem_library").compile(n=6)
    assert_array_equal(pairs.start, [-1.2, 1] * 3)
    assert_allclose(pairs.gradient(pairs.start), np.tile(scipy.optimize.rosen_der(np.array([-1.2, 1])), 3))
    torsion = load("problem_grid").compile(nx=3, ny=4)
    assert_allclose(torsion.value(torsion.start), -11 / 32)
    assert load("problem_info").nearest(100) == 99


def test_a_problem_whose_defaults_are_functions_of_the_library():
    stored = load("problem_surface")
    old, new = (problem.compile(nx=2, ny=3) for problem in (stored, symcg.problems.get(stored.name)))
    assert_allclose(old.value(old.start), new.value(new.start))


def test_an_evaluator_keeps_its_own_data():
    evaluator = load("evaluator")
    assert isinstance(evaluator, symcg.Evaluator)
    hessian = 8 * MATRIX.T @ MATRIX + np.eye(2)
    assert_allclose(evaluator.hessian([0, 0]), hessian)
    assert_allclose(evaluator.gradient([3, 1]), hessian @ [3, 1] - 4 * MATRIX.T @ TARGET)
    assert_allclose(evaluator.value([0, 0]), TARGET @ TARGET)


def test_a_method_equals_the_same_one_typed_today():
    typed = symcg.Method(
        "t = 0.5; beta = max(0, dot(g, y - t*s)/dot(d_prev, y))",
        name="clipped",
        source="a notebook",
        restart="powell",
        accelerate=True,
    )
    stored = load("method")
    assert stored == typed and stored.definitions == typed.definitions
    evaluator = symcg.problems.get("ext-rosenbrock").compile(n=4)
    old, new = (symcg.minimize(evaluator, method=method, line_search="wolfe") for method in (stored, typed))
    assert old.success
    assert_array_equal(old.x, new.x)


def test_a_vector_makes_a_method():
    assert (
        symcg.Method(d=load("vector")).direction == symcg.Method("beta = dot(g, y)/dot(d_prev, y)").direction
    )


def test_a_method_for_scipy():
    result = scipy.optimize.minimize(
        scipy.optimize.rosen, [-1.2, 1], jac=scipy.optimize.rosen_der, method=load("scipy_method")
    )
    assert_allclose(result.x, 1, atol=1e-4)


def test_a_result():
    result = load("result")
    assert (result.reason, result.method, result.step_kind) == ("converged", "hs", "analytic")
    assert_allclose(result.x, ridge_solution(2 * MATRIX, 0.5), atol=1e-9)
    assert result.history["f"][result.nit] == result.fun
    assert result.audit["holds"] and result.stationary_point["kind"] == "minimum"
    assert "converged" in str(result) and "converged" in result._repr_html_()


def test_proofs_are_still_written_out():
    proved = load("verdict_proved")
    assert (bool(proved), proved.constant, proved.tight) == (True, Fraction(7, 8), True)
    assert "(check-sat)" in proved.smtlib() and r"\end{document}" in proved.latex()
    induction = load("verdict_induction")
    assert induction.invariants and "By induction" in str(induction)
    assert induction.as_dict()["side_conditions"] == [{"relation": "norm(g_prev)^2 != 0", "implied": True}]


def test_witnesses_still_give_their_problems():
    refuted = load("verdict_refuted")
    assert refuted.status == "refuted" and "exact arithmetic" in str(refuted)
    assert_allclose(refuted.witness.problem.compile().gradient(refuted.witness.start), [20])
    witness = load("witness")
    assert np.dot(witness.gradients[-1], witness.directions[-1]) >= 0


def test_a_method_s_profile():
    profile = load("method_profile")
    assert profile.as_dict()["same_as"] == {"any": ("rmil+",)}
    assert "srmil+" in str(profile) and r"\end{document}" in profile.latex()


def test_study_results_agree_with_the_profile_and_comparison_that_were_made_of_them():
    results = load("study_results")
    assert len(results.runs) == 21 and all(run.success for run in results.runs)
    assert results.compare("mine", "hs") == load("study_comparison")
    assert results.profile().steps("mine") == load("study_profile").steps("mine")


def test_a_study_resumes_its_own_results(tmp_path):
    stored = (PICKLES.parent / "finished" / "results.jsonl").read_bytes()
    (tmp_path / "results.jsonl").write_bytes(stored[: stored.rindex(b'{"record": "run"')])
    runs = load("study").run(tmp_path, report=False, progress=False).runs
    assert [run.reason for run in runs] == ["converged"] * 21


def test_errors_and_functions():
    kinds = [symcg.SymcgError, symcg.InputError, symcg.BuildError, symcg.InputError, symcg.BuildError]
    assert all(isinstance(error, kind) for error, kind in zip(load("errors"), kinds, strict=True))
    library = symcg.problems
    assert load("functions") == [
        *(symcg.minimize, symcg.verify, symcg.generate, symcg.scipy_method),
        *(library.get, library.info, library.names, vectors.dot, vectors.norm),
    ]
