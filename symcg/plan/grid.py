"""Whether the unknowns lie on a grid, and which neighbours the Hessian couples there.

The formula says which reads meet in a second derivative. Their indices are then evaluated at the ends and the
middle of every loop, so that wrapped, clamped and mirrored indices need no rules of their own.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symcg.derive.sparsity import second_order_pattern
from symcg.errors import InputError
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Node, Range, body_of, leaves, range_of, walk
from symcg.model.layout import Layout

Integers = NDArray[np.int64]

MOST_COMPONENTS = 8
LONGEST_REACH = 4  # cells. Beyond this, a stencil is taken for a dense coupling
_SURELY_COMPONENTS = 4  # an axis this short is not worth coarsening
_LONGEST_LOCAL_SUM = 2 * LONGEST_REACH + 1  # a longer inner sum is no part of a stencil
_SAMPLES_AT_AN_END = LONGEST_REACH
_A_VECTOR = "the unknowns form a vector, not an array with two or three indices"


class NoGrid(InputError):
    """Its text says why not, as a clause."""


@dataclass(frozen=True)
class Grid:
    """Component c of the cell at `index` is entry `starts[c] + index @ strides` of the flat vector."""

    extents: tuple[int, ...]
    strides: tuple[int, ...]
    periodic: tuple[bool, ...]
    starts: tuple[int, ...]
    couplings: Integers  # rows of two components and the offset between their cells, with every transpose
    has_dense_part: (
        bool  # whether long sums or shared entries add to the Hessian what the couplings leave out
    )

    @property
    def offsets(self) -> Integers:
        return np.unique(self.couplings[:, 2:], axis=0)


def find_grid(root: Node, layout: Layout, named: Mapping[str, Any]) -> Grid:
    """The grid of the objective `root`, where `named` gives the sizes. Raises NoGrid."""
    shapes = {tuple(int(evaluate(side, named)) for side in unknown.shape) for unknown in layout.unknowns}
    if len(shapes) > 1:
        raise NoGrid("the unknowns have different shapes")
    shape, unknowns = shapes.pop(), len(layout.unknowns)
    if not shape or math.prod(shape) == 1:
        raise NoGrid("the unknowns are single numbers")
    finder = _PairFinder(layout)
    pairs = np.concatenate([np.empty((2, 0), np.int64), *finder.pairs(root, named, ())], axis=1)
    if len(shape) == 1:
        if finder.has_dense_part:
            raise NoGrid(_A_VECTOR)
        shape = _shape_in_a_vector(pairs % shape[0], shape[0])
    try:
        return _as_grid(pairs, (unknowns, *shape), _SURELY_COMPONENTS, finder.has_dense_part)
    except NoGrid:
        return _as_grid(pairs, (unknowns, *shape), MOST_COMPONENTS, finder.has_dense_part)


class _PairFinder:
    """Samples the pairs of flat positions at which the Hessian may not be zero."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.has_dense_part = False

    def pairs(self, body: Node, named: Mapping[str, Any], loops: tuple[int, ...]) -> Iterator[Integers]:
        """`named` holds samples of the enclosing indices, which broadcast to the shape `loops`."""
        if not body.active:
            return
        meeting = list(second_order_pattern(body)) if loops or body.height else []
        ends = {leaf for pair in meeting for leaf in pair}
        self.has_dense_part |= not loops and any(leaf.op != "load" for leaf in ends)
        # Outside all loops there are only a few entries, which a preconditioner can do without.
        reads = {leaf: list(self._reads(leaf, named, loops)) if loops else [] for leaf in ends}
        for first, second in meeting:
            for rows, columns in product(reads[first], reads[second]):
                both = np.stack([rows, columns])
                yield both[:, both.min(axis=0) >= 0]
        for leaf in leaves(body):
            if leaf.active and leaf.op != "load":
                samples = _samples(range_of(leaf), named, loops)
                inner = {**named, range_of(leaf).index.data: samples}
                yield from self.pairs(body_of(leaf), inner, samples.shape)

    def _reads(self, leaf: Node, named: Mapping[str, Any], loops: tuple[int, ...]) -> Iterator[Integers]:
        """For each read in `leaf`, its flat position at every sample, or -1 where it reads nothing."""
        if leaf.op == "load":
            position = self._layout.position(leaf)
            if any(node.op in ("load", "search") for node in walk([position, leaf.args[0]])):
                raise NoGrid("data decides which entries are coupled")
            if not position.free:  # one entry that every term reads
                self.has_dense_part = True
                return
            found = np.where(evaluate(leaf.args[0], named), evaluate(position, named), -1)
            yield np.broadcast_to(found, loops).astype(np.int64).reshape(-1)
            return
        span = range_of(leaf)
        lower, upper = _bounds(span, named)
        length = int(np.max(upper - lower)) + 1
        if length > _LONGEST_LOCAL_SUM:
            self.has_dense_part = True
            return
        for step in range(length):
            inner = {**named, span.index.data: np.minimum(lower + step, upper)}
            for part in leaves(body_of(leaf)):
                if part.active:
                    yield from self._reads(part, inner, loops)


def _bounds(span: Range, named: Mapping[str, Any]) -> tuple[Any, Any]:
    if any(node.op in ("load", "search") for node in walk([span.lower, span.upper])):
        raise NoGrid("data decides which entries are coupled")
    return evaluate(span.lower, named), evaluate(span.upper, named)


def _samples(span: Range, named: Mapping[str, Any], loops: tuple[int, ...]) -> Any:
    """Values of the index along a new first axis, for each sample of the enclosing loops."""
    lower, upper = (np.broadcast_to(end, loops) for end in _bounds(span, named))
    steps = range(min(_SAMPLES_AT_AN_END, max(1, int(np.max(upper - lower)) // 2 + 1)))
    values = [*(lower + step for step in steps), *(upper - step for step in steps)]
    if len(steps) == _SAMPLES_AT_AN_END:
        values.append((lower + upper) // 2)
    return np.clip(np.stack(values), lower, upper)


def _shape_in_a_vector(pairs: Integers, length: int) -> tuple[int, ...]:
    """The shape of a grid that is indexed by hand, as in x[m*i + j]. Neighbours give its strides away."""
    distances = np.abs(pairs[0] - pairs[1])
    shape: list[int] = []
    stride = 1
    while (far := distances[distances > LONGEST_REACH * stride + stride // 2]).size and len(shape) < 2:
        if (nearest := int(far.min())) < _LONGEST_LOCAL_SUM * stride:  # no gap, so a band
            break
        candidates = (nearest + step * stride + near for step in range(3) for near in range(3))
        wider = next((c for c in candidates if c % stride == 0 and length % c == 0 and c < length), None)
        if wider is None:
            break
        shape.insert(0, wider // stride)
        stride = wider
    if not shape:
        raise NoGrid(_A_VECTOR)
    return (length // stride, *shape)


def _as_grid(pairs: Integers, shape: tuple[int, ...], longest_components: int, has_dense_part: bool) -> Grid:
    """The first axis of `shape` counts the unknowns. It and the short ones hold the components."""
    axes = list(range(1, len(shape)))
    short = [0]
    for axis in sorted(axes, key=shape.__getitem__)[:-1]:
        fits = shape[axis] * math.prod(shape[k] for k in short) <= MOST_COMPONENTS
        if shape[axis] <= longest_components and fits:
            short.append(axis)
            axes.remove(axis)
    if len(axes) > 3 or shape[0] > MOST_COMPONENTS:
        raise NoGrid(f"a grid has at most three long axes, and {MOST_COMPONENTS} unknowns at each cell")

    strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
    short_shape = [shape[axis] for axis in short]
    starts = strides[short] @ np.indices(short_shape).reshape(len(short), -1)
    index = np.array(np.unravel_index(pairs, shape))
    components = np.ravel_multi_index(tuple(index[short]), short_shape)
    offsets, periodic = zip(
        *(_offsets(index[axis, 1] - index[axis, 0], shape[axis]) for axis in axes), strict=True
    )
    rows = _distinct(np.stack([*components, *offsets], axis=1))
    transposes = np.concatenate([rows[:, 1::-1], -rows[:, 2:]], axis=1)
    diagonals = [[c, c] + [0] * len(axes) for c in range(len(starts))]
    return Grid(
        extents=tuple(shape[axis] for axis in axes),
        strides=tuple(strides[axes].tolist()),
        periodic=periodic,
        starts=tuple(starts.tolist()),
        couplings=_distinct(np.concatenate([rows, transposes, diagonals])),
        has_dense_part=has_dense_part,
    )


def _distinct(rows: Integers) -> Integers:
    """As np.unique along the first axis, but fast, for entries of at most MOST_COMPONENTS in magnitude."""
    keys = rows @ (2 * MOST_COMPONENTS + 1) ** np.arange(rows.shape[1])
    return rows[np.unique(keys, return_index=True)[1]]


def _offsets(differences: Integers, extent: int) -> tuple[Integers, bool]:
    """The offsets along one axis, and whether they are shorter for taking it as periodic."""
    wrapped = (differences + extent // 2) % extent - extent // 2
    plain_reach, wrapped_reach = (int(np.abs(found).max(initial=0)) for found in (differences, wrapped))
    is_periodic = wrapped_reach < plain_reach and 2 * wrapped_reach < extent
    if (wrapped_reach if is_periodic else plain_reach) > LONGEST_REACH:
        raise NoGrid(f"the formula couples entries that are more than {LONGEST_REACH} cells apart")
    return (wrapped if is_periodic else differences), is_periodic


def colouring(grid: Grid) -> tuple[int, list[Integers]]:
    """Colours such that no cell is coupled to two of one colour: their number, and codes for each axis.

    A cell's colour is the sum of the codes of its indices, modulo that number.
    """
    offsets = grid.offsets
    separate = [
        _axis_colours(extent, int(np.abs(along).max()), is_periodic)
        for extent, along, is_periodic in zip(grid.extents, offsets.T, grid.periodic, strict=True)
    ]
    counts = [int(colours.max()) + 1 for colours in separate]
    # Codes in proportion to the index need fewer colours, such as 5 and not 9 for a Laplacian.
    for number in range(len(offsets), math.prod(counts)):
        rates = np.indices([number] * len(grid.extents)).reshape(len(grid.extents), -1)
        rates = rates[:, (rates[0] == 0) | (number % np.maximum(rates[0], 1) == 0)]  # the rest are multiples
        periods = np.where(grid.periodic, grid.extents, 0)[:, None]
        rates = rates[:, (rates * periods % number == 0).all(axis=0)]
        colours = np.sort(offsets @ rates % number, axis=0)
        for rate in rates.T[np.diff(colours, axis=0).all(axis=0)]:
            return number, [np.arange(n) * step % number for n, step in zip(grid.extents, rate, strict=True)]
    return math.prod(counts), [colours * math.prod(counts[:axis]) for axis, colours in enumerate(separate)]


def _axis_colours(extent: int, reach: int, is_periodic: bool) -> Integers:
    """Counts up in stretches no shorter than the stencil is wide, also across a periodic edge."""
    width = 2 * reach + 1
    if not is_periodic:
        return np.arange(extent) % width
    stretches = extent // width
    index = np.arange(extent)
    return index - -(-(index * stretches // extent) * extent // stretches)
