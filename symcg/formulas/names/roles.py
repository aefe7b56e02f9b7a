"""What a bracket after a name means: a call, an index or a product."""

import re
from collections.abc import Sequence
from functools import cached_property

from symcg.formulas.names.declarations import Declarations
from symcg.formulas.names.usage import Usage, bare_names
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.tokens import Token
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.vocabulary import (
    CALLABLE,
    CONSTANTS,
    LENGTHS,
    UNRESERVED,
    UNSUPPORTED,
    is_only_a_function,
)
from symcg.text.names import advice

_INTEGER_FUNCTIONS = {"Mod", "mod", "floor", "ceil", "ceiling", "Min", "min", "Max", "max", "abs", "Abs"}


class Roles:
    """Declared names win over constants and functions. `variables` is None if they are to be found.

    With `has_shapes`, arrays are known by their shapes. Without, the one vector is told by its use.
    """

    def __init__(self, source: Source, usage: Usage, declarations: Declarations) -> None:
        self._source = source
        self.usage = usage
        self.declarations = declarations
        self.parameters = set(declarations.parameters)
        self.variables = self._listed_variables()
        self.declared = {*(self.variables or ()), *self.parameters}
        self._listed = set(self.variables or ())
        self.sizes = (usage.in_bounds | declarations.sizes) - self._listed
        self._shapes = declarations.shapes
        # The data that takes its shape from its value. Data that is only read by entries needs none.
        self.value_shapes = {
            name: shape
            for name, shape in declarations.value_shapes.items()
            if shape and name not in self._shapes and usage.needs_shape(name, len(shape))
        }
        self.has_matrices = declarations.has_written_shapes or self._uses_matrix_or_several_arrays()
        self.has_shapes = self.has_matrices or bool(self.value_shapes)
        self.products: set[int] = set()  # where a bracket after a name multiplies
        self.arrays: dict[str, list[SyntaxNode]] = {}  # the reads of each array
        self.other_reads: list[SyntaxNode] = []  # of definitions and expressions
        self._classify_brackets()

    def _listed_variables(self) -> list[str] | None:
        if self.declarations.variables is not None:
            return list(self.declarations.variables)
        names = [name for name in self.usage.objective.arguments or () if name not in self.parameters]
        used = {node.text for node in self.usage.nodes}
        # In f(x) = x1^2 + x2^2, x only stands for all the variables.
        if len(names) == 1 and names[0] not in used and self.usage.free:
            return None
        return names or None

    def _uses_matrix_or_several_arrays(self) -> bool:
        shapes: dict[str, Sequence[object]] = {**self._shapes, **self.value_shapes}
        if any(len(shape) > 1 and self.usage.needs_shape(name, len(shape)) for name, shape in shapes.items()):
            return True
        return len(self._listed) > 1 and not self._listed.isdisjoint(self._shapes)

    def _classify_brackets(self) -> None:
        usage = self.usage
        for node in usage.nodes:
            if node.kind == "subscript" and node.parts[0].kind == "name":
                self.arrays.setdefault(node.parts[0].text, []).append(node)
            elif node.kind == "subscript" and node.parts[0].kind != "subscript":
                self.other_reads.append(node)
        for node in usage.nodes:
            if node.kind == "call" and node.text not in usage.functions and not self.is_function(node.text):
                self._classify_call(node)
        for name in usage.defined:
            self.other_reads += self.arrays.pop(name, [])
        for name in usage.formal - self.declared - usage.free.keys() - {"x"}:
            self.arrays.pop(name, None)

    def _classify_call(self, call: SyntaxNode) -> None:
        name = call.text
        is_lacking = name in UNSUPPORTED and name not in self.declared and self._has_other_unknowns(name)
        if call.parts[1].kind == "METHOD" or (is_lacking and not self._is_scalar(name)):
            self._refuse_call(call)
        elif all(map(self._is_index, call.arguments)) and self._may_be_array(call):
            self.arrays.setdefault(name, []).append(call)
        elif len(call.arguments) == 1 and self._is_scalar(name):
            self._refuse_entry_of_scalar(call)
            self.products.add(call.parts[1].start)
        else:
            self._refuse_call(call)

    def is_function(self, name: str) -> bool:
        """Whether the name, before round brackets, is one of the vocabulary's functions."""
        if name not in CALLABLE or name in self.declared or name in self.usage.defined:
            return False
        return name not in UNRESERVED or name not in self._unreserved_in_other_roles

    @cached_property
    def _unreserved_in_other_roles(self) -> set[str]:
        """beta is a variable in beta*(1 - beta), and the vector in beta(1)^2 + beta(2)^2."""
        usage = self.usage
        calls = [node for node in usage.nodes if node.kind == "call" and node.text in UNRESERVED]
        with_values = {call.text for call in calls if not all(map(self._is_index, call.arguments))}
        vectors = {call.text for call in calls if not self._has_other_unknowns(call.text)} - with_values
        return {*usage.free, *usage.formal, *usage.indices, *self.arrays, *vectors}

    def _has_other_unknowns(self, name: str) -> bool:
        if self.variables is not None or self.undeclared_names:
            return True
        return bool(self._indexed_names - {name} - self.parameters - self.usage.defined - self.usage.formal)

    @cached_property
    def _indexed_names(self) -> set[str]:
        calls = {node.text for node in self.usage.nodes if node.kind == "call"} - CALLABLE - UNSUPPORTED
        return calls | self.arrays.keys()

    def _is_index(self, node: SyntaxNode) -> bool:
        usage = self.usage
        if node.kind == "name":
            if node.text in self._listed or node.text in self.declarations.columns:
                return False
            known = (usage.indices, self.sizes, usage.formal, self.parameters, usage.defined, ("n", "end"))
            return any(node.text in names for names in known)
        if node.kind == "number":
            return node.text.isdigit()
        if node.kind == "call":
            is_integer = node.text in _INTEGER_FUNCTIONS or node.text in self.parameters
            return node.text in (*LENGTHS, "size") or (
                is_integer and all(map(self._is_index, node.arguments))
            )
        if node.kind == "subscript":
            return node.parts[0].text in self.parameters
        return all(map(self._is_index, node.parts))

    def _may_be_array(self, call: SyntaxNode) -> bool:
        name, usage = call.text, self.usage
        if name in usage.indices or name in self.sizes or name == "n":
            return False
        if (shape := self._shapes.get(name, self.value_shapes.get(name))) is not None and self.has_shapes:
            # A(b - c) multiplies, and A(:) flattens.
            return len(call.arguments) > 1 or len(shape) == 1 or call.arguments[0].kind == "span"
        if name in usage.defined:
            return self.has_shapes and self._picks_entries(call)
        if name in self.parameters:
            return not self.declarations.has_written_shapes or self._picks_entries(call)
        if self.variables is not None:
            is_sole = len(self.variables) == 1 or (self.has_shapes and self._listed.isdisjoint(self._shapes))
            return name in usage.formal or (name in self._listed and is_sole)
        return name not in CONSTANTS and (len(name) == 1 or not self.undeclared_names)

    def _picks_entries(self, call: SyntaxNode) -> bool:
        """As r(i), r(1) and r(2:end) do. c(n - 1) and c(y - t) are products."""
        if len(call.arguments) > 1 or call.arguments[0].kind in ("number", "span") or self._source.is_matlab:
            return True
        return call.arguments[0].text in {*self.usage.indices, "end"}

    @cached_property
    def undeclared_names(self) -> list[str]:
        """The bare names that are neither parameters, indices, sizes nor constants."""
        known = {*self.parameters, *self.usage.indices, *self.sizes, *CONSTANTS, "n", "end"}
        return [name for name in self.usage.free if name not in known and not is_only_a_function(name)]

    @cached_property
    def _stems(self) -> set[str]:
        """The x of x1 and x2."""
        return {re.sub(r"\d+$", "", name) for name in self.usage.free if name[-1].isdigit()}

    def _is_scalar(self, name: str) -> bool:
        usage = self.usage
        known = (self.declared, usage.free, usage.defined, usage.formal, usage.indices, self.sizes)
        if name in ("pi", "Pi", "π") or any(name in names for names in known):
            return True
        # x1(1 - x2) multiplies, even if x1 stands nowhere else.
        numbered = re.fullmatch(r"(\D_?)\d+", name)
        return numbered is not None and numbered[1] in self._stems

    def _refuse_entry_of_scalar(self, call: SyntaxNode) -> None:
        """Nobody writes x(2) for 2*x, and MATLAB has no product without a sign."""
        name, (inner,) = call.text, call.arguments
        if not (self._is_index(inner) and (self._source.is_matlab or inner.kind in ("number", "span"))):
            return
        if name in self._shapes or name in self.value_shapes:
            raise self._source.error(call.start, f"the matrix {name} takes an index for each axis. Add them.")
        if name in self.usage.defined:
            cure = "Index the variables in its definition instead"
        else:
            cure = f"Declare its shape, as in {name}[n], or the other names as parameters"
        raise self._source.error(
            call.start,
            f"{name} has an index, but is not an array here. {cure}; to multiply, write {name}*(...).",
        )

    def _refuse_call(self, call: SyntaxNode) -> None:
        name = call.text
        if name in UNSUPPORTED:
            raise self._source.error(
                call.start,
                f"{name} is not supported. Write it with indices and sums, or pass its result as data.",
            )
        if len(name) > 2:
            cure = advice(name, {known: known for known in sorted(CALLABLE)})
            cure = cure if cure.endswith("?") else "Write out its definition."
        else:
            cure = f"To multiply, write {name}*(...); to index data, declare {name} as a parameter."
        raise self._source.error(call.start, f"the function {name} is unknown. {cure}")

    @cached_property
    def in_subscripts(self) -> set[str]:
        reads = [read for reads in self.arrays.values() for read in reads]
        return bare_names([index for read in reads for index in read.arguments])

    def revise(self, tokens: Sequence[Token]) -> list[Token]:
        """The tokens with x1(1 - x2) marked as a product, and (A*W)[i, j] as a subscript."""
        revised = [token._replace(kind="OPEN") if token.start in self.products else token for token in tokens]
        for place, token in enumerate(tokens if self.has_matrices else ()):
            before = tokens[place - 1]
            if token.text == "[" and before.end == token.start and before.text in (")", "'", ".T"):
                revised[place] = token._replace(kind="INDEX")
        return revised
