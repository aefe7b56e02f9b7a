"""Array stages that one term reads row by row, computed for a block of its rows at a time."""

from collections.abc import Sequence
from dataclasses import replace as with_changes

from symcg.graph import arithmetic, integers
from symcg.graph.nodes import Array, Node, Range, walk
from symcg.graph.rewriting import reindex, transform
from symcg.plan.stages import BLOCK, ArrayStage, Reader, Term

# A block's height is a multiple of this, and so of every height that the product kernel works in.
ROW_STEP = 24
_MOST_STEPS = 8
_ENTRIES_IN_A_BLOCK = 16384  # so that it stays in the second-level cache with its adjoint


def block_terms(
    terms: Sequence[Term], stages: Sequence[ArrayStage], others: Sequence[Reader] = ()
) -> list[ArrayStage]:
    """Moves each stage that can be blocked into its term, and returns the others.

    `stages` come after those that they read.
    """
    # Each body that may read a stage: the loop over its rows, and the term that it runs in, if any.
    readers: list[tuple[Node, Range, Term | None]] = [(term.body, term.span, term) for term in terms]
    readers += [(other.body, other.ranges[0], None) for other in others if other.ranges]
    whole: list[ArrayStage] = []
    for stage in reversed(stages):
        owners = {
            owner if _is_own_row(read, rows, stage) else None
            for body, rows, owner in readers
            for read in walk([body])
            if read.op == "load" and read.data == stage.array
        }
        owner = owners.pop() if len(owners) == 1 else None
        (owner.blocks if owner else whole).insert(0, stage)
        readers.append((stage.body, stage.ranges[0], owner))
    for term in terms:
        if term.blocks:
            _shrink_to_a_block(term)
    return whole


def _is_own_row(read: Node, rows: Range, stage: ArrayStage) -> bool:
    own = stage.ranges[0]
    has_same_rows = own.lower is rows.lower and own.upper is rows.upper
    return has_same_rows and read.args[1] is integers.minus(rows.index, rows.lower)


def _shrink_to_a_block(term: Term) -> None:
    """Gives the term's stages its own index, and arrays that hold just one block."""
    row, height = term.span.index, _block_height(term.blocks)
    row_in_block = integers.minus(row, BLOCK)
    shrunk: dict[Array, Array] = {
        stage.array: with_changes(stage.array, shape=(height, *stage.array.shape[1:]))
        for stage in term.blocks
    }

    def in_block(node: Node) -> Node:
        if node.op == "load" and node.data in shrunk:
            return arithmetic.load(shrunk[node.data], [row_in_block, *node.args[2:]])
        return node

    (term.body,) = transform([term.body], in_block)
    term.block_rows = height
    for stage in term.blocks:
        (stage.body,) = transform(reindex([stage.body], {stage.ranges[0].index: row}), in_block)
        stage.array = shrunk[stage.array]
        stage.ranges = (term.span, *stage.ranges[1:])
        stage.position = (row_in_block, *stage.position[1:])


def _block_height(stages: Sequence[ArrayStage]) -> Node:
    """As many rows as fit in cache, or more where each block must read a large second operand again."""
    width = integers.combine(((1, integers.volume(stage.array.shape[1:])) for stage in stages), 1)
    fitting = integers.quotient(integers.whole(_ENTRIES_IN_A_BLOCK // ROW_STEP), width)
    depths = [integers.count(stage.inner) for stage in stages if stage.inner]
    repaying = [integers.quotient(depth, integers.whole(ROW_STEP)) for depth in depths]
    steps = integers.least(
        integers.greatest(fitting, integers.whole(1), *repaying), integers.whole(_MOST_STEPS)
    )
    return integers.times(steps, ROW_STEP)
