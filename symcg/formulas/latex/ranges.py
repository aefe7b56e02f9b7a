r"""What stands under and over \sum and \prod, as ranges of indices."""

from collections.abc import Collection
from dataclasses import dataclass, field

from symcg.formulas.latex.scripts import RELATIONS, Atom, Atoms, names_in, spelling, split, walk
from symcg.formulas.parsing.source import Source

_REVERSED = {">": "<", ">=": "<="}


@dataclass
class IndexRange:
    """A bound that is left out is that of the arrays which the index reads."""

    name: str
    lower: Atoms = ()
    upper: Atoms = ()


@dataclass
class Ranges:
    """Either `ranges`, outermost first, or the `names` that run through the rows of an `array`."""

    ranges: list[IndexRange] = field(default_factory=list)
    conditions: list[Atoms] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    array: Atoms = ()

    @property
    def indices(self) -> set[str]:
        return {*self.names, *(each.name for each in self.ranges)}


def read_ranges(source: Source, operator: Atom, term: Atoms, bound: Collection[str]) -> Ranges:
    """`bound` holds the indices of the sums around this one."""
    in_subscripts = {name for atom in walk(term) for index in atom.indices for name in names_in(index)}
    found = Ranges()
    clauses = split(operator.below, ",", r"\\") if operator.below else []
    upper = operator.above
    if len(clauses) > 2 and spelling(clauses[-2]) == "...":  # i = 1, ..., n
        *clauses, _, upper = clauses
    for clause in clauses:
        signs = [atom.text for atom in clause if atom.is_sign(*RELATIONS, r"\in")]
        sides = split(clause, *RELATIONS, r"\in")
        if not all(sides):
            raise _unread(source, operator)
        if signs == [r"\in"]:
            _add_members(source, found, sides[0], sides[1])
        elif not signs or (signs == ["="] and names_in(sides[0]).isdisjoint(found.indices)):
            if any(atom.kind != "name" for atom in sides[0]):
                raise _unread(source, operator)
            found.ranges += [IndexRange(atom.text) for atom in sides[0]]
            for each in found.ranges if signs else ():  # i, j = 1
                each.lower = each.lower or sides[1]
        else:
            _add_chain(found, clause, in_subscripts - {*bound, *found.indices}, bound)
    if not clauses and len(new := in_subscripts - {*bound}) == 1:
        found.ranges.append(IndexRange(new.pop()))
    if not found.indices or (found.array and (found.ranges or upper)):
        raise _unread(source, operator)
    for each in found.ranges:
        each.upper = each.upper or upper
    return found


def _unread(source: Source, operator: Atom) -> Exception:
    return source.error(operator.start, rf"this range is not read. Write {operator.text}_{{i=1}}^{{n}}.")


def _add_members(source: Source, found: Ranges, left: Atoms, right: Atoms) -> None:
    r"""(i, j) \in E, i \in [n] or i \in \{1, \dots, n\}."""
    targets = left[0].parts if left[0].is_group("(") else left
    names = [atom.text for atom in targets if atom.kind == "name"]
    listed = split(right[0].parts, ",")
    if right[0].is_group("[") and len(listed) == 1:
        found.ranges += [IndexRange(name, [Atom("digit", "1", right[0].start)], listed[0]) for name in names]
    elif right[0].is_group(r"\{") and len(listed) == 3 and spelling(listed[1]) == "...":
        found.ranges += [IndexRange(name, listed[0], listed[2]) for name in names]
    elif len(right) == 1 and right[0].kind == "name" and not found.array:
        found.names, found.array = [*(each.name for each in found.ranges), *names], right
        found.ranges = []
    else:
        raise source.error(right[0].start, "this set is not read. Pass its members as data, one to a row.")


def _add_chain(found: Ranges, clause: Atoms, unbound: Collection[str], bound: Collection[str]) -> None:
    r"""1 \le i < j \le n, or j \ne i. What is not a bound of a new index is a condition."""
    signs = [atom.text for atom in clause if atom.is_sign(*RELATIONS)]
    sides = split(clause, *RELATIONS)
    if all(sign in _REVERSED for sign in signs):
        signs, sides = [_REVERSED[sign] for sign in reversed(signs)], sides[::-1]

    def is_new(place: int) -> bool:
        name, is_inner = spelling(sides[place]), 0 < place < len(signs)
        is_free_name = sides[place][0].kind == "name" and len(sides[place]) == 1 and name not in bound
        return is_free_name and name not in found.indices and (name in unbound or is_inner)

    places = [place for place in range(len(sides)) if is_new(place)]
    if len(sides) > 2:  # in 1 <= i <= n, n is a bound even if the term reads x_n
        places = [place for place in places if place < len(signs) or 0 in places]
    is_one_run = bool(places) and places[-1] - places[0] + 1 == len(places) and places[0] <= 1
    if not (is_one_run and places[-1] >= len(signs) - 1 and set(signs) <= {"<", "<="}):
        found.ranges += [IndexRange(spelling(sides[place])) for place in places]
        found.conditions.append(clause)
        return
    top = sides[-1] if places[-1] < len(signs) else ()
    for place in places:
        lower = _shifted(sides[place - 1], "+", signs[place - 1] == "<") if place else ()
        upper = _shifted(top, "-", signs[-1] == "<") if top else ()
        found.ranges.append(IndexRange(spelling(sides[place]), lower, upper))


def _shifted(side: Atoms, sign: str, is_strict: bool) -> Atoms:
    start = side[0].start
    return [*side, Atom("sign", sign, start), Atom("digit", "1", start)] if is_strict else side
