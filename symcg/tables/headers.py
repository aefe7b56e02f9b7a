"""The names by which a formula calls the columns of a table."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from symcg.text.characters import tidy
from symcg.text.names import fold
from symcg.text.options import spell_out

# As in "time (s)", "time [s]", "time / s" and "time, s".
_UNIT = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\]|\s/\s.*|,\s.*)$")
# Shorter names, such as x1 and x2, differ by one letter on purpose.
_SHORTEST_MISSPELT = 4
_LIKENESS_OF_A_SLIP = 0.75  # two letters swapped in a word of four


def without_unit(header: str) -> str:
    return _UNIT.sub("", header)


def _identifier(header: str) -> str:
    plain = tidy(header).strip()
    if "\N{REPLACEMENT CHARACTER}" in plain:
        return ""
    if plain.isidentifier():
        return plain
    name = "_".join(re.findall(r"\w+", plain))
    return "_" + name if name[:1].isdigit() else name


def name_columns(headers: Sequence[str]) -> dict[str, list[int]]:
    """The columns that each name may mean: "time (s)" is time and time_s, and no header gives column1.

    A header that is a name already wins over one that had to be respelt.
    """
    exact, short, full = (defaultdict[str, list[int]](list) for _ in range(3))
    for place, header in enumerate(headers):
        if tidy(header).strip().isidentifier():
            exact[_identifier(header)].append(place)
        else:
            short[_identifier(without_unit(header)) or f"column{place + 1}"].append(place)
            full[_identifier(header)].append(place)
    names = {name: exact.get(name) or short.get(name) or full[name] for name in (*exact, *short, *full)}
    usable = [name for name in names if name.isidentifier()]
    return {name: names[name] for name in sorted(usable, key=names.__getitem__)}


def nearest_column(name: str, columns: Iterable[str]) -> str | None:
    """The column that `name` may be a slip for: another case, a Greek letter spelt out, or a misspelling."""
    folded = {fold(spell_out(column.lower())): column for column in columns}
    own = fold(spell_out(name.lower()))
    if own in folded:
        return folded[own]
    if len(own) < _SHORTEST_MISSPELT:
        return None
    # temp0 is a constant that goes with the column temp.
    others = [other for other in folded if other.rstrip("0123456789") != own.rstrip("0123456789")]
    near = difflib.get_close_matches(own, others, n=1, cutoff=_LIKENESS_OF_A_SLIP)
    near += [other for other in others if other.startswith(own)]
    return folded[near[0]] if near else None
