"""From text to statements and the roles of their names. The two depend on each other, and so are revised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from symcg.formulas.latex.document import from_latex
from symcg.formulas.names.declarations import Declarations, read_declarations
from symcg.formulas.names.roles import Roles
from symcg.formulas.names.splitting import join_imaginary_numbers, split_names
from symcg.formulas.names.unknowns import Unknowns
from symcg.formulas.names.usage import Usage
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Statement, read_statements
from symcg.formulas.parsing.tokens import Token, tokenise
from symcg.formulas.parsing.tree import SyntaxNode, parse

# Picks from the statements those that are to be translated. The others are definitions.
Selection = Callable[[Source, Sequence[Statement]], Sequence[Statement]]


@dataclass(frozen=True)
class Analysis:
    source: Source
    tokens: Sequence[Token]
    roles: Roles
    unknowns: Unknowns

    @property
    def formulas(self) -> Sequence[SyntaxNode]:
        return self.roles.usage.objective.body.parts


def scan(source: Source, declarations: Declarations) -> tuple[Source, list[Token], Declarations]:
    """The tokens of the formula in plain spelling. LaTeX may add to the declarations."""
    if source.is_latex:
        ranks = {
            name: len(shape) for name, shape in (declarations.value_shapes | declarations.shapes).items()
        }
        names = {*declarations.entries, *declarations.sizes}
        source, variables, shapes = from_latex(source, {name: ranks.get(name, 0) for name in names})
        variables = [name for name in variables if name not in declarations.parameters]
        if shapes and variables and declarations.variables is None:
            declarations = replace(declarations, variables=read_declarations(variables, ()).variables)
        if shapes:
            declarations = declarations.with_shapes(shapes)
    return source, tokenise(source), declarations


def analyse(source: Source, tokens: list[Token], declarations: Declarations, select: Selection) -> Analysis:
    def usage_in(tokens: list[Token]) -> Usage:
        return Usage(_gathered(source, read_statements(source, parse(source, tokens)), select))

    usage = usage_in(tokens)
    revised = tokens if source.is_latex else _with_names_split(source, tokens, usage, declarations)
    # x1x2 and x1(1 - x2) turn out to be products only once the names are known, and then parse differently.
    while True:
        if revised != tokens:
            tokens, usage = revised, usage_in(revised)
        roles = Roles(source, usage, declarations)
        if (revised := roles.revise(tokens)) == tokens:
            break
    declared = {*declarations.entries, *(declarations.sizes if declarations.has_written_shapes else ())}
    for statement in usage.definitions:
        if statement.name in declared:
            raise source.error(
                statement.start, f"{statement.name} is defined here and declared too. Keep one of the two."
            )
    return Analysis(source, tokens, roles, Unknowns(source, roles))


def _gathered(source: Source, statements: Sequence[Statement], select: Selection) -> list[Statement]:
    """The definitions, and last one statement that holds all the selected formulas."""
    selected = select(source, statements)
    arguments = dict.fromkeys(name for statement in selected for name in statement.arguments or ())
    formulas = SyntaxNode("formulas", selected[0].start, parts=tuple(each.body for each in selected))
    starts = {statement.start for statement in selected}
    definitions = [
        statement
        for place, statement in enumerate(statements)
        if statement.start not in starts or _is_used_in(statement, statements[place + 1 :])
    ]
    return [*definitions, Statement(None, tuple(arguments) or None, formulas, formulas.start)]


def _is_used_in(definition: Statement, later: Sequence[Statement]) -> bool:
    """A formula with a name is also a definition for those after it."""
    nodes = (node for statement in later for node in statement.body.walk())
    return definition.name is not None and any(node.text == definition.name for node in nodes)


def _with_names_split(
    source: Source, tokens: list[Token], usage: Usage, declarations: Declarations
) -> list[Token]:
    """xy is x*y where the variables are all named, or in print where x and y also stand alone."""
    heading = usage.objective.arguments or ()
    declared = {*declarations.entries, *usage.formal, *heading}
    if declarations.variables is not None or len(heading) > 1:
        factors = declared
    else:
        factors = {node.text for node in usage.nodes if node.kind == "name" and source.is_printed}
    whole = declared | usage.defined | declarations.sizes
    tokens = join_imaginary_numbers(tokens, whole | usage.indices)
    return split_names(tokens, whole, factors, usage.indices)
