"""Prove or refute a claim about a conjugate gradient formula."""

import numbers
from collections.abc import Iterable, Iterator
from typing import overload

from symcg.errors import InputError
from symcg.methods.method import Method
from symcg.prove.method_profile import MethodProfile, profile
from symcg.prove.questions.asking import ask
from symcg.prove.verdict import Verdict

CLAIM_SECONDS = 10.0
PROFILE_SECONDS = 60.0


@overload
def verify(
    method: str | Method,
    claim: str | Method,
    line_search: str | None = None,
    *,
    assume: str | Iterable[str] = (),
    functions: str = "general",
    invariant: str | Iterable[str] = (),
    timeout: float | None = None,
) -> Verdict: ...


@overload
def verify(
    method: str | Method,
    claim: None = None,
    line_search: str | None = None,
    *,
    assume: str | Iterable[str] = (),
    functions: str = "general",
    invariant: str | Iterable[str] = (),
    timeout: float | None = None,
) -> MethodProfile: ...


def verify(
    method: str | Method,
    claim: str | Method | None = None,
    line_search: str | None = None,
    *,
    assume: str | Iterable[str] = (),
    functions: str = "general",
    invariant: str | Iterable[str] = (),
    timeout: float | None = None,
) -> Verdict | MethodProfile:
    """Prove a claim for every dimension and iteration, refute it with an exact run, or answer "unknown".

    Args:
        method: A name, a name with values or ranges such as "dhs(mu > 1)", typed formulas, or a Method.
        claim: "descent", "sufficient-descent", "conjugacy", "dai-liao", "two-term", "largest-sigma",
            "global-convergence", "linear-rate", "same-as(hs)" or a Method, or a relation such as
            "dot(g, d) <= -norm(g)^2/2".
        line_search: As for `minimize`, or "any" (the default), which assumes only a positive step.
        assume: Further hypotheses. A range such as "0 < sigma < 1/2" leaves that parameter symbolic.
        functions: For a claim about convergence, "general" or "strongly-convex".
        invariant: Relations in g and d that may help an induction. Each is proved before it is used.
        timeout: In seconds; 10 for a claim and 60 for a profile. With math.inf only counted work limits
            the search, and the answer is the same on any machine.

    Returns:
        A verdict, which is true only if the claim is proved. With no claim, the method's whole profile.

    Example:
        >>> verdict = verify("hz", "sufficient-descent")
        >>> verdict.status, verdict.constant
        ('proved', Fraction(7, 8))
        >>> verify("prp", "descent", "strong-wolfe").status
        'refuted'
        >>> verify("dy", "global-convergence", "wolfe").theorem.template
        'dai-yuan'
    """
    if timeout is None:
        timeout = PROFILE_SECONDS if claim is None else CLAIM_SECONDS
    if not isinstance(timeout, numbers.Real) or not float(timeout) > 0:
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}.")
    assume = list(assume) if isinstance(assume, Iterator) else () if assume is None else assume
    if claim is None:
        if invariant or functions != "general":
            raise InputError("functions and invariant go with one claim. Name it, or leave them out.")
        return profile(method, line_search, assume, float(timeout))
    search = "any" if line_search is None else line_search
    return ask(method, claim, search, assume, float(timeout), functions=functions, invariant=invariant)
