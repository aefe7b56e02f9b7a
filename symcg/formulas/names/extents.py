"""The lengths of axes: whether two of them agree, and what that tells of those that nobody declared."""

import sympy as sp

from symcg.errors import InputError

# The length of a vector of ones or of an identity matrix in print, which is that of whatever it meets.
ANY = sp.Symbol("any length", integer=True)
_LONGEST_BLOCK = 24


class Extents:
    """A declared size equals only itself. A placeholder becomes equal to the first extent that it meets.

    Data whose shape comes from its value has placeholders too, so that the C serves data of other sizes.
    """

    def __init__(self) -> None:
        self.placeholders: list[sp.Symbol] = []
        self._solutions: dict[sp.Symbol, sp.Expr] = {}
        self._values: dict[sp.Symbol, sp.Expr] = {}

    def placeholder(self, value: int | None = None) -> sp.Symbol:
        symbol = sp.Symbol(f"extent {len(self.placeholders)}", integer=True)
        self.placeholders.append(symbol)
        if value is not None:
            self._values[symbol] = sp.Integer(value)
        return symbol

    def resolve(self, extent: sp.Expr) -> sp.Expr:
        while extent.free_symbols & self._solutions.keys():
            extent = extent.xreplace(self._solutions)
        return extent

    def value(self, extent: sp.Expr) -> sp.Expr:
        """A number, if the data tells it."""
        return self.resolve(extent).xreplace(self._values)

    def is_open(self, extent: sp.Expr) -> bool:
        """Whether neither a declaration nor data fixes it."""
        return self.value(extent).has(*self.placeholders)

    def show(self, shape: tuple[sp.Expr, ...]) -> str:
        shown = ["?" if self.is_open(extent) else str(self.value(extent)) for extent in shape]
        return f"({', '.join(shown)}{',' * (len(shape) == 1)})"

    def may_match(self, first: sp.Expr, second: sp.Expr) -> bool:
        difference = self.resolve(first - second)
        if difference == 0 or difference.has(ANY):
            return True
        if not difference.has(*self.placeholders):
            return False
        known = self.value(difference)
        return known == 0 or not known.is_number

    def match(self, first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
        """The common extent of two axes that must be equally long, or None if they are not."""
        first, second = self.resolve(first), self.resolve(second)
        if first == second or ANY in (first, second):
            return second if first == ANY else first
        if self.may_match(first, second) and self._solve(first - second):
            return self.resolve(first)
        return _common_count_of_blocks(first, second)

    def _solve(self, zero: sp.Expr) -> bool:
        """Express one placeholder in the other extents: for choice, the latest one that has no value."""
        present = [symbol for symbol in reversed(self.placeholders) if zero.has(symbol)]
        for symbol in sorted(present, key=lambda symbol: symbol in self._values):
            rate = zero.coeff(symbol)
            if rate in (1, -1) and not (zero - rate * symbol).has(symbol):
                self._note_value(zero)
                self._solutions[symbol] = symbol - zero / rate
                return True
        if self.value(zero) != 0:
            return False
        self._solutions |= {symbol: self._values[symbol] for symbol in present}
        return True

    def _note_value(self, zero: sp.Expr) -> None:
        """A declared size that has met data has a value from then on."""
        number, rest = self.value(zero).as_coeff_Add()
        rate, size = rest.as_coeff_Mul()
        if size.is_Symbol and size not in self.placeholders:
            self._values[size] = -number / rate

    def fixed(self, extent: sp.Expr, operation: str, largest: int) -> int:
        """The extent as a number, for an operation that is written out entry by entry."""
        value = self.value(extent)
        if not value.is_Integer or value > largest or self.match(extent, value) is None:
            raise InputError(
                f"{operation} is supported only for a fixed size up to {largest}, and this size is {value}. "
                "Declare the shape with numbers, as in F[3,3], or pass the result as data."
            )
        return int(value)


def _common_count_of_blocks(first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
    """x(1:2:end) and x(2:2:end) match only for even n. The length n/2 says so, and refuses an odd n later."""
    sizes = first.free_symbols | second.free_symbols
    if len(sizes) != 1:
        return None
    (size,), blocks = sizes, sp.Dummy(integer=True)
    for block in range(2, _LONGEST_BLOCK + 1):
        counts = {length.xreplace({size: block * blocks}) for length in (first, second)}
        if len(counts) == 1 and (extra := counts.pop() - blocks).is_Integer:
            return size / block + extra
    return None
