"""Where the chain rule would multiply 0 by infinity, though the function is smooth and the true product is 0.

That happens in a row whose data hold a root's argument still, as in `sqrt(t*D)` at `t = 0`, and where a
function has levelled off while its argument overflows, as in `exp(-exp(u))` at 800.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from symcg.graph.arithmetic import ZERO, absolute, constant, is_nonzero, select, sign_of
from symcg.graph.conditions import CONDITION_OPS, FALSE, TRUE, all_of, any_of, compare, negate
from symcg.graph.nodes import Node, is_leaf, walk

_STEEP = frozenset(["sqrt", "pow", "asin", "acos", "acosh", "hypot", "atan2", "lambert_w"])
_LEVELLING = frozenset(["exp", "expm1", "sigmoid", "logaddexp", "tanh", "atan", "erf", "erfc", "pow"])
_UNBOUNDED = frozenset(["exp", "expm1", "sinh", "cosh", "pow", "tgamma", "log"])
_ZERO_AT_ZERO = frozenset("sqrt pow fabs sin tan sinh tanh asin atan asinh atanh erf expm1 log1p".split())  # noqa: SIM905
_HUGE = 1e150  # a quotient by the square of more than this underflows
_MOST_TESTS = 8  # a longer condition would cost more than the term

Fact = TypeVar("Fact")


class _Facts(Generic[Fact]):
    """A fact about each node, found from its arguments. It is remembered, to keep the time linear."""

    def __init__(self, find: Callable[[Node], Fact], stop: Callable[[Node], bool]) -> None:
        self._find, self._stop = find, stop
        self._known: WeakKeyDictionary[Node, Fact] = WeakKeyDictionary()

    def __call__(self, root: Node) -> Fact:
        if root not in self._known:
            for node in walk([root], lambda node: node in self._known or self._stop(node)):
                if node not in self._known:
                    self._known[node] = self._find(node)
        return self._known[root]


def _ends_search(node: Node) -> bool:
    return is_leaf(node) or node.op in CONDITION_OPS


def _is_call(node: Node, names: frozenset[str]) -> bool:
    return node.op == "call" and node.data in names


def _find_infinity(node: Node) -> bool:
    if _ends_search(node):
        return node.op == "load" and node.data.role == "work"  # a table, which may hold log(0)
    if not node.active and not node.free:
        return False
    divides = node.op == "divide" and sign_of(node.args[1]) < 2 and (node.args[1].active or node.args[1].free)
    return bool(divides) or _is_call(node, _UNBOUNDED) or any(map(_may_be_infinite, node.args))


def _find_steepness(node: Node) -> bool:
    if _ends_search(node) or not node.active:
        return False
    return _is_call(node, _STEEP) and sign_of(node.args[0]) < 2 or any(map(_may_be_steep, node.args))


class _Stillness(NamedTuple):
    """Conditions on data and parameters under which a node ignores the unknowns."""

    is_zero: Node = FALSE
    is_fixed: Node = FALSE


def _of_argument(node: Node) -> _Stillness:
    # Not remembered, since a condition on the node itself would keep it alive.
    if node.active:
        return _stillness(node)
    is_of_sizes = not node.free and not any(inner.op in ("parameter", "load") for inner in walk([node]))
    return _Stillness(FALSE if is_of_sizes and node is not ZERO else compare("==", node, ZERO), TRUE)


def _find_stillness(node: Node) -> _Stillness:
    if _ends_search(node) or not node.active:
        return _Stillness()
    if node.op == "select":
        test, (chosen, otherwise) = node.args[0], map(_of_argument, node.args[1:])
        if test.active:
            return _Stillness(*[all_of([chosen.is_zero, otherwise.is_zero])] * 2)
        pairs = zip(chosen, otherwise, strict=True)
        return _Stillness(*(any_of([all_of([test, a]), all_of([negate(test), b])]) for a, b in pairs))
    args = [_of_argument(arg) for arg in node.args]
    if node.op in ("mul", "ordered_mul", "scale"):
        is_zero = any_of(arg.is_zero for arg in args)
    elif node.op == "add":
        is_zero = all_of(arg.is_zero for arg in args)
    else:
        is_zero = args[0].is_zero if node.op == "divide" or _is_call(node, _ZERO_AT_ZERO) else FALSE
    tests = is_zero, any_of([is_zero, all_of(arg.is_fixed for arg in args)])
    return _Stillness(*(test if len(test.args) <= _MOST_TESTS else FALSE for test in tests))


_may_be_infinite: _Facts[bool] = _Facts(_find_infinity, _ends_search)
_may_be_steep: _Facts[bool] = _Facts(_find_steepness, _ends_search)
_stillness: _Facts[_Stillness] = _Facts(_find_stillness, _ends_search)


def finite_partial(node: Node, arg: Node, partial: Node) -> Node:
    """The derivative of `node` by `arg`, but 0 in place of a vertical slope where `arg` cannot move."""
    is_steep = _is_call(node, _STEEP) and sign_of(arg) < 2
    return select(_stillness(arg).is_fixed, ZERO, partial) if is_steep else partial


def safe_where(node: Node, arg: Node, partial: Node) -> Node:
    """The condition outside which `arg` adds exactly 0 to every derivative of `node`."""
    tests = []
    if node.op == "mul" and not partial.active and partial.free and _may_be_steep(arg):
        tests.append(is_nonzero(partial))
    is_divisor = node.op == "divide" and arg is node.args[1]
    if (is_divisor or _is_call(node, _LEVELLING)) and _may_be_infinite(arg):
        # A quotient or a power may also be level by chance, and then has a second derivative.
        by_chance = is_divisor or node.data == "pow"
        is_moderate = compare("<", absolute(arg), constant(_HUGE)) if by_chance else FALSE
        tests.append(any_of([is_moderate, is_nonzero(partial)]))
    return all_of(tests)
