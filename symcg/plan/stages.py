"""What a plan consists of.

A *stage* is something that is computed in full before anything reads it: a total, or an array. The body of a
total is split into *pieces*, which read the unknowns only near one cell, so that their gradient is a gather,
and *terms*, whose gradient is scattered.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from symcg.graph import arithmetic, integers
from symcg.graph.nodes import Array, Node, Range
from symcg.plan.placement import Placement

# The first row of the block that a term is working on.
BLOCK = integers.index("block")


@dataclass(frozen=True)
class Piece:
    ranges: tuple[Range, ...]
    body: Node
    reads: dict[Node, Placement]  # the reads of unknowns that move with the indices
    anchor: Placement  # the cell at which the value of an iteration is counted
    may_leave_x: bool  # whether that cell can lie outside its array, on the boundary


@dataclass(eq=False)
class ArrayStage:
    """`array[position] = body` over `ranges`."""

    array: Array
    ranges: tuple[Range, ...]
    position: tuple[Node, ...]
    body: Node
    inner: Range | None = None  # for a matrix product: the entry is then the sum of `body` over this
    level: int = 0

    @property
    def entry(self) -> Node:
        return arithmetic.load(self.array, self.position)

    @property
    def loops(self) -> tuple[Range, ...]:
        return (*self.ranges, self.inner) if self.inner else self.ranges


@dataclass(eq=False)
class Term:
    span: Range
    body: Node
    # Arrays that only this term reads, and only in its own row. They are computed for a block of rows at a
    # time, just before they are used, and so never leave the cache.
    blocks: list[ArrayStage] = field(default_factory=list)
    block_rows: Node | None = None


@dataclass(eq=False)
class Reader:
    """A loop that runs after every stage, such as that over the outputs of a vector function."""

    ranges: tuple[Range, ...]
    body: Node


@dataclass(eq=False)
class TotalStage:
    total: Node | None  # a reduction with no outer index. None: the sums that the objective adds up
    sums: list[tuple[Range, Node]] = field(default_factory=list)  # whole; `pieces` and `terms` split them
    pieces: list[Piece] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)
    level: int = 0  # above that of every stage that it reads


Stage = TotalStage | ArrayStage


@dataclass(frozen=True)
class Plan:
    inner: list[Stage]  # by level
    direct: TotalStage
    rest: Node  # the objective less the direct sums
    guards_adjoints: bool  # whether a sum lies in a branch, so that its adjoint may be 0 where it is NaN
    guards_products: bool  # the same, for a sum that not even the branch's condition reads

    @property
    def stages(self) -> list[Stage]:
        return [*self.inner, self.direct]

    @property
    def totals(self) -> list[TotalStage]:
        return [stage for stage in self.stages if isinstance(stage, TotalStage)]

    @property
    def arrays(self) -> list[ArrayStage]:
        return [stage for stage in self.inner if isinstance(stage, ArrayStage)]

    @property
    def terms(self) -> list[Term]:
        return [term for stage in self.totals for term in stage.terms]

    @property
    def blocks(self) -> list[ArrayStage]:
        return [stage for term in self.terms for stage in term.blocks]

    def loop_bodies(self) -> list[tuple[tuple[Range, ...], Node]]:
        """Every expression of the plan, with the loops around it."""
        return [
            ((), self.rest),
            *((piece.ranges, piece.body) for stage in self.totals for piece in stage.pieces),
            *(((term.span,), term.body) for term in self.terms),
            *((stage.loops, stage.body) for stage in (*self.arrays, *self.blocks)),
        ]
