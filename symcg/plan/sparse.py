"""Sparse data changes a loop, not the formula: a sum that vanishes with A[i, j] runs over the stored entries.

Any other read of A searches its row, so it has the right value and still needs no dense copy.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ZERO, load
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node, Range, body_of, make, range_of, walk
from symcg.graph.rewriting import reindex, replace, transform
from symcg.graph.vanishing import split_vanishing
from symcg.model.scope import LARGEST_SIZE

_PARTS = ("starts", "indices", "values")


@dataclass(frozen=True)
class Compressed:
    """A matrix in CSR form (`axis` 0) or CSC form (1). A *line* is its row or its column."""

    matrix: Array
    axis: int

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        """Where each line starts, and for each stored entry its index along the line and its value."""
        stem = f"{self.matrix.name} {('row', 'column')[self.axis]}"
        starts, indices, values = (f"{stem} {part}" for part in _PARTS)
        any_length = (integers.whole(LARGEST_SIZE),)
        return (
            Array(starts, (integers.plus(self.matrix.shape[self.axis], 1),), "integer"),
            Array(indices, any_length, "integer"),
            Array(values, any_length, self.matrix.role),
        )

    def data(self, csr: Any) -> dict[str, Any]:
        """The contents of `arrays`, by name."""
        stored = csr.tocsc() if self.axis else csr
        contents = (stored.indptr.astype("int32", copy=False), stored.indices.astype("int32", copy=False))
        return {array.name: part for array, part in zip(self.arrays, (*contents, stored.data), strict=True)}

    def ends(self, read: Node) -> tuple[Node, Node]:
        """The positions of the line that `read` lies in. The second is exclusive."""
        guard, line = read.args[0], read.args[1 + self.axis]
        if guard is not TRUE:
            guard = conditions.inside([line], [self.matrix.shape[self.axis]])
        starts = self.arrays[0]
        return load(starts, [line], guard), load(starts, [integers.plus(line, 1)], guard)

    def search(self, read: Node, index: Node) -> Node:
        """The first position in the line of `read` whose index is at least `index`."""
        return make("search", (*self.ends(read), index), self.arrays[1])


def over_stored_entries(root: Node, sparse: Collection[Array]) -> Node:
    def restricted(node: Node) -> Node:
        return _restricted(range_of(node), body_of(node), sparse) if node.op == "sum" else node

    return with_searches(transform([root], restricted), sparse)[0] if sparse else root


def with_searches(roots: Sequence[Node], sparse: Collection[Array]) -> list[Node]:
    def searched(node: Node) -> Node:
        if node.op != "load" or node.data not in sparse:
            return node
        rows, column = Compressed(node.data, 0), node.args[2]
        _, indices, values = rows.arrays
        position = rows.search(node, column)
        in_row = conditions.below(position, rows.ends(node)[1])
        is_stored = conditions.same(load(indices, [position], in_row), column)
        return load(values, [position], conditions.all_of([in_row, is_stored]))

    return transform(roots, searched)


def forms_read(roots: Sequence[Node], sparse: Collection[Array]) -> list[Compressed]:
    """The compressed forms that `roots` need. CSC costs a second copy, so it is made only on demand."""
    read = {node.data for node in walk(roots) if node.op == "load"}
    forms = [Compressed(matrix, axis) for matrix in sparse for axis in (0, 1)]
    return [form for form in forms if form.arrays[0] in read]


def _restricted(span: Range, body: Node, sparse: Collection[Array]) -> Node:
    sums = []
    for read in walk([body]):
        if read.op == "load" and read.data in sparse and read.free <= body.free:
            axis = _line_axis(read, span.index)
            vanishing, rest = (ZERO, body) if axis is None else split_vanishing(body, read)
            if axis is not None and vanishing is not ZERO:
                sums.append(_along_line(Compressed(read.data, axis), read, span, vanishing))
                body = rest
    if body is not ZERO:
        sums.append(make("sum", (span.index, span.lower, span.upper, body)))
    return arithmetic.add(sums)


def _line_axis(read: Node, index: Node) -> int | None:
    """0 if `index` runs along a row of the matrix, and 1 if along a column."""
    for axis in (0, 1):
        line, along = read.args[1 + axis], read.args[2 - axis]
        if index not in line.free and integers.slope(along, index) == 1:
            return axis
    return None


def _along_line(form: Compressed, read: Node, span: Range, body: Node) -> Node:
    """The sum of `body`, in which the index of `span` now counts stored entries."""
    _, indices, values = form.arrays
    shift = integers.minus(read.args[2 - form.axis], span.index)
    low, high = integers.plus(span.lower, shift), integers.plus(integers.plus(span.upper, shift), 1)
    first, stop = form.ends(read)
    if low is not integers.whole(0):
        first = form.search(read, low)
    if high is not form.matrix.shape[1 - form.axis]:
        stop = form.search(read, high)
    position = integers.index("stored entry")
    (body,) = replace([body], {read: load(values, [position])}, lambda node: span.index not in node.free)
    original_index = integers.minus(load(indices, [span.index]), shift)
    (body,) = reindex([body], {span.index: original_index, position: span.index})
    return make("sum", (span.index, first, integers.plus(stop, -1), body))
