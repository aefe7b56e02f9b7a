"""Turn a claim as it was typed into a question for the prover."""

import re
from collections.abc import Iterable
from dataclasses import replace

from symcg.algebra.expression import RESTART_PAIR, Expression, apply, constant, named, substitute
from symcg.algebra.notation import parse
from symcg.algebra.printing import text
from symcg.errors import InputError
from symcg.methods.catalogue import get_method
from symcg.methods.claims import NAMED_CLAIMS, claim_tree, is_relation
from symcg.methods.method import Method
from symcg.prove.questions import client
from symcg.prove.task import Task, check_ranges_are_used, read_task
from symcg.prove.verdict import Verdict
from symcg.text.names import resolve

# Each says that some scalar exists: t in dot(y, d) == -t*dot(s, g), and beta in d == -g + beta*d_prev.
_SEARCHES = {
    "sufficient-descent": NAMED_CLAIMS["descent"],
    "largest-sigma": NAMED_CLAIMS["descent"],
    "dai-liao": "dot(s, g) != 0 or dot(y, d) == 0",
    "two-term": "where(norm(d_prev)^2 > 0, norm(d_prev)^2*(d + g) - dot(d + g, d_prev)*d_prev, d + g) == 0*g",
}
_SAME_AS = re.compile(r"\s*same[-_ ]?as\s*\((.*)\)\s*", re.DOTALL | re.IGNORECASE)


def ask(
    method: str | Method,
    claim: str | Method,
    line_search: str,
    assume: str | Iterable[str],
    seconds: float,
    brief: bool = False,
) -> Verdict:
    """A `brief` verdict is for a table: less is tried, and its proof is not written out."""
    task, question = read_task(method, line_search, assume), "relation"
    if isinstance(claim, str) and (same := _SAME_AS.fullmatch(claim)):
        claim = get_method(same[1])
    if isinstance(claim, Method):
        task, relation = _comparison(task, claim)
        claim, question = f"same-as({claim.name})", "same-as"
    elif is_relation(claim):
        relation = claim_tree(claim, task.method, dict(task.fixed), task.symbolic)
    else:
        claim = resolve(claim, [*NAMED_CLAIMS, *_SEARCHES, "same-as(METHOD)"], "claim")
        if claim.startswith("same-as"):
            raise InputError("Name the other method in the brackets, as in same-as(hs).")
        question = claim if claim in _SEARCHES else question
        relation = parse((NAMED_CLAIMS | _SEARCHES)[claim])
    if question == "largest-sigma":
        task = _with_open_sigma(task, method, line_search, assume)
    check_ranges_are_used(task, relation)
    late = f"Time ran out after {seconds:g} s, with neither a proof nor a counterexample of {text(relation)}."
    if seconds <= 0:
        return Verdict(task, claim, relation, summary=late)
    return client.ask(question, Verdict(task, claim, relation, summary=late), seconds, brief)


def _with_open_sigma(task: Task, method: str | Method, line_search: str, assume: str | Iterable[str]) -> Task:
    sigma = dict(task.options).get("sigma")
    # Bisection needs a larger sigma to allow more runs, which an assumption about it could upset.
    if sigma is not None and sigma not in task.symbolic and sigma not in task.reads():
        task = read_task(
            method, line_search, [*([assume] if isinstance(assume, str) else assume), f"{sigma} > 0"]
        )
        if sigma in task.symbolic:
            return task
    raise InputError(
        "largest-sigma needs a line search that has a sigma, with no value or condition on it. "
        "Use wolfe, strong-wolfe or approximate-wolfe."
    )


def _comparison(task: Task, other: Method) -> tuple[Task, Expression]:
    """Both formulas are applied to the same history. If they always agree, the two runs are one."""
    taken = {*task.definitions, *dict(task.fixed), *task.symbolic}
    suffix = "_2"
    while any(name + suffix in taken for name in (*other.definitions, *RESTART_PAIR)):
        suffix += "2"
    renamed = {name: named(name + suffix) for name in (*other.definitions, *RESTART_PAIR)}
    renamed |= {name: constant(value) for name, value in other.parameters.items()}
    extra = {name + suffix: substitute(node, renamed) for name, node in other.definitions.items()}
    return replace(task, extra=tuple(extra.items()), suffix=suffix), apply("==", named("d"), renamed["d"])
