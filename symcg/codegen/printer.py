"""Graph nodes as C expressions."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from symcg.codegen.floating_point import spell_out
from symcg.graph import arithmetic, integers
from symcg.graph.conditions import CONDITION_OPS, TRUE
from symcg.graph.nodes import Array, Node, make, walk
from symcg.graph.rewriting import transform

CHOICE, OR, AND, COMPARISON, SUM, PRODUCT, UNARY, ATOM = range(8)

_HELPERS = {"imin": "least", "imax": "greatest", "imod": "floor_mod", "ifloor": "floor_div"}
_RENAMED = {"sign": "signum", "mod": "real_mod"}
# Our own functions: the header in csrc/runtime/special/ of each, and what it calls that has a vector form.
_SPECIAL = {
    "log_gamma": ("log_gamma", "log"),
    "digamma": ("digamma", "log"),
    "trigamma": ("trigamma",),
    "polygamma": ("polygamma",),
    "lambert_w": ("lambert_w", "log"),
    "tanh_from_size": ("tanh",),
    "rescaled": ("rescaling",),
    "rescaling": ("rescaling",),
    "scale_exponent": ("rescaling",),
    "difference": ("difference",),
}
# Short names that neither C, its headers nor our own locals use. Every other name ends in an underscore.
_SAFE_AS_IT_IS = re.compile(r"[abcehmnq-wyzA-HJ-Z]|n[xyz]")


class Text(NamedTuple):
    code: str
    binding: int

    def within(self, binding: int) -> str:
        return self.code if self.binding >= binding else f"({self.code})"


def c_names(names: Sequence[str]) -> dict[str, str]:
    """A distinct C identifier for each of the user's names."""
    chosen: dict[str, str] = {}
    for name in names:
        stem = "_".join(re.findall("[A-Za-z0-9]+", name))[:40]
        stem = stem if stem[:1].isalpha() else f"symbol{stem}"
        candidate, copy = name if _SAFE_AS_IT_IS.fullmatch(name) else f"{stem}_", 1
        while candidate in chosen.values():
            copy += 1
            candidate = f"{stem}{copy}_"
        chosen[name] = candidate
    return chosen


def c_type(node: Node) -> str:
    if node.op in ("register", "total", "argument"):
        return node.data[1]
    reads_integers = node.op == "entry" and node.data.role == "integer"
    if node.op in integers.INTEGER_OPS or node.op == "ichoose" or reads_integers:
        return "long"
    return "int" if node.op in CONDITION_OPS else "double"


def as_written(roots: Sequence[Node]) -> dict[Node, Node]:
    """Each root with the operations and the order that C will have."""
    spelt = transform(roots, spell_out)
    done: dict[Node, Node] = {}

    def written(node: Node) -> Node:
        for inner in walk([node], done.__contains__):
            if inner not in done:
                done[inner] = convert(inner)
        return done[node]

    def convert(node: Node) -> Node:
        if node.op == "load":
            position = integers.flat_position(node.args[1:], node.data.shape)
            return make("entry", (done[node.args[0]], written(position)), node.data)
        if arithmetic.is_negated(node) and node.op == "scale":
            return make("negate", (written(arithmetic.negative(node)),))
        if node.op in ("scale", "mul"):
            factors = arithmetic.factors_by_tier(node)
            if len(factors) > 1:  # slow-changing factors first, so that their product leaves the loop
                result = written(factors[0])
                for factor in factors[1:]:
                    result = make("mul", (result, written(factor)))
                return result
        return make(node.op, tuple(done[arg] for arg in node.args), node.data) if node.args else node

    return {root: written(node) for root, node in zip(roots, spelt, strict=True)}


def _number(value: float) -> Text:
    digits = "INFINITY" if math.isinf(value) else repr(abs(value))
    return Text(f"-{digits}", UNARY) if value < 0 else Text(digits, ATOM)


def _signed_sum(terms: Sequence[tuple[bool, Text]]) -> Text:
    (is_negative, first), *rest = terms
    if not rest and not is_negative:
        return first
    code = f"-{first.within(PRODUCT if rest else ATOM)}" if is_negative else first.within(SUM)
    code += "".join(f" {'-' if minus else '+'} {text.within(PRODUCT)}" for minus, text in rest)
    return Text(code, SUM if rest else PRODUCT)


def _linear(terms: Sequence[tuple[int, Text | None]]) -> Text:
    spelt = []
    for rate, atom in sorted(
        (term for term in terms if term[0]), key=lambda term: (term[0] < 0, term[1] is None)
    ):
        if atom is None:
            atom = Text(str(abs(rate)), ATOM)
        elif abs(rate) != 1:
            atom = Text(f"{abs(rate)} * {atom.within(ATOM)}", PRODUCT)
        spelt.append((rate < 0, atom))
    return _signed_sum(spelt) if spelt else Text("0", ATOM)


def _affine_terms(form: Node, text: Callable[[Node], Text], scale: int) -> list[tuple[int, Text | None]]:
    if form.op != "affine":
        return [(1, text(form))]
    atoms = [(int(rate * scale), text(atom)) for rate, atom in zip(form.data[1:], form.args, strict=True)]
    return [*atoms, (int(form.data[0] * scale), None)]


def _affine(form: Node, text: Callable[[Node], Text]) -> Text:
    """The form is whole, so its fractions add up to a whole number. Indices stay outside that division."""
    step = integers.denominator(form)
    terms = _affine_terms(form, text, step)
    plain = [(rate // step, atom) for rate, atom in terms if rate % step == 0]
    fractions = [(rate, atom) for rate, atom in terms if rate % step]
    if fractions:
        sign = 1 if fractions[0][0] > 0 else -1
        top = _linear([(sign * rate, atom) for rate, atom in fractions])
        plain.append((sign, Text(f"{top.within(PRODUCT)} / {step}", PRODUCT)))
    return _linear(plain)


def spell(
    node: Node, text: Callable[[Node], Text], array_name: Callable[[Array], str], used: set[str]
) -> Text:
    """One operation, given the text of its arguments. Adds the functions that it calls to `used`."""
    args = node.args
    match node.op:
        case "constant":
            return _number(node.data)
        case "nan":
            return Text("NAN", ATOM)
        case "true" | "false":
            return Text(str(int(node is TRUE)), ATOM)
        case "affine":
            return _affine(node, text)
        case "nonnegative":
            terms = _affine_terms(args[0], text, 1)
            side = 1 if terms[0][0] > 0 else -1
            left = _linear([(side * rate, atom) for rate, atom in terms[:1]])
            right = _linear([(-side * rate, atom) for rate, atom in terms[1:]])
            return Text(f"{left.within(SUM)} {'>=' if side > 0 else '<='} {right.within(SUM)}", COMPARISON)
        case "real":
            if args[0].op == "affine":
                step = integers.denominator(args[0])
                return Text(
                    f"(double){_linear(_affine_terms(args[0], text, step)).within(ATOM)} / {step}", PRODUCT
                )
            # AVX2 converts 32-bit integers only, and every index fits one.
            return Text(f"(double){'(int)' * (args[0].op == 'index')}{text(args[0]).within(ATOM)}", UNARY)
        case "entry":
            entry = f"{array_name(node.data)}[{text(args[1]).code}]"
            return (
                Text(entry, ATOM)
                if args[0] is TRUE
                else Text(f"{text(args[0]).within(OR)} ? {entry} : 0", CHOICE)
            )
        case "address":
            name = array_name(node.data)
            return (
                Text(name, ATOM)
                if args[0] is integers.whole(0)
                else Text(f"{name} + {text(args[0]).within(PRODUCT)}", SUM)
            )
        case "search":
            used.add("search")
            return Text(f"search({array_name(node.data)}, {', '.join(text(arg).code for arg in args)})", ATOM)
        case "add":
            return _signed_sum([_signed_term(arg, text) for arg in args])
        case "negate":
            inner = text(args[0])
            return Text(
                f"-{inner.within(PRODUCT if inner.code[0] != '-' else ATOM)}",
                min(UNARY, max(inner.binding, PRODUCT)),
            )
        case "mul" | "ordered_mul" | "imul" | "divide":
            operator = "/" if node.op == "divide" else "*"
            return Text(f"{text(args[0]).within(PRODUCT)} {operator} {text(args[1]).within(UNARY)}", PRODUCT)
        case "compare":
            return Text(f"{text(args[0]).within(SUM)} {node.data} {text(args[1]).within(SUM)}", COMPARISON)
        case "not":
            return Text(f"!{text(args[0]).within(ATOM)}", UNARY)
        case "and" | "or":
            joint = " && " if node.op == "and" else " || "
            return Text(
                joint.join(text(arg).within(COMPARISON) for arg in args), AND if node.op == "and" else OR
            )
        case "select" | "ichoose":
            condition, chosen, otherwise = (text(arg).within(OR) for arg in args)
            return Text(f"{condition} ? {chosen} : {otherwise}", CHOICE)
    name = _HELPERS.get(node.op) or _RENAMED.get(node.data, node.data)
    used.add(name)
    if name in _SPECIAL:
        header, *called = _SPECIAL[name]
        used.update([f"runtime/special/{header}.h", *called])
    codes = [text(arg).code for arg in args]
    while node.op in ("imin", "imax") and len(codes) > 2:
        codes[-2:] = [f"{name}({codes[-2]}, {codes[-1]})"]
    return Text(f"{name}({', '.join(codes)})", ATOM)


def _signed_term(node: Node, text: Callable[[Node], Text]) -> tuple[bool, Text]:
    if node.op == "negate":
        return True, text(node.args[0])
    return (True, _number(-node.data)) if node.op == "constant" and node.data < 0 else (False, text(node))
