"""The translation that fits: which undeclared unknowns are arrays, their shapes, and where indices start.

Nothing is guessed from the look of a name. Each possibility is translated, and those whose shapes do not
fit drop out.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.analysis import Analysis
from symcg.formulas.expressions import free_symbols, substitute
from symcg.formulas.names.indexing import base_of_spelling, is_in_print, may_count_from_one, reads_entry_n
from symcg.formulas.names.symbols import SymbolTable
from symcg.formulas.translation.arrays import Array, Arrays, UndecidedRank, Value, entry_of
from symcg.formulas.translation.dialect import dialect_of
from symcg.formulas.translation.translator import Translator

_MOST_TRANSLATIONS = 100
_N = sp.Symbol("n", integer=True)
_DECLARE = "Declare the variables with their shapes, as in W[n,k], b[k], s."


@dataclass(frozen=True)
class Translation:
    """`base` is None if nothing in the formulas depends on it. `renamed` replaces placeholders by sizes."""

    values: Sequence[Value]
    symbols: SymbolTable
    arrays: Arrays
    ranks: Mapping[str, int]
    base: int | None
    renamed: Mapping[sp.Basic, sp.Basic]

    @property
    def entries(self) -> sp.Tuple:
        return sp.Tuple(*map(entry_of, self.values))

    def symbol(self, name: str) -> sp.Basic:
        return self.renamed.get(symbol := self.symbols(name), symbol)

    def unfixed(self) -> list[str]:
        """The unknowns with an axis whose length the formula leaves open."""
        shapes = {name: self.symbols(name).shape for name, rank in self.ranks.items() if rank}
        return [name for name, shape in shapes.items() if any(map(self.symbols.extents.is_open, shape))]


def translate(analysis: Analysis, has_boundary: bool, wants_numbers: bool) -> Translation:
    source, tokens, roles = analysis.source, analysis.tokens, analysis.roles

    def with_base(base: int) -> Translation:
        return _Search(analysis, base, has_boundary, wants_numbers).best()

    if (base := base_of_spelling(source, tokens, roles, analysis.unknowns)) is not None:
        return with_base(base)
    in_print = is_in_print(source, tokens)
    if in_print and (roles.has_matrices or source.is_latex):
        with suppress(InputError):
            if may_count_from_one((from_one := with_base(1)).entries):
                return from_one
    from_zero = with_base(0)
    if not from_zero.arrays.has_used_base:
        return replace(from_zero, base=1 if in_print and may_count_from_one(from_zero.entries) else None)
    if roles.has_shapes and not has_boundary and reads_entry_n(from_zero.entries):
        with suppress(InputError):
            if may_count_from_one((from_one := with_base(1)).entries):
                return from_one
    return from_zero


class _Search:
    def __init__(self, analysis: Analysis, base: int, has_boundary: bool, wants_numbers: bool) -> None:
        self._analysis = analysis
        self._base = base
        self._has_boundary = has_boundary
        self._wants_numbers = wants_numbers
        self._roles = roles = analysis.roles
        declarations = roles.declarations
        self._dialect = dialect_of(analysis.source, roles.usage.nodes, roles.has_matrices)
        self._taken = {*declarations.entries, *declarations.sizes, *(token.text for token in analysis.tokens)}
        self._candidates = analysis.unknowns.candidates() if roles.has_shapes else []
        self._places: dict[str, str] = {}
        self._errors: list[InputError] = []
        self._count = 0

    def best(self) -> Translation:
        known = self._known_ranks()
        choices = (dict(zip(known, ranks, strict=True)) for ranks in product(*known.values()))
        fitting = [translation for ranks in choices for translation in self._translations(ranks)]
        if not fitting:
            raise self._errors[0]
        fewest = min(each.arrays.broadcasts for each in fitting)
        fitting = self._unambiguous([each for each in fitting if each.arrays.broadcasts == fewest])
        return self._with_sizes(
            min(fitting, key=lambda each: (len(each.unfixed()), sum(each.ranks.values())))
        )

    def _open_names(self) -> list[str]:
        """The unknowns that may be arrays. Where one has a declared shape, those without are numbers."""
        entries = self._roles.declarations.entries
        if any(not isinstance(entries.get(name, name), str) for name in self._candidates):
            return []
        return [
            name for name in self._candidates if name not in self._analysis.unknowns.indexed and name != "n"
        ]

    def _known_ranks(self) -> dict[str, Sequence[int]]:
        """Indices tell a rank, and by convention an x that is summed whole is an array."""
        usage, unknowns = self._roles.usage, self._analysis.unknowns
        ranks: dict[str, Sequence[int]] = {}
        for name in unknowns.indexed if self._roles.has_shapes else ():
            rank = max(map(len, usage.index_lists(name)), default=1)
            if name not in self._roles.declarations.shapes and usage.needs_shape(name, rank):
                ranks[name] = (1, 2) if rank == 1 else (rank,)
        if "x" in self._open_names() and unknowns.is_summed_whole("x"):
            ranks["x"] = (1, 2)
        return ranks

    def _translations(self, ranks: dict[str, int]) -> Iterator[Translation]:
        self._count += 1
        if self._count > _MOST_TRANSLATIONS:
            raise InputError(f"The formula leaves too many shapes open. {_DECLARE}")
        try:
            yield self._translate(ranks)
        except UndecidedRank as question:
            self._places[question.name] = question.place
            for rank in (0, 1, 2) if question.place == "left" else (1, 2, 0):
                yield from self._translations(ranks | {question.name: rank})
        except InputError as error:
            self._errors.append(error)

    def _translate(self, ranks: dict[str, int]) -> Translation:
        analysis = self._analysis
        symbols = SymbolTable(self._roles, analysis.unknowns, ranks, self._taken, self._has_boundary)
        undecided = set(self._open_names()) - ranks.keys()
        arrays = Arrays(self._base, self._dialect, symbols.extents, self._taken, undecided)
        translator = Translator(analysis.source, symbols, arrays)
        values = translator.translate(self._roles.usage.definitions, analysis.formulas)
        for value, formula in zip(values, analysis.formulas, strict=True):
            if self._wants_numbers and isinstance(value, Array):
                found = "a vector" if value.rank == 1 else "a matrix"
                raise analysis.source.error(
                    formula.start,
                    f"the objective is {found} of shape {symbols.extents.show(value.shape)}, not a number. "
                    "Sum it, or give each array an index.",
                )
        return Translation(values, symbols, arrays, ranks, self._base, {})

    def _unambiguous(self, fitting: list[Translation]) -> list[Translation]:
        """A number stands before a matrix, and a vector after it. Other doubts are refused."""
        is_listed = self._roles.variables is not None
        for name, place in self._places.items():
            as_array = [each for each in fitting if each.ranks.get(name)]
            as_number = [each for each in fitting if not each.ranks.get(name)]
            if not (as_array and as_number):
                continue
            # Listed without shapes, they are all numbers if that fits.
            is_plain = is_listed and not any(rank for each in as_number for rank in each.ranks.values())
            if place == "right" and not is_listed:
                fitting = as_array
            elif place == "left" and (all(name in each.unfixed() for each in as_array) or is_plain):
                fitting = as_number
            else:
                raise InputError(
                    f"{name} may be a number or an array. {_DECLARE} Or multiply a number with .*"
                )
        return fitting

    def _with_sizes(self, translation: Translation) -> Translation:
        """Give a size's name to each placeholder that is left."""
        symbols, extents = translation.symbols, translation.symbols.extents
        if not extents.placeholders:
            return translation
        roles = self._roles
        unknown_axes = [
            each for name, rank in translation.ranks.items() if rank for each in symbols(name).shape
        ]
        n_is_taken = "n" in {*roles.declared, *roles.declarations.sizes, *roles.usage.defined}
        if len(unknown_axes) == 1 and not n_is_taken:
            is_named_elsewhere = "n" in roles.usage.free or any(
                extents.resolve(p) == _N for p in extents.placeholders
            )
            if extents.is_open(unknown_axes[0]) or not is_named_elsewhere:
                extents.match(unknown_axes[0], _N)
        for name in translation.unfixed():
            raise InputError(f"The formula does not fix the shape of {name}. {_DECLARE}")
        for placeholder in extents.placeholders:
            if extents.resolve(placeholder) == placeholder:
                extents.match(placeholder, symbols.new_size())
        renamed: dict[sp.Basic, sp.Basic] = {each: extents.resolve(each) for each in extents.placeholders}
        for array in map(symbols, [*roles.value_shapes, *translation.ranks]):
            if isinstance(array, sp.IndexedBase):
                renamed[array] = sp.IndexedBase(array.label, shape=tuple(map(extents.resolve, array.shape)))
        named = replace(
            translation, values=[_renamed(each, renamed) for each in translation.values], renamed=renamed
        )
        is_a_size = n_is_taken or "n" in roles.sizes or any(extent.has(_N) for extent in renamed.values())
        if _N in free_symbols(named.entries) and not is_a_size:
            raise InputError(
                "n may be the size of any axis. Write length(y) or size(A, 1), or declare the shapes."
            )
        return named


def _renamed(value: Value, renamed: Mapping[sp.Basic, sp.Basic]) -> Value:
    if not isinstance(value, Array):
        return substitute(value, renamed)
    shape = tuple(extent.xreplace(renamed) for extent in value.shape)
    return replace(value, shape=shape, entry=substitute(value.entry, renamed))
