"""An order of the unknowns in which the Hessian is a narrow band, with a border of a few full rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from symcg.derive.sparsity import coupled_reads
from symcg.graph import integers
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Array, Node

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

# Each row of the border costs a vector of memory, and a product by the Hessian.
MOST_BORDER_ROWS = 32
# A row is left out of the band if it is so many times longer than most.
_FULL_ROW = 10


@dataclass(frozen=True)
class Band:
    size: int  # with the border
    width: int  # entries on each side of the diagonal
    border: int = 0
    order: NDArray[np.intp] | None = None  # the unknown in each row, with the border last; None if unchanged

    @classmethod
    def dense(cls, size: int) -> "Band":
        return cls(size, size - 1)

    @property
    def colours(self) -> int:
        """How many products by the Hessian give the band, without the border."""
        return min(2 * self.width + 1, self.size - self.border)

    def places(self) -> NDArray[np.int32]:
        """The row of each unknown."""
        rows = np.arange(self.size, dtype=np.int32)
        if self.order is not None:
            rows[self.order] = rows.copy()
        return rows


def _ordered(size: int, width: int, order: NDArray[np.intp] | None, border: list[int]) -> Band:
    """The band in `order`, once the unknowns of `border` have been moved to the end."""
    if border != list(range(size - len(border), size)) or (border and order is not None):
        inside = np.ones(size, bool)
        inside[border] = False
        order = np.concatenate([np.flatnonzero(inside) if order is None else order[inside[order]], border])
    if len(border) == size:
        return Band.dense(size)
    return Band(size, min(width, size - len(border) - 1), len(border), order)


# From the formula.


def band_of_formula(binding: Any, size: int) -> Band | None:
    """The band that the subscripts show, with no look at the data. None if they show none.

    Several arrays are interleaved row by row, and a ring is folded in two.
    """
    analysis = binding.analysis
    pairs = coupled_reads(analysis.root) if analysis.root.height and not analysis.is_wide else None
    if pairs is None:
        return None
    layout, sizes = binding.program.layout, binding.values.sizes

    def place(read: Node) -> int:
        return int(evaluate(layout.position(read), sizes))

    border: set[int] = set()
    fixed_pairs, moving_pairs = [], []
    for pair in pairs:
        fixed = [place(read) for read in pair if not layout.position(read).free]
        if len(fixed) == 2:
            fixed_pairs.append(fixed)
        elif fixed:
            border.update(fixed)
        else:
            moving_pairs.append(pair)
    distances = [_rows_apart(*pair, sizes) for pair in moving_pairs]
    if None in distances:
        return None
    arrays = {array: [int(evaluate(extent, sizes)) for extent in array.shape] for array in layout.offsets}
    interleaves = any(first.data is not second.data for first, second in moving_pairs)
    is_ring = any(read.args[1].op == "imod" for pair in moving_pairs for read in pair)
    row_lengths = [int(np.prod(shape[1:])) for shape in arrays.values()]
    reach = max((distance or 0 for distance in distances), default=0) * (2 if is_ring else 1)
    width = (reach + 1) * (sum(row_lengths) if interleaves else max(row_lengths)) - 1 if moving_pairs else 0

    rings = {arrays[read.data][0] for pair in moving_pairs for read in pair} if is_ring else set()
    if len(rings) > 1:
        return None
    order = None
    if interleaves or is_ring:
        order = _by_rows(list(_rows(arrays, max(rings, default=0))), interleaves=interleaves)
    for first, second in fixed_pairs:
        if (
            first != second
            and (order is not None or abs(first - second) > width)
            and not {first, second} & border
        ):
            border.add(max(first, second))
    if len(border) > MOST_BORDER_ROWS or not all(0 <= unknown < size for unknown in border):
        return None
    return _ordered(size, width, order, sorted(border))


def _rows_apart(first: Node, second: Node, sizes: Any) -> int | None:
    """The distance between the first subscripts of two reads, if that is the same in every term."""

    def unwrapped(read: Node) -> Node:
        row = read.args[1]
        return row.args[0] if row.op == "imod" and row.args[1] is read.data.shape[0] else row

    distance = integers.minus(unwrapped(first), unwrapped(second))
    return None if distance.free else abs(int(evaluate(distance, sizes)))


def _rows(arrays: dict[Array, list[int]], ring: int) -> Iterator[NDArray[np.intp]]:
    """For each array, the row of each entry. Those of a ring are numbered from both ends in turn."""
    for count, *others in arrays.values():
        rows = np.arange(count)
        if count == ring:
            rows = np.minimum(2 * rows, 2 * (count - rows) - 1)
        yield np.repeat(rows, int(np.prod(others)))


def _by_rows(rows: list[NDArray[np.intp]], *, interleaves: bool) -> NDArray[np.intp]:
    if not interleaves:
        starts = np.cumsum([0, *map(len, rows)])
        rows = [own + start for own, start in zip(rows, starts, strict=False)]
    return np.argsort(np.concatenate(rows), kind="stable")


# From the entries.


def band_of_pattern(pattern: "csr_matrix") -> Band:
    """The narrower band of two: in the given order, and in that of Cuthill and McKee."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size, lengths = pattern.shape[0], np.diff(pattern.indptr)
    border = np.flatnonzero(lengths > _FULL_ROW * max(float(np.median(lengths)), 1))
    if len(border) > MOST_BORDER_ROWS:
        border = border[:0]
    inside = np.delete(np.arange(size), border)
    if len(border):
        pattern = pattern[inside][:, inside]
    entries = pattern.tocoo()
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True).astype(np.intp)
    places = Band(len(inside), 0, 0, order).places()
    given = int(np.abs(entries.row - entries.col).max(initial=0))
    reordered = int(np.abs(places[entries.row] - places[entries.col]).max(initial=0))
    if given <= reordered:
        return _ordered(size, given, None, border.tolist())
    return Band(size, reordered, len(border), np.concatenate([inside[order], border]))
