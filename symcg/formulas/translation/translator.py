"""A syntax tree as a SymPy expression."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.names.roles import is_norm
from symcg.formulas.parsing.products import factors_of, refuse_matrix
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Statement, ranges_of
from symcg.formulas.parsing.tree import LocatedError, SyntaxNode
from symcg.formulas.translation.definitions import Definitions
from symcg.formulas.translation.sums import Sums
from symcg.formulas.translation.vectors import Scope, Value, Vector, Vectors, entry_of
from symcg.formulas.vocabulary import (
    CALLABLE,
    CONNECTIVES,
    FUNCTIONS,
    RELATIONS,
    SUMS,
    VECTOR_FUNCTIONS,
    check_count,
    compare,
)

_MISPLACED = {
    "equation": "= is not expected here. Write a range as i = 1..n, and a comparison with ==.",
    "limit": "a range belongs in a sum, as in add(term, i = 1..n).",
    "generator": "a loop belongs in a sum, as in sum(term for i in range(n)).",
}


def _is_condition(value: Value) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sp.Expr)


def _as_number(value: sp.Basic) -> sp.Expr:
    """A condition counts as 1 or 0, as in MATLAB's (x > 0)*x."""
    return expressions.piecewise([(sp.S.One, value), (sp.S.Zero, sp.true)]) if _is_condition(value) else value


def _ends_in_symbol(factors: Sequence[Value]) -> bool:
    return bool(factors) and isinstance(factors[-1], sp.Symbol)


class Translator:
    """`symbol` gives the meaning of names that the formula does not define. `whole` is the vector."""

    def __init__(
        self,
        source: Source,
        symbol: Callable[[str], sp.Basic],
        vectors: Vectors,
        whole: sp.IndexedBase | None,
    ) -> None:
        self._source = source
        self._symbol = symbol
        self._vectors = vectors
        self._whole = whole
        self._definitions = Definitions(symbol, self._value)
        self._sums = Sums(source, self._scalar)

    def objective(self, statements: Sequence[Statement]) -> sp.Expr:
        *definitions, last = statements
        try:
            self._definitions.define(definitions)
            value = self._value(last.body, {})
            self._definitions.refuse_unused()
        except LocatedError as located:
            raise self._source.error(*located.args) from None
        if isinstance(value, Vector) or _is_condition(value):
            found = "a vector" if isinstance(value, Vector) else "a condition"
            cure = (
                "Sum it, or give each vector an index"
                if isinstance(value, Vector)
                else "Leave constraints out"
            )
            raise self._source.error(last.body.start, f"the objective is {found}, not a number. {cure}.")
        return value

    def _value(self, node: SyntaxNode, scope: Scope) -> Value:
        try:
            self._definitions.grow(1)
            if node.kind in _MISPLACED:
                raise InputError(_MISPLACED[node.kind])
            return getattr(self, f"_{node.kind}")(node, scope)
        except InputError as error:
            raise LocatedError(node.start, str(error)) from None

    def _numbers(self, operation: Callable[..., sp.Basic], values: Sequence[Value]) -> Value:
        return self._vectors.each(lambda *entries: operation(*map(_as_number, entries)), values)

    def _apply(self, operation: Callable[..., sp.Basic], nodes: Sequence[SyntaxNode], scope: Scope) -> Value:
        return self._numbers(operation, [self._value(node, scope) for node in nodes])

    def _scalar(self, node: SyntaxNode, scope: Scope) -> sp.Expr:
        value = self._value(node, scope)
        if isinstance(value, Vector):
            raise LocatedError(node.start, "this is a vector, where one number is needed. Give it an index.")
        return _as_number(value)

    def _number(self, node: SyntaxNode, scope: Scope) -> Value:
        return expressions.number(node.text)

    def _name(self, node: SyntaxNode, scope: Scope) -> Value:
        value = self._definitions.lookup(node.text, scope)
        if not isinstance(value, sp.IndexedBase):
            return value
        if value != self._whole and len(value.shape or ()) != 1:
            raise InputError(f"the array {node.text} needs an index or a range here, as in {node.text}(1:n).")
        return Vector(value[self._vectors.position], self._extent(value))

    def _extent(self, array: sp.IndexedBase) -> sp.Expr:
        if array.shape is not None and len(array.shape) == 1:
            return array.shape[0]
        if array != self._whole:
            raise InputError(f"the length of {array} is not known here. Give both ends of its range.")
        return self._definitions.lookup("n", {})

    def _group(self, node: SyntaxNode, scope: Scope) -> Value:
        if len(node.arguments) > 1:
            raise InputError("a list is not a number. Write decimals with a point, and pass lists as data.")
        if node.parts[0].text == "[" and self._source.is_matlab:
            raise InputError(
                "MATLAB's [...] lists are not read. Group with round brackets, and pass lists as data."
            )
        return self._value(node.arguments[0], scope)

    def _signed(self, node: SyntaxNode, scope: Scope) -> Value:
        sign = sp.Integer(-1 if node.parts[0].kind == "MINUS" else 1)
        return self._apply(lambda value: sign * value, node.parts[1:], scope)

    def _sum(self, node: SyntaxNode, scope: Scope) -> Value:
        negated = [False, *(sign.kind == "MINUS" for sign in node.parts[1::2])]

        def total(*terms: sp.Expr) -> sp.Expr:
            return expressions.add(
                *(-term if minus else term for term, minus in zip(terms, negated, strict=True))
            )

        return self._apply(total, node.parts[::2], scope)

    def _product(self, node: SyntaxNode, scope: Scope) -> Value:
        factors: list[Value] = []
        vector: Vector | None = None  # the last one among the factors
        before = node
        for sign, operand in factors_of(node, self._source):
            value = self._value(operand, scope)
            if isinstance(value, Vector) and sign in ("*", "") and _ends_in_symbol(factors):
                refuse_matrix(before, operand, follows_row=vector is not None and vector.transposed)
            before = operand
            if sign in ("/", "./"):
                if isinstance(value, Vector) and sign == "/" and self._source.is_matlab:
                    raise LocatedError(operand.start, "/ cannot divide by a vector. Write ./ instead.")
                value = self._numbers(lambda entry: expressions.power(entry, sp.S.NegativeOne), [value])
            if sign in ("%", "//"):
                operation = FUNCTIONS["mod"].build if sign == "%" else _floor_quotient
                value, factors = (
                    self._numbers(operation, [self._numbers(expressions.multiply, factors), value]),
                    [],
                )
            elif vector and isinstance(value, Vector) and sign in ("*", ""):
                if vector.transposed and not value.transposed:
                    value = self._vectors.dot(self._numbers(expressions.multiply, factors), value)
                    factors, vector = [], None
                elif self._source.is_matlab or value.transposed or self._vectors.base:
                    raise LocatedError(operand.start, "* between vectors is unclear. Write .* or dot(u, v).")
            factors.append(value)
            vector = value if isinstance(value, Vector) else vector
        return self._numbers(expressions.multiply, factors)

    def _power(self, node: SyntaxNode, scope: Scope) -> Value:
        base, sign, exponent = node.parts
        inner = exponent
        while inner.kind == "signed":
            inner = inner.parts[1]
        if inner.kind == "power" and (
            self._source.is_matlab or self._vectors.base and "[" not in self._source.text
        ):
            raise InputError("a^b^c is (a^b)^c in MATLAB, but a^(b^c) elsewhere. Add brackets.")
        values = [self._value(base, scope)]
        if isinstance(values[0], Vector) and exponent.kind == "name" and exponent.text == "T":
            return replace(values[0], transposed=not values[0].transposed)
        values.append(self._value(exponent, scope))
        if sign.text == "^" and self._source.is_matlab and any(isinstance(value, Vector) for value in values):
            raise InputError("^ does not apply to a vector. Write .^ instead, or give the vector an index.")
        return self._numbers(expressions.power, values)

    def _root(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._apply(FUNCTIONS["sqrt"].build, node.parts[1:], scope)

    def _bars(self, node: SyntaxNode, scope: Scope) -> Value:
        inner = node.parts[1]
        if is_norm(node):
            return self._vectors.norm(
                self._value(inner.parts[1] if node.parts[0].text == "|" else inner, scope)
            )
        return self._apply(FUNCTIONS["abs"].build, [inner], scope)

    def _transpose(self, node: SyntaxNode, scope: Scope) -> Value:
        value = self._value(node.parts[0], scope)
        if not isinstance(value, Vector):
            raise InputError("' transposes a vector, and this is none. Give data its range, as in c(1:n)'.")
        return replace(value, transposed=not value.transposed)

    def _comparison(self, node: SyntaxNode, scope: Scope) -> Value:
        def chain(*sides: sp.Expr) -> sp.Basic:
            signs = (sign.text for sign in node.parts[1::2])
            return sp.And(*map(compare, signs, sides, sides[1:]))

        return self._apply(chain, node.parts[::2], scope)

    def _condition(self, node: SyntaxNode, scope: Scope) -> Value:
        if node.kind == "equation":
            return self._apply(lambda *sides: compare("==", *sides), node.parts, scope)
        value = self._value(node, scope)
        if not _is_condition(entry_of(value)):
            raise LocatedError(node.start, "a condition is needed here, such as x > 0 or True.")
        return value

    def _connect(self, connective: type[Boolean], nodes: Sequence[SyntaxNode], scope: Scope) -> Value:
        return self._vectors.each(connective, [self._condition(node, scope) for node in nodes])

    def _conjunction(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._connect(sp.And, node.parts, scope)

    def _disjunction(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._connect(sp.Or, node.parts, scope)

    def _logical_not(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._connect(sp.Not, node.parts[1:], scope)

    def _ends(self, node: SyntaxNode, scope: Scope) -> list[sp.Expr | None]:
        ends: list[sp.Expr | None] = [None]
        for part in node.parts:
            if part.kind == "COLON":
                ends.append(None)
            else:
                ends[-1] = self._scalar(part, scope)
        return ends

    def _span(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._vectors.colon_range(self._ends(node, scope), scope.get("end"))

    def _slice(self, array: sp.IndexedBase, node: SyntaxNode, scope: Scope) -> Value:
        return self._vectors.python_slice(self._ends(node, scope), lambda: self._extent(array))

    def _subscript(self, node: SyntaxNode, scope: Scope) -> Value:
        indices = list(node.arguments)
        while (node := node.parts[0]).kind == "subscript":
            indices[:0] = node.arguments
        if node.kind != "name":
            raise InputError("only a name can have an index. To multiply, write * before the bracket.")
        return self._read(node.text, indices, scope, sliced=True)

    def _read(self, name: str, indices: Sequence[SyntaxNode], scope: Scope, sliced: bool) -> Value:
        array = self._definitions.lookup(name, scope)
        if isinstance(array, Vector) and self._whole is not None and array == self._name_of_whole():
            array = self._whole
        if not isinstance(array, sp.IndexedBase):
            raise InputError(
                f"{name} is not an array, so it takes no index. To multiply, write {name}*(...)."
            )
        if not sliced and (array == self._whole or len(array.shape or ()) == 1):
            scope = {**scope, "end": self._extent(array)}
        values = [
            self._slice(array, index, scope) if sliced and index.kind == "span" else self._value(index, scope)
            for index in indices
        ]
        if sum(isinstance(value, Vector) for value in values) > 1:
            raise InputError("a block of a matrix is not read. Write a Sum over each index.")
        if any(_is_condition(entry_of(value)) for value in values):
            raise InputError("a condition cannot be an index. Use Piecewise.")
        if array.shape is not None and len(array.shape) != len(values):
            raise InputError(f"{name} takes {len(array.shape)} indices, not {len(values)}.")
        return self._vectors.each(lambda *entries: sp.Indexed(array, *entries), values)

    def _name_of_whole(self) -> Value:
        return self._name(SyntaxNode("name", 0, str(self._whole)), {})

    def _call(self, node: SyntaxNode, scope: Scope) -> Value:
        name, arguments = node.text, node.arguments
        if self._definitions.is_function(name):
            return self._definitions.call(name, arguments, scope)
        if name not in CALLABLE or name in scope or self._is_array(name):
            return self._read(name, arguments, scope, sliced=False)
        if name in FUNCTIONS:
            build, fewest, most = FUNCTIONS[name]
            check_count(name, arguments, fewest, most)
            return self._apply(build, arguments, scope)
        if name in RELATIONS:
            check_count(name, arguments, 2, 2)
            return self._apply(lambda *sides: compare(name, *sides), arguments, scope)
        if name in CONNECTIVES:
            check_count(name, arguments, 1, 1 if name == "Not" else len(arguments))
            return self._connect(CONNECTIVES[name], arguments, scope)
        if name in SUMS:
            return self._repeated(SUMS[name], node, scope)
        if name in VECTOR_FUNCTIONS:
            return self._vectors.call(
                name, [self._numbers(lambda v: v, [self._value(a, scope)]) for a in arguments]
            )
        if name == "range":
            raise InputError(_MISPLACED["generator"])
        return self._piecewise(arguments, scope)

    def _is_array(self, name: str) -> bool:
        try:
            return isinstance(self._symbol(name), sp.IndexedBase)
        except InputError:
            return False

    def _big_operator(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._repeated(sp.Sum if node.parts[0].text.startswith("Σ") else sp.Product, node, scope)

    def _repeated(self, kind: type[sp.Expr], node: SyntaxNode, scope: Scope) -> Value:
        ranges = ranges_of(node)
        body = node.parts[-1] if node.kind == "big_operator" else node.arguments[0]
        if not ranges:
            if len(node.arguments) > 1:
                raise InputError(
                    f"write {node.text}(term, (i, first, last)) or {node.text}(term, i = first..last)."
                )
            return self._vectors.reduce(kind, self._apply(lambda entry: entry, [body], scope))
        return self._sums.over(kind, body, ranges, scope)

    def _piecewise(self, arguments: Sequence[SyntaxNode], scope: Scope) -> Value:
        if all(argument.kind == "group" and len(argument.arguments) == 2 for argument in arguments):
            pairs = [argument.arguments for argument in arguments]
            otherwise: list[Value] = []
        else:  # Maple's piecewise(condition, value, ..., otherwise), which is 0 where nothing applies
            check_count("piecewise", arguments, 2, len(arguments))
            pairs = list(zip(arguments[1::2], arguments[::2], strict=False))
            otherwise = [self._value(arguments[-1], scope) if len(arguments) % 2 else sp.S.Zero, sp.true]
        values = [
            part
            for value, test in pairs
            for part in (self._value(value, scope), self._condition(test, scope))
        ]
        return self._vectors.each(
            lambda *parts: expressions.piecewise(
                list(zip(map(_as_number, parts[::2]), parts[1::2], strict=True))
            ),
            values + otherwise,
        )


def _floor_quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    return FUNCTIONS["floor"].build(FUNCTIONS["Rational"].build(top, bottom))
