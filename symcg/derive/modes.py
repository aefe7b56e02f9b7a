"""What each compiled function carries through the objective.

Going forwards, every sum and stage has a few components: its value, its derivatives along a line, or its
coefficients. Going backwards, it has an adjoint of one or two. The loops are the same in every mode.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace as with_changes

from symcg.derive import chain, ray
from symcg.graph.arithmetic import ONE, ZERO, add, load, mul, select
from symcg.graph.nodes import Node, leaves, make
from symcg.graph.rewriting import replace
from symcg.model.layout import counterpart

Summands = dict[Node, list[tuple[Node, ...]]]


def part(leaf: Node, component: Hashable) -> Node:
    """A component of a sum, or of an entry of a stage. Component 0 is the leaf itself."""
    return leaf if component == 0 else make("part", (leaf,), component)


def is_unknown(leaf: Node) -> bool:
    """Whether `leaf` reads the point itself, and not a stage or the direction."""
    return (
        leaf.op == "load" and leaf.data.role == "variable" and leaf.data.name == counterpart(leaf.data, "x")
    )


def _along_direction(read: Node) -> Node:
    return load(with_changes(read.data, name=counterpart(read.data, "d")), read.args[1:], read.args[0])


def _rate(leaf: Node) -> Node:
    if leaf.op == "load" and leaf.data.role == "variable":
        return _along_direction(leaf) if is_unknown(leaf) else ZERO
    if leaf.op == "maximum":  # it serves only as a shift that cancels
        return ZERO
    return part(leaf.args[0], leaf.data + 1) if leaf.op == "part" else part(leaf, 1)


def _step_length(*, active: bool) -> Node:
    return make("argument", data=("alpha", "double"), active=active)


class Value:
    """The value, and going backwards the gradient."""

    # The adjoint of the objective itself. The last component of an unknown's adjoint is the result.
    seed: tuple[Node, ...] = (ONE,)
    components = 1

    def width(self, leaf: Node) -> int:
        return self.components if leaf.active and leaf.op != "maximum" else 1

    def forward(self, body: Node) -> list[Node]:
        return [body]

    def backward(self, body: Node, adjoint: Sequence[Node], guard: Node) -> Summands:
        found = chain.backwards(body, adjoint[0], guard)
        return {leaf: [(summand,) for summand in summands] for leaf, summands in found.items()}


class HessianProduct(Value):
    """The gradient, with its derivative along d."""

    seed = (ONE, ZERO)
    components = 2

    def forward(self, body: Node) -> list[Node]:
        return [body, *chain.directional([body], _rate)]

    def backward(self, body: Node, adjoint: Sequence[Node], guard: Node) -> Summands:
        found = chain.backwards(body, adjoint[0], guard)
        flat = [summand for summands in found.values() for summand in summands]
        rates = iter(chain.directional(flat, lambda leaf: adjoint[1] if leaf is adjoint[0] else _rate(leaf)))
        return {leaf: [(summand, next(rates)) for summand in summands] for leaf, summands in found.items()}


class Diagonal(Value):
    """The first and second derivative by each single value, leaving out mixed ones.

    That is the Hessian's diagonal, except at an entry that reaches one non-linear operation by two routes.
    """

    seed = (ONE, ZERO)

    def backward(self, body: Node, adjoint: Sequence[Node], guard: Node) -> Summands:
        slope, curvature = adjoint
        gradient, hessian = chain.second_order(body)
        found: Summands = {}
        for leaf, first in gradient.items():
            second = add([mul(curvature, mul(first, first)), mul(slope, hessian[leaf].get(leaf, ZERO))])
            found[leaf] = [(select(guard, mul(slope, first), ZERO), select(guard, second, ZERO))]
        return found


class Line(Value):
    """phi, phi' and phi'' at x + alpha*d."""

    components = 3

    def forward(self, body: Node) -> list[Node]:
        (first,) = chain.directional([body], _rate)
        (second,) = chain.directional([first], _rate)
        reads = filter(is_unknown, leaves(body))
        moved = {read: add([read, mul(_step_length(active=True), _along_direction(read))]) for read in reads}
        return replace([body, first, second], moved)


class Coefficients(Value):
    """The coefficients of a polynomial along x + t*alpha*d, where alpha is a scale."""

    def __init__(self, degree: int) -> None:
        # Up to squares, the scale may wait until after the loop: d.d is finite in any solve.
        self._scale = _step_length(active=degree > 2)

    def width(self, leaf: Node) -> int:
        return ray.degrees(leaf)[leaf] + 1

    def of_leaf(self, leaf: Node) -> list[Node]:
        if is_unknown(leaf):
            return [leaf, mul(self._scale, _along_direction(leaf))]
        return [part(leaf, power) for power in range(self.width(leaf))]

    def forward(self, body: Node) -> list[Node]:
        return ray.polynomial(body, self.of_leaf)
