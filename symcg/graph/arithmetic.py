"""Real arithmetic on the graph.

A product is kept as `number * (fixed * (indexed * core))`, ordered by how often each factor changes, so that
what is constant in a loop leaves it and like terms of a derivative meet. Products of sums are never expanded.
"""

import math
from collections.abc import Iterable, Sequence

from symcg.graph import conditions, integers
from symcg.graph.conditions import FALSE, TRUE
from symcg.graph.nodes import Array, Node, make, walk

# Two numbers are multiplied ahead of time only if the result is far from overflow and underflow.
_SAFE_MAGNITUDE = 1e150
_LARGEST_UNROLLED_POWER = 64


def constant(value: float) -> Node:
    return make("nan") if math.isnan(value) else make("constant", data=float(value) + 0.0)


ZERO, ONE = constant(0), constant(1)


def parameter(name: str) -> Node:
    return make("parameter", data=name)


def real(form: Node) -> Node:
    """An index form as a real number."""
    if (value := integers.constant_of(form)) is not None:
        return constant(float(value))
    plain = {atom: rate for atom, rate in integers.parts(form)[1].items() if rate.denominator == 1}
    if form.op != "affine" or not plain:
        return make("real", (form,))  # fractions stay together, so that one exact division serves
    rest = integers.minus(form, integers.combine((rate, atom) for atom, rate in plain.items()))
    return add([*(scale(float(rate), real(atom)) for atom, rate in plain.items()), real(rest)])


def load(array: Array, indices: Sequence[Node], guard: Node = TRUE) -> Node:
    """An entry of an array, or 0 without a read where `guard` fails."""
    if guard is FALSE:
        return integers.whole(0) if array.role == "integer" else ZERO
    return make("load", (guard, *indices), array, active=array.role in ("variable", "stage"))


def _split(node: Node) -> tuple[float, list[Node]]:
    """The number of a product, and its fixed, indexed and core factors."""
    if node.op == "constant":
        return node.data, [ONE, ONE, ONE]
    number = 1.0
    if node.op == "scale":
        number, node = node.data, node.args[0]
    factors = [ONE, ONE, ONE]
    while node.op == "mul" and _tier(node.args[0]) < _tier(node.args[1]):
        factors[_tier(node.args[0])] = node.args[0]
        node = node.args[1]
    factors[_tier(node)] = node
    return number, factors


def _tier(node: Node) -> int:
    return 2 if node.active else 1 if node.free else 0


def _assemble(number: float, factors: Sequence[Node]) -> Node:
    if number == 0:
        return ZERO
    node = ONE
    for factor in reversed(factors):
        if factor is not ONE:
            node = factor if node is ONE else make("mul", (factor, node))
    if node is ONE or math.isnan(number):
        return constant(number)
    return node if number == 1 else make("scale", (node,), number)


def _pair(first: Node, second: Node) -> Node:
    if first is ONE or second is ONE:
        return second if first is ONE else first
    return make("mul", (first, second) if first.digest <= second.digest else (second, first))


def mul(first: Node, second: Node) -> Node:
    a, left = _split(first)
    b, right = _split(second)
    if a == 0 or b == 0:
        return ZERO
    foldable = 1 in (abs(a), abs(b)) or first.op == second.op == "constant"
    if not foldable and not 1 / _SAFE_MAGNITUDE < abs(a * b) < _SAFE_MAGNITUDE:
        return make("ordered_mul", (first, second))
    return _assemble(a * b, [_pair(p, q) for p, q in zip(left, right, strict=True)])


def product(factors: Iterable[Node]) -> Node:
    result = ONE
    for factor in factors:
        result = mul(result, factor)
    return result


def scale(number: float, node: Node) -> Node:
    return mul(constant(number), node)


def negative(node: Node) -> Node:
    return scale(-1, node)


def coefficient_and_core(node: Node) -> tuple[Node, Node]:
    """The factor that does not depend on the variables, and the one that does."""
    number, (fixed, indexed, core) = _split(node)
    return _assemble(number, (fixed, indexed)), core


def factors(node: Node) -> list[Node]:
    """The factors of nested products, a number included."""
    found, stack = [], [node]
    while stack:
        node = stack.pop()
        if node.op == "scale":
            stack += [node.args[0], constant(node.data)]
        elif node.op == "mul":
            stack += reversed(node.args)
        else:
            found.append(node)
    return found


def factors_by_tier(node: Node) -> list[Node]:
    number, factors = _split(node)
    return [factor for factor in (constant(number), *factors) if factor is not ONE]


def is_negated(node: Node) -> bool:
    return node.op in ("constant", "scale") and node.data < 0


def _plain_sum(terms: Sequence[Node]) -> Node:
    if len(terms) <= 1:
        return terms[0] if terms else ZERO
    if len(terms) == 2:  # commutes exactly, so one order serves both
        terms = sorted(terms, key=lambda term: (is_negated(term), term.op == "constant", term.digest))
        first, second = terms[0], negative(terms[1])
        if first.op == second.op == "load" and first.digest > second.digest:
            return negative(make("add", (second, negative(first))))  # a - b and b - a are one subtraction
    return make("add", tuple(terms))


def add(terms: Iterable[Node]) -> Node:
    """A sum with like terms collected and equal coefficients factored out. Nested sums stay nested."""
    terms = [term for term in terms if term is not ZERO]
    if len(terms) <= 1:
        return _plain_sum(terms)
    if not any(term.active for term in terms):
        return _add_passive(terms)
    coefficients: dict[Node, list[Node]] = {}
    for term in terms:
        coefficient, core = coefficient_and_core(term)
        coefficients.setdefault(core, []).append(coefficient)
    passive = add(coefficients.pop(ONE, ()))
    by_size: dict[Node, list[Node]] = {}
    for core, collected in coefficients.items():
        coefficient = add(collected)
        if is_negated(coefficient):
            coefficient, core = negative(coefficient), negative(core)
        by_size.setdefault(coefficient, []).append(core)
    summands: list[Node] = []
    for coefficient, cores in by_size.items():
        summands.extend(cores if coefficient is ONE else [mul(coefficient, _plain_sum(cores))])
    return _plain_sum([term for term in (*summands, passive) if term is not ZERO])


def _add_passive(terms: Sequence[Node]) -> Node:
    numbers: dict[Node, float] = {}
    for term in terms:
        number, factors = _split(term)
        rest = _assemble(1, factors)
        numbers[rest] = numbers.get(rest, 0.0) + number
    by_coefficient: dict[Node, list[Node]] = {}
    for rest, number in numbers.items():
        fixed, indexed, _ = _split(rest)[1]
        if number != 0:
            coefficient, own = (
                (scale(number, fixed), indexed) if indexed is not ONE else (ONE, scale(number, fixed))
            )
            by_coefficient.setdefault(coefficient, []).append(own)
    ungrouped = by_coefficient.pop(ONE, [])
    return _plain_sum([*(mul(c, _plain_sum(own)) for c, own in by_coefficient.items()), *ungrouped])


def sub(first: Node, second: Node) -> Node:
    return add([first, negative(second)])


def _is_polynomial(node: Node) -> bool:
    """Then it is finite, short of overflow. A table or a stage may hold anything."""
    return not any(
        inner.op in ("call", "divide")
        or (inner.op == "constant" and math.isinf(inner.data))
        or (inner.op == "load" and inner.data.role in ("work", "stage"))
        for inner in walk([node])
    )


def gap(first: Node, second: Node) -> Node:
    """The difference of two logarithms, which is 0 if both are the same infinity."""
    if _is_polynomial(first) or _is_polynomial(second):
        return sub(first, second)
    are_infinite = [
        conditions.compare("==", first, second),
        conditions.compare("==", absolute(first), constant(math.inf)),
    ]
    return select(conditions.all_of(are_infinite), ZERO, sub(first, second))


def divide(numerator: Node, divisor: Node) -> Node:
    """True division, which unlike a product with the reciprocal gives exactly 1 for `n/n`."""
    if numerator is ZERO:
        return ZERO
    if divisor.op == "constant" and divisor.data != 0:
        if numerator.op == "constant":
            return constant(numerator.data / divisor.data)
        if abs(math.frexp(divisor.data)[0]) == 0.5:
            return scale(1 / divisor.data, numerator)
    if is_negated(numerator):
        return negative(divide(negative(numerator), divisor))
    return make("divide", (numerator, divisor))


def reciprocal(node: Node) -> Node:
    return divide(ONE, node)


def call(name: str, *args: Node) -> Node:
    """One of the functions that derive/rules.py lists."""
    return make("call", args, name)


def absolute(u: Node) -> Node:
    return call("fabs", negative(u) if is_negated(u) else u)


def _square_of_norm(node: Node) -> Node | None:
    """An even power of a norm is smooth at 0, which its root would hide from the derivatives."""
    if node.op != "call":
        return None
    if node.data in ("fabs", "hypot"):
        return add(mul(side, side) for side in node.args)
    return node.args[0] if node.data == "sqrt" and sign_of(node.args[0]) else None


def power(base: Node, exponent: Node) -> Node:
    if exponent.op != "constant" or abs(exponent.data) > _LARGEST_UNROLLED_POWER:
        return call("pow", base, exponent)
    value: float = exponent.data
    if not (2 * value).is_integer():
        return call("pow", base, exponent)
    if value % 2 == 0 and (square := _square_of_norm(base)):
        return power(square, constant(value / 2))
    if value < 0:
        return reciprocal(power(base, constant(-value)))
    if not value.is_integer():
        # Differentiated as one power: the product rule would give 0*inf at 0.
        return call("sqrt", base) if value == 0.5 else call("pow", base, exponent)
    result, square, remaining = ONE, base, int(value)
    while remaining:
        if remaining & 1:
            result = mul(result, square)
        remaining >>= 1
        if remaining:
            square = mul(square, square)
    return result


def select(condition: Node, chosen: Node, otherwise: Node) -> Node:
    if condition is TRUE or chosen is otherwise:
        return chosen
    if condition is FALSE:
        return otherwise
    if condition.op == "not":
        return select(condition.args[0], otherwise, chosen)
    if otherwise is ZERO and chosen.op == "load" and chosen.args[0] is condition:
        return chosen
    return make("select", (condition, chosen, otherwise))


def is_nonzero(node: Node) -> Node:
    return conditions.negate(conditions.compare("==", node, ZERO))


def sign_of(node: Node, depth: int = 6) -> int:
    """2 if the form of `node` shows that it is positive, 1 that it is not negative, else 0."""
    if node.op == "constant":
        return 2 if node.data > 0 else 1 if node.data == 0 else 0
    if depth == 0:
        return 0
    if node.op == "real":
        return 2 if node.args[0].op == "extent" else 0
    if node.op == "sum":
        return min(1, sign_of(node.args[3], depth - 1))
    if node.op == "call" and node.data in ("exp", "cosh", "fabs", "sqrt"):
        return 2 if node.data == "cosh" else 1
    if node.op not in ("add", "mul", "scale"):
        return 0
    signs = [sign_of(arg, depth - 1) for arg in node.args]
    if node.op == "add":
        return max(signs) if min(signs) else 0
    if node.op == "scale":
        return signs[0] if node.data > 0 else 0
    return max(min(signs), int(node.args[0] is node.args[1]))
