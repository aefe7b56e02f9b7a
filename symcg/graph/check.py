"""The rules of docs/graph.md as a check. The compiler runs it between stages if SYMCG_CHECK_GRAPH is set."""

import os
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from symcg.graph.nodes import REDUCTIONS, Node, walk

Kind = Literal["integer", "real", "truth"]


class GraphError(Exception):
    """A stage of the compiler broke a rule of the graph. That is a fault in symcg, not in its input."""


class Operation(NamedTuple):
    result: Kind
    arguments: tuple[Kind, ...] = ()
    repeats: bool = False  # whether the last argument may come any number of times


_REDUCTION = Operation("real", ("integer", "integer", "integer", "real"))

OPERATIONS = {
    "index": Operation("integer"),
    "size": Operation("integer"),
    "extent": Operation("integer"),
    "affine": Operation("integer", ("integer",), repeats=True),
    "imin": Operation("integer", ("integer",) * 3, repeats=True),
    "imax": Operation("integer", ("integer",) * 3, repeats=True),
    "imod": Operation("integer", ("integer",) * 2),
    "ifloor": Operation("integer", ("integer",) * 2),
    "imul": Operation("integer", ("integer",) * 2),
    "search": Operation("integer", ("integer",) * 3),
    "true": Operation("truth"),
    "false": Operation("truth"),
    "nonnegative": Operation("truth", ("integer",)),
    "compare": Operation("truth", ("real",) * 2),
    "not": Operation("truth", ("truth",)),
    "and": Operation("truth", ("truth",) * 3, repeats=True),
    "or": Operation("truth", ("truth",) * 3, repeats=True),
    "constant": Operation("real"),
    "nan": Operation("real"),
    "parameter": Operation("real"),
    "real": Operation("real", ("integer",)),
    "load": Operation("real", ("truth", "integer", "integer"), repeats=True),
    "add": Operation("real", ("real",) * 3, repeats=True),
    "scale": Operation("real", ("real",)),
    "mul": Operation("real", ("real",) * 2),
    "ordered_mul": Operation("real", ("real",) * 2),
    "divide": Operation("real", ("real",) * 2),
    "call": Operation("real", ("real",) * 2, repeats=True),
    "select": Operation("real", ("truth", "real", "real")),
    "sum": _REDUCTION,
    "product": _REDUCTION,
    "maximum": _REDUCTION,
    "logsum": _REDUCTION,
    "scan": _REDUCTION,
    "prefix": Operation("real", ("real", "integer")),
}


def is_checking() -> bool:
    return bool(os.environ.get("SYMCG_CHECK_GRAPH"))


def kind_of(node: Node) -> Kind:
    return "integer" if node.op == "load" and node.data.role == "integer" else OPERATIONS[node.op].result


def check(roots: Iterable[Node], stage: str, bound: Collection[Node] = ()) -> None:
    """Raises GraphError unless `roots` are well formed, and free of every index but those in `bound`."""
    roots = list(roots)
    for node in walk(roots):
        if fault := _fault(node):
            raise GraphError(f"After {stage}, {node} {fault}.")
    for root in roots:
        if unbound := root.free - set(bound):
            raise GraphError(f"After {stage}, no loop binds {sorted(map(repr, unbound))}.")


def _fault(node: Node) -> str | None:
    if node.op not in OPERATIONS:
        return "is no operation of the graph"
    _, wanted, repeats = OPERATIONS[node.op]
    if repeats:
        wanted = wanted[:-1] + wanted[-1:] * (len(node.args) - len(wanted) + 1)
    if (found := tuple(map(kind_of, node.args))) != wanted:
        return f"takes {wanted}, but has {found}"
    if kind_of(node) == "integer" and node.active:
        return "is an integer that depends on the unknowns"
    if node.op == "load" and len(node.args) != 1 + len(node.data.shape):
        return f"does not give one index for each axis of {node.data.name}"
    if node.op == "prefix" and node.args[0].op != "scan":
        return "reads no scan"
    if node.op in REDUCTIONS:
        index, lower, upper, _ = node.args
        if index.op != "index" or index in lower.free | upper.free:
            return "needs an index of its own, which its bounds do not use"
    return None
