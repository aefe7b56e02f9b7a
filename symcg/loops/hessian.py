"""The Hessian as two lists of entries, from which it follows as J'WJ.

The unknowns are numbered by their place in the flat vector, and each inner sum that matters gets a number
after those. W holds the weighted *second* derivatives between numbered values, and J follows from the *first*
derivatives of each inner sum by what it reads. With no inner sums, the Hessian is W itself.
"""

from collections.abc import Sequence
from dataclasses import replace

from symcg.derive import chain
from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ZERO
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node, range_of
from symcg.loops.nests import Adjoint, Level, Nests, is_nonlinear
from symcg.loops.statements import Assign, Invoke, Loop, Statement, When, clear


class HessianNests(Nests):
    def reverse(self, level: Level, body: Node, adjoint: Adjoint, owner: Node | None = None) -> list[Node]:
        gradient, hessian = chain.second_order(body)
        order = {leaf: k for k, leaf in enumerate(gradient)}
        for leaf, first in gradient.items():
            if owner is not None:
                self._record(level, "first", [leaf], (owner, self._number(level, leaf)), first)
            later = [other for other in order.keys() & hessian[leaf].keys() if order[other] >= order[leaf]]
            for other in sorted(later, key=order.__getitem__):
                weighted = arithmetic.mul(adjoint.weights[0], hessian[leaf][other])
                numbers = (self._number(level, leaf), self._number(level, other))
                kind = "second" if other is leaf else "mixed"
                self._record(
                    level, kind, [leaf, other], numbers, arithmetic.select(adjoint.guard, weighted, ZERO)
                )
        return super().reverse(level, body, adjoint)

    def add_adjoint(self, level: Level, leaf: Node, values: Sequence[Node]) -> None:
        if leaf.op != "load":  # the gradient itself is not wanted
            super().add_adjoint(level, leaf, values)

    def _record(
        self, level: Level, kind: str, ends: list[Node], numbers: tuple[Node, Node], value: Node
    ) -> None:
        exists = conditions.all_of(leaf.args[0] for leaf in ends if leaf.op == "load")
        step = Invoke(kind, (*numbers, *self.resolve(level, [value])))
        level.body.append(step if exists is TRUE else When(exists, [step]))

    def _number(self, level: Level, leaf: Node) -> Node:
        match leaf.op:
            case "load":
                return self.layout.position(leaf)
            case "carry":
                return level.numbers[leaf]
            case "prefix":
                return integers.plus(self._first_number(level, leaf.args[0]), leaf.args[1])
            case "product":
                return integers.plus(self._first_number(level, leaf), _steps(leaf))
        return self._first_number(level, leaf)

    def _first_number(self, level: Level, total: Node) -> Node:
        """A sum takes one number, and a recurrence one for each of its partial results."""
        home = level.home_of(total)
        if total not in home.numbers:
            home.numbers[total] = self.registers.new("number", "long")
            count = integers.whole(1) if total.op == "sum" else integers.plus(_steps(total), 1)
            home.body.append(Invoke("number", (count,), result=home.numbers[total]))
        return home.numbers[total]

    def numbering_of(self, level: Level, recurrence: Node) -> Node | None:
        return (
            self._first_number(level, recurrence)
            if is_nonlinear(recurrence)
            else level.numbers.get(recurrence)
        )


def _steps(recurrence: Node) -> Node:
    return integers.greatest(integers.count(range_of(recurrence)), integers.whole(0))


def as_dense(body: Sequence[Statement], size: Node) -> list[Statement]:
    """The same loops, adding to a dense matrix. For a Hessian that is W itself."""
    matrix = Array("hessian", (size, size), "work")

    def converted(step: Statement) -> list[Statement]:
        if isinstance(step, (Loop, When)):
            return [replace(step, body=[new for inner in step.body for new in converted(inner)])]
        if not isinstance(step, Invoke) or step.name not in ("second", "mixed"):
            return [step]
        row, column, value = step.args
        places = [(row, column), (column, row)] if step.name == "mixed" else [(row, column)]
        return [Assign(arithmetic.load(matrix, place), value) for place in places]

    return [clear(matrix), *(new for step in body for new in converted(step))]
