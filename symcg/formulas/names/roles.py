"""What each name in a formula stands for: a variable, the vector, data, an index, a size or a constant."""

import re
from collections.abc import Iterator, Sequence

from symcg.formulas.names.splitting import letters
from symcg.formulas.parsing.boilerplate import MATRIX_CURE
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Statement, ranges_of
from symcg.formulas.parsing.tokens import Token
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.vocabulary import (
    CALLABLE,
    CONSTANTS,
    LENGTHS,
    RAISED_BEFORE_BRACKET,
    SUMS,
    VECTOR_FUNCTIONS,
)
from symcg.text.names import advice

_INTEGER_FUNCTIONS = {"Mod", "mod", "floor", "ceil", "ceiling", "Min", "min", "Max", "max", "abs", "Abs"}
_LOOKALIKES = str.maketrans("аеорсухο", "aeopcyxo", "_")  # Cyrillic and Greek, and x_1 beside x1


def _free_names(node: SyntaxNode, bound: frozenset[str]) -> Iterator[SyntaxNode]:
    """The names used bare, outside the sums that bind them."""
    pending = [(node, bound)]
    while pending:
        node, bound = pending.pop()
        if node.kind == "name" and node.text not in bound:
            yield node
        if ranges := ranges_of(node):
            bound |= {index.text for index, _ in ranges}
        named = node.kind == "subscript" and node.parts[0].kind == "name"
        pending += [(part, bound) for part in reversed(node.parts[named:])]


def _bare(nodes: Sequence[SyntaxNode]) -> set[str]:
    return {name.text for node in nodes for name in _free_names(node, frozenset())}


class Roles:
    """Declared names win over constants and functions. `variables` is None if they are to be found."""

    def __init__(
        self,
        source: Source,
        statements: Sequence[Statement],
        variables: Sequence[str] | None,
        parameters: Sequence[str],
    ) -> None:
        self._source = source
        self._nodes = [node for statement in statements for node in statement.body.walk()]
        *definitions, objective = statements
        self.defined = {statement.name for statement in definitions if statement.name}
        self._bodies = [(statement.name, statement.body) for statement in definitions]
        self._functions = {each.name for each in definitions if each.arguments is not None}
        self._formal = {name for each in definitions for name in each.arguments or ()}
        self._free: dict[str, SyntaxNode] = {}
        for statement in statements:
            local = frozenset(() if statement is objective else statement.arguments or ())
            for node in _free_names(statement.body, local):
                if node.text not in self.defined:
                    self._free.setdefault(node.text, node)
        self._parameters = set(parameters)
        self.variables = list(variables) if variables is not None else self._from_heading(objective)
        self.declared = {*(self.variables or ()), *parameters}
        ranges = [span for node in self._nodes for span in ranges_of(node)]
        self.indices = {index.text for index, _ in ranges}
        self.sizes = (
            _bare([end for _, ends in ranges for end in ends]) - self.indices - set(self.variables or ())
        )
        self.products: set[int] = set()  # where a bracket after a name multiplies
        self.arrays: dict[str, list[SyntaxNode]] = {}  # the reads of each array
        self._classify_brackets()

    def _from_heading(self, objective: Statement) -> list[str] | None:
        names = [name for name in objective.arguments or () if name not in self._parameters]
        used = {node.text for node in self._nodes}
        # In f(x) = x1^2 + x2^2, x only stands for all the variables.
        if len(names) == 1 and names[0] not in used and self._free:
            return None
        return names or None

    def _classify_brackets(self) -> None:
        for node in self._nodes:
            if node.kind == "subscript" and node.parts[0].kind == "name":
                self.arrays.setdefault(node.parts[0].text, []).append(node)
            elif node.kind == "call" and not self._is_function(node):
                if all(map(self._is_index, node.arguments)) and self._may_be_array(node.text):
                    self.arrays.setdefault(node.text, []).append(node)
                elif len(node.arguments) == 1 and self._is_scalar(node.text):
                    self._refuse_entry_of_scalar(node)
                    self.products.add(node.parts[1].start)
                else:
                    self._refuse_call(node)
        for name in self.defined | (self._formal - self.declared - self._free.keys() - {"x"}):
            self.arrays.pop(name, None)

    def _is_function(self, call: SyntaxNode) -> bool:
        if call.text in self._functions:
            return True
        return call.text in CALLABLE and call.text not in self.declared and call.text not in self.defined

    def _is_index(self, node: SyntaxNode) -> bool:
        if node.kind == "name":
            known = (self.indices, self.sizes, self._formal, self._parameters, self.defined, ("n", "end"))
            return any(node.text in names for names in known) and node.text not in (self.variables or ())
        if node.kind == "number":
            return node.text.isdigit()
        if node.kind == "call":
            is_integer = node.text in _INTEGER_FUNCTIONS or node.text in self._parameters
            return node.text in LENGTHS or (is_integer and all(map(self._is_index, node.arguments)))
        if node.kind == "subscript":
            return node.parts[0].text in self._parameters
        return all(map(self._is_index, node.parts))

    def _may_be_array(self, name: str) -> bool:
        if name in self.indices or name in self.sizes or name in self.defined or name == "n":
            return False
        if self.variables is not None:
            return name in self._parameters or name in self._formal or self.variables == [name]
        return name in self._parameters or (
            name not in CONSTANTS and (len(name) == 1 or not self._other_names())
        )

    def _other_names(self) -> list[str]:
        known = {*self._parameters, *self.indices, *self.sizes, *CONSTANTS, "n", "end"}
        return [name for name in self._free if name not in known and not is_only_a_function(name)]

    def _is_scalar(self, name: str) -> bool:
        known = (
            self.declared,
            self._free,
            self.defined,
            self._formal,
            self.indices,
            self.sizes,
            ("pi", "Pi", "π"),
        )
        if any(name in names for names in known):
            return True
        # x1(1 - x2) multiplies, even if x1 stands nowhere else.
        numbered = re.fullmatch(r"(\D_?)\d+", name)
        return numbered is not None and any(
            re.sub(r"\d+$", "", other) == numbered[1] != other for other in self._free
        )

    def _refuse_entry_of_scalar(self, call: SyntaxNode) -> None:
        """Nobody writes x(2) for 2*x, and MATLAB has no product without a sign."""
        name, (inner,) = call.text, call.arguments
        if not (self._is_index(inner) and (self._source.is_matlab or inner.kind in ("number", "span"))):
            return
        if name in self.defined:
            cure = "Index the variables in its definition instead"
        else:
            cure = f"If {name} holds the variables, declare the other names as parameters"
        raise self._source.error(
            call.start,
            f"{name} has an index, but is not an array here. {cure}; to multiply, write {name}*(...).",
        )

    def _refuse_call(self, call: SyntaxNode) -> None:
        name = call.text
        if len(name) > 2:
            cure = advice(name, {known: known for known in sorted(CALLABLE)})
            cure = cure if cure.endswith("?") else "Write out its definition."
        else:
            cure = f"To multiply, write {name}*(...); to index data, declare {name} as a parameter."
        raise self._source.error(call.start, f"the function {name} is unknown. {cure}")

    def vector(self) -> str | None:
        """The name of the one array of variables, if the formula has one."""
        candidates = [name for name in self.arrays if name not in self._parameters]
        if self.variables is not None:
            named = [name for name in self.variables if name in candidates]
        else:
            named = ["x"] if "x" in candidates else candidates[:1]
        whole = self._used_whole()
        if not named and whole:
            named = self.variables or (["x"] if "x" in whole else sorted(whole))
        for name in candidates:
            if name not in named[:1]:
                raise self._source.error(
                    self.arrays[name][0].start,
                    f"{name} has an index, but is not declared. Only one array holds the variables: "
                    f"if {name} is data, add it to the parameters.",
                )
        if named and len(others := self.variables or named) > 1:
            raise self._source.error(
                0,
                f"{named[0]} is used as a vector, so {', '.join(sorted(set(others) - {named[0]}))} cannot "
                "vary too. Declare parameters as such, or make them entries of the vector.",
            )
        return named[0] if named else None

    def _reductions(self) -> list[SyntaxNode]:
        """What stands in sum(...), norm(...) and the like, which must hold a vector."""
        calls = [
            node.parts[-1]
            for node in self._nodes
            if node.kind == "call" and self._is_function(node) and node.text in (*SUMS, *VECTOR_FUNCTIONS)
            if len(node.arguments) == 1 or node.text in VECTOR_FUNCTIONS
            if not ranges_of(node)
        ]
        return calls + [node for node in self._nodes if node.kind == "transpose" or is_norm(node)]

    def _columns_in(self, reduction: SyntaxNode) -> set[str]:
        """In sum((y - a*t).^2), nothing but the parameters y and t can be the vectors."""
        nodes = [reduction]
        seen: set[str] = set()
        for node in nodes:
            names = _bare([node]) - seen
            seen |= names
            nodes += [body for name, body in self._bodies if name in names]
        has_range = any(part.kind == "span" for node in nodes for part in node.walk())
        if has_range or seen & ({"x", *self.arrays} - self._parameters - self.defined):
            return set()
        return (seen & self._parameters) - self.sizes - self.in_subscripts()

    def columns(self) -> set[str]:
        """The data that is used whole."""
        return {name for reduction in self._reductions() for name in self._columns_in(reduction)}

    def _used_whole(self) -> set[str]:
        of_variables = any(not self._columns_in(reduction) for reduction in self._reductions())
        return set(self._other_names()) if of_variables else set()

    def in_subscripts(self) -> set[str]:
        return _bare([index for reads in self.arrays.values() for read in reads for index in read.arguments])

    def refuse_transposes(self, symbols: set[str]) -> None:
        """In x^T A x, an undeclared T that is only ever an exponent is no variable."""
        exponents = {node.parts[2] for node in self._nodes if node.kind == "power"}
        for name in sorted(symbols & self._free.keys() - self.declared):
            if re.fullmatch("T[A-Z]?[a-z]?", name) and all(
                node in exponents for node in self._nodes if node.kind == "name" and node.text == name
            ):
                raise self._source.error(
                    self._free[name].start,
                    f"^T looks like a transpose. If {name} is a variable, name the variables. "
                    f"For two vectors, write dot(u, v). {MATRIX_CURE}",
                )

    def is_euler(self) -> bool:
        """Whether an undeclared e is 2.718... rather than a variable."""
        if "e" in self.declared or "e" in self.defined or "e" not in self._free:
            return False
        raised = [
            node
            for node in self._nodes
            if node.kind == "power"
            and node.parts[0].text == "e"
            and _bare(node.parts[2:]) | self.arrays.keys()
        ]
        uses = sum(node.kind == "name" and node.text == "e" for node in self._nodes)
        if self.variables is not None or self.arrays or len(raised) == uses:
            return True
        if raised or any(node.kind == "call" and node.text == "exp" for node in self._nodes):
            raise self._source.error(
                self._free["e"].start,
                "e may be a variable or Euler's number. Write exp(1), or name the variables.",
            )
        return False

    def scalars(self) -> list[str]:
        """The variables of a formula that has no vector."""
        if self.variables is not None:
            return self.variables
        reserved = {*self._parameters, *self.sizes, *CONSTANTS} - (
            set() if self.is_euler() else {"e"} - self.declared
        )
        names = [name for name in self._free if name not in reserved and not is_only_a_function(name)]
        if self.defined:  # a definition may use the index of the sum that it serves
            names = [name for name in names if name not in self.indices]
        looks: dict[str, str] = {}
        for name in names:
            if (twin := looks.setdefault(name.translate(_LOOKALIKES), name)) != name:
                raise self._source.error(
                    self._free[name].start,
                    f"{ascii(name)} and {ascii(twin)} look like one name. "
                    "Spell them alike, or name the variables.",
                )
            if name in self.indices:
                raise self._source.error(
                    self._free[name].start, f"the index {name} is used outside its sum. Check the brackets."
                )
            if self._may_be_a_product(name):
                raise self._source.error(
                    self._free[name].start,
                    f"{name} may be one name or a product. "
                    f"Write {'*'.join(letters(name))}, or name the variables.",
                )
        return sorted(names, key=_natural_order)

    def _may_be_a_product(self, name: str) -> bool:
        known = [piece in self._free for piece in letters(name)]
        if len(known) == 2 and (self._parameters - self._free.keys()).intersection(letters(name)):
            return True  # as Ax, where the parameter A stands nowhere else
        # Beale's function has xy and no y. Beside x, a name such as dx is doubtful only in print.
        is_suspect = len(known) == 2 and (self._source.is_printed or set(name) <= set("xyz"))
        return len(known) > 1 and (all(known) or (is_suspect and any(known)))

    def mark_products(self, tokens: Sequence[Token]) -> list[Token]:
        """The tokens with x1(1 - x2) marked as a product."""
        return [token._replace(kind="OPEN") if token.start in self.products else token for token in tokens]


def is_only_a_function(name: str) -> bool:
    """Undeclared, sin without brackets is a slip; gamma or length may well be a variable."""
    return name in RAISED_BEFORE_BRACKET or name in ("exp", "sqrt", "abs")


def is_norm(node: SyntaxNode) -> bool:
    """‖v‖, or ||v|| as a keyboard has it."""
    return node.kind == "bars" and (node.parts[0].text != "|" or node.parts[1].kind == "bars")


def _natural_order(name: str) -> list[str | int]:
    return [
        int(piece) if place % 2 else piece for place, piece in enumerate(re.split(r"([0-9]{1,100})", name))
    ]
