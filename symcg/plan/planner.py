"""From an objective's graph to its plan: the stages, and the order in which they are computed."""

from collections.abc import Sequence
from dataclasses import replace

from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import RECURRENCES, REDUCTIONS, Node, Range, body_of, range_of, walk
from symcg.graph.rewriting import reindex, transform
from symcg.plan.arrays import ArrayStages
from symcg.plan.blocking import block_terms
from symcg.plan.pieces import split_pieces, summands, weighted_sum
from symcg.plan.stages import ArrayStage, Plan, Reader, Stage, Term, TotalStage
from symcg.plan.storage import Storage

_ROW = integers.index("row")


def make_plan(
    root: Node,
    storage: Storage,
    *,
    large_tables: bool,
    adds_up_sums: bool = True,
    readers: Sequence[Reader] = (),
) -> Plan:
    """Without `adds_up_sums`, every sum is a stage of its own, and `rest` is the whole of `root`.

    The stages also serve `readers`, whose bodies are rewritten to read them.
    """
    roots = [root, *(reader.body for reader in readers)]
    direct, rest = _direct_sums(root) if adds_up_sums else (TotalStage(None), root)
    inner = _inner_totals([*(body for _, body in direct.sums), rest, *roots[1:]])
    totals = [*inner, direct]
    arrays = _array_stages(totals, readers, storage, large_tables)
    _assign_levels(totals, arrays)
    stages: list[Stage] = [*inner, *arrays]
    return Plan(
        inner=sorted(stages, key=lambda stage: stage.level),
        direct=direct,
        rest=rest,
        guards_adjoints=any(node.op == "select" and node.height for node in walk(roots)),
        guards_products=any(map(_has_sum_only_in_a_branch, roots)),
    )


def _direct_sums(root: Node) -> tuple[TotalStage, Node]:
    """The sums that `root` just adds up, whose adjoints are therefore known at the start, and the rest."""
    direct, rest = TotalStage(None), []
    for summand in summands(root):
        if weighted := weighted_sum(summand):
            _add_sum(direct, *weighted)
        else:
            rest.append(summand)
    return direct, arithmetic.add(rest) if direct.sums else root


def _inner_totals(roots: Sequence[Node]) -> list[TotalStage]:
    """Each comes after those that it reads."""
    stages = [TotalStage(node) for node in walk(roots) if _is_total(node)]
    for stage in stages:
        if stage.total is not None and stage.total.op == "sum":
            _add_sum(stage, ONE, stage.total)
        elif stage.total is not None and stage.total.op == "maximum":
            stage.terms.append(Term(range_of(stage.total), body_of(stage.total)))
    return stages


def _is_total(node: Node) -> bool:
    return node.op in REDUCTIONS and not node.free


def _add_sum(stage: TotalStage, weight: Node, total: Node) -> None:
    span = range_of(total)
    stage.sums.append((span, arithmetic.mul(weight, body_of(total))))
    pieces, rest = split_pieces((span,), body_of(total), weight)
    stage.pieces += pieces
    if rest is ZERO:
        return
    (body,) = reindex([rest], {span.index: _ROW})
    rows = Range(_ROW, span.lower, span.upper)
    body = _without_certain_tests(body, rows)
    # Terms over the same rows share a loop, and so one pass over their data.
    for term in stage.terms:
        if term.span == rows:
            term.body = arithmetic.add([*summands(term.body), *summands(body)])
            return
    stage.terms.append(Term(rows, body))


def _without_certain_tests(body: Node, rows: Range) -> Node:
    """Drops the tests of an index that every row passes. In a vector loop they would mask each read."""

    def decided(node: Node) -> Node:
        if node.op != "nonnegative" or node.free != {rows.index}:
            return node
        lowest = integers.bound(node.args[0], [rows], -1)
        return TRUE if lowest and conditions.at_most(integers.whole(0), lowest) is TRUE else node

    return transform([body], decided, lambda node: rows.index not in node.free)[0]


def _array_stages(
    totals: Sequence[TotalStage], readers: Sequence[Reader], storage: Storage, large_tables: bool
) -> list[ArrayStage]:
    """Lets the bodies of `totals` read arrays where that pays. Returns those that are not blocked."""
    terms = [term for stage in totals for term in stage.terms]
    loops = [*(((term.span,), term.body) for term in terms), *((each.ranges, each.body) for each in readers)]
    arrays = ArrayStages(storage, loops, large_tables=large_tables)
    for stage in totals:
        stage.pieces = [replace(p, body=arrays.with_tables(p.ranges, p.body)) for p in stage.pieces]
    for term in terms:
        term.body = arrays.with_stages((term.span,), term.body)
    for reader in readers:
        reader.body = arrays.with_stages(reader.ranges, reader.body) if reader.ranges else reader.body
    return block_terms(terms, arrays.stages, readers)


def _assign_levels(totals: Sequence[TotalStage], arrays: Sequence[ArrayStage]) -> None:
    by_result: dict[object, Stage] = {stage.total: stage for stage in totals}
    by_result |= {stage.array: stage for stage in arrays}
    levels: dict[Stage, int] = {}

    def level(stage: Stage) -> int:
        if stage not in levels:
            results = (node.data if node.op == "load" else node for node in walk(_bodies(stage), _is_total))
            levels[stage] = 1 + max((level(by_result[r]) for r in results if r in by_result), default=-1)
        return levels[stage]

    for stage in by_result.values():
        stage.level = level(stage)


def _bodies(stage: Stage) -> list[Node]:
    if isinstance(stage, ArrayStage):
        return [stage.body]
    if stage.total is not None and stage.total.op in RECURRENCES:
        return [body_of(stage.total)]
    blocks = [block for term in stage.terms for block in term.blocks]
    return [part.body for parts in (stage.pieces, stage.terms, blocks) for part in parts]


def _has_sum_only_in_a_branch(root: Node) -> bool:
    always_read, pending = set(), [root]
    while pending:
        node = pending.pop()
        if node.height and node not in always_read:
            always_read.add(node)
            pending += node.args[:1] if node.op == "select" else node.args
    return any(node.op == "sum" and node.active and node not in always_read for node in walk([root]))
