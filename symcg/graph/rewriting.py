"""Substitution on the graph, with every changed node brought back to normal form."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from symcg.graph import arithmetic, conditions, integers
from symcg.graph.nodes import Node, is_leaf, make, walk

_BUILDERS: dict[str, Callable[[Node, Sequence[Node]], Node]] = {
    "affine": lambda node, args: integers.combine(zip(node.data[1:], args, strict=True), node.data[0]),
    "imin": lambda _, args: integers.least(*args),
    "imax": lambda _, args: integers.greatest(*args),
    "imod": lambda _, args: integers.modulo(*args),
    "ifloor": lambda _, args: integers.quotient(*args),
    "imul": lambda _, args: integers.times(*args),
    "nonnegative": lambda _, args: conditions.at_most(integers.whole(0), args[0]),
    "compare": lambda node, args: conditions.compare(node.data, *args),
    "and": lambda _, args: conditions.all_of(args),
    "or": lambda _, args: conditions.any_of(args),
    "not": lambda _, args: conditions.negate(args[0]),
    "real": lambda _, args: arithmetic.real(args[0]),
    "load": lambda node, args: arithmetic.load(node.data, args[1:], args[0]),
    "add": lambda _, args: arithmetic.add(args),
    "mul": lambda _, args: arithmetic.mul(*args),
    "scale": lambda node, args: arithmetic.scale(node.data, args[0]),
    "divide": lambda _, args: arithmetic.divide(*args),
    "select": lambda _, args: arithmetic.select(*args),
}


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    """The same operation on other arguments."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    if node.op in _BUILDERS:
        return _BUILDERS[node.op](node, args)
    return make(node.op, tuple(args), node.data)


def transform(
    roots: Iterable[Node], change: Callable[[Node], Node], stop: Callable[[Node], bool] | None = None
) -> list[Node]:
    """Apply `change` to every node, after its arguments. Nodes that meet `stop` keep their arguments."""
    roots = list(roots)
    done: dict[Node, Node] = {}
    for node in walk(roots, stop):
        kept = stop is not None and stop(node)
        done[node] = change(node if kept else rebuild(node, [done[arg] for arg in node.args]))
    return [done[root] for root in roots]


def replace(
    roots: Iterable[Node], new: Mapping[Node, Node], stop: Callable[[Node], bool] = is_leaf
) -> list[Node]:
    """Replace all keys of `new` at once, looking inside no node that meets `stop`."""
    roots = list(roots)
    done: dict[Node, Node] = {}
    for node in walk(roots, lambda node: node in new or stop(node)):
        if node in new or stop(node):
            done[node] = new.get(node, node)
        else:
            done[node] = rebuild(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def reindex(roots: Iterable[Node], new: Mapping[Node, Node]) -> list[Node]:
    """Put index forms in the place of free indices."""
    return replace(roots, new, lambda node: node.free.isdisjoint(new))


def guard_loads(root: Node) -> Node:
    """The same value, safe to compute at any index: each read first tests that it is inside its array."""

    def guarded(node: Node) -> Node:
        if node.op != "load":
            return node
        guard, *indices = node.args
        within = conditions.inside(indices, node.data.shape)
        return arithmetic.load(node.data, indices, conditions.all_of([guard, within]))

    return transform([root], guarded)[0]
