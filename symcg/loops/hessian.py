"""The Hessian as a list of small entries.

Each inner sum that matters gets a number after those of x. A *link* is its derivative by something that it
reads, and a *curve* is a weighted second derivative between two numbered values. With J the Jacobian that the
links give and W the curves, the Hessian is J'WJ; with no inner sums it is W itself.
"""

from collections.abc import Sequence

from symcg.derive import chain
from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ZERO
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Node, range_of
from symcg.loops.nests import Level, Nests, is_product
from symcg.loops.statements import Invoke, When


class TapingNests(Nests):
    def reverse(
        self, level: Level, body: Node, adjoint: Sequence[Node], guard: Node, parent: Node | None = None
    ) -> list[Node]:
        gradient, hessian = chain.second_order(body)
        order = {leaf: k for k, leaf in enumerate(gradient)}
        for leaf, first in gradient.items():
            if parent is not None:
                self._record(level, "link", [leaf], (parent, self._identity(level, leaf)), first)
            for other in sorted(order.keys() & hessian[leaf].keys(), key=order.__getitem__):
                if order[other] >= order[leaf]:
                    value = arithmetic.select(guard, arithmetic.mul(adjoint[0], hessian[leaf][other]), ZERO)
                    numbers = (self._identity(level, leaf), self._identity(level, other))
                    self._record(level, "curve" if other is leaf else "cross", [leaf, other], numbers, value)
        return super().reverse(level, body, adjoint, guard)

    def deposit(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        if leaf.op != "load":
            super().deposit(level, leaf, values)

    def _record(
        self, level: Level, kind: str, ends: list[Node], numbers: tuple[Node, Node], value: Node
    ) -> None:
        exists = conditions.all_of(leaf.args[0] for leaf in ends if leaf.op == "load")
        step = Invoke(kind, (*numbers, *self.resolve(level, [value])))
        level.body.append(step if exists is TRUE else When(exists, [step]))

    def _identity(self, level: Level, leaf: Node) -> Node:
        if leaf.op == "load":
            return integers.flat_position(leaf.args[1:], leaf.data.shape)
        if leaf.op == "carry":
            return level.identities[leaf]
        if leaf.op == "prefix":
            return integers.plus(self._first(level, leaf.args[0]), leaf.args[1])
        if leaf.op == "product":
            return integers.plus(self._first(level, leaf), self._steps(leaf))
        return self._first(level, leaf)

    def _steps(self, recurrence: Node) -> Node:
        return integers.greatest(integers.count(range_of(recurrence)), integers.whole(0))

    def _first(self, level: Level, total: Node) -> Node:
        home = level.home_of(total)
        if total not in home.identities:
            home.identities[total] = self.registers.new("number", "long")
            count = integers.whole(1) if total.op == "sum" else integers.plus(self._steps(total), 1)
            home.body.append(Invoke("number", (count,), result=home.identities[total]))
        return home.identities[total]

    def first_identity(self, level: Level, recurrence: Node) -> Node | None:
        return self._first(level, recurrence) if is_product(recurrence) else level.identities.get(recurrence)
