"""Which values inside loops are stored in arrays of their own, instead of being computed where they are used.

A value is stored if it is a matrix product or one of its operands, if a loop would compute it again for each
value of an index that it ignores, if it is wanted in several loops, or if it is a costly coefficient. So is a
column of unknowns, such as one coordinate of all atoms, that an inner loop would read at a stride.
"""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction

from symcg.derive import ray
from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ONE
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import REDUCTIONS, Array, Node, Range, body_of, is_leaf, leaves, make, range_of, walk
from symcg.graph.rewriting import reindex, replace
from symcg.plan import cost
from symcg.plan.products import Contraction, contraction, is_operand
from symcg.plan.stages import ArrayStage
from symcg.plan.storage import Storage

Ranges = tuple[Range, ...]

_LOOPS = frozenset(["sum", "maximum"])
_ARITHMETIC = frozenset(["call", "divide", "mul", "scale", "add", "select"])


class ArrayStages:
    """Rewrites the bodies of loops to read stages and tables, and collects those.

    Without `large_tables`, a table has one index and holds no sum, so that it is no longer than a loop.
    """

    def __init__(self, storage: Storage, loops: Iterable[tuple[Ranges, Node]], *, large_tables: bool) -> None:
        self._storage, self._large_tables = storage, large_tables
        self._found: dict[Hashable, ArrayStage] = {}
        self._homes: dict[Hashable, set[Hashable]] = {}  # the loops in which each inner sum would be computed
        for number, (ranges, body) in enumerate(loops):
            self._find_homes(ranges, body, (number,))

    @property
    def stages(self) -> list[ArrayStage]:
        """Each comes after those that it reads."""
        return list(self._found.values())

    def _find_homes(self, ranges: Ranges, body: Node, path: tuple[Hashable, ...]) -> None:
        """`path` tells each loop of `ranges` from any other over the same range."""
        for leaf in leaves(body):
            if leaf.op in _LOOPS and leaf.free:
                own = _own_ranges(leaf, ranges)
                homes = self._homes.setdefault(_key(own, leaf), set())
                if not homes:
                    self._find_homes((*ranges, range_of(leaf)), body_of(leaf), (*path, leaf))
                homes.add((path[: ranges.index(own[-1]) + 1], leaf))

    def with_tables(self, ranges: Ranges, body: Node) -> Node:
        """For a piece. A grid's tables of one index are small, so even a division pays there."""

        def is_tabulated(node: Node) -> bool:
            threshold = cost.SLOW if len(node.free) < len(ranges) else cost.TRANSCENDENTAL
            return self._fits_table(node, ranges) and cost.cost([node]) >= threshold

        nodes = walk([body], lambda node: is_leaf(node) or is_tabulated(node))
        return replace([body], {node: self._stored(node, ranges) for node in filter(is_tabulated, nodes)})[0]

    def with_stages(self, ranges: Ranges, body: Node, *, keep_root: bool = False) -> Node:
        """For a term, or with `keep_root` for the body of a stage."""
        new = self._shared_functions(body) | self._columns(ranges, body)

        def is_stored(node: Node) -> bool:
            return not (keep_root and node is body) and self._is_worth_storing(node, ranges)

        for node in walk([body], lambda node: node in new or is_leaf(node) or is_stored(node)):
            if node in new:
                continue
            if is_stored(node):
                new[node] = self._stored(node, ranges)
            elif node.op in _LOOPS and node.free:
                inner = self.with_stages((*ranges, range_of(node)), body_of(node))
                new[node] = make(node.op, (*node.args[:3], inner))
        return replace([body], new)[0]

    def _is_worth_storing(self, node: Node, ranges: Ranges) -> bool:
        if not node.free or node.op not in _LOOPS | _ARITHMETIC:
            return False
        if self._fits_table(node, ranges) and _is_costly(node):
            return True
        own = _own_ranges(node, ranges)
        if not _is_rectangle(own):
            return False
        is_repeated = own != ranges[: len(own)]
        if node.op not in _LOOPS:
            return is_repeated and len(own) == 1 and cost.cost([node]) >= cost.SLOW
        return (
            is_repeated or _product_in(node, own) is not None or len(self._homes.get(_key(own, node), ())) > 1
        )

    def _fits_table(self, node: Node, ranges: Ranges) -> bool:
        if node.active or not node.free or node.op != "sum" and node.op not in _ARITHMETIC:
            return False
        own = _own_ranges(node, ranges)
        if not self._large_tables and (len(own) > 1 or node.height):
            return False
        # Totals and recurrences are computed anew in each call, and a table is filled before any.
        is_plain = all(n.op == "sum" and n.free for n in walk([node]) if n.op in REDUCTIONS)
        return is_plain and _shape(own) is not None

    def _stored(self, node: Node, ranges: Ranges) -> Node:
        """What `node` becomes once it is stored."""
        product = _product_in(node, _own_ranges(node, ranges))
        if product and product.weight is not ONE:
            return self.with_stages(ranges, product.with_weight_outside(node))
        return self._read(node, ranges, is_table=self._fits_table(node, ranges))

    def _read(self, node: Node, ranges: Ranges, *, is_table: bool) -> Node:
        """A read of the array that holds `node`."""
        own = _own_ranges(node, ranges)
        known = self._storage.tables if is_table else self._found
        key = axes, value = _key(own, node)
        if key not in known:
            stage = self._stage(axes, value, is_table=is_table)
            known[key] = stage  # only now, so that it follows the stages that it reads
        return arithmetic.load(known[key].array, _position(own))

    def _stage(self, axes: Ranges, value: Node, *, is_table: bool) -> ArrayStage:
        product, inner = _product_in(value, axes), None
        if product and product.weight is ONE:
            inner = range_of(value)
            sides = [self._operand(side, (*axes, inner), is_table) for side in (product.left, product.right)]
            body = arithmetic.mul(*sides)
        else:
            plain = product.with_weight_outside(value) if product else value
            body = self._in_table(axes, plain) if is_table else self.with_stages(axes, plain, keep_root=True)
        name = f"table{len(self._storage.tables)}" if is_table else self._storage.stage_name()
        has_derivatives = value.active and value.op != "maximum"
        degree = ray.degrees(value).get(value)
        array = Array(name, _shape(axes) or (), "stage" if has_derivatives else "work", degree)
        return ArrayStage(array, axes, _position(axes), body, inner)

    def _in_table(self, ranges: Ranges, body: Node) -> Node:
        """The body of a table, whose own products and repeated sums are tables too."""
        new = {}
        for total in (leaf for leaf in leaves(body) if leaf.op == "sum"):
            own = _own_ranges(total, ranges)
            is_stored = _product_in(total, own) or own != ranges[: len(own)]
            if is_stored and self._fits_table(total, ranges):
                new[total] = self._read(total, ranges, is_table=True)
            else:
                inner = self._in_table((*ranges, range_of(total)), body_of(total))
                new[total] = make("sum", (*total.args[:3], inner))
        return replace([body], new)[0]

    def _operand(self, side: Node, ranges: Ranges, is_in_table: bool) -> Node:
        if is_operand(side):
            return side
        is_table = is_in_table or _is_costly(side) and self._fits_table(side, ranges)
        return self._read(side, ranges, is_table=is_table)

    def _shared_functions(self, body: Node) -> dict[Node, Node]:
        """Reads of a stage for each costly function of one unknown that `body` takes at several places."""
        index = integers.index("entry")
        places: dict[Node, dict[Node, Node]] = {}
        for node in walk([body], lambda node: is_leaf(node) or _only_read(node) is not None):
            if (read := _only_read(node)) is not None:
                (function,) = replace([node], {read: arithmetic.load(read.data, [index])})
                places.setdefault(function, {})[node] = read
        new: dict[Node, Node] = {}
        for function, reads in places.items():
            if len(reads) > 1 and function.free == {index}:
                (length,) = next(iter(reads.values())).data.shape
                everywhere = (Range(index, integers.whole(0), integers.plus(length, -1)),)
                array = self._read(function, everywhere, is_table=False).data
                new |= {node: arithmetic.load(array, read.args[1:]) for node, read in reads.items()}
        return new

    def _columns(self, ranges: Ranges, body: Node) -> dict[Node, Node]:
        """Reads of a contiguous copy, for each `x[stride*j + offset]` in a long inner loop over j."""
        inner, index = ranges[-1], integers.index("entry")
        length = integers.longest_count(inner, ranges[:-1])
        if len(ranges) < 2 or length is None or integers.constant_of(length) is not None:
            return {}
        new = {}
        for read in leaves(body):
            if found := _column_of(read, inner.index):
                stride, offset = found
                last = integers.quotient(
                    integers.plus(read.data.shape[0], -1 - offset), integers.whole(stride)
                )
                entry = arithmetic.load(read.data, [integers.combine([(stride, index)], offset)])
                column = self._read(entry, (Range(index, integers.whole(0), last),), is_table=False).data
                row = integers.times(integers.plus(read.args[1], -offset), Fraction(1, stride))
                new[read] = arithmetic.load(column, [row])
        return new


def _column_of(read: Node, index: Node) -> tuple[int, int] | None:
    """The stride and the least offset of a read of unknowns that skips entries as `index` moves."""
    if read.op != "load" or read.data.role != "variable" or read.args[0] is not TRUE or len(read.args) > 2:
        return None
    offset, rates = integers.parts(read.args[1])
    if list(rates) != [index] or rates[index] < 2 or integers.denominator(read.args[1]) > 1:
        return None
    return int(rates[index]), int(offset % rates[index])


def _only_read(node: Node) -> Node | None:
    """The entry of a vector of unknowns of which `node` is a costly function, if it reads nothing else."""
    if not node.active or cost.own_cost(node) < cost.TRANSCENDENTAL:
        return None
    read, *others = leaves(node)
    is_plain = read.op == "load" and read.args[0] is TRUE and len(read.args) == 2 and read.free
    return read if is_plain and not others else None


def _is_costly(node: Node) -> bool:
    return node.height > 0 or cost.cost([node]) >= cost.TRANSCENDENTAL


def _product_in(node: Node, own: Ranges) -> Contraction | None:
    is_rectangle = node.op == "sum" and _is_rectangle((*own, range_of(node)))
    return contraction(node, [span.index for span in own]) if is_rectangle else None


def _axis(number: int) -> Node:
    return integers.index(f"axis{number}")


def _own_ranges(node: Node, ranges: Ranges) -> Ranges:
    """The loops whose indices `node` needs, with those that their bounds need."""
    needed, own = set(node.free), []
    for span in reversed(ranges):
        if span.index in needed:
            own.append(span)
            needed = needed - {span.index} | span.lower.free | span.upper.free
    return tuple(reversed(own))


def _key(own: Ranges, node: Node) -> tuple[Ranges, Node]:
    """The loops and the value with standard names for their indices, so that equal stages are found equal."""
    new = {span.index: _axis(number) for number, span in enumerate(own)}
    axes = tuple(Range(*reindex([span.index, span.lower, span.upper], new)) for span in own)
    return axes, reindex([node], new)[0]


def _is_rectangle(ranges: Sequence[Range]) -> bool:
    """Whether the bounds hold sizes alone."""
    return not any(end.free or leaves(end) for span in ranges for end in (span.lower, span.upper))


def _position(ranges: Ranges) -> tuple[Node, ...]:
    return tuple(integers.minus(span.index, span.lower) for span in ranges)


def _shape(ranges: Ranges) -> tuple[Node, ...] | None:
    """None if the length of a loop depends on data."""
    shape = []
    for depth, span in enumerate(ranges):
        length = integers.longest_count(span, ranges[:depth])
        if length is None or leaves(length):
            return None
        shape.append(integers.greatest(length, integers.whole(0)) if length.op != "extent" else length)
    return tuple(shape)
