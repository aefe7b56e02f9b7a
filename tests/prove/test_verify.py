import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from prove.runs import check_witness

import symcg
from symcg import InputError
from symcg.methods.catalogue import get_method
from symcg.prove.counterexamples.surds import ExactArithmetic, sign

DAMPED = "beta = norm(g)^2/(mu*abs(dot(g, d_prev)) + norm(g_prev)^2)"


def verify(*args, **options):
    return symcg.verify(*args, **{"timeout": math.inf} | options)


@pytest.mark.parametrize(
    ("method", "line_search", "constant", "tight"),
    [
        ("hz", "any", Fraction(7, 8), True),
        (
            "beta = dot(y - 3*norm(y)^2/dot(d_prev, y)*d_prev, g)/dot(d_prev, y)",
            "any",
            Fraction(11, 12),
            True,
        ),
        ("fr", "strong-wolfe(sigma=0.4)", Fraction(1, 3), False),
        ("cd", "strong-wolfe(sigma=0.37)", Fraction(63, 100), True),
        ("ttprp", "any", 1, True),
        ("cd", "strong-wolfe(0 < sigma < 1)", "1 - sigma", False),
    ],
)
def test_best_constant(method, line_search, constant, tight):
    verdict = verify(method, "sufficient-descent", line_search)
    assert (verdict.status, verdict.constant, verdict.tight) == ("proved", constant, tight)


def test_descent_without_a_constant_is_not_sufficient_descent():
    verdict = verify("prp-dc", "sufficient-descent", "wolfe")
    assert (verdict.status, verdict.constant) == ("unknown", None)
    assert "Descent holds" in verdict.summary


def test_largest_sigma():
    assert verify("fr", "largest-sigma", "strong-wolfe").sigma == Fraction(1, 2)
    assert verify("dy", "largest-sigma", "wolfe").sigma == 1
    assert verify("prp", "largest-sigma", "strong-wolfe").status == "refuted"


@pytest.mark.parametrize(
    ("method", "claim", "line_search", "assume", "status"),
    [
        ("dhs", "dot(g, d) <= -(1 - 1/mu)*norm(g)^2", "wolfe", "mu > 1", "proved"),
        ("fr", "descent", "strong-wolfe(0 < sigma < 1/2)", (), "proved"),
        ("fr", "descent", "strong-wolfe", "0 < sigma < 0.7", "refuted"),
        ("vfr(mu2 > 0)", "descent", "any", (), "refuted"),
        ("beta = c*norm(g)^2/dot(d_prev, y)", "descent", "wolfe", "0 <= c <= 1", "proved"),
        ("d = -c*g", "dot(g, d) == -norm(g)^2", "any", "c*norm(g) > 0", "refuted"),
        ("threecg", "descent", "any", "dot(y, s) > 0", "proved"),
        # These hold at the default value, but a range is a range however it is joined to the rest.
        ("fr", "descent", "strong-wolfe", "sigma < 0.9 and dot(y, s) > 0", "refuted"),
        ("dl", "dot(y, d) == -dot(s, g)/10", "any", "0 < t < norm(g)", "refuted"),
        ("fr", "descent", "strong-wolfe", "sigma < 0.9 or alpha < 0", "refuted"),
        ("fr", "descent", "strong-wolfe", "not (sigma > 0.9 or alpha < 0)", "refuted"),
        ("fr", "descent", "strong-wolfe(rho=0.2, 0.2 < sigma < 1/2)", (), "proved"),
        ("mu = 2*m; " + DAMPED, "descent", "any", "m > 0 and mu < 2", "refuted"),
        ("mu = 2*m; " + DAMPED, "descent", "any", "m > 0 and mu > 1", "proved"),
        ("beta = sigma*norm(g)^2/norm(g_prev)^2", "descent", "strong-wolfe", "0 < sigma < 1", "refuted"),
        ("rho = dot(g, y); beta = rho/dot(d_prev, y)", "conjugacy", "wolfe", (), "proved"),
        # The first direction counts, and a claim that fails only by equality fails.
        ("d = -2*g", "dot(g, d) <= -2*norm(g)^2", "any", (), "refuted"),
        ("cd", "dot(g, d) < -1/2*norm(g)^2", "strong-wolfe(sigma=0.5)", (), "refuted"),
        ("sd", "dot(g, g_prev) != 12345.678", "any", (), "refuted"),
        # These hold in the plane, or at one scale, only.
        ("sd", "dot(g, g_prev)^2 == norm(g)^2*norm(g_prev)^2", "any", (), "refuted"),
        ("fr", "dot(g, g_prev)^2*norm(d_prev)^2 == norm(g)^2*(norm(g_prev)^2*norm(d_prev)^2"
         " - dot(g_prev, d_prev)^2)", "exact", (), "refuted"),
        ("d = -norm(g)*g", "dot(g, d) <= -norm(g)^2", "any", (), "refuted"),
        ("sd", "norm(g) < 10^20", "any", (), "refuted"),
        # Square roots keep their sign, and values of f obey only what the line search says.
        ("beta = sqrt(dot(g, y)^2)/norm(g_prev)^2", "beta*norm(g_prev)^2 == dot(g, y)", "any", (), "refuted"),
        ("beta = (norm(g)^2 - norm(g)/norm(g_prev)*dot(g, g_prev))/norm(g_prev)^2", "beta >= 0",
         "any", (), "proved"),
        ("beta = (f_prev - f)/norm(d_prev)^2", "beta > 0", "armijo", (), "proved"),
        ("beta = (f_prev - f)/norm(d_prev)^2", "beta > 0", "any", (), "refuted"),
        ("beta = (f_prev - f)/norm(d_prev)^2", "beta > 0", "approximate-wolfe", (), "refuted"),
        # Without a line search the last direction may point uphill.
        ("hs", "dot(g_prev, d_prev) < 0", "any", (), "refuted"),
        ("nazareth", "conjugacy", "exact", (), "refuted"),
        ("z = y + norm(g_prev)*s; beta = dot(z - 2*norm(z)^2/dot(d_prev, z)*d_prev, g)/dot(d_prev, z)",
         "dot(g, d) <= -7/8*norm(g)^2", "any", (), "proved"),
        ("beale", "descent", "exact", (), "proved"),
        ("srmil+", "same-as(rmil+)", "any", (), "proved"),
        ("threecg", "same-as(hs)", "exact", (), "proved"),
        ("threecg", "same-as(hs)", "wolfe", (), "refuted"),
        ("ttrmil", get_method("rmil"), "exact", (), "proved"),
        ("fr", "same-as(dy)", "exact", (), "proved"),
        ("dl(t=0.2)", "same-as(dl)", "any", (), "refuted"),
        ("d = -2*g", "same-as(d = -g - g)", "any", (), "proved"),
        ("3tnrmil", "two-term", "any", (), "proved"),
        ("ttprp", "two-term", "any", (), "refuted"),
        ("fr", "dai-liao", "any", (), "refuted"),
    ],
)  # fmt: skip
def test_status(method, claim, line_search, assume, status):
    assert verify(method, claim, line_search, assume=assume).status == status


def test_dai_liao_factor():
    assert verify("dl(t=0.3)", "dai-liao").factor == "3/10"
    assert verify("threecg", "dai-liao").factor == "1 + 2*norm(y)^2/(alpha*dot(y, d_prev))"


def test_a_proof_under_approximate_wolfe_says_which_steps_it_leaves_out():
    verdict = verify("sd", "dot(g, d_prev) <= -dot(g_prev, d_prev)", "approximate-wolfe")
    assert verdict and "plain Wolfe steps" in verdict.as_dict()["notes"][-1]


def test_a_witness_names_its_parameters():
    verdict = verify("vfr(0 < mu2 < 5)", "descent")
    assert 0 < verdict.witness.parameters["mu2"] < 1
    check_witness(verdict, get_method("vfr"), "any", "dot(g, d) < 0")


def test_side_conditions_say_what_the_hypotheses_imply():
    def sides(*args):
        return {str(side): side.implied for side in verify(*args).side_conditions}

    assert sides("hs", "conjugacy", "any") == {"dot(d_prev, y) != 0": False}
    assert sides("hs", "conjugacy", "wolfe") == {"dot(d_prev, y) != 0": True}
    assert sides("d = -dot(g, y)/dot(g, y)*g", "descent") == {"dot(g, y) != 0": False}
    assert sides("beta = sqrt(dot(g, y))", "beta >= 0") == {"dot(g, y) >= 0": False}
    assert sides("narushima", "descent") == {"norm(g_prev)^2 != 0": True, "dot(g, p) != 0": True}


@pytest.mark.parametrize(
    ("method", "claim", "line_search", "assume", "message"),
    [
        ("dhs", "descent", "wolfe", ["mu > 1", "mu < 1"], "contradict"),
        ("fr", "descent", "strong-wolfe(sigma=0.9)", "sigma < 1/2", "contradict"),
        ("fr", "descent", "strong-wolfe(sigma > 1)", (), "contradict"),
        ("fr", "descent", "wolfe", "dot(y, s) < 0", "contradict"),
        ("fr", "descent", "any", "dot(g, g_prev) > norm(g)*norm(g_prev)", "contradict"),
        # Floating point sees no contradiction in these.
        ("fr", "alpha < 0", "any", "alpha >= alpha + 1e-14", "contradict"),
        ("dl(t >= 1, t <= 1 - 1e-20)", "descent", "any", (), "contradict"),
        ("beta = sqrt(alpha - alpha*(1 + 1e-20))", "descent", "any", (), "undefined on every first step"),
        ("beta = 1/dot(g, d_prev)", "descent", "exact", (), "undefined on every first step"),
        ("beta = sqrt(-norm(g)^2)", "descent", "any", (), "undefined on every first step"),
        ("fr", "1/dot(g, d_prev) > 0", "exact", (), "undefined on every first step"),
        ("mu = sqrt(2); " + DAMPED, "descent", "any", "0 < mu < 2", "cannot vary mu"),
        ("m = 1; mu = 2*m; " + DAMPED, "descent", "any", "0 < mu < 3 or alpha < 0", "cannot vary mu"),
        ("dhs", "descent", "any", "mi > 1", "nothing uses"),
        ("tths(eps1=0.1)", "descent", "any", "r > 0", "exponent"),
        ("L-BFGS", "descent", "any", (), "not one formula"),
        ("fr", "decent", "any", (), "Did you mean descent"),
        ("fr", "descent", "auto", (), "no one condition"),
        ("threecg", "beta > 0", "any", (), "beta is not defined"),
        ("fr", "dot(g, d) < sigma", "exact", (), "sigma is not defined"),
        ("fr", "d < 0", "any", (), "Compare scalars"),
        ("fr", "largest-sigma", "exact", (), "has a sigma"),
    ],
)
def test_refusal(method, claim, line_search, assume, message):
    with pytest.raises(InputError, match=message):
        verify(method, claim, line_search, assume=assume)


def test_running_out_of_time_is_unknown_and_leaves_the_prover_usable():
    verdict = verify("fr", "sufficient-descent", "strong-wolfe(sigma=0.4)", timeout=1e-6)
    assert verdict.status == "unknown" and "Time ran out" in verdict.summary
    assert verify("sd", "descent")


@pytest.mark.parametrize(
    ("method", "claim", "line_search"),
    [
        ("al-bayati-sharif", "descent", "wolfe(sigma=0.8)"),
        ("srmil+", "beta <= norm(g)^2/norm(d_prev)^2", "exact"),
        ("ttsrmil+", "dot(g, d) <= -9/10*norm(g)^2", "strong-wolfe(sigma=0.1)"),
    ],
)
def test_the_solver_follows_a_witness_on_its_problem(method, claim, line_search):
    witness = verify(method, claim, line_search).witness
    evaluator = witness.problem.compile()
    for point, gradient in zip(witness.points, witness.gradients, strict=True):
        found = evaluator.gradient(np.array(point, dtype=float))
        np.testing.assert_allclose(found, np.array(gradient, dtype=float), atol=1e-6)
    visited = []
    options = {} if line_search == "exact" else {"first_step": 1}
    symcg.minimize(
        evaluator,
        method=method,
        line_search=line_search,
        maxiter=len(witness.steps),
        callback=lambda x: visited.append(x.copy()),
        **options,
    )
    np.testing.assert_allclose(visited, np.array(witness.points[1:], dtype=float), atol=1e-6)
    assert pickle.loads(pickle.dumps(witness)) == witness


def test_surds_are_exact():
    arithmetic = ExactArithmetic()
    two, three, six = (arithmetic.root(Fraction(n), 2) for n in (2, 3, 6))
    assert sign(two * three - six) == 0
    assert sign(arithmetic.root(5 + 2 * six, 2) - two - three) == 0
    assert sign(arithmetic.divide(Fraction(12), six + two * three) - six) == 0
    assert sign(two - Fraction(665857, 470832)) == -1
