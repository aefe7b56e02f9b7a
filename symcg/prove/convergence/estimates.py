"""Bounds on a scalar formula in terms of lengths and inner products, under a Wolfe or exact search."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

from symcg.algebra.coefficients import (
    Coefficients,
    absolute,
    coefficients,
    inner_product,
    length,
    opposite,
    product,
    total,
)
from symcg.algebra.expression import MEMORY, Expression, constant, named, names_in
from symcg.algebra.kinds import exact_value
from symcg.prove.convergence.monomials import Bound, Monomial, fixed, varying
from symcg.prove.task import Task

INFINITE = Bound.of()
STEP = varying(named("alpha"))
# The line search makes dot(d_prev, y) positive and dot(g_prev, d_prev) negative. So y is not zero.
_SIGNS = {frozenset({"y", "d_prev"}): 1, frozenset({"g_prev", "d_prev"}): -1}


def norm_of(name: str) -> Monomial:
    return varying(length(name), may_vanish=name in MEMORY)


def dot_of(a: str, b: str) -> Monomial:
    """The absolute value of the inner product of two different basis vectors."""
    sign, tree = _SIGNS.get(frozenset({a, b})), inner_product(a, b)
    return varying(tree if sign == 1 else absolute(tree), may_vanish=sign is None)


@dataclass(frozen=True)
class Estimate:
    """What is known of a scalar x."""

    above: Bound  # on max(x, 0)
    below: Bound  # on max(-x, 0)
    reciprocal: Bound = INFINITE  # on 1/abs(x)
    exact: Monomial | None = None  # abs(x) itself

    @staticmethod
    def of(size: Monomial, sign: int | None) -> "Estimate":
        bound = Bound.of(size)
        vanishes = any(each.may_vanish and not each.varies for each, _ in size.powers)
        return Estimate(
            Bound() if sign == -1 else bound,
            Bound() if sign == 1 else bound,
            INFINITE if vanishes else Bound.of(size**-1),
            None if vanishes else size,
        )

    @property
    def size(self) -> Bound:
        return self.above | self.below

    @property
    def has_one_sign(self) -> bool:
        return not (self.above and self.below)

    def __neg__(self) -> "Estimate":
        return replace(self, above=self.below, below=self.above)

    def __abs__(self) -> "Estimate":
        return replace(self, above=self.size, below=Bound())

    def __add__(self, other: "Estimate") -> "Estimate":
        if not self.size or not other.size:
            return self if self.size else other
        above, below = self.above + other.above, self.below + other.below
        # Only terms of one sign cannot cancel.
        return Estimate(above, below, INFINITE if above and below else self.reciprocal & other.reciprocal)

    def __mul__(self, other: "Estimate") -> "Estimate":
        return Estimate(
            self.above * other.above | self.below * other.below,
            self.above * other.below | self.below * other.above,
            self.reciprocal * other.reciprocal,
            self.exact and other.exact and self.exact * other.exact,
        )

    def __pow__(self, exponent: Fraction) -> "Estimate":
        """Where it is defined, so the base of a root is not negative."""
        if exponent == 0:
            return Estimate.of(Monomial(), 1)
        if exponent < 0:
            above, below = (self.reciprocal if part else Bound() for part in (self.above, self.below))
            return Estimate(above, below, self.size, self.exact and self.exact**-1) ** -exponent
        is_odd = exponent.denominator == 1 and exponent.numerator % 2
        base = self if is_odd else abs(self)
        return Estimate(
            base.above**exponent,
            base.below**exponent,
            base.reciprocal**exponent,
            base.exact and base.exact**exponent,
        )

    def maximum(self, other: "Estimate") -> "Estimate":
        floors = [each.reciprocal for each in (self, other) if not each.below]
        reciprocal = reduce(Bound.__and__, floors) if floors else self.reciprocal | other.reciprocal
        return Estimate(self.above | other.above, self.below & other.below, reciprocal)


_ZERO = Estimate(Bound(), Bound())


def summands(node: Expression) -> list[Expression]:
    if node.op not in ("+", "-"):
        return [node]
    right = summands(node.args[1])
    return summands(node.args[0]) + (right if node.op == "+" else list(map(opposite, right)))


class Estimator:
    """Reads a formula term by term. That misses cancellation, which `refine` may put right with a lemma."""

    def __init__(
        self,
        task: Task,
        holds: Callable[[Expression], bool],
        refine: Callable[["Estimator", Expression, Estimate], Estimate] | None = None,
    ) -> None:
        """`holds` decides a relation between parameters."""
        self._task, self._holds, self._refine = task, holds, refine
        self._constants = {*task.symbolic, *dict(task.fixed)}
        self._known: dict[Expression, Estimate] = {}

    def __call__(self, node: Expression) -> Estimate:
        if node not in self._known:
            estimate = self._estimate(node)
            if estimate.exact is None and estimate.size and not self._is_constant(node):
                # A guard or an assumption may bound the expression as a whole.
                whole = varying(absolute(node) if estimate.below else node, may_vanish=True)
                estimate = replace(
                    estimate, exact=whole, reciprocal=estimate.reciprocal & Bound.of(whole**-1)
                )
            if node.op in ("+", "-", "where") and not self._is_constant(node):
                estimate = self.refined(node, estimate)
            self._known[node] = estimate
        return self._known[node]

    def refined(self, node: Expression, estimate: Estimate) -> Estimate:
        return self._refine(self, node, estimate) if self._refine and not estimate.has_one_sign else estimate

    def _is_constant(self, node: Expression) -> bool:
        definitions = self._task.definitions
        return names_in(node, definitions) - definitions.keys() <= self._constants

    def _estimate(self, node: Expression) -> Estimate:
        args = node.args
        if node.op not in ("*", "/", "^", "neg") and self._is_constant(node):
            return self._constant(node)
        match node.op:
            case "name" if node.name in self._task.definitions:
                return self(self._task.definitions[node.name])
            case "name" if node.name == "alpha":
                return Estimate.of(STEP, 1)
            case "name":
                return Estimate.of(varying(absolute(node), may_vanish=True), None)
            case "neg":
                return -self(args[0])
            case "+" | "-":
                return reduce(Estimate.__add__, map(self, summands(node)))
            case "*":
                return self(args[0]) * self(args[1])
            case "/":
                return self(args[0]) * self(args[1]) ** Fraction(-1)
            case "^":
                exponent = exact_value(args[1], dict(self._task.fixed))
                return Estimate(INFINITE, INFINITE) if exponent is None else self(args[0]) ** exponent
            case "sqrt":
                return self(args[0]) ** Fraction(1, 2)
            case "abs":
                return abs(self(args[0]))
            case "sign":
                inside = self(args[0])
                one = Bound.of(Monomial())
                return Estimate(inside.above and one, inside.below and one)
            case "max":
                return reduce(Estimate.maximum, map(self, args))
            case "min":
                return -reduce(Estimate.maximum, (-self(arg) for arg in args))
            case "where":
                return self._where(*args)
            case "norm":
                return self._norm(self._parts(args[0]))
        return self._dot(self._parts(args[0]), self._parts(args[1]))

    def _parts(self, vector: Expression) -> Coefficients:
        return coefficients(vector, self._task.definitions)

    def _constant(self, node: Expression) -> Estimate:
        value = exact_value(node, dict(self._task.fixed))
        if value == 0:
            return _ZERO
        if value is not None:
            size = fixed(node if value > 0 else absolute(node)) if names_in(node) else Monomial(abs(value))
            return Estimate.of(size, 1 if value > 0 else -1)
        for relation, sign in ((">", 1), ("<", -1), (">=", 1), ("<=", -1)):
            if self._holds(Expression(relation, (node, constant(0)))):
                return Estimate.of(fixed(node if sign > 0 else absolute(node), "=" in relation), sign)
        return Estimate.of(fixed(absolute(node), may_vanish=True), None)

    def _where(self, condition: Expression, then: Expression, otherwise: Expression) -> Estimate:
        a, b = with_whole(self(then)), with_whole(self(otherwise))
        pairs = ((a.above, b.above), (a.below, b.below), (a.reciprocal, b.reciprocal))
        above, below, reciprocal = (
            x.where((condition, True)) + y.where((condition, False)) for x, y in pairs
        )
        return Estimate(above, below, reciprocal)

    def _norm(self, parts: Coefficients) -> Estimate:
        lengths = [abs(self(part)) * Estimate.of(norm_of(name), 1) for name, part in parts.items()]
        return lengths[0] if len(lengths) == 1 else Estimate(reduce(Estimate.__add__, lengths).size, Bound())

    def _dot(self, left: Coefficients, right: Coefficients) -> Estimate:
        if left == right:
            return self._norm(left) ** Fraction(2)
        if len(left) > 1 or len(right) > 1:
            terms = [product(product(left[a], right[b]), inner_product(a, b)) for a in left for b in right]
            return self(total(terms))
        ((a, first),), ((b, second),) = left.items(), right.items()
        if {a, b} == {"g", "d_prev"} and self._task.search.startswith("exact"):
            return _ZERO
        size, sign = (norm_of(a) ** 2, 1) if a == b else (dot_of(a, b), _SIGNS.get(frozenset({a, b})))
        return self(first) * self(second) * Estimate.of(size, sign)


def with_whole(estimate: Estimate) -> Estimate:
    """As a last choice, each term may be bounded by the whole, of which a guard or assumption may speak."""
    if estimate.exact is None:
        return estimate
    whole = Bound.of(estimate.exact)
    return replace(estimate, above=estimate.above & whole, below=estimate.below & whole)
