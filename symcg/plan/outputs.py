"""The plan of a vector function.

Its stages are those of any plan, and its outputs are loops that read them. The plan's own objective is d'F
for a vector d, so that the gradient, however the loops take it, is J'd.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from symcg.graph import arithmetic
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.nodes import Array, Node, Range, leaves, make, walk
from symcg.model.outputs import Family, count_of
from symcg.plan.pieces import split_pieces
from symcg.plan.planner import make_plan
from symcg.plan.scans import with_scans
from symcg.plan.stages import Plan, Reader, Term, TotalStage
from symcg.plan.storage import Storage


@dataclass(frozen=True)
class Outputs:
    """The same outputs in two forms."""

    staged: tuple[Family, ...] = ()  # for sweeps of them all, which run after the plan's stages
    by_rows: tuple[Family, ...] = ()  # each stands alone: it reads tables, but no stage and no running sum
    plain: tuple[Node, ...] = ()  # every body as it was before planning

    @property
    def count(self) -> Node:
        return count_of(self.staged)

    @property
    def is_reentrant(self) -> bool:
        """Whether rows can be computed side by side. A product keeps its partial results in a work array."""
        bodies = [body for family in self.by_rows for body in family.bodies]
        return not any(node.op == "product" for node in walk(bodies))


def plan_outputs(families: Sequence[Family], storage: Storage, *, large_tables: bool) -> tuple[Plan, Outputs]:
    readers = [
        [Reader(family.ranges, with_scans(body, storage, family.ranges)) for body in family.bodies]
        for family in families
    ]
    everyone = [reader for own in readers for reader in own]
    plan = make_plan(ZERO, storage, large_tables=large_tables, readers=everyone)
    staged = [
        replace(family, bodies=tuple(reader.body for reader in own))
        for family, own in zip(families, readers, strict=True)
    ]
    arrays = {stage.array for stage in plan.arrays}

    def alone(family: Family) -> Family:
        bodies = (with_scans(body, storage, family.ranges, running=False) for body in family.bodies)
        return replace(family, bodies=tuple(bodies))

    by_rows = [
        alone(plain) if _reads_stages(family, arrays) else family
        for plain, family in zip(families, staged, strict=True)
    ]
    bodies = tuple(body for family in families for body in family.bodies)
    return _with_weighted_sum(plan, staged), Outputs(tuple(staged), tuple(by_rows), bodies)


def _reads_stages(family: Family, arrays: set[Array]) -> bool:
    return any(
        node.op == "prefix" or node.op == "load" and node.data in arrays for node in walk(family.bodies)
    )


def weighted(family: Family, count: Node) -> Node:
    """The family's share of d'F, at one value of its indices. There are `count` outputs in all."""
    weights = Array("d", (count,), "work")
    return arithmetic.add(
        arithmetic.mul(arithmetic.load(weights, [family.position(number)]), body)
        for number, body in enumerate(family.bodies)
    )


def as_term(ranges: Sequence[Range], body: Node) -> Term:
    for span in reversed(ranges[1:]):
        body = make("sum", (span.index, span.lower, span.upper, body))
    return Term(ranges[0], body)


def _with_weighted_sum(plan: Plan, families: Sequence[Family]) -> Plan:
    """The weights come in only now, since the planner would take them for data and tabulate them."""
    direct, listed = TotalStage(None, level=plan.direct.level), []
    for family in families:
        body = weighted(family, count_of(families))
        if not family.ranges:
            listed.append(body)
            continue
        if not body.active:
            continue
        whole = as_term(family.ranges, body)
        direct.sums.append((whole.span, whole.body))
        if _may_be_stencil(family):
            pieces, body = split_pieces(family.ranges, body, ONE)
            direct.pieces += pieces
        if body.active:
            direct.terms.append(as_term(family.ranges, body))
    return replace(plan, direct=direct, rest=arithmetic.add(listed))


def _may_be_stencil(family: Family) -> bool:
    is_box = not any(span.lower.free or span.upper.free for span in family.ranges)
    moving = [leaf for leaf in leaves(*family.bodies) if leaf.free and leaf.active]
    return is_box and all(leaf.op == "load" and leaf.data.role == "variable" for leaf in moving)
