"""What all of a problem's C has in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from symcg.derive.ray import Ray, adds_even_powers
from symcg.derive.sparsity import is_linear_in_its_sums, second_order_pattern
from symcg.graph import integers
from symcg.graph.nodes import Array, Node, leaves
from symcg.model.program import Program
from symcg.plan.outputs import Outputs
from symcg.plan.sparse import Compressed, forms_read
from symcg.plan.stages import Plan
from symcg.plan.storage import Storage, stage_planes

_MOST_LISTED = 3000  # second derivatives that get a line of C each


@dataclass(frozen=True, eq=False)
class Analysis:
    program: Program
    sparse: tuple[Array, ...]
    root: Node  # the objective's graph, with its loops as they will run
    ray: Ray
    plan: Plan
    ray_plan: Plan  # of the polynomials that give analytic steps
    storage: Storage
    outputs: Outputs = Outputs()  # of a vector function

    @property
    def plans(self) -> list[Plan]:
        return [self.plan] if self.ray_plan is self.plan else [self.plan, self.ray_plan]

    @property
    def roots(self) -> list[Node]:
        """Graphs that between them hold every read and every loop."""
        return [self.root, *self.outputs.plain]

    @property
    def has_loops(self) -> bool:
        return any(root.height for root in self.roots) or any(own.ranges for own in self.program.outputs)

    @cached_property
    def compressed(self) -> list[Compressed]:
        """The forms of the sparse data: CSR always, and CSC where a sum runs down a column."""
        by_columns = [form for form in forms_read(self.roots, self.sparse) if form.axis == 1]
        return [*(Compressed(matrix, 0) for matrix in self.sparse), *by_columns]

    @cached_property
    def data(self) -> list[Array]:
        """The arrays that C is handed."""
        dense = [array for array in self.program.data if array not in self.sparse]
        return [*dense, *(array for form in self.compressed for array in form.arrays)]

    def contents(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """What each array of `data` holds, in that order, from the dense and CSR arrays that were bound."""
        parts = {
            name: part
            for form in self.compressed
            for name, part in form.data(given[form.matrix.name]).items()
        }
        return {array.name: (parts if array.name in parts else given)[array.name] for array in self.data}

    def work(self, *, with_blocks: bool) -> list[Array]:
        """The arrays that a bound problem owns. Under the engine, blocks lie in scratch space."""
        stages = [stage for plan in self.plans for stage in plan.arrays]
        stages += [stage for plan in self.plans for stage in plan.blocks if with_blocks]
        planes = [plane for stage in stages for plane in stage_planes(stage.array)]
        return [
            *(table.array for table in self.storage.tables.values()),
            *planes,
            *self.storage.recurrence_planes(),
        ]

    @cached_property
    def has_products(self) -> bool:
        stages = [stage for plan in self.plans for stage in (*plan.arrays, *plan.blocks)]
        return any(stage.inner for stage in (*stages, *self.storage.tables.values()))

    @cached_property
    def adds_even_powers(self) -> bool:
        return adds_even_powers(self.root)

    @cached_property
    def is_wide(self) -> bool:
        """Whether a formula with no loops has too many second derivatives to list them."""
        positions = [position for read in leaves(self.root) for position in read.args[1:]]
        if self.root.height or any(integers.constant_of(position) is None for position in positions):
            return False
        return next(islice(second_order_pattern(self.root), _MOST_LISTED, None), None) is not None

    @cached_property
    def lists_hessian(self) -> bool:
        """Whether the listed second derivatives are the Hessian itself, since no inner sum is curved."""
        bodies = [self.plan.rest, *(body for _, body in self.plan.direct.sums)]
        return not self.is_wide and all(map(is_linear_in_its_sums, bodies))
