"""Check that a formula makes sense: known names, scalars and vectors in their places, and a bounded size."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction

from symcg.algebra.expression import (
    EARLIER_STEP,
    GIVEN_SCALARS,
    GIVEN_VECTORS,
    MAX_DEPTH,
    MAX_SIZE,
    RELATIONS,
    Definitions,
    Expression,
    names_in,
)
from symcg.algebra.interpret import Arithmetic, Scope, Undefined
from symcg.algebra.notation import FUNCTIONS, NotationError
from symcg.text.characters import shorten
from symcg.text.names import advice

SCALAR, VECTOR, CONDITION = "scalar", "vector", "condition"
MAX_EXPONENT = 100

_S, _V, _C = SCALAR, VECTOR, CONDITION
_ALIKE: dict[tuple[str, ...], str] = {(_S, _S): _S, (_V, _V): _V}
_SIGNATURES: dict[str, tuple[Mapping[tuple[str, ...], str], str]] = {
    "+": (_ALIKE, "Add two scalars or two vectors."),
    "-": (_ALIKE, "Subtract two scalars or two vectors."),
    "neg": ({(_S,): _S, (_V,): _V}, "Negate a condition with not."),
    "*": ({(_S, _S): _S, (_S, _V): _V, (_V, _S): _V}, "Write an inner product as dot(a, b)."),
    "/": ({(_S, _S): _S, (_V, _S): _V}, "Divide by a scalar such as norm(v)."),
    "^": ({(_S, _S): _S}, "Write a squared length as norm(v)^2."),
    "dot": ({(_V, _V): _S}, "Give it two vectors."),
    "norm": ({(_V,): _S}, "Give it one vector; for a scalar use abs."),
    "abs": ({(_S,): _S}, "Give it one scalar; for a vector use norm."),
    "sign": ({(_S,): _S}, "Give it one scalar."),
    "sqrt": ({(_S,): _S}, "Give it one scalar."),
    "where": ({(_C, _S, _S): _S, (_C, _V, _V): _V}, "Give it a condition, then two scalars or two vectors."),
    "not": ({(_C,): _C}, "Give it a condition such as a < b."),
    **dict.fromkeys(("max", "min"), ({(_S,) * n: _S for n in range(2, 13)}, "Give it 2 to 12 scalars.")),
    **dict.fromkeys(("and", "or"), ({(_C, _C): _C}, "Join conditions such as a < b.")),
    **dict.fromkeys(RELATIONS, ({(_S, _S): _C}, "Compare scalars such as dot(a, b) or norm(v).")),
    **dict.fromkeys(("==", "!="), ({(_S, _S): _C, (_V, _V): _C}, "Compare two scalars or two vectors.")),
}


@dataclass(frozen=True)
class _Shape:
    kind: str
    depth: int = 1
    weight: int = 1  # the size with names and powers written out, which bounds the work of any reader


class Checker:
    """Raises NotationError at the first fault. `symbolic` names scalars that have no value."""

    def __init__(
        self, definitions: Definitions, parameters: Mapping[str, Fraction], symbolic: Collection[str] = ()
    ) -> None:
        self._definitions = definitions
        self._parameters = {name: value for name, value in parameters.items() if name not in symbolic}
        self._shapes = dict.fromkeys(GIVEN_VECTORS, _Shape(VECTOR))
        self._shapes |= dict.fromkeys((*GIVEN_SCALARS, *parameters, *symbolic), _Shape(SCALAR))
        self._open: list[str] = []

    def kind(self, node: Expression) -> str:
        return self._shape(node, 0).kind

    def _shape(self, node: Expression, level: int) -> _Shape:
        if level > 2 * MAX_DEPTH:
            raise NotationError(node.position, "the definitions nest too deeply. Write them more compactly.")
        if node.op == "number":
            return _Shape(SCALAR, weight=1 + len(str(node.number)) // 20)
        if node.op == "name":
            return self._name(node, level)
        if node.op.endswith("()"):
            known = advice(node.op[:-2], {name: name for name in FUNCTIONS})
            raise NotationError(
                node.position, f"{shorten(node.op[:-2])} is no function. {known} To multiply, use *."
            )
        shapes = [self._shape(arg, level + 1) for arg in node.args]
        kinds = tuple(shape.kind for shape in shapes)
        if node.op == "chain":
            kind = CONDITION
        else:
            signatures, cure = _SIGNATURES[node.op]
            if kinds not in signatures:
                given = " and ".join(f"a {kind}" for kind in kinds[:13])
                raise NotationError(
                    node.position, f"{node.op.replace('neg', '-')} cannot take {given}. {cure}"
                )
            kind = signatures[kinds]
        weight = 1 + sum(shape.weight for shape in shapes)
        if node.op == "^":
            weight += shapes[0].weight * abs(self._exponent(node.args[1]).numerator)
        depth = 1 + max(shape.depth for shape in shapes)
        if weight > MAX_SIZE or depth > MAX_DEPTH:
            raise NotationError(
                node.position, "written out, this is too large. Use fewer terms or lower powers."
            )
        return _Shape(kind, depth, weight)

    def _name(self, node: Expression, level: int) -> _Shape:
        name = node.name
        if name in self._shapes:
            return self._shapes[name]
        if name in self._open:
            cure = (
                "The last direction is d_prev." if "d" in self._open else "Give one of the two another name."
            )
            raise NotationError(node.position, f"{name} depends on itself. {cure}")
        if name not in self._definitions:
            known = advice(
                name, {each: each for each in (*self._shapes, *self._definitions) if each != EARLIER_STEP}
            )
            raise NotationError(
                node.position,
                f"{shorten(name)} is not defined. {known} A parameter needs a value: {shorten(name)} = 0.1.",
            )
        self._open.append(name)
        shape = self._shape(self._definitions[name], level + 1)
        self._open.pop()
        self._shapes[name] = _Shape(shape.kind, shape.depth + 1, shape.weight)
        return self._shapes[name]

    def _exponent(self, node: Expression) -> Fraction:
        value = exact_value(node, self._parameters)
        if value is None:
            raise NotationError(
                node.position, "an exponent must be a rational number, or a parameter with one fixed value."
            )
        if max(abs(value.numerator), value.denominator) > MAX_EXPONENT:
            raise NotationError(
                node.position,
                f"this exponent is too large or too fine. Use p/q with both up to {MAX_EXPONENT}.",
            )
        return value


def exact_value(node: Expression, parameters: Mapping[str, Fraction]) -> Fraction | None:
    """The value of a checked expression of numbers and parameters, or None if it is no rational constant."""
    if not names_in(node) <= parameters.keys():
        return None
    try:
        value = Scope(Arithmetic(), parameters, {}, parameters).value(node)
    except (Undefined, NotImplementedError):
        return None
    return value if isinstance(value, Fraction) else None
