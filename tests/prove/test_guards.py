"""The checks that stand between the prover and a false verdict, each met by an input that needs it.

Through `verify` most are out of reach, since the search for witnesses proposes legal runs and goes first.
"""

import math
from fractions import Fraction

import pytest

from symcg import Method, verify
from symcg.algebra.notation import parse
from symcg.prove.clock import Clock
from symcg.prove.counterexamples.replay import Proposal, replay
from symcg.prove.proofs.induction import Induction
from symcg.prove.task import read_task

SAME_SIDE = parse("dot(g, g_prev) > 0")


def run(gradients, steps, values=None, **parameters):
    """A proposed run in one dimension."""
    return Proposal(
        [[Fraction(gradient)] for gradient in gradients],
        list(map(Fraction, steps)),
        values and list(map(Fraction, values)),
        {name: Fraction(value) for name, value in parameters.items()},
    )


@pytest.mark.parametrize(
    ("method", "line_search", "legal", "illegal"),
    [
        pytest.param("sd", "any", run([1, -1, 2], [1, 2]), run([1, -1, 2], [1, 1]), id="a point twice"),
        pytest.param("sd", "any", run([1, -1], [1]), run([1, 0], [1]), id="a zero gradient"),
        pytest.param("sd", "armijo", run([1, -1], [1], [0, -1]), run([1, -1], [1], [0, 1]), id="f rises"),
        pytest.param("sd", "strong-wolfe", run([20, -1], [1]), run([20, -3], [1]), id="too steep"),
        pytest.param("dl(t > 1)", "any", run([1, -1], [1], t=2), run([1, -1], [1], t=1), id="out of range"),
    ],
)
def test_a_run_that_cannot_happen_is_no_witness(method, line_search, legal, illegal):
    task = read_task(method, line_search)
    assert replay(task, SAME_SIDE, legal) is not None
    assert replay(task, SAME_SIDE, illegal) is None


@pytest.mark.parametrize(("first_step", "restart_terms"), [(2, 2 - 10), (1, 0)])
def test_a_replay_remembers_the_right_vectors(first_step, restart_terms):
    task = read_task(
        "renew = alpha > 1; d = -g + y_restart + 10*d_restart + 100*y_prev + 1000*d_prev2", "any"
    )
    witness = replay(task, parse("dot(g, d) > 0"), run([1, 3, 7], [first_step, 1]))
    assert witness.directions == ((-1,), (-3,), (-7 + restart_terms + 200 - 1000,))


@pytest.mark.parametrize(
    ("assume", "true", "false"),
    [
        pytest.param((), "dot(g_prev, d_prev) < 0", "dot(g_prev, d_prev) == -1", id="rescaling d_prev"),
        pytest.param((), "norm(g)^2 > 0", "norm(g)^2 == 1", id="rescaling g"),
        pytest.param((), "dot(g_prev, d_prev)^2 > 0", "dot(g_prev, d_prev)^2 < 0", id="an even power"),
        pytest.param(
            "dot(g, g_prev)^2 >= norm(g)^2",
            "abs(dot(g, g_prev)) >= norm(g)",
            "dot(g, g_prev) >= norm(g)",
            id="squaring both sides",
        ),
    ],
)
def test_a_simplification_proves_nothing_false(assume, true, false):
    induction = Induction(read_task("sd", "wolfe", assume), Clock(math.inf))
    assert induction.prove(parse(true)) is not None
    assert induction.prove(parse(false)) is None


def test_a_claim_about_the_step_cannot_be_its_own_invariant():
    claim = parse("alpha < 1")
    assert Induction(read_task("sd", "any"), Clock(math.inf)).prove(claim, [claim]) is None


@pytest.mark.parametrize(("rule", "status"), [("1 < alpha", "proved"), ("alpha > 2", "refuted")])
def test_methods_are_the_same_only_if_they_renew_their_memory_together(rule, status):
    other = Method(f"renew = {rule}; d = -g + y_restart")
    assert verify("renew = alpha > 1; d = -g + y_restart", other, timeout=math.inf).status == status


def test_renewing_apart_refutes_nothing_while_the_directions_agree():
    first, second = (f"renew = dot(g, g_prev) {sign} 0; d = -g + 0*d_restart" for sign in "><")
    assert verify(first, Method(second), timeout=math.inf).status == "proved"
