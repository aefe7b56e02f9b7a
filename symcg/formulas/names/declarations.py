"""The variables and parameters that the caller lists, with their shapes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import sympy as sp

from symcg.errors import InputError
from symcg.text.characters import shorten, tidy

# A name as it was given, or the SymPy object that it stands for.
Entry: TypeAlias = sp.Symbol | sp.IndexedBase | str

_ENTRY = re.compile(r"[^\s,\[(]+(?: *[\[(][^\])]*[\])]?)?|[\[(]")
_WITH_SHAPE = re.compile(r"([^\s\[]+) *\[(.*)\]")
_TERM = r"(?:(\d{1,10})\*?)?([^\W\d]\w*)|(\d{1,10})"
_EXTENT = re.compile(rf"(?:{_TERM})(?:[-+](?:{_TERM}))*")


@dataclass(frozen=True)
class Declarations:
    """The keys are the names as a formula spells them. `variables` is None if they are to be found."""

    variables: dict[str, Entry] | None
    parameters: dict[str, Entry]
    has_written_shapes: bool = False  # as "A[m,n]" is
    value_shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)  # without axes of length 1
    columns: frozenset[str] = frozenset()  # parameters that stand for one row's entry of a table

    @property
    def entries(self) -> dict[str, Entry]:
        return {**(self.variables or {}), **self.parameters}

    @property
    def shapes(self) -> dict[str, tuple[sp.Expr, ...]]:
        arrays = {name: each for name, each in self.entries.items() if isinstance(each, sp.IndexedBase)}
        return {name: tuple(array.shape) for name, array in arrays.items() if array.shape is not None}

    @property
    def sizes(self) -> set[str]:
        extents = [extent for shape in self.shapes.values() for extent in shape]
        return {symbol.name for extent in extents for symbol in extent.free_symbols}

    def with_values(self, shapes: Mapping[str, Sequence[int]]) -> "Declarations":
        """With the shapes of the values of parameters. A table of one row or one column is a vector."""
        squeezed = {tidy(name): tuple(n for n in shape if n != 1) for name, shape in shapes.items()}
        return replace(
            self, value_shapes={name: each for name, each in squeezed.items() if name in self.parameters}
        )

    def with_shapes(self, written: Sequence[str]) -> "Declarations":
        """With shapes that the formula states itself, for the names that have none yet."""
        stated, _ = _read_list(written, "The formula")
        known = self.shapes

        def completed(entries: dict[str, Entry]) -> dict[str, Entry]:
            return {name: each if name in known else stated.get(name, each) for name, each in entries.items()}

        variables = None if self.variables is None else completed(self.variables)
        return replace(
            self, variables=variables, parameters=completed(self.parameters), has_written_shapes=True
        )


def read_declarations(variables: Any, parameters: Any) -> Declarations:
    unknowns, in_variables = (None, False) if variables is None else _read_list(variables, "variables")
    known, in_parameters = _read_list(() if parameters is None else parameters, "parameters")
    if unknowns == {}:
        raise InputError("variables is empty. Name at least one, or leave it out.")
    for name in known.keys() & (unknowns or {}).keys():
        raise InputError(f"{name} is both a variable and a parameter. Declare it as one of the two.")
    declarations = Declarations(unknowns, known, in_variables or in_parameters)
    for name in sorted(declarations.sizes & {*(unknowns or ()), *declarations.shapes}):
        raise InputError(
            f"{name} is a size in a shape, and also a variable or an array. Rename one of the two."
        )
    return declarations


def split_declarations(text: str) -> list[str]:
    """The entries of a list such as "W[n, k], b[k] s"."""
    return _ENTRY.findall(text)


def _read_list(entries: Any, what: str) -> tuple[dict[str, Entry], bool]:
    """The entries by name, and whether any has its shape written after it."""
    if isinstance(entries, str):
        entries = split_declarations(entries)
    elif isinstance(entries, (sp.Symbol, sp.IndexedBase, sp.MatrixSymbol)) or not isinstance(
        entries, Iterable
    ):
        entries = [entries]
    declared: dict[str, Entry] = {}
    has_written_shapes = False
    for given in entries:
        entry = _read_entry(given, what)
        has_written_shapes |= isinstance(entry, sp.IndexedBase) and entry is not given
        name = tidy(entry if isinstance(entry, str) else entry.name).strip()
        if not name.isidentifier():
            raise InputError(
                f"{what} holds {shorten(name)!r}, which is not a name. Use letters, digits and _, "
                "and write a shape as in A[m,n]."
            )
        if name in declared:
            raise InputError(f"{what} holds {name} twice. Name each once.")
        declared[name] = entry
    return declared, has_written_shapes


def _read_entry(given: Any, what: str) -> Entry:
    if isinstance(given, sp.MatrixSymbol):
        return sp.IndexedBase(given.name, shape=given.shape)
    if isinstance(given, (sp.Symbol, sp.IndexedBase)):
        return given
    if not isinstance(given, str):
        raise InputError(f"{what} holds {shorten(repr(given))}. List names, Symbols or IndexedBases.")
    if not (found := _WITH_SHAPE.fullmatch(given.strip())):
        return given.strip()
    shape = [_read_extent(text) for text in tidy(found[2]).split(",")]
    if None in shape:
        raise InputError(
            f"{what} holds {shorten(given)!r}, whose shape is not read. "
            "Give each axis a size such as n, 3 or 2*n - 1, with commas between."
        )
    return sp.IndexedBase(found[1], shape=tuple(shape))


def _read_extent(text: str) -> sp.Expr | None:
    text = re.sub(r" *([-+*]) *", r"\1", text.strip())
    if not _EXTENT.fullmatch(text):
        return None
    extent = sp.S.Zero
    for sign, factor, size, number in re.findall(rf"([-+]?)(?:{_TERM})", text):
        term = int(factor or 1) * sp.Symbol(size, integer=True) if size else int(number)
        extent += -term if sign == "-" else term
    return None if extent.is_number and extent < 1 else extent
