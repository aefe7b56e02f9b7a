"""The chain rule over a graph, backwards and forwards. Both stop at reads and at sums."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

from symcg.derive.rules import Guarded, either, partials, total
from symcg.graph import conditions
from symcg.graph.arithmetic import ONE, ZERO, add, is_nonzero, sign_of
from symcg.graph.conditions import CONDITION_OPS, FALSE, TRUE
from symcg.graph.nodes import Node, is_leaf, walk

Rates = dict[Hashable, Guarded]  # by direction


def _moving(roots: Iterable[Node]) -> list[Node]:
    nodes = walk(roots, lambda node: is_leaf(node) or not node.active or node.op in CONDITION_OPS)
    return [node for node in nodes if node.active]


def backwards(root: Node, weight: Node = ONE, guard: Node = TRUE) -> dict[Node, list[Node]]:
    """The summands of `weight` times the derivative of `root` by each leaf.

    They are left apart so that like terms from neighbouring iterations can still be collected.
    """
    incoming: dict[Node, list[Guarded]] = {root: [Guarded(guard, weight)]}
    nodes = _moving([root])
    for node in reversed(nodes):
        if node in incoming and not is_leaf(node):
            adjoint = total(incoming.pop(node))
            for arg, partial in partials(node):
                incoming.setdefault(arg, []).append(adjoint.times(partial.value).where(partial.guard))
    summands = {}
    for leaf in filter(incoming.__contains__, nodes):
        guarded = [term for term in incoming[leaf] if term.guard is not TRUE]
        summands[leaf] = [term.value for term in incoming[leaf] if term.guard is TRUE]
        summands[leaf] += [total(guarded).plain] if guarded else []
    return summands


def _has_vertical_slope(node: Node) -> bool:
    if node.op != "call" or node.data not in ("sqrt", "pow") or sign_of(node.args[0]) == 2:
        return False
    return node.data == "sqrt" or node.args[1].op == "constant" and 0 < node.args[1].data < 1


def _choice(node: Node, rates: Mapping[Node, Rates]) -> Rates:
    chosen, otherwise = (rates.get(branch, {}) for branch in node.args[1:])
    return {key: either(node.args[0], chosen.get(key), otherwise.get(key)) for key in chosen | otherwise}


def _through(node: Node, rates: Mapping[Node, Rates]) -> Rates:
    terms: dict[Hashable, list[Guarded]] = {}
    for arg, partial in partials(node):
        for key, rate in rates[arg].items():
            # An infinite coefficient would spoil the value too.
            term = rate.times(partial.value, is_finite=not partial.value.active).where(partial.guard)
            if _has_vertical_slope(node):
                # A root of something that rests at 0 does not move, as in (x**2 + y**2)**(3/2).
                term = term.where(conditions.any_of([is_nonzero(arg), is_nonzero(rate.value)]))
            terms.setdefault(key, []).append(term)
    return {key: total(found) for key, found in terms.items()}


def forwards(
    roots: Sequence[Node], seed: Callable[[Node], Mapping[Hashable, Node]]
) -> list[dict[Hashable, Node]]:
    """The non-zero derivatives of each root in several directions. `seed` gives those of a leaf."""
    rates: dict[Node, Rates] = {}
    for node in _moving(roots):
        if is_leaf(node):
            rates[node] = {key: Guarded(TRUE, rate) for key, rate in seed(node).items()}
            continue
        summed = _choice(node, rates) if node.op == "select" else _through(node, rates)
        rates[node] = {
            key: rate for key, rate in summed.items() if rate.value is not ZERO and rate.guard is not FALSE
        }
    return [{key: rate.plain for key, rate in rates.get(root, {}).items()} for root in roots]


def directional(roots: Sequence[Node], seed: Callable[[Node], Node]) -> list[Node]:
    return [rates.get(None, ZERO) for rates in forwards(roots, lambda leaf: {None: seed(leaf)})]


def second_order(root: Node) -> tuple[dict[Node, Node], dict[Node, dict[Hashable, Node]]]:
    """The gradient and the sparse Hessian of `root` by its leaves."""
    gradient = {leaf: add(summands) for leaf, summands in backwards(root).items()}
    rows = forwards(list(gradient.values()), lambda leaf: {leaf: ONE})
    return gradient, dict(zip(gradient, rows, strict=True))
