"""How the loops of one function run: in line in an export, and else as kernels on the engine's threads.

A *sweep* is one pass over a range of rows. Whoever writes one asks for a `kernel`, writes its loops there,
and hands it back to `run_range` or `run_stencil`.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from symcg.derive.modes import Value
from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ZERO
from symcg.graph.nodes import Array, Node, Range
from symcg.loops import stencil
from symcg.loops.nests import Context, Nests, result_array
from symcg.loops.scalars import Scalars
from symcg.loops.statements import (
    Declare,
    Function,
    Invoke,
    Statement,
    View,
    address,
    argument,
    with_views,
    without_unread_arrays,
)
from symcg.loops.stencil import Contribution, Tile
from symcg.model.layout import counterpart
from symcg.plan.stages import ArrayStage
from symcg.plan.storage import stage_planes

FIRST, LAST = argument("first"), argument("last")


class Use(IntEnum):
    """What a sweep does with the result; `symcg_use` in C."""

    NO_RESULT = 0
    SETS_RESULT = 1
    ADDS_TO_RESULT = 2


@dataclass(frozen=True)
class Routine:
    """One function of the objective, with the kernels that it sweeps."""

    main: Function
    kernels: list[Function]
    scalars: int  # how many pass between its sweeps
    starts_with_tiles: bool  # so that the solver's vector work can join its first sweep


def sweeps_for(name: str, context: Context, mode: Value, kind: type[Nests] = Nests) -> "Sweeps":
    return (ThreadedSweeps if context.has_engine else Sweeps)(name, context, mode, kind)


class Sweeps:
    """Every loop stands in the function itself."""

    def __init__(self, name: str, context: Context, mode: Value, kind: type[Nests]) -> None:
        self.name, self.context, self.mode = name, context, mode
        self.plan, self.layout = context.plan, context.layout
        self.scalars = Scalars(in_array=context.has_engine)
        self.main = kind(context, mode, self.scalars, is_kernel=False)
        self.body = self.main.top.body
        self.scatters = False  # whether some loop has added to entries of the result

    def kernel(self) -> Nests:
        return self.main

    def rows(self, span: Range) -> Range:
        """The part of `span` that one call of a kernel handles."""
        return span

    def run_range(
        self,
        kernel: Nests,
        purpose: str,
        span: Range,
        work: Node,
        *,
        shared: Collection[Array] = (),
        blocks: Sequence[ArrayStage] = (),
        step: int = 1,
    ) -> None:
        """`work` is the cost of the whole sweep, or 0 to keep it in order on one thread.

        Several rows may add to one adjoint of the arrays in `shared`. Chunks are multiples of `step`.
        """
        self.scatters |= kernel.scatters

    def run_stencil(self, kernel: Nests, purpose: str, found: Sequence[Contribution], use: Use) -> None:
        """Sweeps the cells of each array of unknowns that `found` are placed in."""
        for array, own in self._by_array(kernel, found, use).items():
            tile = Tile(array, result_array(array))
            kernel.top.body += stencil.sweep(own, tile, sets_result=use is Use.SETS_RESULT).body

    def _by_array(
        self, kernel: Nests, found: Sequence[Contribution], use: Use
    ) -> dict[Array, list[Contribution]]:
        by_array: dict[Array, list[Contribution]] = {}
        if use is Use.SETS_RESULT and self.layout.only_array:
            by_array[self.layout.only_array] = []
        for item, value in zip(
            found, kernel.resolve(kernel.top, [item.value for item in found]), strict=True
        ):
            if value is not ZERO:
                by_array.setdefault(item.placement.array, []).append(replace(item, value=value))
        return by_array

    def routine(self) -> Routine:
        totals: list[Statement] = [Declare(self.scalars.entry(*key), ZERO) for key in self.scalars.numbers]
        (body,) = without_unread_arrays([totals + self.body], self._stage_planes())
        main = Function(self.name, "", with_views(body, self._unknowns()))
        return Routine(main, [], 0, starts_with_tiles=False)

    def _unknowns(self, vectors: str = "xdg") -> list[View]:
        """Each unknown's part of the point, the direction and the result."""
        if self.layout.only_array:
            return []
        return [
            View(counterpart(array, vector), vector, offset, is_constant=vector != "g")
            for vector in vectors
            for array, offset in self.layout.offsets.items()
        ]

    def _stage_planes(self) -> set[Array]:
        stages = [*self.plan.arrays, *self.plan.blocks]
        return {plane for stage in stages for plane in stage_planes(stage.array)}


class ThreadedSweeps(Sweeps):
    """Each sweep is a kernel, which the engine calls for one chunk or tile at a time."""

    def __init__(self, name: str, context: Context, mode: Value, kind: type[Nests]) -> None:
        super().__init__(name, context, mode, kind)
        self._kernels: list[tuple[Function, list[View]]] = []

    def kernel(self) -> Nests:
        return Nests(self.context, self.mode, self.scalars, is_kernel=True)

    def rows(self, span: Range) -> Range:
        return Range(span.index, FIRST, integers.plus(LAST, -1))

    def _run(self, kernel: Nests, sweep: str, purpose: str, args: Sequence[Node], views: list[View]) -> None:
        kernel.flush_sums()
        name = f"{self.name}_{sweep}{len(self._kernels)}"
        function = Function(name, purpose, kernel.top.body, takes_result=sweep == "tiles")
        self._kernels.append((function, [*self._unknowns("xd"), *views]))
        self.body.append(Invoke(sweep, tuple(args), name))

    def run_range(
        self,
        kernel: Nests,
        purpose: str,
        span: Range,
        work: Node,
        *,
        shared: Collection[Array] = (),
        blocks: Sequence[ArrayStage] = (),
        step: int = 1,
    ) -> None:
        self.scatters |= kernel.scatters
        args = [span.lower, integers.plus(span.upper, 1), integers.whole(step), work]
        views = scratch_views(blocks)[0]
        in_scratch = {view.name for view in views}
        targets = {
            target: source for target, source in kernel.targets.items() if target.name not in in_scratch
        }
        for number, (target, source) in enumerate(targets.items()):
            views.append(View(target.name, f"at->targets[{number}]", integers.whole(0)))
            args += [
                address(target),
                integers.volume(target.shape) if source in shared else integers.whole(0),
            ]
        self._run(kernel, "range", purpose, args, views)

    def run_stencil(self, kernel: Nests, purpose: str, found: Sequence[Contribution], use: Use) -> None:
        for array, own in self._by_array(kernel, found, use).items():
            part = kernel.twin()
            if self.layout.only_array:
                self._run_tiles(part, purpose, array, own, use)
            else:
                self._run_rows(part, purpose, array, own, use)

    def _run_tiles(self, kernel: Nests, purpose: str, x: Array, found: list[Contribution], use: Use) -> None:
        """A sweep of the whole vector, into which the engine fuses the solver's own work."""
        tile = Tile(x, result_array(x), (FIRST, LAST), origin=FIRST)
        sweep = stencil.sweep(found, tile, sets_result=use is Use.SETS_RESULT)
        kernel.top.body += sweep.body
        args = [integers.whole(use), sweep.reach, integers.whole(sweep.halo_rows), integers.whole(sweep.cost)]
        self._run(kernel, "tiles", purpose, args, [])

    def _run_rows(
        self, kernel: Nests, purpose: str, array: Array, found: list[Contribution], use: Use
    ) -> None:
        """A sweep of one unknown among several."""
        sweep = stencil.sweep(found, Tile(array, result_array(array), (FIRST, LAST)), sets_result=False)
        kernel.top.body += sweep.body
        if use is not Use.NO_RESULT:
            kernel.targets[result_array(array)] = array
        rows = Range(integers.index("row"), integers.whole(0), integers.plus(array.shape[0], -1))
        work = arithmetic.scale(sweep.cost + 1, arithmetic.real(integers.volume(array.shape)))
        self.run_range(kernel, purpose, rows, work, step=math.lcm(*(item.placement.stride for item in found)))

    def routine(self) -> Routine:
        functions = [(Function(self.name, "", self.body), self._unknowns()), *self._kernels]
        bodies = without_unread_arrays([function.body for function, _ in functions], self._stage_planes())
        main, *kernels = (
            replace(function, body=with_views(body, views))
            for (function, views), body in zip(functions, bodies, strict=True)
        )
        steps = [step for step in self.body if not isinstance(step, Invoke) or step.name != "clear"]
        starts_with_tiles = bool(steps) and isinstance(steps[0], Invoke) and steps[0].name == "tiles"
        return Routine(main, kernels, len(self.scalars.numbers), starts_with_tiles)


def scratch_views(blocks: Sequence[ArrayStage]) -> tuple[list[View], Node]:
    """Where the arrays of a term's block lie in a thread's scratch space, and how long that must be."""
    views, length = [], integers.whole(0)
    for plane in (plane for stage in blocks for plane in stage_planes(stage.array)):
        views.append(View(plane.name, "at->scratch", length))
        length = integers.plus(length, integers.volume(plane.shape))
    return views, length
