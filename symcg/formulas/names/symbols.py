"""The SymPy object for each name that a formula does not define."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain, count

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.names.declarations import Entry
from symcg.formulas.names.extents import Extents
from symcg.formulas.names.roles import Roles
from symcg.formulas.names.unknowns import Unknowns
from symcg.formulas.vocabulary import CONSTANTS, is_only_a_function


class SymbolTable:
    """`ranks` gives the number of axes of the unknowns whose shapes the formula is to fix.

    `taken` holds the names that the formula and its declarations use.
    """

    def __init__(
        self,
        roles: Roles,
        unknowns: Unknowns,
        ranks: Mapping[str, int],
        taken: Collection[str],
        has_boundary: bool,
    ) -> None:
        self._roles = roles
        self._unknowns = unknowns
        self._taken = {*taken, "n"}
        self._sizes_of_data: dict[tuple[str, int], sp.Symbol] = {}
        self._listed = set(roles.variables or ())
        self.extents = Extents()
        self.indices = roles.usage.indices
        self.has_shapes = roles.has_shapes
        self.allows_negative_indices = roles.has_matrices and not has_boundary
        self.is_function = roles.is_function
        self._entries = roles.declarations.entries
        self._give_shapes(ranks)
        self._arrays = {*roles.arrays, unknowns.vector}
        self.has_unknown_array = bool(unknowns.vector or unknowns.indexed or any(ranks.values()))
        self._integers = roles.sizes | self.indices | roles.in_subscripts
        self._integers |= {"n"} if self.has_unknown_array else set()
        # The sizes that sums over whole arrays may run to.
        self.sizes = roles.declarations.sizes | ({"n"} if self.has_unknown_array else set())
        self._constants = CONSTANTS.keys() - roles.declared - (set() if unknowns.is_euler else {"e"})
        self.vector = None if unknowns.vector is None else self(unknowns.vector)

    def _give_shapes(self, ranks: Mapping[str, int]) -> None:
        shapes = {
            name: list(map(self.extents.placeholder, shape))
            for name, shape in self._roles.value_shapes.items()
        }
        if self._unknowns.columns:
            shapes |= dict.fromkeys(self._unknowns.columns, [self.new_size()])
        for name, rank in ranks.items():
            shapes[name] = [self.extents.placeholder() for _ in range(rank)]
        for name, shape in shapes.items():
            if shape:
                self._entries[name] = _with_shape(self._entries.get(name, name), shape)

    def new_size(self) -> sp.Symbol:
        names = chain("mpq", (f"m{number}" for number in count(1)))
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        return sp.Symbol(name, integer=True)

    def size_of_data(self, array: sp.IndexedBase, number: int) -> sp.Symbol:
        """A name for the length of an axis of an array that has no shape."""
        if (array.name, number) not in self._sizes_of_data:
            self._sizes_of_data[array.name, number] = self.new_size()
        return self._sizes_of_data[array.name, number]

    def extent(self, array: sp.IndexedBase, number: int) -> sp.Expr | None:
        """None if it is not known."""
        if array.shape is not None:
            # The model knows a size by its name alone, so its assumptions may be those of the formula's.
            extent = array.shape[number]
            return extent.xreplace({size: sp.Symbol(size.name, integer=True) for size in extent.free_symbols})
        is_unknown = array.name == self._unknowns.vector or array.name in self._unknowns.indexed
        is_vector = all(len(indices) == 1 for indices in self._roles.usage.index_lists(array.name))
        return self("n") if is_unknown and is_vector else None

    def is_declared(self, name: str) -> bool:
        return name in self._roles.declared

    def __call__(self, name: str) -> sp.Basic:
        given = self._entries.get(name, name)
        if not isinstance(given, str):
            is_array = isinstance(given, sp.IndexedBase)
            return sp.IndexedBase(given.name) if name in self._arrays and not is_array else given
        if name in self._arrays:
            return sp.IndexedBase(given)
        if name in self._constants:
            return CONSTANTS[name]
        if name not in self._roles.declared:
            if name == "I" and self._unknowns.has_imaginary_unit:
                return sp.I
            _refuse_reserved(name)
        is_integer = name in self._integers and name not in self._listed
        return sp.Symbol(given, integer=True) if is_integer else sp.Symbol(given)


def _refuse_reserved(name: str) -> None:
    if is_only_a_function(name):
        raise InputError(f"{name} needs its argument in brackets, as in {name}(x).")
    if name == "I":
        raise InputError(
            "I may be a variable, the complex unit or the identity. Declare it, or write 1j or eye(n)."
        )
    if name == "end":
        raise InputError("end is the last index of an array with a shape, as in x(end). Here, name the size.")


def _with_shape(given: Entry, shape: Sequence[sp.Expr]) -> Entry:
    """A SymPy Symbol stays a number, and a declared shape stays."""
    if isinstance(given, str):
        return sp.IndexedBase(given, shape=tuple(shape))
    is_shapeless = isinstance(given, sp.IndexedBase) and given.shape is None
    return sp.IndexedBase(given.label, shape=tuple(shape)) if is_shapeless else given
