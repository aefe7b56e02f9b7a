"""The scalars that pass between sweeps: totals, and the adjoints of totals and of fixed entries."""

from collections.abc import Hashable

from symcg.graph import integers
from symcg.graph.arithmetic import load
from symcg.graph.nodes import Array, Node, make

# What a scalar belongs to (None for the objective's direct sums), and which of its components it is.
Key = tuple[Node | None, Hashable]

_KNOWN = Array("known", (integers.whole(1),), "work")  # the finished values
_PARTIAL = Array("sums", (integers.whole(1),), "work")  # one chunk's share of them


class Scalars:
    """They are entries of an array where the engine has to pass them on, and else local variables."""

    def __init__(self, *, in_array: bool) -> None:
        self.in_array = in_array
        self.numbers: dict[Key, int] = {}

    def entry(self, owner: Node | None, component: Hashable, *, is_partial: bool = False) -> Node:
        number = self.numbers.setdefault((owner, component), len(self.numbers))
        if self.in_array:
            return load(_PARTIAL if is_partial else _KNOWN, [integers.whole(number)])
        return make("total", data=(f"total{number}", "double"))
