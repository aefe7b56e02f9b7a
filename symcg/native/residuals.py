"""A bound vector function as native code sees it, and which way of taking its Jacobian is cheaper."""

from collections.abc import Sequence
from typing import Any

from symcg.graph import integers
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import REDUCTIONS, Node, Range, body_of, leaves, range_of
from symcg.native.binding import Binding
from symcg.native.library import ffi

# A pass of a product runs on vector units and threads, which a row's own loops may not.
_ROWS_HANDICAP = 2
_TYPICAL_SPARSE_ROW = 8  # entries


def residuals_of(instance: Any) -> Any:
    """The `symcg_residuals *` of an instance that a `Binding` has lent."""
    return ffi.addressof(ffi.cast("symcg_engine *", instance), "residuals")


def steps_by_rows(binding: Binding) -> float:
    """About how many iterations the whole Jacobian takes row by row, and so how many entries are listed."""
    families, sizes = binding.analysis.outputs.by_rows, binding.values.sizes
    return sum(
        _steps(family.ranges, body, sizes, with_totals=True) for family in families for body in family.bodies
    )


def works_by_rows(binding: Binding, passes: int | None = None) -> bool:
    """Whether rows beat `passes` products with the Jacobian, or else one for each unknown.

    They do not where each would repeat work that the products share, as in r[i] - mean(r) or A*tanh(B*x).
    """
    analysis, sizes = binding.analysis, binding.values.sizes
    if not analysis.plan.inner:
        return True
    loops = [(family.ranges, body) for family in analysis.outputs.staged for body in family.bodies]
    loops += [(stage.loops, stage.body) for stage in analysis.plan.arrays]
    totals = [stage.total for stage in analysis.plan.totals if stage.total is not None]
    loops += [((range_of(total),), body_of(total)) for total in totals]
    one_pass = sum(_steps(ranges, body, sizes, with_totals=False) for ranges, body in loops)
    passes = passes or int(evaluate(binding.program.layout.size, sizes))
    return steps_by_rows(binding) <= _ROWS_HANDICAP * passes * one_pass


def _steps(
    ranges: Sequence[Range], body: Node, sizes: dict[str, int], *, with_totals: bool, known: int = 0
) -> float:
    """The iterations of all loops over `body`, in one iteration of the first `known` of `ranges`."""
    inner = [leaf for leaf in leaves(body) if leaf.op in REDUCTIONS and (leaf.free or with_totals)]
    steps = 1.0 + sum(
        _steps((*ranges, range_of(leaf)), body_of(leaf), sizes, with_totals=with_totals, known=len(ranges))
        for leaf in inner
    )
    for depth in range(known, len(ranges)):
        length = integers.longest_count(ranges[depth], ranges[:depth])
        is_unknown = length is None or leaves(length)
        steps *= _TYPICAL_SPARSE_ROW if length is None or is_unknown else max(evaluate(length, sizes), 0)
    return steps
