"""Claims about a method's direction d."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from symcg.algebra.expression import Expression, apply
from symcg.algebra.kinds import CONDITION, Checker
from symcg.algebra.notation import NotationError, parse_list
from symcg.errors import InputError
from symcg.methods.method import Method
from symcg.text.characters import shorten, tidy
from symcg.text.names import resolve

# On a single step, sufficient descent says no more than descent: its constant belongs to the whole run.
NAMED_CLAIMS = {
    "descent": "dot(g, d) < 0",
    "sufficient-descent": "dot(g, d) < 0",
    "conjugacy": "dot(y, d) == 0",
}


def is_relation(claim: str) -> bool:
    if not isinstance(claim, str):
        raise InputError(f'A claim is text such as "descent" or "dot(g, d) < 0", not {shorten(repr(claim))}.')
    return any(sign in tidy(claim) for sign in "<=>")


def read_conditions(
    written: str, method: Method, constants: Mapping[str, Fraction], symbolic: Collection[str] = ()
) -> tuple[Expression, ...]:
    """Checked conditions over the method's names, `constants` such as sigma, and `symbolic` scalars."""
    checker = Checker(method.definitions, {**constants, **method.parameters}, symbolic)
    conditions = parse_list(written)
    try:
        for node in conditions:
            if checker.kind(node) != CONDITION:
                raise NotationError(node.position, "this is no relation. Write one such as dot(g, d) < 0.")
    except NotationError as error:
        raise error.within(written) from None
    return conditions


def claim_tree(
    claim: str, method: Method, constants: Mapping[str, Fraction], symbolic: Collection[str] = ()
) -> Expression:
    written = claim if is_relation(claim) else NAMED_CLAIMS[resolve(claim, list(NAMED_CLAIMS), "claim")]
    first, *others = read_conditions(written, method, constants, symbolic)
    for other in others:
        first = apply("and", first, other)
    return first


def read_claim(text: str, method: Method, constants: Mapping[str, Fraction] | None = None) -> Any:
    """A SymPy relation, or an And or Or of them, with both sides as written.

    It is over the symbols of `method.direction` and the inner products of the vector d. Scalars such as
    beta are written out, and `constants` (the line search's sigma and rho) are replaced by their values.
    """
    import sympy as sp

    from symcg.algebra.symbolic import sympy_scope

    own = {*method.definitions, *method.parameters}
    constants = {name: value for name, value in (constants or {}).items() if name not in own}
    given = {"d": {"d": sp.S.One}} | {name: sp.Rational(value) for name, value in constants.items()}
    return sympy_scope(method.definitions, method.parameters, given).value(
        claim_tree(text, method, constants)
    )
