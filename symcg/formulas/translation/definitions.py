"""The names that a formula defines for itself, and the limit on what writing them out may come to."""

from collections.abc import Callable, Sequence

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.parsing.statements import Statement
from symcg.formulas.parsing.tree import LocatedError, SyntaxNode
from symcg.formulas.translation.arrays import Scope, Value, entry_of
from symcg.formulas.vocabulary import check_count
from symcg.text import limits


class Definitions:
    """`symbol` gives the meaning of all other names, and `value` that of a node."""

    def __init__(
        self, symbol: Callable[[str], sp.Basic], value: Callable[[SyntaxNode, Scope], Value]
    ) -> None:
        self._symbol = symbol
        self._value = value
        self._values: dict[str, Value] = {}
        self._functions: dict[str, Statement] = {}
        self._unused: dict[str, Statement] = {}
        self._later: set[str | None] = set()
        self._tree_sizes: dict[sp.Basic, int] = {}
        self._size = 0

    def define(self, statements: Sequence[Statement]) -> None:
        self._later = {statement.name for statement in statements}
        for statement in statements:
            self._define(statement)

    def _define(self, statement: Statement) -> None:
        name = statement.name
        if name is None:
            raise LocatedError(
                statement.start, "another formula follows this one. Join them with an operator, or keep one."
            )
        if name in self._unused and not any(node.text == name for node in statement.body.walk()):
            raise LocatedError(statement.start, f"{name} is defined twice. Keep one of the two.")
        if statement.arguments is None:
            self._values[name] = self._value(statement.body, {})
        else:
            self._functions[name] = statement
        self._unused[name] = statement

    def refuse_unused(self) -> None:
        for name, statement in self._unused.items():
            raise LocatedError(
                statement.start,
                f"{name} is defined but not used by the last formula, which is the objective. "
                "Remove it, or look for a missing operator at the end of a line.",
            )

    def lookup(self, name: str, scope: Scope) -> Value:
        if name in scope:
            return scope[name]
        if name in self._values:
            self._unused.pop(name, None)
            return self.counted(self._values[name])
        if name in self._functions:
            raise InputError(f"{name} is a function. Give it its arguments in brackets.")
        if name in self._later:
            raise InputError(f"{name} is used before it is defined. Put each definition above its use.")
        return self._symbol(name)

    def is_function(self, name: str) -> bool:
        return name in self._functions

    def call(self, name: str, arguments: Sequence[SyntaxNode], scope: Scope) -> Value:
        definition = self._functions[name]
        formal = definition.arguments or ()
        check_count(name, arguments, len(formal), len(formal))
        values = [self._value(argument, scope) for argument in arguments]
        self._unused.pop(name, None)
        del self._functions[name]  # so that it cannot call itself
        value = self._value(definition.body, dict(zip(formal, values, strict=True)))
        self._functions[name] = definition
        return self.counted(value)

    def counted(self, value: Value) -> Value:
        """SymPy shares what a definition repeats, but walks it as a tree: so each use counts in full."""
        self.grow(self._tree_size(entry_of(value)))
        return value

    def _tree_size(self, expression: sp.Basic) -> int:
        if expression not in self._tree_sizes:
            self._tree_sizes[expression] = 1 + sum(map(self._tree_size, expression.args))
        return self._tree_sizes[expression]

    def grow(self, size: int) -> None:
        self._size += size
        if self._size > limits.FORMULA_NODES:
            raise InputError(
                f"written out in full, the formula passes the limit of {limits.FORMULA_NODES:,} terms and "
                "factors. Use a Sum over the variables, or pass constants as data."
            )
