"""The parts of a sum that read the unknowns only near one cell, like a stencil."""

from collections.abc import Iterator

from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Node, Range, body_of, leaves, range_of
from symcg.plan.placement import place
from symcg.plan.stages import Piece


def summands(node: Node, coefficient: Node = ONE, *, outermost: bool = True) -> Iterator[Node]:
    """The terms of `node`. A bracket such as `c*(x - 1e6)` stays closed, since opening it would cancel."""
    factor, core = arithmetic.coefficient_and_core(node)
    if core.op == "add" and (outermost and core is node or all(map(_is_nonlinear, core.args))):
        for term in core.args:
            yield from summands(term, arithmetic.mul(coefficient, factor), outermost=False)
    else:
        yield arithmetic.mul(coefficient, node)


def _is_nonlinear(term: Node) -> bool:
    core = arithmetic.coefficient_and_core(term)[1]
    if core.op == "add":
        return all(map(_is_nonlinear, core.args))
    return core.op in ("mul", "call", "divide", "sum")


def weighted_sum(summand: Node) -> tuple[Node, Node] | None:
    """The weight and the sum, if `summand` is a sum of unknowns times a plain coefficient."""
    coefficient, core = arithmetic.coefficient_and_core(summand)
    return (coefficient, core) if core.op == "sum" and coefficient.height == 0 else None


def split_pieces(ranges: tuple[Range, ...], body: Node, weight: Node) -> tuple[list[Piece], Node]:
    """The pieces of `weight*body`, and the sum of the rest."""
    pieces: list[Piece] = []
    by_reads: dict[frozenset[Node], list[Node]] = {}
    rest = []
    for summand in summands(body, weight):
        moving = [leaf for leaf in leaves(summand) if leaf.free]
        if all(leaf.op == "load" for leaf in moving):
            by_reads.setdefault(frozenset(leaf for leaf in moving if leaf.active), []).append(summand)
        elif nested := _nested_pieces(ranges, summand):
            pieces += nested
        else:
            rest.append(summand)
    unplaced = by_reads.pop(frozenset(), [])
    for terms in by_reads.values():
        if piece := _piece(ranges, arithmetic.add(terms)):
            pieces.append(piece)
        else:
            rest += terms
    # What reads no moving unknown can be counted at the cells of any piece of the same loop.
    host = next((piece for piece in pieces if piece.ranges == ranges), None)
    if unplaced and host:
        pieces.append(Piece(ranges, arithmetic.add(unplaced), {}, host.anchor, host.may_leave_x))
    else:
        rest += unplaced
    return pieces, arithmetic.add(rest)


def _nested_pieces(ranges: tuple[Range, ...], summand: Node) -> list[Piece]:
    """The pieces of an inner sum over a rectangle, if it holds nothing else."""
    if not (weighted := weighted_sum(summand)):
        return []
    weight, total = weighted
    span = range_of(total)
    if span.lower.free or span.upper.free or not total.free:
        return []
    pieces, rest = split_pieces((*ranges, span), body_of(total), weight)
    return pieces if rest is ZERO else []


def _piece(ranges: tuple[Range, ...], body: Node) -> Piece | None:
    reads = {}
    for read in leaves(body):
        if read.active and read.free:
            placement = place(read, ranges)
            if placement is None:
                return None
            reads[read] = placement

    def earliest(read: Node) -> list[float]:
        return [float(integers.parts(low)[0]) for low, _ in reads[read].box]

    first = min(reads, key=earliest)
    return Piece(ranges, body, reads, reads[first], may_leave_x=first.args[0] is not TRUE)
