"""A formula as it was written. SymPy would cancel q/q, and so forget that q must not vanish."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from symcg.errors import InputError

MAX_DEPTH = 60
MAX_SIZE = 5000
RELATIONS = ("<", "<=", "==", "!=", ">=", ">")

# Vectors that do not exist yet, such as d_prev2 on the first step, are zero.
RESTART_PAIR = ("d_restart", "y_restart")
MEMORY = ("d_prev2", "y_prev", *RESTART_PAIR)
BASIS = ("g", "g_prev", "y", "d_prev", *MEMORY)
GIVEN_VECTORS = (*BASIS, "s")
# Formulas call this alpha_prev, unless they give that name a meaning of their own.
EARLIER_STEP = "alpha__prev"
GIVEN_SCALARS = ("alpha", "f", "f_prev", EARLIER_STEP)


@dataclass(frozen=True)
class Expression:
    """`op` is "number", "name", "neg", an operator such as "+", "<=" or "and", or a function's name.

    "chain" joins the relations of a < b < c. Unlike "and", it always evaluates all of them.
    """

    op: str
    args: tuple["Expression", ...] = ()
    name: str = ""
    number: Fraction = Fraction(0)
    position: int | None = field(default=None, compare=False, repr=False)
    depth: int = field(default=1, compare=False, repr=False)
    size: int = field(default=1, compare=False, repr=False)


Definitions = Mapping[str, Expression]


def apply(op: str, *args: Expression, position: int | None = None) -> Expression:
    depth = 1 + max((arg.depth for arg in args), default=0)
    size = 1 + sum(arg.size for arg in args)
    if depth > MAX_DEPTH or size > MAX_SIZE:
        raise InputError(
            f"The formula nests over {MAX_DEPTH} operations, or has over {MAX_SIZE}. Write it more compactly."
        )
    return Expression(op, args, position=position, depth=depth, size=size)


def named(name: str) -> Expression:
    return Expression("name", name=name)


def constant(value: Fraction | int) -> Expression:
    """Written as it would be typed: -7/8 is a quotient of whole numbers."""
    top = Expression("number", number=Fraction(abs(value.numerator)))
    top = apply("neg", top) if value < 0 else top
    return top if value.denominator == 1 else apply("/", top, constant(value.denominator))


def walk(node: Expression) -> Iterator[Expression]:
    yield node
    for arg in node.args:
        yield from walk(arg)


def names_in(node: Expression, definitions: Definitions | None = None) -> set[str]:
    """The names that `node` reads, directly or through `definitions`."""
    found: set[str] = set()
    waiting = [node]
    while waiting:
        new = {each.name for each in walk(waiting.pop()) if each.op == "name"} - found
        found |= new
        waiting += [definitions[name] for name in new if definitions and name in definitions]
    return found


def substitute(node: Expression, replacements: Definitions) -> Expression:
    if node.op == "name":
        return replacements.get(node.name, node)
    if not node.args:
        return node
    return apply(node.op, *(substitute(arg, replacements) for arg in node.args), position=node.position)
