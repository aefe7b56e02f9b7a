"""Names in any case and spacing, with a suggestion for a near miss."""

import difflib
import re
from collections.abc import Iterable, Mapping

from symcg.errors import InputError
from symcg.text.characters import shorten, tidy

_MOST_LISTED = 20


def fold(name: str) -> str:
    """What two spellings of one name share. Signs such as + and * stay: prp+ is not prp."""
    return re.sub(r"[\s_\-'\"]+", "", tidy(name).casefold())


def resolve(name: str, known: Mapping[str, str] | Iterable[str], kind: str) -> str:
    """The canonical form of `name`. `known` holds the names, or maps each spelling to its canonical name."""
    spellings = known if isinstance(known, Mapping) else {spelling: spelling for spelling in known}
    if not isinstance(name, str):
        raise InputError(f"The {kind} must be named by text, not by {shorten(repr(name))}.")
    if name in spellings:
        return spellings[name]
    folded = fold(name)
    matches = sorted({spellings[spelling] for spelling in spellings if fold(spelling) == folded})
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"The {kind} {name!r} could be {' or '.join(matches)}. Spell it as one of these.")
    raise InputError(f"Unknown {kind} {shorten(name)!r}. {advice(name, spellings)}")


def advice(name: str, spellings: Mapping[str, str]) -> str:
    """A sentence that offers the nearest canonical names, or failing that the choice."""
    folded = fold(name[:100])
    canonical = {fold(spelling): target for spelling, target in spellings.items()}
    near = difflib.get_close_matches(folded, canonical, n=6, cutoff=0.7)
    if len(folded) >= 3:
        near += [spelling for spelling in canonical if folded in spelling]
    if near:
        return f"Did you mean {' or '.join(list(dict.fromkeys(canonical[each] for each in near))[:3])}?"
    choice = list(dict.fromkeys(spellings.values()))
    if not choice:
        return "There is none to choose from: leave it out."
    rest = f", and {len(choice) - _MOST_LISTED} more" if len(choice) > _MOST_LISTED else ""
    return f"Choose from {', '.join(choice[:_MOST_LISTED])}{rest}."
