"""Which names are the unknowns, and which of those and of the data are vectors though nobody says so."""

import re
import warnings
from collections.abc import Collection
from functools import cached_property

from symcg.formulas.names.roles import Roles
from symcg.formulas.names.splitting import letters
from symcg.formulas.names.usage import bare_names
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import keyword_of, listed, ranges_of
from symcg.formulas.parsing.tree import SyntaxNode, is_norm
from symcg.formulas.vocabulary import CONSTANTS, OF_COMPLEX_VALUES, SUMS, VECTOR_FUNCTIONS, is_only_a_function

_LOOKALIKES = str.maketrans("аеорсухο", "aeopcyxo", "_")  # Cyrillic and Greek, and x_1 beside x1


class Unknowns:
    """`indexed` lists the unknowns that have an index somewhere.

    In a formula without shapes, `vector` is the only array of unknowns, if there is one. Its length is n.
    """

    def __init__(self, source: Source, roles: Roles) -> None:
        self._source = source
        self._roles = roles
        self._usage = roles.usage
        self.indexed = self._indexed()
        self.vector = None if roles.has_shapes else self._sole_vector()

    def _indexed(self) -> list[str]:
        roles = self._roles
        candidates = [name for name in roles.arrays if name not in roles.parameters]
        if roles.variables is not None:
            named = [name for name in roles.variables if name in roles.arrays]
        elif roles.has_shapes:
            named = candidates
        else:
            named = ["x"] if "x" in candidates else candidates[:1]
        for name in candidates:
            if name not in named:
                raise self._source.error(
                    roles.arrays[name][0].start,
                    f"{name} has an index, but is not declared. Add it to the parameters if it is data, "
                    "or else list all the variables.",
                )
        return named

    def _sole_vector(self) -> str | None:
        if self.indexed:
            return self.indexed[0] if len(self.indexed) == 1 else None
        of_variables = any(not self._columns_in(reduction) for reduction in self._reductions)
        names = self._roles.undeclared_names if of_variables else []
        if not names:
            return None
        first, *others = self._roles.variables or (["x"] if "x" in names else sorted(names))
        if others:
            raise self._source.error(
                0,
                f"it is unclear which of {', '.join([first, *others][:20])} are arrays. Declare the shapes "
                "of variables and parameters, as in x[n] and A[m,n].",
            )
        return first

    @cached_property
    def _reductions(self) -> list[SyntaxNode]:
        """What stands in sum(...), norm(...) and the like, which must hold a vector."""
        return [node for node in self._usage.nodes if self._needs_a_vector(node)]

    def _needs_a_vector(self, node: SyntaxNode) -> bool:
        if node.kind == "call" and self._roles.is_function(node.text) and not ranges_of(node):
            arguments = [each for given in node.arguments if not keyword_of(given) for each in listed(given)]
            return node.text in VECTOR_FUNCTIONS or (
                node.text in (*SUMS, "logsumexp") and len(arguments) == 1
            )
        if node.kind == "product":
            return any(part.kind == "TIMES" and part.text == "@" for part in node.parts)
        return node.kind == "transpose" or is_norm(node)

    def _reach(self, reduction: SyntaxNode) -> tuple[list[SyntaxNode], set[str]]:
        """The node with the definitions that it uses, and the bare names in all of them."""
        nodes = [reduction]
        seen: set[str] = set()
        for node in nodes:
            names = bare_names([node]) - seen
            seen |= names
            nodes += [each.body for each in self._usage.definitions if each.name in names]
        return nodes, seen

    def _columns_in(self, reduction: SyntaxNode) -> set[str]:
        """In sum((y - a*t).^2), nothing but the parameters y and t can be the vectors."""
        roles = self._roles
        nodes, names = self._reach(reduction)
        has_range = any(part.kind == "span" for node in nodes for part in node.walk())
        if has_range or names & ({"x", *roles.arrays} - roles.parameters - self._usage.defined):
            return set()
        return (names & roles.parameters) - roles.sizes - roles.in_subscripts - roles.declarations.columns

    @cached_property
    def columns(self) -> set[str]:
        """The parameters that are taken for vectors of one length, for want of a shape or a value."""
        roles = self._roles
        if roles.has_matrices:
            return set()
        names = {name for reduction in self._reductions for name in self._columns_in(reduction)}
        without_value = names - roles.declarations.value_shapes.keys()
        is_one_row = not without_value and not roles.value_shapes
        return names if is_one_row else without_value

    def is_summed_whole(self, name: str) -> bool:
        return any(name in self._reach(reduction)[1] for reduction in self._reductions)

    def refuse_transposes(self, symbols: Collection[str]) -> None:
        """In x^T A x, an undeclared T that is only ever an exponent is no variable."""
        usage = self._usage
        exponents = {node.parts[2] for node in usage.nodes if node.kind == "power"}
        for name in sorted(usage.free.keys() - self._roles.declared):
            if name not in symbols or not re.fullmatch("T[A-Z]?[a-z]?", name):
                continue
            if all(node in exponents for node in usage.nodes if node.kind == "name" and node.text == name):
                raise self._source.error(
                    usage.free[name].start,
                    f"^T looks like a transpose. If {name} is a variable, name the variables. "
                    "Otherwise declare the shapes, as in x[n] and A[n,n].",
                )

    @cached_property
    def is_euler(self) -> bool:
        """Whether an undeclared e is 2.718... rather than a variable."""
        roles, usage = self._roles, self._usage
        if "e" in roles.declared or "e" not in usage.free:
            return False
        powers = [node for node in usage.nodes if node.kind == "power" and node.parts[0].text == "e"]
        raised = [node for node in powers if bare_names(node.parts[2:]) or roles.arrays]
        uses = sum(node.kind == "name" and node.text == "e" for node in usage.nodes)
        if roles.variables is not None or roles.arrays or len(raised) == uses:
            return True
        if raised or any(node.kind == "call" and node.text == "exp" for node in usage.nodes):
            raise self._source.error(
                usage.free["e"].start,
                "e may be a variable or Euler's number. Write exp(1), or name the variables.",
            )
        return False

    @cached_property
    def has_imaginary_unit(self) -> bool:
        """Whether an undeclared I is the root of -1, rather than a variable or the identity."""
        roles, usage = self._roles, self._usage
        shapes = [*roles.declarations.shapes.values(), *roles.value_shapes.values()]
        if "I" in roles.declared or "I" not in usage.free or any(len(shape) > 1 for shape in shapes):
            return False
        calls = {node.text for node in usage.nodes if node.kind == "call"}
        if roles.variables is not None and not roles.has_shapes:
            return True
        if "I" in roles.arrays or calls.isdisjoint(OF_COMPLEX_VALUES):
            return False
        if roles.variables is None:
            warnings.warn(
                "I is read as the imaginary unit. If it is a variable, name the variables.", stacklevel=2
            )
        return True

    def candidates(self) -> list[str]:
        """The variables as they are listed, or else the names that may be, in natural order."""
        roles, usage = self._roles, self._usage
        if roles.variables is not None:
            return roles.variables
        if self.vector is not None:
            return [self.vector]
        constants = CONSTANTS.keys() - (set() if self.is_euler else {"e"})
        reserved = {*roles.parameters, *roles.sizes, *constants, "end", *["I"] * self.has_imaginary_unit}
        if usage.defined:  # a definition may use the index of the sum that it serves
            reserved |= usage.indices
        names = [name for name in usage.free if name not in reserved and not is_only_a_function(name)]
        return sorted({*names, *self.indexed}, key=_natural_order)

    def refuse_doubtful(self, found: Collection[str]) -> None:
        """Of variables that nobody listed."""
        free = self._usage.free
        looks: dict[str, str] = {}
        for name in (name for name in free if name in found):
            if (twin := looks.setdefault(name.translate(_LOOKALIKES), name)) != name:
                cause = f"{name!a} and {twin!a} look like one name. Spell them alike, or name the variables."
            elif name in self._usage.indices:
                cause = f"the index {name} is used outside its sum. Check the brackets."
            elif self._may_be_a_product(name):
                product = "*".join(letters(name))
                cause = f"{name} may be one name or a product. Write {product}, or name the variables."
            else:
                continue
            raise self._source.error(free[name].start, cause)

    def _may_be_a_product(self, name: str) -> bool:
        pieces, free = letters(name), self._usage.free
        if len(pieces) < 2 or self._source.is_latex:
            return False
        known = [piece in free for piece in pieces]
        is_pair = len(pieces) == 2
        if is_pair and any(piece in self._roles.parameters and piece not in free for piece in pieces):
            return True  # as Ax, where the parameter A stands nowhere else
        # Beale's function has xy and no y. Beside x, a name such as dx is doubtful only in print.
        is_suspect = is_pair and (self._source.is_printed or set(name) <= set("xyz"))
        return all(known) or (is_suspect and any(known))


def _natural_order(name: str) -> list[str | int]:
    pieces = re.split(r"([0-9]{1,100})", name)
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]
