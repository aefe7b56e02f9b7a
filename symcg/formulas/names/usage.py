"""Where each name stands in a formula's syntax trees."""

from collections.abc import Iterator, Sequence

from symcg.formulas.parsing.statements import Statement, keyword_of, ranges_of, subscripted
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.vocabulary import NEW_AXIS


def _free_names(node: SyntaxNode, bound: frozenset[str]) -> Iterator[SyntaxNode]:
    """The names used bare, outside the sums that bind them."""
    pending = [(node, bound)]
    while pending:
        node, bound = pending.pop()
        if node.kind == "name" and node.text not in bound:
            yield node
        if ranges := ranges_of(node):
            bound |= {name for span in ranges for name in span.names}
        if node.kind == "subscript":
            bound |= set(NEW_AXIS)
        begins_with_label = keyword_of(node) or (node.kind == "subscript" and node.parts[0].kind == "name")
        pending += [(part, bound) for part in reversed(node.parts[1 if begins_with_label else 0 :])]


def bare_names(nodes: Sequence[SyntaxNode]) -> set[str]:
    return {name.text for node in nodes for name in _free_names(node, frozenset())}


class Usage:
    """`free` has the first bare use of each name that the formula neither defines nor binds."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        *self.definitions, self.objective = statements
        self.nodes = [node for statement in statements for node in statement.body.walk()]
        self.defined = {each.name for each in self.definitions if each.name}
        self.functions = {each.name for each in self.definitions if each.arguments is not None}
        self.formal = {name for each in self.definitions for name in each.arguments or ()}
        self.free: dict[str, SyntaxNode] = {}
        for statement in statements:
            local = frozenset(() if statement is self.objective else statement.arguments or ())
            for node in _free_names(statement.body, local):
                if node.text not in self.defined:
                    self.free.setdefault(node.text, node)
        ranges = [span for node in self.nodes for span in ranges_of(node)]
        self.indices = {name for span in ranges for name in span.names}
        self.in_bounds = bare_names([end for span in ranges for end in span.bounds]) - self.indices

    def index_lists(self, name: str) -> list[Sequence[SyntaxNode]]:
        """The indices of each read of an array, in either kind of bracket."""
        inner = {node.parts[0] for node in self.nodes if node.kind == "subscript"}
        found: list[Sequence[SyntaxNode]] = []
        for node in self.nodes:
            owner, indices = (node, node.arguments) if node.kind == "call" else subscripted(node)
            if indices and owner.text == name and node not in inner:
                found.append([index for index in indices if index.text not in NEW_AXIS])
        return found

    def needs_shape(self, name: str, rank: int) -> bool:
        """Whether the array is used whole, by rows, or up to an end that the formula does not give."""
        reads = self.index_lists(name)
        return name in self.free or any(len(each) < rank or any(map(_is_open, each)) for each in reads)


def _is_open(index: SyntaxNode) -> bool:
    """As 2:end, 1: and :-1 are."""
    if any(node.text == "end" for node in index.walk()):
        return True
    if index.kind != "span":
        return False
    colons = [place for place, part in enumerate(index.parts) if part.kind == "COLON"]
    has_no_stop = colons[0] + 1 in (len(index.parts), *colons)
    return has_no_stop or any(part.kind == "signed" for part in index.parts)
