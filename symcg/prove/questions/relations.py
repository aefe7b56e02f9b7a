"""Questions about one relation, and the verdict that a proof or a witness leads to."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from symcg.algebra.expression import RESTART_PAIR, Expression, apply, named, substitute
from symcg.algebra.notation import parse
from symcg.algebra.printing import text
from symcg.prove.clock import Clock
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.polynomials.cases import TooLarge
from symcg.prove.proofs import derivation
from symcg.prove.proofs.induction import Proof
from symcg.prove.proofs.invariants import proved_suggestions, shortened
from symcg.prove.questions.decider import Answer, Decider
from symcg.prove.verdict import SideCondition, Verdict

_WOLFE_STEPS = (
    "The solver's approximate-wolfe also accepts plain Wolfe steps, which this proof does not cover. "
    "For those, verify under wolfe."
)


def conclude(
    verdict: Verdict, answer: Answer, decider: Decider, brief: bool, remark: str = ""
) -> Iterator[Verdict]:
    """The verdict for an answer, and then, unless `brief`, the same with its proof tidied and written out."""
    statement = text(verdict.relation)
    if isinstance(answer, Witness):
        steps, size = len(answer.steps), len(answer.gradients[0])
        where = (
            f"at iteration {steps} of a run in dimension {size}" if steps else "for the first direction, -g"
        )
        yield replace(
            verdict, status="refuted", witness=answer, summary=f"{statement} fails {where}{remark}."
        )
    elif answer is None:
        yield replace(
            verdict,
            summary=f"Neither a proof nor a counterexample of {statement} was found{remark}.",
            notes=(*verdict.notes, *unproved_suggestions(decider)),
        )
    else:
        yield _proved(verdict, answer, decider, False, remark)
        if not brief:
            proof = shortened(decider.inductions[0], answer)
            full = _proved(verdict, proof, decider, True, remark)
            yield full
            yield replace(full, derivation=derivation.write(decider.task, proof))


def unproved_suggestions(decider: Decider) -> list[str]:
    proved = proved_suggestions(decider.inductions[0])
    return [
        f"The suggested invariant {text(each)} was not proved, so it was not used."
        for each in decider.task.suggested
        if each not in proved
    ]


def _proved(verdict: Verdict, proof: Proof, decider: Decider, check_sides: bool, remark: str) -> Verdict:
    needs = decider.inductions[0].requirements(verdict.relation, proof.invariants, check_sides)
    sides = tuple(SideCondition(*each) for each in needs.items())
    scope = "" if all(needs.values()) else " where it is defined"
    return replace(
        verdict,
        status="proved",
        summary=f"{text(verdict.relation)} holds at every iteration{scope}{remark}.",
        side_conditions=sides,
        notes=(
            *verdict.notes,
            *(f"The proof holds for any vector {name} at all." for name in proof.arbitrary),
            *([_WOLFE_STEPS] if decider.task.search == "approximate-wolfe" else []),
        ),
        invariant_trees=proof.invariants,
        obligations=(*derivation.obligations(proof), *verdict.obligations),
    )


def relation(verdict: Verdict, clock: Clock, brief: bool) -> Iterator[Verdict]:
    decider = Decider(verdict.task, clock)
    yield from conclude(verdict, decider.decide(verdict.relation, persist=not brief), decider, brief)


def same_as(verdict: Verdict, clock: Clock, brief: bool) -> Iterator[Verdict]:
    """Methods that always renew their restart pairs together have the same pair, which a proof may need."""
    task = verdict.task
    if len(task.renewals) == 2:
        one_pair = {name + task.suffix: named(name) for name in RESTART_PAIR}
        shared = replace(task, extra=tuple((name, substitute(node, one_pair)) for name, node in task.extra))
        together = parse(f"where(renew, 1, 0) == where(renew{task.suffix}, 1, 0)")
        stronger = replace(verdict, task=shared, relation=apply("and", verdict.relation, together))
        decider = Decider(shared, clock)
        if isinstance(proof := decider.decide(stronger.relation, persist=not brief), Proof):
            yield from conclude(stronger, proof, decider, brief)
            return
    yield from relation(verdict, clock, brief)


def dai_liao(verdict: Verdict, clock: Clock, brief: bool) -> Iterator[Verdict]:
    return _with_factor(verdict, "-dot(y, d)/dot(s, g)", "dot(y, d) == -t*dot(s, g)", clock, brief)


def two_term(verdict: Verdict, clock: Clock, brief: bool) -> Iterator[Verdict]:
    return _with_factor(verdict, "dot(d + g, d_prev)/norm(d_prev)^2", "d == -g + t*d_prev", clock, brief)


def _with_factor(
    verdict: Verdict, factor: str, equation: str, clock: Clock, brief: bool
) -> Iterator[Verdict]:
    """The verdict's relation says that some t solves `equation`. Where t has one closed form, prove that."""
    decider = Decider(verdict.task, clock)
    answer = decider.decide(verdict.relation, persist=not brief)
    if isinstance(answer, Proof):
        yield from conclude(verdict, answer, decider, True)
        form: Expression | None = None
        with suppress(TooLarge):
            found = decider.inductions[0].closed_form(parse(factor))
            form = found and derivation.written(*found)
        if form:
            explicit = substitute(parse(equation), {"t": form})
            if isinstance(proof := decider.decide(explicit, persist=False), Proof):
                verdict, answer = replace(verdict, relation=explicit, factor=text(form)), proof
    yield from conclude(verdict, answer, decider, brief)
