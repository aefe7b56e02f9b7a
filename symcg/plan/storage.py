"""The work arrays that a bound problem owns."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import count

from symcg.derive import ray
from symcg.graph import integers
from symcg.graph.nodes import Array, Node, make
from symcg.plan.stages import ArrayStage

_MOST_DERIVATIVES = 3  # a value with its slope and curvature
_ADJOINTS = ("adjoint0", "adjoint1")


class Storage:
    def __init__(self) -> None:
        self.tables: dict[Hashable, ArrayStage] = {}  # free of unknowns, and so filled only once
        self.recurrences: dict[Node, Node] = {}  # each running sum or product, and how many results it keeps
        self._stage_numbers = count()

    def stage_name(self) -> str:
        return f"stage{next(self._stage_numbers)}"

    def keep(self, recurrence: Node, steps: Node) -> Node:
        """Makes room for the partial results. A product is numbered, since its indices may be renamed."""
        length = integers.greatest(integers.plus(steps, 1), integers.whole(1))
        self.recurrences[recurrence] = integers.greatest(length, self.recurrences.get(recurrence, length))
        number = list(self.recurrences).index(recurrence)
        return make("product", recurrence.args, number) if recurrence.op == "product" else recurrence

    def plane(self, recurrence: Node, name: str) -> Array:
        """One component of a recurrence's partial results, or of their adjoints."""
        kept = list(self.recurrences)
        number = recurrence.data if isinstance(recurrence.data, int) else kept.index(recurrence)
        return Array(f"running{number}_{name}", (self.recurrences[kept[number]],), "work")

    def recurrence_planes(self) -> list[Array]:
        planes = []
        for recurrence in self.recurrences:
            names = _components(ray.degrees(recurrence).get(recurrence)) if recurrence.active else ["0"]
            if recurrence.op == "scan" and recurrence.active:
                names += _ADJOINTS
            planes += [self.plane(recurrence, name) for name in names]
        return planes


def stage_plane(array: Array, name: str) -> Array:
    """One component of a stage, or of its adjoint. Component 0 is the stage's own array."""
    return array if name == "0" else replace(array, name=f"{array.name}_{name}", role="work")


def stage_planes(array: Array) -> list[Array]:
    """All that some compiled function may need."""
    names = [*_components(array.degree), *_ADJOINTS] if array.role == "stage" else ["0"]
    return [stage_plane(array, name) for name in names]


def _components(degree: int | None) -> list[str]:
    return [str(k) for k in range(max(_MOST_DERIVATIVES, (degree or 0) + 1))]
