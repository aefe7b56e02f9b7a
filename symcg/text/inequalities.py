"""Bounds as they are typed: "0 <= x <= 1, rate >= 0"."""

import math
import re

from symcg.errors import InputError
from symcg.text.characters import shorten, tidy
from symcg.text.options import read_fraction

_BETWEEN = re.compile(r"[;,\n]|\band\b")
_RELATION = re.compile(r"(<=|>=|==|<|>|=)")
_INFINITY = re.compile(r"([-+]?)\s*(?:inf|infinity|oo|∞)", re.IGNORECASE)
_MULTIPLE_OF_PI = re.compile(r"\bpi\b|π")
_FORMS = 'such as "0 <= x <= 1", "rate >= 0" or "c = 2"'
GENERAL_CONSTRAINTS = (
    "symcg has no general constraints. Change variables, add a penalty, or use one of SciPy's methods for "
    "constrained problems."
)


def read_inequalities(text: str) -> dict[str, tuple[float, float]]:
    """The lower and upper bound of each name. Bounds are closed, so < means the same as <=."""
    found: dict[str, tuple[float, float]] = {}
    plain = tidy(text).replace("≤", "<=").replace("≥", ">=")
    for part in filter(None, map(str.strip, _BETWEEN.split(plain))):
        name, lower, upper = _inequality(part)
        known_lower, known_upper = found.get(name, (-math.inf, math.inf))
        found[name] = max(lower, known_lower), min(upper, known_upper)
    if not found:
        raise InputError(f"The bounds are empty. Write them {_FORMS}.")
    return found


def _inequality(text: str) -> tuple[str, float, float]:
    pieces = [piece.strip() for piece in _RELATION.split(text)]
    terms, relations = pieces[::2], [relation[0] for relation in pieces[1::2]]
    numbers = [_number(term) for term in terms]
    names = [term for term, number in zip(terms, numbers, strict=True) if number is None]
    if not relations or len(terms) > 3 or len(set(relations)) > 1 or not names or not all(terms):
        raise InputError(
            f"Cannot read the bound {shorten(text)!r}. Write one for each unknown, {_FORMS}, "
            "and decimals with a point."
        )
    if len(names) > 1 or not names[0].isidentifier():
        cure = "To bound some entries of an array, give arrays of bounds in Python. " * ("[" in text)
        raise InputError(
            f"{shorten(text)!r} is not a bound: that compares one whole unknown with numbers, {_FORMS}. "
            f"{cure}{GENERAL_CONSTRAINTS}"
        )
    place = terms.index(names[0])
    if len(terms) == 3 and (place != 1 or relations[0] == "="):
        raise InputError(f"Cannot read the bound {shorten(text)!r}. Put the name in the middle, {_FORMS}.")
    left, right = (numbers[place - 1] if place else None), (numbers[place + 1 :] or [None])[0]
    if relations[0] == "=":
        left = right = right if left is None else left
    lower, upper = (right, left) if relations[0] == ">" else (left, right)
    return names[0], -math.inf if lower is None else lower, math.inf if upper is None else upper


def _number(text: str) -> float | None:
    if infinite := _INFINITY.fullmatch(text):
        return -math.inf if infinite[1] == "-" else math.inf
    if text.lower() == "nan":
        raise InputError("A bound is NaN. Give a number, or leave that side out.")
    try:
        return float(read_fraction(_MULTIPLE_OF_PI.sub(repr(math.pi), text), "A bound"))
    except InputError:
        return None
