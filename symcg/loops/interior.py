"""The interior of a stencil: the cells far enough from the edges that every test on an index is decided."""

from collections.abc import Sequence
from fractions import Fraction

from symcg.graph import conditions, integers
from symcg.graph.conditions import FALSE, TRUE
from symcg.graph.nodes import Node
from symcg.graph.rewriting import transform
from symcg.plan.placement import Box, cell

# Edge cells take the slow path, so a threshold further in than this stays a test inside the loop.
WIDEST_EDGE = 48


def given(facts: Sequence[Node], roots: Sequence[Node]) -> list[Node]:
    """`roots` without the tests on indices that `facts` decide."""
    forms = [fact.args[0] for fact in facts if fact.op == "nonnegative"]

    def follows(test: Node) -> bool:
        slacks = (integers.gap(test.args[0], form) for form in forms) if test.op == "nonnegative" else ()
        return any(slack is not None and slack >= 0 for slack in slacks)

    def decided(node: Node) -> Node:
        if node.op != "nonnegative":
            return node
        return TRUE if follows(node) else FALSE if follows(conditions.negate(node)) else node

    return transform(roots, decided, lambda node: not node.free)


class Interior:
    """A box that shrinks as tests near its edges are assumed away."""

    def __init__(self, box: Box, whole: Box) -> None:
        self._edges = list(zip(box, whole, strict=True))
        self.lows = [low for low, _ in box]
        self.highs = [high for _, high in box]

    @property
    def box(self) -> Box:
        return tuple(zip(self.lows, self.highs, strict=True))

    def clip(self, box: Box) -> None:
        self.lows = [integers.greatest(old, low) for old, (low, _) in zip(self.lows, box, strict=True)]
        self.highs = [integers.least(old, high) for old, (_, high) in zip(self.highs, box, strict=True)]

    def simplify(self, roots: Sequence[Node]) -> list[Node]:
        return transform(roots, self._decided, lambda node: not node.free)

    def _decided(self, node: Node) -> Node:
        if node.op == "nonnegative":
            return self._assume(node)
        if node.op == "imod" and not node.args[1].free and self._axis_of(node.args[0]) is not None:
            form, modulus = node.args
            tests = (conditions.at_most(integers.whole(0), form), conditions.below(form, modulus))
            if all(test is TRUE or test.op == "nonnegative" and self._assume(test) is TRUE for test in tests):
                return form
        return node

    def _axis_of(self, form: Node) -> int | None:
        axis = next((axis for axis in range(len(self.lows)) if form.free == {cell(axis)}), None)
        return axis if axis is not None and integers.slope(form, cell(axis)) else None

    def _assume(self, test: Node) -> Node:
        form = test.args[0]
        axis = self._axis_of(form)
        if axis is None:
            return test
        rate = integers.parts(form)[1][cell(axis)]
        threshold = integers.times(integers.minus(form, integers.times(cell(axis), rate)), -1 / rate)
        # The test changes between `split - 1` and `split`.
        split = integers.round_up(threshold) if rate > 0 else integers.plus(integers.round_down(threshold), 1)
        above, below = (TRUE, FALSE) if rate > 0 else (FALSE, TRUE)
        lost_low, lost_high = (self._depth(threshold, axis, side) for side in (0, 1))
        if min(lost_low, lost_high) > WIDEST_EDGE:
            return test
        if lost_low <= lost_high:
            self.lows[axis] = integers.greatest(self.lows[axis], split)
            return above
        self.highs[axis] = integers.least(self.highs[axis], integers.plus(split, -1))
        return below

    def _depth(self, threshold: Node, axis: int, side: int) -> Fraction | float:
        """How far inside the low or high edge a threshold lies, if that is a constant."""
        gaps = [integers.gap(threshold, edges[side]) for edges in self._edges[axis]]
        return next((-gap if side else gap for gap in gaps if gap is not None), float("inf"))
