"""Turn a claim as it was typed into a question for the prover."""

import re
from collections.abc import Iterable
from dataclasses import replace

from symcg.algebra.expression import RESTART_PAIR, Expression, apply, constant, named, names_in, substitute
from symcg.algebra.notation import parse, parse_list
from symcg.algebra.printing import text
from symcg.errors import InputError
from symcg.methods.catalogue import get_method
from symcg.methods.claims import NAMED_CLAIMS, claim_tree, is_relation
from symcg.methods.method import Method
from symcg.prove.questions import client
from symcg.prove.task import Task, as_texts, check_ranges_are_used, read_task
from symcg.prove.verdict import Verdict
from symcg.text.names import resolve

# Each says that some scalar exists: t in dot(y, d) == -t*dot(s, g), and beta in d == -g + beta*d_prev.
_SEARCHES = {
    "sufficient-descent": NAMED_CLAIMS["descent"],
    "largest-sigma": NAMED_CLAIMS["descent"],
    "dai-liao": "dot(s, g) != 0 or dot(y, d) == 0",
    "two-term": "where(norm(d_prev)^2 > 0, norm(d_prev)^2*(d + g) - dot(d + g, d_prev)*d_prev, d + g) == 0*g",
}
CONVERGENCE_CLAIMS = ("global-convergence", "linear-rate")
FUNCTION_CLASSES = ("general", "strongly-convex")
_SAME_AS = re.compile(r"\s*same[-_ ]?as\s*\((.*)\)\s*", re.DOTALL | re.IGNORECASE)


def ask(
    method: str | Method,
    claim: str | Method,
    line_search: str,
    assume: str | Iterable[str],
    seconds: float,
    brief: bool = False,
    functions: str | None = None,
    invariant: str | Iterable[str] = (),
) -> Verdict:
    """A `brief` verdict is for a table: less is tried, and its proof is not written out."""
    suggested = as_texts(invariant, "invariant")
    relations = [
        *suggested,
        *([claim] if isinstance(claim, str) and is_relation(claim) and not _SAME_AS.fullmatch(claim) else []),
    ]
    mentioned = {name for each in relations for node in parse_list(each) for name in names_in(node)}
    task, question = read_task(method, line_search, assume, mentioned), "relation"
    if isinstance(claim, str) and (same := _SAME_AS.fullmatch(claim)):
        claim = get_method(same[1])
    if isinstance(claim, Method):
        task, relation = _comparison(task, claim)
        claim, question = f"same-as({claim.name})", "same-as"
    elif is_relation(claim):
        relation = claim_tree(claim, task.method, dict(task.fixed), task.symbolic)
    else:
        claim = resolve(claim, [*NAMED_CLAIMS, *_SEARCHES, *CONVERGENCE_CLAIMS, "same-as(METHOD)"], "claim")
        if claim.startswith("same-as"):
            raise InputError("Name the other method in the brackets, as in same-as(hs).")
        question = "convergence" if claim in CONVERGENCE_CLAIMS else claim if claim in _SEARCHES else question
        relation = parse((NAMED_CLAIMS | _SEARCHES).get(claim, NAMED_CLAIMS["descent"]))
    if question == "largest-sigma":
        task = _with_open_sigma(task, method, line_search, assume)
    check_ranges_are_used(task, relation)
    task = replace(task, suggested=tuple(_invariant(each, task) for each in suggested))
    functions = _function_class(functions, question)
    sought = "a proof" if functions else f"neither a proof nor a counterexample of {text(relation)}"
    late = f"Time ran out after {seconds:g} s, {'without' if functions else 'with'} {sought}."
    verdict = Verdict(task, claim, relation, summary=late, functions=functions)
    return client.ask(question, verdict, seconds, brief) if seconds > 0 else verdict


def _function_class(functions: str | None, question: str) -> str | None:
    name = resolve(str(functions or "general"), FUNCTION_CLASSES, "class of functions")
    if question != "convergence" and name != "general":
        raise InputError(
            f"functions={name!r} goes with global-convergence and linear-rate. Other claims assume nothing "
            'of the function; for convexity, assume "dot(y, s) > 0".'
        )
    return name if question == "convergence" else None


def _invariant(written: str, task: Task) -> Expression:
    node = claim_tree(written, task.method, dict(task.fixed), task.symbolic)
    if not task.is_about_state(node):
        raise InputError(
            f"{text(node)} cannot be an invariant: one speaks only of g, d, f and parameters, as "
            "dot(g, d) >= -2*norm(g)^2 does."
        )
    return node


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
