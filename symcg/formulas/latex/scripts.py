"""Subscripts, superscripts and accents: attached to their symbols, and told apart as labels or indices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from symcg.formulas.latex.lexer import Item
from symcg.formulas.parsing.source import Source

BIG_OPERATORS = {r"\sum": "Sum", r"\prod": "Product"}
RELATIONS = ("<", "<=", ">", ">=", "!=", "=")
_ACCENTS = (r"\hat", r"\bar", r"\tilde")
_ARGUMENT_COUNTS = {r"\frac": 2, r"\binom": 2, r"\sqrt": 1}


@dataclass(frozen=True)
class Atom:
    """An Item with its scripts. `parts` are a group's contents, or the groups that a command takes."""

    kind: str
    text: str
    start: int
    parts: Sequence["Atom"] = ()
    below: Sequence["Atom"] = ()
    above: Sequence["Atom"] = ()
    indices: Sequence[Sequence["Atom"]] = ()

    def walk(self) -> Iterator["Atom"]:
        yield self
        for atoms in (self.parts, self.below, self.above, *self.indices):
            for atom in atoms:
                yield from atom.walk()

    def is_sign(self, *texts: str) -> bool:
        return self.kind in ("sign", "word") and self.text in texts

    def is_group(self, *openers: str) -> bool:
        return self.kind == "group" and self.text in openers


Atoms = Sequence[Atom]


def walk(atoms: Atoms) -> Iterator[Atom]:
    return (part for atom in atoms for part in atom.walk())


def names_in(atoms: Atoms) -> set[str]:
    return {atom.text for atom in walk(atoms) if atom.kind == "name"}


def spelling(atoms: Atoms) -> str:
    return "".join(atom.text for atom in walk(atoms) if not atom.is_group("{"))


def split(atoms: Atoms, *signs: str) -> list[list[Atom]]:
    """The runs between signs or words of the outermost level."""
    runs: list[list[Atom]] = [[]]
    for atom in atoms:
        if atom.is_sign(*signs):
            runs.append([])
        else:
            runs[-1].append(atom)
    return runs


def attach(source: Source, items: Sequence[Item]) -> list[Atom]:
    """Give each command its arguments, and each symbol its scripts."""
    pending = list(reversed(items))
    atoms: list[Atom] = []

    def argument(owner: Item) -> Atom:
        if not pending or pending[-1].text in ("_", "^"):
            raise source.error(owner.start, f"{owner.text} lacks its argument. Add it in braces.")
        atom = take()
        return atom if atom.is_group("{") else Atom("group", "{", atom.start, [atom])

    def take() -> Atom:
        item = pending.pop()
        if item.kind == "group":
            return Atom("group", item.text, item.start, attach(source, item.items))
        if item.text in _ACCENTS:
            (symbol, *rest) = argument(item).parts
            if rest or symbol.kind != "name":
                raise source.error(item.start, f"{item.text} is read only on one letter. Define that first.")
            return replace(symbol, text=f"{symbol.text}_{item.text[1:]}")
        if item.text == r"\underset":
            below, (*before, symbol) = argument(item).parts, argument(item).parts
            atoms.extend(before)
            return replace(symbol, below=below)
        has_degree = item.text == r"\sqrt" and bool(pending) and pending[-1].text == "["
        count = _ARGUMENT_COUNTS.get(item.text, 0) + has_degree
        return Atom(item.kind, item.text, item.start, [argument(item) for _ in range(count)])

    while pending:
        if pending[-1].text not in ("_", "^"):
            atom = take()
            is_scripted_symbol = atom.is_group("{") and len(atom.parts) == 1 and not atom.parts[0].above
            atoms.append(atom.parts[0] if is_scripted_symbol and atom.parts[0].kind != "group" else atom)
            continue
        sign = pending.pop()
        if not atoms:
            raise source.error(sign.start, f"{sign.text} follows nothing. Put it after its symbol.")
        script = argument(sign).parts
        if atoms[-1].below if sign.text == "_" else atoms[-1].above:
            atoms[-1] = Atom("group", "{", atoms[-1].start, [atoms[-1]])
        atoms[-1] = replace(atoms[-1], below=script) if sign.text == "_" else replace(atoms[-1], above=script)
    return atoms


def is_transpose(script: Atoms, declared: Mapping[str, int]) -> bool:
    text = spelling(script)
    return text in (r"\top", r"\prime") or (text == "T" and "T" not in declared)


class Labels:
    """x_i is an entry where i is summed over or x is an array. Otherwise, as in t_0 and k_B, it is one name.

    `declared` gives the rank of each name that the caller knows.
    """

    def __init__(self, atoms: Atoms, declared: Mapping[str, int]) -> None:
        self._declared = declared
        operators = [atom for atom in walk(atoms) if atom.is_sign(*BIG_OPERATORS)]
        self._indices = {name for each in operators for name in _indices_under(each)}
        self._arrays = {name for name, rank in declared.items() if rank}
        for atom in walk(atoms):
            if atom.kind == "name" and self._holds_index(atom.below):
                self._arrays.add(atom.text)
            # A norm or a transpose of the bare name also shows an array.
            inner = atom.parts[0] if atom.is_group(r"\|") and len(atom.parts) == 1 else atom
            if (
                inner.kind == "name"
                and not inner.below
                and (inner is not atom or is_transpose(atom.above, declared))
            ):
                self._arrays.add(inner.text)

    def _holds_index(self, script: Atoms) -> bool:
        is_word = len(script) > 2 and all(atom.kind == "name" for atom in script)
        if is_word:  # as in V_{min}
            return names_in(script) <= self._indices
        has_operator = any(atom.is_sign("+", "-", ",", ":") for atom in script[1:])
        return has_operator or not names_in(script).isdisjoint(self._indices)

    def resolve(self, atoms: Atoms) -> list[Atom]:
        return [self._resolve(atom) for atom in atoms]

    def _resolve(self, atom: Atom) -> Atom:
        if atom.kind == "name":
            atom = self._with_indices(self._with_upper_label(atom))
        return replace(
            atom,
            parts=self.resolve(atom.parts),
            below=self.resolve(atom.below),
            above=self.resolve(atom.above),
            indices=[self.resolve(index) for index in atom.indices],
        )

    def _labelled(self, name: str, label: str) -> str:
        return name + label if name + label in self._declared else f"{name}_{label}"

    def _with_upper_label(self, atom: Atom) -> Atom:
        r"""x^*, y^{\text{obs}} and W^{(1)} are names, and x^{(i)} is an entry."""
        if len(atom.above) != 1:
            return atom
        (script,) = atom.above
        inside = spelling(script.parts)
        if script.is_group("(") and inside in self._indices:
            return replace(atom, above=(), indices=[script.parts])
        if script.is_sign("*"):
            label = "star"
        elif script.is_group("(") and inside.isdigit() and not script.above:
            label = inside
        elif (
            script.kind != "sign" and f"{atom.text}_{script.text}" in self._declared and len(script.text) > 1
        ):
            label = script.text
        else:
            return atom
        return replace(atom, text=self._labelled(atom.text, label), above=())

    def _with_indices(self, atom: Atom) -> Atom:
        if not atom.below:
            return atom
        label = self._labelled(atom.text, spelling(atom.below))
        is_index = self._holds_index(atom.below) or (
            atom.text in self._arrays and label not in self._declared
        )
        if label.isidentifier() and not is_index:
            return replace(atom, text=label, below=())
        return replace(atom, below=(), indices=[*atom.indices, *self._index_list(atom)])

    def _index_list(self, atom: Atom) -> list[list[Atom]]:
        """A_{ij} has two indices, and x_{2i} one."""
        script, rank = atom.below, self._declared.get(atom.text, 0)
        if rank == 1 or any(each.kind == "sign" and not each.is_sign(":", r"\cdot") for each in script):
            return split(script, ",")
        is_range = len(script) > 2 and any(each.is_sign(":") for each in script)
        starts_with_factor = script[0].kind == "digit" and (
            script[0].text != "1" or script[-1].kind == "digit"
        )
        if is_range or (starts_with_factor and rank != len(script)):
            return [list(script)]
        return [[each] for each in script]


def _indices_under(operator: Atom) -> set[str]:
    clauses = split(operator.below, ",", r"\\")
    names = [names_in(split(clause, "=", r"\in")[0]) for clause in clauses]
    return {name for each in names for name in each}
