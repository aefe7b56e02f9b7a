"""Index arithmetic, kept as affine forms so that offsets and strides can be read off.

A form may have fractions for coefficients (`n/2 - 1`). That it is whole is checked when sizes are bound.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from math import floor, lcm

from symcg.graph.nodes import Node, Range, make

Number = int | Fraction
_ZERO, _ONE = Fraction(0), Fraction(1)
INTEGER_OPS = frozenset(
    {"affine", "index", "size", "extent", "imin", "imax", "imod", "ifloor", "imul", "search"}
)


def index(name: str) -> Node:
    return make("index", data=name)


def size(name: str, *, positive: bool) -> Node:
    """A whole number that is bound at run time. One that is known to be at least 1 is an extent."""
    return make("extent" if positive else "size", data=name)


def parts(form: Node) -> tuple[Fraction, dict[Node, Fraction]]:
    """The constant of a form, and the coefficient of each atom."""
    if form.op != "affine":
        return _ZERO, {form: _ONE}
    return form.data[0], dict(zip(form.args, form.data[1:], strict=True))


def combine(terms: Iterable[tuple[Number, Node]], constant: Number = 0) -> Node:
    return _combine(tuple(terms), constant)


@lru_cache(maxsize=8192)  # fractions are slow, and a stencil asks for the same few forms again and again
def _combine(terms: tuple[tuple[Number, Node], ...], constant: Number) -> Node:
    total = Fraction(constant)
    atoms: dict[Node, Fraction] = {}
    for weight, form in terms:
        offset, coefficients = parts(form)
        total += weight * offset
        for atom, coefficient in coefficients.items():
            atoms[atom] = atoms.get(atom, Fraction(0)) + weight * coefficient
    kept = sorted((atom for atom in atoms if atoms[atom]), key=_reading_order)
    if len(kept) == 1 and total == 0 and atoms[kept[0]] == 1:
        return kept[0]
    return make("affine", tuple(kept), (total, *(atoms[atom] for atom in kept)))


def _reading_order(atom: Node) -> tuple[bool, str, int]:
    return not atom.free, str(atom.data) if not atom.args else "", atom.digest


def whole(value: Number) -> Node:
    return combine((), value)


def plus(form: Node, other: Node | Number) -> Node:
    return combine([(1, form), (1, other)]) if isinstance(other, Node) else combine([(1, form)], other)


def minus(form: Node, other: Node) -> Node:
    return combine([(1, form), (-1, other)])


def times(form: Node, other: Node | Number) -> Node:
    if not isinstance(other, Node):
        return combine([(other, form)])
    for factor, rest in ((form, other), (other, form)):
        if (value := constant_of(factor)) is not None:
            return combine([(value, rest)])
    return make("imul", (form, other))


def constant_of(form: Node) -> Fraction | None:
    return form.data[0] if form.op == "affine" and not form.args else None


def gap(form: Node, other: Node) -> Fraction | None:
    """`form - other`, if that is a constant."""
    (first, rates), (second, other_rates) = parts(form), parts(other)
    return first - second if rates == other_rates else None


def denominator(form: Node) -> int:
    constant, coefficients = parts(form)
    return lcm(constant.denominator, *(value.denominator for value in coefficients.values()))


def slope(form: Node, variable: Node) -> Fraction | None:
    """The coefficient of `variable`, or None if the form is not affine in it."""
    coefficients = parts(form)[1]
    if any(variable in atom.free for atom in coefficients if atom is not variable):
        return None
    return coefficients.get(variable, Fraction(0))


def _outermost(op: str, sign: int, forms: Iterable[Node]) -> Node:
    kept: list[Node] = []
    for form in forms:
        for candidate in form.args if form.op == op else (form,):
            for position, rival in enumerate(kept):
                if (lead := gap(candidate, rival)) is not None:
                    if sign * lead > 0:
                        kept[position] = candidate
                    break
            else:
                kept.append(candidate)
    return kept[0] if len(kept) == 1 else make(op, tuple(kept))


def least(*forms: Node) -> Node:
    return _outermost("imin", -1, forms)


def greatest(*forms: Node) -> Node:
    return _outermost("imax", 1, forms)


def modulo(form: Node, modulus: Node) -> Node:
    """The remainder with the sign of the modulus, as in SymPy and Python."""
    constant, coefficients = parts(form)
    if denominator(form) == 1:
        inner = [
            (c, a.args[0] if a.op == "imod" and a.args[1] is modulus else a) for a, c in coefficients.items()
        ]
        form = combine(((c, a) for c, a in inner if a is not modulus), constant)
    value, divisor = constant_of(form), constant_of(modulus)
    if value is not None and divisor:
        return whole(value % divisor)
    return make("imod", (form, modulus))


def quotient(form: Node, divisor: Node) -> Node:
    """`floor(form/divisor)`, where either may hold fractions."""
    if value := constant_of(divisor):
        form, divisor = times(form, 1 / value), whole(1)
        constant, coefficients = parts(form)
        if all(coefficient.denominator == 1 for coefficient in coefficients.values()):
            return plus(form, floor(constant) - constant)
    scale = lcm(denominator(form), denominator(divisor))
    return make("ifloor", (times(form, scale), times(divisor, scale)))


def round_down(form: Node) -> Node:
    return quotient(form, whole(1))


def round_up(form: Node) -> Node:
    return round_down(plus(form, 1 - Fraction(1, denominator(form))))


def count(span: Range) -> Node:
    """The number of iterations, which is negative for some empty ranges."""
    return plus(minus(span.upper, span.lower), 1)


def longest_count(span: Range, outer: Sequence[Range]) -> Node | None:
    """The most iterations that a loop has inside `outer`. A window cut off by Min or Max has its width."""
    lowers = span.lower.args if span.lower.op == "imax" else (span.lower,)
    uppers = span.upper.args if span.upper.op == "imin" else (span.upper,)
    counts = [plus(minus(upper, lower), 1) for lower in lowers for upper in uppers]
    limits = [round_down(limit) for form in counts if (limit := bound(form, outer, 1))]
    return least(*limits) if limits else None


def flat_position(indices: Sequence[Node], shape: Sequence[Node]) -> Node:
    position = indices[0]
    for entry, extent in zip(indices[1:], shape[1:], strict=True):
        position = plus(times(position, extent), entry)
    return position


def volume(shape: Sequence[Node]) -> Node:
    total = whole(1)
    for extent in shape:
        total = times(total, extent)
    return total


def bound(form: Node, ranges: Sequence[Range], sign: int) -> Node | None:
    """An upper (sign 1) or lower (sign -1) bound of `form` over nested ranges, if one can be read off."""
    if not form.free:
        return form
    constant, coefficients = parts(form)
    for span in reversed(ranges):
        if span.index in coefficients:
            rate = coefficients[span.index]
            end = span.upper if rate * sign > 0 else span.lower
            return bound(combine([(1, form), (-rate, span.index), (rate, end)]), ranges, sign)
    terms = []
    for atom, rate in coefficients.items():
        limit = _bound_atom(atom, ranges, sign if rate > 0 else -sign)
        if limit is None:
            return None
        terms.append((rate, limit))
    return combine(terms, constant)


def _bound_atom(atom: Node, ranges: Sequence[Range], sign: int) -> Node | None:
    if not atom.free:
        return atom
    if atom.op in ("imin", "imax"):
        limits = [limit for arg in atom.args if (limit := bound(arg, ranges, sign)) is not None]
        if len(limits) == len(atom.args):
            whole_limits = map(round_down if sign > 0 else round_up, limits)
            return (least if atom.op == "imin" else greatest)(*whole_limits)
    if atom.op == "ifloor" and (constant_of(atom.args[1]) or 0) > 0:
        limit = bound(atom.args[0], ranges, sign)
        return limit and quotient(limit, atom.args[1])
    return None
