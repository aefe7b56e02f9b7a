"""Convergence theorems: the worked cases, the controls, and each proof's bounds on real runs."""

import ast
import csv
import math
import os
import pickle
import random
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from prove.test_soundness import MUTATIONS
from scipy.optimize import brentq

import symcg
from symcg import InputError, verify
from symcg.methods.catalogue import get_method

with open(Path(__file__).parents[1] / "data" / "convergence.csv", encoding="utf-8") as file:
    CASES = list(csv.DictReader(file))
PROVED = [case for case in CASES if case["expected"] == "proved"]
MUTANTS = int(os.environ.get("SYMCG_MUTANTS", 24))
RHO = 1e-4


def verdict_on(case, method=None):
    options = {
        "assume": case["assume"],
        "functions": case["function_class"],
        "timeout": 60 if method is None else 3,
    }
    return verify(method or case["method"], case["claim"], case["line_search"], **options)


class Names(dict):
    """The notation read by Python in floating point, sharing no code with the prover."""

    def __init__(self, formulas, **values):
        super().__init__(
            values, dot=np.dot, norm=np.linalg.norm, sqrt=np.sqrt, sign=np.sign, abs=abs, max=max, min=min
        )
        self["where"] = lambda condition, then, otherwise: then if condition else otherwise
        self.formulas = {"d": "-g + beta*d_prev", **formulas}

    def __missing__(self, name):
        return self.value(self.formulas[name])

    def value(self, text):
        with np.errstate(all="ignore"):
            return eval(text.replace("^", "**").replace("lambda", "lambda_"), {"__builtins__": {}}, self)

    def holds(self, text):
        """Up to rounding."""
        node = ast.parse(text.replace("^", "**"), mode="eval").body
        if isinstance(node, ast.BoolOp):
            return self.value(ast.unparse(node.values[0])) or self.holds(ast.unparse(node.values[1]))
        left, right = (self.value(ast.unparse(side)) for side in (node.left, node.comparators[0]))
        size = np.linalg.norm(self["g_prev"])
        slack = 1e-7 * (np.linalg.norm(left) + np.linalg.norm(right)) + 1e-10 * max(size, size**2)
        return np.all(self.value(text)) or np.linalg.norm(left - right) <= slack


class Function:
    """x.A x/2 plus ripples, whose Hessian has its eigenvalues from m to L."""

    def __init__(self, rng, is_convex):
        size, scale = rng.integers(2, 6), 10 ** rng.uniform(-2, 2)
        self.curvatures = scale * 10 ** rng.uniform(0, 1.5, size)
        self.ripple = scale * (0.9 if is_convex else 8)
        self.m, self.L = self.curvatures.min() - self.ripple, self.curvatures.max() + self.ripple
        self.start = rng.normal(size=size) * 10 ** rng.uniform(0, 1.5)

    def value(self, x):
        return self.curvatures @ x**2 / 2 + self.ripple * np.cos(x + 1).sum()

    def gradient(self, x):
        return self.curvatures * x - self.ripple * np.sin(x + 1)

    def step(self, x, d, search, sigma, rng):
        """The first minimiser, or a random step that the search allows."""

        def slope(alpha):
            return self.gradient(x + alpha * d) @ d

        stride = low = -slope(0) / (self.L * (d @ d))
        while slope(low + stride) < 0:
            low += stride
        exact = brentq(slope, low * (1 - 1e-9), low + stride, xtol=1e-300, rtol=1e-15)
        for alpha in exact * 2 ** rng.normal(0, np.geomspace(1.5, 0.01, 30)) if search != "exact" else ():
            ratio = slope(alpha) / slope(0)
            falls = self.value(x + alpha * d) <= self.value(x) + RHO * alpha * slope(0)
            if falls and ratio <= sigma and (search == "wolfe" or ratio >= -sigma):
                return alpha
        return exact


def run(method, case, rng):
    """The names at each step of one run that obeys the hypotheses, with the constants of its function."""
    search, sigma = case["line_search"].partition("(")[0], re.search(r"sigma=([\d.]+)", case["line_search"])
    sigma = float(sigma[1]) if sigma else rng.uniform(0.01, 0.49)
    formulas = dict(part.split(" = ", 1) for part in method.formula.split("; "))
    function = Function(rng, case["function_class"] != "general")
    constants = {name: float(value) for name, value in method.parameters.items()}
    constants |= {"sigma": sigma, "rho": RHO, "L": function.L, "m": function.m}
    x, steps = function.start, []
    g = function.gradient(x)
    d, first = -g, np.linalg.norm(g)
    for _ in range(12):
        assert g @ d < 0
        alpha = function.step(x, d, search, sigma, rng)
        before = {"g_prev": g, "d_prev": d, "f_prev": function.value(x), "alpha": alpha, "s": alpha * d}
        x = x + alpha * d
        g = function.gradient(x)
        names = Names(formulas, g=g, y=g - before["g_prev"], f=function.value(x), **before, **constants)
        if np.linalg.norm(g) < 1e-4 * first or case["assume"] and not names.value(case["assume"]):
            break
        steps.append(names)
        d = names["d"]
    return steps


def check_bounds(verdict, method, case):
    """Returns how many steps were checked."""
    found, count = verdict.as_dict(), 0
    letter = verdict.theorem.letters
    rng = np.random.default_rng(0)
    for steps in filter(None, (run(method, case, rng) for _ in range(15))):
        lengths = {
            name: [np.linalg.norm(each[name]) for each in steps] for name in ("g", "g_prev", "d_prev", "s")
        }
        gradients = lengths["g"] + lengths["g_prev"]
        own = {"epsilon": min(gradients + lengths["d_prev"]), "G": max(gradients), "D": max(lengths["s"])}
        for names in steps:
            names |= {letter[name]: value for name, value in own.items()}
            names.formulas |= found["constants"]
            for bound in found["bounds"]:
                assert names.holds(bound), (method.formula, bound)
        count += len(steps)
    return count


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['method'][:30]}-{case['line_search']}")
def test_worked_cases_and_controls(case):
    verdict = verdict_on(case)
    assert verdict.status == ("proved" if case["expected"] == "proved" else "unknown")
    assert "Time ran out" not in str(verdict)
    if verdict:
        assert check_bounds(verdict, get_method(case["method"]), case) >= 20
        assert ("is assumed of every step" in str(verdict)) == bool(case["assume"])


def test_a_false_bound_would_be_noticed():
    case = next(case for case in PROVED if case["method"] == "hz")
    verdict = verdict_on(case)
    with pytest.raises(AssertionError):
        check_bounds(verdict, symcg.Method("beta = 3*dot(g, y)/dot(d_prev, y)"), case)


def test_the_bounds_of_each_proved_mutant_hold_on_real_runs():
    draws, proved = random.Random(0), 0
    for _ in range(MUTANTS):
        case = draws.choice(PROVED)
        parent = get_method(case["method"])
        places = [
            (found, new) for pattern, new in MUTATIONS for found in re.finditer(pattern, parent.formula)
        ]
        if not places:
            continue
        found, replacements = draws.choice(places)
        formula = parent.formula[: found.start()] + draws.choice(replacements) + parent.formula[found.end() :]
        try:
            mutant = symcg.Method(
                formula, parameters={k: v for k, v in parent.parameters.items() if k in formula}
            )
            verdict = verdict_on(case, mutant)
        except InputError:
            continue
        if verdict:
            check_bounds(verdict, mutant, case)
            proved += 1
    assert proved >= MUTANTS // 5


@pytest.mark.parametrize(
    "formula",
    [
        "beta = -dot(g, y)/dot(g_prev, d_prev)",
        "beta = dot(g, y - s/10)/dot(d_prev, y)",
        "beta = dot(g, y)/(norm(g_prev)^2 + 5*abs(dot(g, d_prev)))",
        "beta = where(dot(g, d_prev) == 0, prp, max(0, prp))",
        "beta = where(dot(g, d_prev) < 0, 0, min(prp, hs))",
        "d = -g + prp*(d_prev - dot(g, d_prev)/norm(g)^2*g)",
        "d = -g + (dot(g, y)*d_prev - dot(g, d_prev)*y)/max(norm(g_prev)^2, dot(d_prev, y))",
    ],
)
@pytest.mark.parametrize("search", ["exact", "wolfe", "strong-wolfe"])
def test_nothing_that_takes_prps_exact_steps_is_proved(formula, search):
    """Powell (1984) gave a function on which those steps cycle."""
    assert verify(formula, "same-as(prp)", "exact", invariant="dot(g, d) == -norm(g)^2")
    assert (
        verify(formula, "global-convergence", search, assume="dot(g, d) <= -norm(g)^2/100").status
        == "unknown"
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("prp", "global-convergence", "exact"), "truncate beta at 0"),
        (("sd", "global-convergence", "armijo"), "does not give Zoutendijk's condition"),
        (("prp+", "global-convergence", "wolfe"), "needs descent, which fails"),
        (("sd", "linear-rate", "wolfe"), "needs strong convexity"),
        (("d = -g + 0*sqrt(dot(g, g_prev))*g", "global-convergence", "wolfe"), "may be undefined"),
    ],
)
def test_an_unknown_names_the_condition_and_its_cure(arguments, words):
    assert words in " ".join(str(verify(*arguments)).split())


def test_a_range_and_a_method_that_takes_the_letters_of_the_proof():
    formula = "L = dot(g, y); A = dot(g, d_prev); "
    formula += "d = -g + (L*d_prev - A*y)/max(c*norm(d_prev)*norm(y), norm(g_prev)^2)"
    verdict = pickle.loads(pickle.dumps(verify(formula, "global-convergence", "wolfe", assume="c > 0")))
    assert verdict and {"c0", "A0"} <= verdict.as_dict()["constants"].keys()


def test_the_profile_has_convergence():
    profile = verify("dy", line_search="wolfe")
    assert profile.convergence["wolfe(sigma=0.8)"]["global-convergence"] and "dai-yuan" in str(profile)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("method", ["ttrmil", "hz+", "dy", "fr", "ttprp", "bza", "tths(eps1=1e-6, r=1)"])
def test_the_latex_of_each_template_compiles(method, tmp_path):
    case = next(case for case in reversed(PROVED) if case["method"] == method)
    (tmp_path / "proof.tex").write_text(verdict_on(case).latex())
    subprocess.run(["pdflatex", "-halt-on-error", "proof.tex"], cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("formula", "search"),
    [
        ("beta = (norm(g)^2 - norm(g)/norm(g_prev)*abs(dot(g, g_prev)))/norm(d_prev)^2", "0 < sigma < 1/4"),
        ("beta = abs(dot(g, d_prev))/(-dot(g_prev, d_prev))*fr", "0 < sigma < sqrt(2)/2"),
        ("beta = where(abs(dot(g, g_prev)) >= 0.2*norm(g)^2, 0, prp)", "sigma=0.4"),
    ],
)
def test_constants_that_need_an_invariant(formula, search):
    assert verify(formula, "sufficient-descent", f"strong-wolfe({search})")


def test_a_length_is_bounded_term_by_term():
    formula = "d = -g + (dot(g, y)*d_prev - dot(g, d_prev)*y)/max(mu*norm(d_prev)*norm(y), norm(g_prev)^2)"
    assert "triangle" in str(verify(formula, "norm(d) <= (1 + 2/mu)*norm(g)", assume="mu > 0"))
    assert verify(formula, "norm(d) <= (1 + 1/(4*mu))*norm(g)", assume="mu > 0").status == "refuted"


def test_a_suggested_invariant_is_proved_and_never_assumed():
    true = "dot(g, d) >= -1000/699*norm(g)^2"
    verdict = verify("fr", "descent", "strong-wolfe(sigma=0.3)", invariant=true, timeout=math.inf)
    assert verdict.invariants == (true,)
    assert verify("fr", "descent", "strong-wolfe(sigma=0.6)", invariant=true).status == "refuted"
    assert not verify("prp", "global-convergence", "wolfe", invariant="dot(g, d) == -norm(g)^2")
    with pytest.raises(InputError, match="cannot be an invariant"):
        verify("fr", "descent", invariant="dot(g, y) > 0")


def test_shorthands_mean_the_same_in_c_and_in_proofs():
    assert verify("beta = max(0, min(hs, dy))", "0 <= beta <= beta_DY", "wolfe")
    assert verify("hs = 0; beta = hs", "same-as(sd)") and verify(
        "alpha_prev = 0; beta = alpha_prev", "same-as(sd)"
    )
    assert verify("fr", "norm(s_prev)^2 == alpha_prev^2*norm(d_prev2)^2")
    assert len(verify("fr", "alpha_prev < 1").witness.steps) == 2
    method = "beta = (alpha_prev + norm(s_prev))/1000 + 0*prp"
    banana = symcg.problems.get("ext-rosenbrock").compile(n=2)
    history = symcg.minimize(banana, None, method, "exact-first", maxiter=6, history=True).history
    lengths = np.linalg.norm(np.diff(history["x"], axis=0), axis=1)
    np.testing.assert_allclose(history["beta"][2:], [0, *(history["step"][1:-2] + lengths[:-2]) / 1000])
