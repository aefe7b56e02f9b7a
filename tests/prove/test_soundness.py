"""Mutated formulas: no proof is contradicted by a run, every witness replays, and cvc5 agrees with z3."""

import os
import random
import re
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import cvc5
import pytest
from algebra.formulas import grown
from prove.runs import check_witness, random_steps

from symcg import InputError, Method, verify
from symcg.algebra.notation import parse
from symcg.algebra.printing import text
from symcg.methods.catalogue import get_method
from symcg.prove.clock import Clock, OutOfTime
from symcg.prove.counterexamples.search import QUICK, THOROUGH, search
from symcg.prove.polynomials.cases import TooLarge
from symcg.prove.proofs.induction import Induction
from symcg.prove.proofs.invariants import find_proof
from symcg.prove.task import read_task

MUTANTS = int(os.environ.get("SYMCG_MUTANTS", 45))
# Each is true of its method, so that a mutant is a near miss.
THEOREMS = [
    ("hz", "any", "dot(g, d) <= -7/8*norm(g)^2"),
    ("threecg", "wolfe(sigma=0.8)", "dot(g, d) <= -norm(g)^2"),
    ("bza", "armijo", "dot(g, d) == -norm(g)^2"),
    ("zxw", "any", "norm(d) >= norm(g)"),
    ("cheng", "exact", "dot(g, d) == -norm(g)^2"),
    ("dy", "wolfe(sigma=0.9)", "dot(g, d) < 0"),
    ("cd", "strong-wolfe(sigma=0.5)", "dot(g, d) <= -1/2*norm(g)^2"),
    ("dhs", "approximate-wolfe(sigma=0.9)", "dot(g, d) <= -1/2*norm(g)^2"),
    ("vfr", "any", "dot(g, d) <= -1/2*norm(g)^2"),
    ("fr", "strong-wolfe(sigma=0.4)", "dot(g, d) <= -1/3*norm(g)^2"),
    ("hus", "strong-wolfe(sigma=0.4)", "dot(g, d) < 0"),
    ("hs", "exact", "dot(y, d) == 0"),
    ("srmil+", "any", "beta <= 2*norm(g)^2/norm(d_prev)^2"),
    ("prp-dc", "wolfe(sigma=0.8)", "dot(g, d) < 0"),
    ("ttrmil", "strong-wolfe(sigma=0.1)", "dot(g, d) < 0"),
]
DENOMINATORS = [
    "dot(d_prev, y)",
    "norm(g_prev)^2",
    "norm(d_prev)^2",
    "dot(g_prev, d_prev)",
    "(norm(g)*norm(d_prev))",
]
MUTATIONS = [
    (r" \+ ", [" - "]),
    (r" - ", [" + "]),
    (r"(?<![\^\w.])\d+(?=\*)", ["1", "3", "0.25", "1.99"]),
    (r"(?<!/)\b(?=dot\(|norm\()", ["2*", "0.5*", "1.01*", "0.99*", "(-1)*"]),
    (r"(?<=/)(dot\([^()]*\)|norm\(\w+\)\^2|q)", DENOMINATORS),
    (r"\bmax\b|\bmin\b", ["max", "min"]),
    (r"\babs\b", [""]),
]


def mutant(seed):
    chance = random.Random(seed)
    name, line_search, claim = THEOREMS[seed % len(THEOREMS)]
    method = get_method(name)
    formula = method.formula
    while formula == method.formula:
        for _ in range(chance.choice([1, 1, 2])):
            pattern, replacements = chance.choice(MUTATIONS)
            if places := list(re.finditer(pattern, formula)):
                place = chance.choice(places)
                formula = formula[: place.start()] + chance.choice(replacements) + formula[place.end() :]
    return Method(formula, parameters=method.parameters), line_search, claim


def contradicted(method, line_search, claim, runs=25):
    """Whether a random run breaks the claim by more than the rounding of square roots."""
    chance = random.Random(0)
    for names in (names for _ in range(runs) for names in random_steps(method, line_search, chance)):
        with suppress(ZeroDivisionError):
            left, right = map(names.read, re.split("[<>=]=?", claim))
            if not names.read(claim) and not 0 < abs(left - right) < Fraction(1, 10**50):
                return True
    return False


def second_opinion(script):
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("tlimit-per", "1000")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "obligations")
    replies = []
    while not (command := parser.nextCommand()).isNull():
        replies += command.invoke(solver, parser.getSymbolManager()).split()[:1]
    return replies


@pytest.fixture(scope="module")
def verdicts():
    found = []
    for method, line_search, claim in map(mutant, range(MUTANTS)):
        with suppress(InputError):
            found.append((verify(method, claim, line_search, timeout=5), method, line_search, claim))
    return found


def test_most_mutants_are_decided_and_they_fall_on_both_sides(verdicts):
    counts = Counter(verdict.status for verdict, *_ in verdicts)
    assert counts["proved"] >= MUTANTS / 8 and counts["refuted"] >= MUTANTS / 4
    assert counts["proved"] + counts["refuted"] >= 0.8 * MUTANTS


def test_no_run_contradicts_a_proof(verdicts):
    proofs = [(verdict, case) for verdict, *case in verdicts if verdict]
    assert len(proofs) >= MUTANTS / 8
    assert [verdict for verdict, case in proofs if contradicted(*case)] == []


def test_random_runs_are_able_to_contradict(verdicts):
    refuted = [case for verdict, *case in verdicts if verdict.witness]
    assert sum(contradicted(*case) for case in refuted) > len(refuted) / 2


def test_every_witness_replays(verdicts):
    refutations = [(verdict, case) for verdict, *case in verdicts if verdict.status == "refuted"]
    assert len(refutations) >= MUTANTS / 4
    for verdict, case in refutations:
        check_witness(verdict, *case)


def test_induction_alone_proves_nothing_that_has_a_witness(verdicts):
    """In use the search for witnesses comes first, and would hide a fault in the induction."""
    refuted = [case for verdict, *case in verdicts if verdict.status == "refuted"]
    finished = 0
    for method, line_search, claim in refuted:
        with suppress(TooLarge, OutOfTime):
            assert find_proof(Induction(read_task(method, line_search), Clock(5)), parse(claim)) is None
            finished += 1
    assert finished >= MUTANTS / 4 and finished >= 0.8 * len(refuted)


def test_no_random_relation_has_both_a_proof_and_a_witness():
    """Roots, branches and divisions in any arrangement, which the named methods have few of."""
    chance, counts = random.Random(3), Counter()
    for _ in range(3 * MUTANTS):
        task = read_task("hs", chance.choice(["any", "exact", "wolfe", "strong-wolfe"]))
        a, b = (grown("S", chance.randint(1, 3), chance) for _ in "ab")
        claim = parse(chance.choice([f"{a} >= 0", f"{a} != {b}", f"abs({a}) > {b}", f"({a})^2 <= ({b})^2"]))
        with suppress(TooLarge, OutOfTime):
            proved = Induction(task, Clock(2)).prove(claim) is not None
            if proved:
                witness = search(task, claim, QUICK + THOROUGH[:1], Clock(10)).witness
                assert witness is None, text(claim)
            counts[proved] += 1  # only now, so that a search which ran out of time does not count
    assert counts.total() >= 0.8 * 3 * MUTANTS
    assert min(counts[True], counts[False]) > MUTANTS / 3


def test_cvc5_agrees_where_it_can_decide(verdicts):
    proofs = [verify(name, claim, line_search, timeout=60) for name, line_search, claim in THEOREMS]
    assert all(proofs)
    scripts = {
        script for verdict in (*proofs, *(each[0] for each in verdicts)) for script in verdict.obligations
    }
    answers = Counter(answer for script in sorted(scripts) for answer in second_opinion(script))
    print(answers, Counter(verdict.status for verdict, *_ in verdicts))  # shown by pytest -s
    assert set(answers) <= {"unsat", "unknown"}
    assert answers["unsat"] > len(scripts) / 2


def test_an_obligation_without_its_hypotheses_is_satisfiable():
    (script,) = verify("hz", "dot(g, d) <= -7/8*norm(g)^2", timeout=60).obligations
    assert second_opinion(re.sub("; True of all vectors.*(?=\\(check-sat)", "", script, flags=re.DOTALL)) == [
        "sat"
    ]
