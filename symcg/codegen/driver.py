"""What all of a problem's C has in common, and the driver that writes each of its files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from symcg.codegen.printer import c_names
from symcg.codegen.schedule import Listing, schedule
from symcg.derive import ray
from symcg.derive.sparsity import is_linear_in_its_sums, second_order_pattern
from symcg.graph import integers
from symcg.graph.nodes import Array, leaves
from symcg.loops import routines as sweeps
from symcg.loops import setup
from symcg.loops.statements import Function, Statement
from symcg.model.checks import Check
from symcg.model.program import Program
from symcg.plan.planner import Storage, make_plan
from symcg.rendering import render

_MOST_LISTED = 3000


@dataclass(frozen=True)
class Input:
    """A size, number or data array, as a member of the problem's struct."""

    label: str  # the user's name
    name: str
    type: str
    source: str
    position: int


@dataclass(frozen=True)
class ScheduledRoutine:
    main: Listing
    kernels: list[Listing]
    scalars: int
    starts_with_tiles: bool


@dataclass(frozen=True)
class Unit:
    """What the templates need for one C file. Only a unit that creates problems has the last three."""

    inputs: list[Input]
    work: list[str]
    ray: ray.Ray
    routines: dict[str, ScheduledRoutine]
    check: Listing | None = None
    allocate: Listing | None = None
    tabulate: Listing | None = None

    @property
    def listings(self) -> list[Listing]:
        own = [listing for routine in self.routines.values() for listing in (*routine.kernels, routine.main)]
        return own + [listing for listing in (self.check, self.allocate, self.tabulate) if listing]

    @property
    def used(self) -> frozenset[str]:
        return frozenset().union(*(listing.used for listing in self.listings))


class Blueprint:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.storage = Storage()
        self.plan = make_plan(program.root, self.storage)
        self.ray = ray.classify(program.root)
        self.ray_plan = self.plan if self.ray.root is program.root else make_plan(self.ray.root, self.storage)
        signature = program.signature
        self.names = c_names([*signature.sizes, *signature.numbers, *(array.name for array in program.data)])

    @cached_property
    def inputs(self) -> list[Input]:
        signature = self.program.signature
        kinds = {
            "sizes": [(name, "long ") for name in signature.sizes],
            "numbers": [(name, "double ") for name in signature.numbers],
            "data": [(a.name, "const int *" if a.integer else "const double *") for a in signature.data],
        }
        return [
            Input(label, self.names[label], ctype, source, position)
            for source, members in kinds.items()
            for position, (label, ctype) in enumerate(members)
        ]

    @cached_property
    def work(self) -> list[Array]:
        arrays = list(self.storage.tables.values())
        for recurrence in self.storage.recurrences:
            width = max(3, ray.degrees(recurrence).get(recurrence, 0) + 1) if recurrence.active else 1
            adjoints = ["adjoint0", "adjoint1"] if recurrence.op == "scan" and recurrence.active else []
            arrays += [
                self.storage.plane(recurrence, plane) for plane in [*map(str, range(width)), *adjoints]
            ]
        return arrays

    @cached_property
    def is_wide(self) -> bool:
        """Whether a formula with no loops has too many second derivatives for a line of C each."""
        root = self.program.root
        if root.height or not all(
            integers.constant_of(at) is not None for r in leaves(root) for at in r.args[1:]
        ):
            return False
        return next(islice(second_order_pattern(root), _MOST_LISTED, None), None) is not None

    @cached_property
    def lists_hessian(self) -> bool:
        """Whether the curves of `sweeps.hessian` are the Hessian itself, since no inner sum is curved."""
        bodies = [self.plan.rest, *(body for _, body in self.plan.direct.sums)]
        return not self.is_wide and all(map(is_linear_in_its_sums, bodies))

    def unit(self, routines: Sequence[str], checks: Sequence[Check] | None, *, has_engine: bool) -> Unit:
        """`routines` name functions in `sweeps`; `line` brings `coefficients` where there are any.

        Given `checks`, the unit also creates problems.
        """
        x, built = self.program.x, {}
        target = sweeps.Target(self.plan, self.storage, x, has_engine)
        for name in routines:
            built[name] = getattr(sweeps, name)(target)
            if name == "line" and self.ray.kind != "general":
                built["coefficients"] = sweeps.coefficients(replace(target, plan=self.ray_plan), self.ray)
        scheduled = {
            name: ScheduledRoutine(
                self._schedule(r.main), list(map(self._schedule, r.kernels)), r.scalars, r.starts_with_tiles
            )
            for name, r in built.items()
        }
        unit = Unit(self.inputs, [array.name for array in self.work], self.ray, scheduled)
        if checks is None:
            return unit
        geometry = setup.geometry(x, self.plan, self.ray_plan) if has_engine else []
        return replace(
            unit,
            check=self.listing(setup.refusals(checks)),
            allocate=self.listing(geometry + setup.allocations(self.work)),
            tabulate=self.listing(setup.tables(self.storage)),
        )

    def listing(self, body: list[Statement]) -> Listing:
        return self._schedule(Function("", "", body))

    def _schedule(self, function: Function) -> Listing:
        return schedule(function, self.names, frozenset(self.work))

    def library(self, routine: str, vector_functions: frozenset[str]) -> str:
        """The C of the library that holds `routine`. The gradient's also creates and destroys the problem."""
        unit = self.unit([routine], self.program.checks if routine == "gradient" else None, has_engine=True)
        return render(
            "problem/library.c.j2", unit=unit, has_engine=True, vector_functions=sorted(vector_functions)
        )
