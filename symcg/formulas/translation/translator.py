"""A syntax tree as a SymPy expression."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.expressions import as_number, is_condition
from symcg.formulas.names.extents import ANY
from symcg.formulas.names.symbols import SymbolTable
from symcg.formulas.parsing.products import factors_of
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Statement, keyword_of, listed, ranges_of, subscripted
from symcg.formulas.parsing.tree import LocatedError, SyntaxNode, inside_bars, is_norm
from symcg.formulas.translation import array_functions, operators
from symcg.formulas.translation.arrays import Array, Arrays, Scope, Value, entry_of
from symcg.formulas.translation.definitions import Definitions
from symcg.formulas.translation.reads import Reads
from symcg.formulas.translation.subscripts import colon_range
from symcg.formulas.translation.sums import Sums
from symcg.formulas.vocabulary import CONNECTIVES, FUNCTIONS, RELATIONS, SUMS, check_count, compare

_MISPLACED = {
    "equation": "= is not expected here. Write a range as i = 1..n, and a comparison with ==.",
    "limit": "a range belongs in a sum, as in add(term, i = 1..n).",
    "generator": "a loop belongs in a sum, as in sum(term for i in range(n)).",
    "string": "text in quotes is only an option, as in norm(A, 'fro').",
}
# These repeat their argument's entry, so their results count towards the limit on a formula's size.
_REPEATING = ("det", "logdet", "inv", "cross", "diff")
_TAKE_A_LIST = ("ones", "zeros", "logsumexp")


class Translator:
    """A method for each kind of node. Each gives a number, a condition, or an Array of either."""

    def __init__(self, source: Source, symbols: SymbolTable, arrays: Arrays) -> None:
        self._source = source
        self._symbols = symbols
        self._arrays = arrays
        self._definitions = Definitions(symbols, self._value)
        self._sums = Sums(source, symbols, arrays, self._numeric, self._scalar)
        self._reads = Reads(
            symbols, arrays, self._value, self._ends, lambda size: self._definitions.lookup(size, {})
        )

    def translate(self, definitions: Sequence[Statement], formulas: Sequence[SyntaxNode]) -> list[Value]:
        try:
            self._definitions.define(definitions)
            values = [self._arrays.as_number(self._value(formula, {})) for formula in formulas]
            self._definitions.refuse_unused()
        except LocatedError as located:
            raise self._source.error(*located.args) from None
        return values

    def _value(self, node: SyntaxNode, scope: Scope) -> Value:
        try:
            self._definitions.grow(1)
            if node.kind in _MISPLACED:
                raise InputError(_MISPLACED[node.kind])
            return getattr(self, f"_{node.kind}")(node, scope)
        except InputError as error:
            raise LocatedError(node.start, str(error)) from None

    def _numeric(self, node: SyntaxNode, scope: Scope) -> Value:
        """The value, with 1 and 0 for conditions."""
        value = self._value(node, scope)
        return replace(value, entry=as_number(value.entry)) if isinstance(value, Array) else as_number(value)

    def _apply(self, operation: Callable[..., sp.Basic], nodes: Sequence[SyntaxNode], scope: Scope) -> Value:
        return self._arrays.entrywise(operation, [self._numeric(node, scope) for node in nodes])

    def _scalar(self, node: SyntaxNode, scope: Scope) -> sp.Expr:
        value = self._numeric(node, scope)
        if isinstance(value, Array):
            raise LocatedError(node.start, "this is a vector, where one number is needed. Give it an index.")
        return value

    def _number(self, node: SyntaxNode, scope: Scope) -> Value:
        return expressions.number(node.text)

    def _name(self, node: SyntaxNode, scope: Scope) -> Value:
        if self._source.is_latex and node.text == "end":  # the size of 1 or I
            return ANY
        value = self._definitions.lookup(node.text, scope)
        if isinstance(value, Array):
            return replace(value, name=node.text)
        return self._reads.whole(value) if isinstance(value, sp.IndexedBase) else value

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
        product = operators.Product(self._arrays)
        for sign, operand in factors_of(node, self._source):
            value = self._numeric(operand, scope)
            try:
                product.include(sign, value)
            except InputError as error:
                raise LocatedError(operand.start, str(error)) from None
        return product.result()

    def _power(self, node: SyntaxNode, scope: Scope) -> Value:
        base, sign, exponent = node.parts
        inner = exponent
        while inner.kind == "signed":
            inner = inner.parts[1]
        may_be_matlab = self._source.is_matlab or (self._arrays.base and "[" not in self._source.text)
        if inner.kind == "power" and may_be_matlab:
            raise InputError("a^b^c is (a^b)^c in MATLAB, but a^(b^c) elsewhere. Add brackets.")
        value = self._numeric(base, scope)
        if exponent.kind == "name" and exponent.text == "T" and not self._source.is_latex:
            if not self._symbols.is_declared("T"):
                self._arrays.question(value, "alone")
            if isinstance(value, Array):
                return value.transposed()
        result = operators.power(self._arrays, value, sign.text, self._numeric(exponent, scope))
        is_matrix_power = self._source.is_latex and isinstance(value, Array) and value.rank == 2
        return self._definitions.counted(result) if is_matrix_power else result

    def _root(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._apply(FUNCTIONS["sqrt"].build, node.parts[1:], scope)

    def _bars(self, node: SyntaxNode, scope: Scope) -> Value:
        value = self._numeric(inside_bars(node), scope)
        if is_norm(node):
            return array_functions.call(self._arrays, "norm", [value], {})
        if self._source.is_latex and isinstance(value, Array):
            raise InputError("bars around an array may be a norm or a determinant. Write \\|x\\| or \\det.")
        return self._arrays.entrywise(FUNCTIONS["abs"].build, [value])

    def _transpose(self, node: SyntaxNode, scope: Scope) -> Value:
        return self._arrays.require(self._value(node.parts[0], scope), "a transpose").transposed()

    def _comparison(self, node: SyntaxNode, scope: Scope) -> Value:
        def chain(*sides: sp.Expr) -> sp.Basic:
            signs = (sign.text for sign in node.parts[1::2])
            return sp.And(*map(compare, signs, sides, sides[1:]))

        return self._apply(chain, node.parts[::2], scope)

    def _condition(self, node: SyntaxNode, scope: Scope) -> Value:
        if node.kind == "equation":
            return self._apply(lambda *sides: compare("==", *sides), node.parts, scope)
        value = self._value(node, scope)
        if not is_condition(entry_of(value)):
            raise LocatedError(node.start, "a condition is needed here, such as x > 0 or True.")
        return value

    def _connect(self, connective: type[Boolean], nodes: Sequence[SyntaxNode], scope: Scope) -> Value:
        return self._arrays.entrywise(connective, [self._condition(node, scope) for node in nodes])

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
        return colon_range(self._arrays, self._ends(node, scope))

    def _subscript(self, node: SyntaxNode, scope: Scope) -> Value:
        owner, indices = subscripted(node)
        if owner.kind == "name":
            named = self._definitions.lookup(owner.text, scope)
            is_shapeless = isinstance(named, sp.IndexedBase) and named.shape is None
            is_vector = isinstance(named, Array) and named.rank == 1 and not self._symbols.has_shapes
            if is_shapeless or is_vector or owner is node.parts[0]:
                return self._read(owner.text, indices, scope, is_round=False)
        array = self._value(node.parts[0], scope)
        if not isinstance(array, Array):
            raise InputError("only an array can have an index. To multiply, write * before the bracket.")
        return self._reads.indexed(array, node.arguments, scope, is_round=False)

    def _read(self, name: str, indices: Sequence[SyntaxNode], scope: Scope, is_round: bool) -> Value:
        array = self._definitions.lookup(name, scope)
        self._arrays.question(array, "alone")
        if not isinstance(array, (Array, sp.IndexedBase)):
            raise InputError(
                f"{name} is not an array, so it takes no index. To multiply, write {name}*(...)."
            )
        return self._reads.indexed(array, indices, scope, is_round)

    def _call(self, node: SyntaxNode, scope: Scope) -> Value:
        name, arguments = node.text, node.arguments
        if self._definitions.is_function(name):
            return self._definitions.call(name, arguments, scope)
        if name in scope or not self._symbols.is_function(name):
            return self._read(name, arguments, scope, is_round=True)
        if name in FUNCTIONS:
            build, fewest, most = FUNCTIONS[name]
            if fewest == 2 < most and (len(arguments) == 1 or keyword_of(arguments[-1])):
                raise InputError(
                    f"{name} takes at least 2 arguments: the {name} of an array's entries is not supported. "
                    "logsumexp is a smooth maximum."
                )
            check_count(name, arguments, fewest, most)
            return self._apply(build, arguments, scope)
        if name in RELATIONS:
            check_count(name, arguments, 2, 2)
            return self._apply(lambda *sides: compare(name, *sides), arguments, scope)
        if name in CONNECTIVES:
            check_count(name, arguments, 1, 1 if name == "Not" else len(arguments))
            return self._connect(CONNECTIVES[name], arguments, scope)
        if ranges := ranges_of(node):
            return self._sums.over(SUMS[name], arguments[0], ranges, scope)
        if name == "range":
            raise InputError(_MISPLACED["generator"])
        if name == "where":
            check_count(name, arguments, 3, 3)
        if name in ("Piecewise", "piecewise", "where"):
            return self._piecewise(arguments, scope)
        return self._array_function(name, arguments, scope)

    def _array_function(self, name: str, arguments: Sequence[SyntaxNode], scope: Scope) -> Value:
        def option(node: SyntaxNode) -> array_functions.Argument:
            if node.kind.lower() == "string":
                return node.text[1:-1]
            return self._value(node, scope) if node.text in ("True", "False") else self._numeric(node, scope)

        if name in _TAKE_A_LIST and len(arguments) == 1:
            arguments = listed(arguments[0])
        values = [option(node) for node in arguments if not keyword_of(node)]
        keywords = {keyword: option(node.parts[1]) for node in arguments if (keyword := keyword_of(node))}
        # MATLAB needs sum(sum(A)) for what sum(A) is here.
        is_repeated = name in ("sum", "prod", "mean") and [(a.kind, a.text) for a in arguments] == [
            ("call", name)
        ]
        if is_repeated and isinstance(values[0], sp.Expr):
            return values[0]
        if name == "logsumexp" and len(values) > 1 and all(isinstance(each, sp.Expr) for each in values):
            return FUNCTIONS["logaddexp"].build(*values)
        result = array_functions.call(self._arrays, name, values, keywords)
        return self._definitions.counted(result) if name in _REPEATING else result

    def _big_operator(self, node: SyntaxNode, scope: Scope) -> Value:
        kind = sp.Sum if node.parts[0].text.startswith("Σ") else sp.Product
        return self._sums.over(kind, node.parts[-1], ranges_of(node), scope)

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
        return self._arrays.entrywise(
            lambda *parts: expressions.piecewise(
                list(zip(map(as_number, parts[::2]), parts[1::2], strict=True))
            ),
            values + otherwise,
        )
