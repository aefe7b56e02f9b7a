"""Global convergence and linear rates. Where no template applies the verdict is unknown, never refuted."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from symcg.algebra.coefficients import ONE, ZERO
from symcg.algebra.expression import Expression, constant, named
from symcg.algebra.printing import text
from symcg.prove.clock import Clock
from symcg.prove.convergence.estimates import Estimator
from symcg.prove.convergence.facts import G
from symcg.prove.convergence.lemmas import Cancellations, Lemmas
from symcg.prove.convergence.templates import (
    ON_ANY_FUNCTION,
    ON_CONVEX_FUNCTIONS,
    Attempt,
    Premises,
    Template,
    Unmet,
)
from symcg.prove.convergence.theorem import Theorem
from symcg.prove.counterexamples.search import estimate_extremes
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.polynomials.cases import TooLarge
from symcg.prove.proofs import derivation
from symcg.prove.proofs.induction import Proof
from symcg.prove.proofs.invariants import DESCENT, proved_suggestions, shortened, slope_bound
from symcg.prove.questions.constants import constant_as_formula, constant_from_ranges, modest_constant
from symcg.prove.questions.decider import Decider
from symcg.prove.questions.relations import unproved_suggestions
from symcg.prove.verdict import SideCondition, Verdict

# Why these searches do not give Zoutendijk's condition.
_WEAK_SEARCHES = {
    "any": "any positive step may raise f",
    "armijo": "the decrease condition alone allows steps so short that their sum is finite",
    "approximate-wolfe": "it lets f rise",
}
_LARGEST_CEILING = 50


def convergence(verdict: Verdict, clock: Clock, brief: bool) -> Iterator[Verdict]:
    decider = Decider(verdict.task, clock)
    lemmas = Lemmas(decider)
    try:
        templates = _templates(verdict)
        premises = _premises(lemmas, verdict.functions == "strongly-convex", brief)
        verdict = _with_side_conditions(verdict, premises)
    except Unmet as unmet:
        notes = (unmet.cure, *unproved_suggestions(decider))
        yield replace(verdict, summary=f"Not proved, since {unmet.reason}.", notes=notes)
        return

    failures: dict[str, Unmet] = {}
    for known, with_cancellations in _efforts(premises):
        for name, template in templates.items():
            try:
                theorem = _apply(template, known, with_cancellations)
            except Unmet as unmet:
                failures[name] = unmet
            else:
                yield from _proved(verdict, theorem, lemmas, brief)
                return
        reasons = [f"{name}: {unmet.reason}." for name, unmet in failures.items()]
        cures = dict.fromkeys(unmet.cure for unmet in failures.values() if unmet.cure)
        summary = "Not proved: the formula descends, but no template applies."
        yield replace(verdict, summary=summary, notes=(*reasons, *cures, *unproved_suggestions(decider)))


def _templates(verdict: Verdict) -> Mapping[str, Template]:
    search = verdict.task.search
    if search in _WEAK_SEARCHES:
        raise Unmet(
            f"the line search {search} does not give Zoutendijk's condition: {_WEAK_SEARCHES[search]}",
            "Every template needs that condition. Choose wolfe, strong-wolfe or exact.",
        )
    is_convex = verdict.functions == "strongly-convex"
    if verdict.claim == "global-convergence":
        return {**ON_CONVEX_FUNCTIONS, **ON_ANY_FUNCTION} if is_convex else ON_ANY_FUNCTION
    if not is_convex:
        raise Unmet(
            "a linear rate needs strong convexity",
            'Add functions="strongly-convex", or --functions strongly-convex.',
        )
    return ON_CONVEX_FUNCTIONS


def _premises(lemmas: Lemmas, is_convex: bool, brief: bool) -> Premises:
    decider = lemmas.decider
    # The user's own mistakes, such as hypotheses that contradict each other, are raised here.
    answer = decider.decide(DESCENT, persist=not brief)
    if not isinstance(answer, Proof):
        failure = "was not proved"
        if isinstance(answer, Witness):
            failure = f"fails at iteration {len(answer.steps)} of a run that obeys the line search"
        raise Unmet(
            f"every template needs descent, which {failure}",
            "The claim descent tells more. A smaller sigma may cure it. If restarts ensure descent, "
            "assume dot(g, d) <= -norm(g)^2/100.",
        )
    lemmas.proofs[DESCENT] = answer
    if lemmas.holds(identity := slope_bound("==", Fraction(1))):
        return Premises(lemmas, is_convex, identity, ONE, (Fraction(1), identity))
    for floor, statement in _assumed_floors(lemmas):
        if lemmas.holds(Expression(">", (floor, ZERO))) and lemmas.holds(slope_bound("<=", floor)):
            lemmas.proofs[statement] = Proof((), ())
            return Premises(lemmas, is_convex, statement, floor)
    if lemmas.holds(statement := slope_bound("<=", Fraction(1))):
        return Premises(lemmas, is_convex, statement, ONE)
    if found := modest_constant(decider):
        lemmas.proofs[statement := slope_bound("<=", found[0])] = found[1]
        return Premises(lemmas, is_convex, statement, constant(found[0]))
    return Premises(lemmas, is_convex, DESCENT)


def _assumed_floors(lemmas: Lemmas) -> Iterator[tuple[Expression, Expression]]:
    """Each c, with its assumption, for which dot(g, d) is compared with c*norm(g)^2."""
    task = lemmas.decider.task
    estimator = Estimator(task, lemmas.holds)
    for assumption in task.assumptions:
        if assumption.op in ("<", "<=") and assumption.args[0] == DESCENT.args[0]:
            with suppress(TooLarge):
                if (size := estimator(assumption.args[1]).exact) and not (size / G**2).varying:
                    yield (size / G**2).tree, assumption


def _with_side_conditions(verdict: Verdict, premises: Premises) -> Verdict:
    """A theorem about a whole run needs the formula to be defined at every step."""
    task, induction = verdict.task, premises.lemmas.decider.inductions[0]
    proof = premises.lemmas.proofs[premises.descent]
    invariants = tuple(dict.fromkeys([*(proof.invariants if proof else ()), *proved_suggestions(induction)]))
    scripts: list[str] = []
    needs: dict[Expression, bool] = {}
    for formula in (DESCENT, *(named("renew") for _ in task.renewals)):
        for relation, implied in induction.requirements(formula, invariants, True, scripts).items():
            needs[relation] = implied and needs.get(relation, True)
    if doubtful := [text(relation) for relation, implied in needs.items() if not implied]:
        raise Unmet(
            f"the formula may be undefined: it needs {' and '.join(doubtful)}",
            "Guard that term with where(), or keep its denominator from zero with max().",
        )
    sides = tuple(SideCondition(relation, True) for relation in needs)
    return replace(verdict, side_conditions=sides, obligations=tuple(scripts))


def _efforts(premises: Premises) -> Iterator[tuple[Premises, bool]]:
    """The premises to try, and whether to seek cancellation. Each costs more than the last."""
    yield premises, False
    lemmas = premises.lemmas
    most = estimate_extremes(premises.task).most_ratio
    if not premises.ceiling and most < _LARGEST_CEILING:
        ratio = Fraction(math.ceil(1.5 * most))
        if lemmas.holds(statement := slope_bound(">=", ratio)):
            premises = replace(premises, ceiling=(ratio, statement))
    yield premises, True
    if not premises.floor and (
        found := constant_from_ranges(lemmas.decider) or constant_as_formula(lemmas.decider)
    ):
        lemmas.proofs[statement := slope_bound("<=", found[0])] = found[1]
        yield replace(premises, descent=statement, floor=found[0]), True


def _apply(template: Template, premises: Premises, with_cancellations: bool) -> Theorem:
    cancellations = Cancellations(premises.lemmas) if with_cancellations else None
    try:
        theorem = template(Attempt(premises, cancellations))
    except TooLarge:
        raise Unmet("the formula has too many terms") from None
    # Leave out the lemmas that the proof can do without.
    needed = list(cancellations.used) if cancellations else []
    for spare in reversed(needed[:]):
        with suppress(Unmet, TooLarge):
            fewer = [each for each in needed if each != spare]
            theorem, needed = template(Attempt(premises, Cancellations(premises.lemmas, fewer))), fewer
    return theorem


def _proved(verdict: Verdict, theorem: Theorem, lemmas: Lemmas, brief: bool) -> Iterator[Verdict]:
    task, induction = verdict.task, lemmas.decider.inductions[0]
    proofs = {
        each: proof
        for each in theorem.lemmas
        if not each.is_assumed and (proof := lemmas.proofs[each.statement])
    }
    functions = "strongly convex functions" if verdict.functions == "strongly-convex" else "general functions"
    outcome = "converges linearly" if theorem.template == "linear-rate" else "converges globally"
    assuming = f", assuming {' and '.join(map(text, task.assumptions))}" if task.assumptions else ""
    summary = f"The method {outcome} on {functions}{assuming}, by the {theorem.template} template."

    def scripts() -> tuple[str, ...]:
        of_lemmas = (script for proof in proofs.values() for script in derivation.obligations(proof))
        return tuple(dict.fromkeys([*of_lemmas, *verdict.obligations]))

    proved = replace(verdict, status="proved", summary=summary, theorem=theorem, obligations=scripts())
    yield proved
    if not brief:
        proofs = {lemma: shortened(induction, proof) for lemma, proof in proofs.items()}
        written = {
            lemma: replace(
                lemma, invariants=proof.invariants, derivation=derivation.write(task, proof, scripts())
            )
            for lemma, proof in proofs.items()
        }
        theorem = replace(theorem, lemmas=tuple(written.get(each, each) for each in theorem.lemmas))
        yield replace(proved, theorem=theorem, obligations=scripts())
