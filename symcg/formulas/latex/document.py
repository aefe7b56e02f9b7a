r"""The statements of displayed LaTeX: the objective with its \min, definitions, and stated shapes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from symcg.formulas.latex.lexer import read_items
from symcg.formulas.latex.scripts import (
    RELATIONS,
    Atom,
    Atoms,
    Labels,
    attach,
    names_in,
    spelling,
    split,
    walk,
)
from symcg.formulas.latex.writer import Pieces, Writer, fill, without_punctuation
from symcg.formulas.parsing.source import Source

_MINIMISE = ("min", "argmin", "minimize", "minimise")
_MAXIMISE = ("max", "argmax", "maximize", "maximise")
_CONSTRAINTS = "constraints are not read. Leave them out, or add a penalty to the formula."


@dataclass
class _Statement:
    left: Atoms  # empty if there is no =
    right: Atoms
    is_minimised: bool = False
    follows_where: bool = False

    @property
    def name(self) -> str | None:
        """What it defines, if the left side is f, f(x) or r_i."""
        if not self.left:
            return None
        head, *rest = self.left
        if head.kind != "name" or head.above:
            return None
        return head.text if not rest or (len(rest) == 1 and rest[0].is_group("(")) else None

    @property
    def arguments(self) -> list[Atoms]:
        head, *rest = self.left
        return [*head.indices, *(split(rest[0].parts, ",", ";") if rest else [])]


@dataclass
class _Document:
    source: Source
    variables: list[str] = field(default_factory=list)
    shapes: dict[str, list[str]] = field(default_factory=dict)

    def statements(self, atoms: Atoms) -> list[_Statement]:
        statements: list[_Statement] = []
        follows_where = False
        for separator, run in _runs(atoms):
            follows_where |= separator in ("where", "with")
            for atom in run:
                if atom.is_sign("subject", "s.t."):
                    raise self.source.error(atom.start, _CONSTRAINTS)
            if any(atom.is_sign(r"\in") for atom in run):
                self._read_shapes(run)
                continue
            run, is_minimised = self._without_min(run)
            *lefts, right = split(run, "=")
            if len(lefts) > 1 or (lefts and not lefts[0] and statements and statements[-1].right):
                raise self.source.error(
                    run[0].start, "this is a chain of equations. Keep one form of the formula."
                )
            if statements and separator == r"\\" and not (lefts and lefts[0]) and not is_minimised:
                self._continue(statements[-1], right)
            elif run or is_minimised:
                statements.append(_Statement(lefts[0] if lefts else (), right, is_minimised, follows_where))
        for statement in statements:
            for atom in statement.right:
                if atom.is_sign(*RELATIONS):
                    raise self.source.error(atom.start, _CONSTRAINTS)
        return statements

    def _continue(self, statement: _Statement, line: Atoms) -> None:
        if statement.right and line and statement.right[-1].is_sign("-") and line[0].is_sign("-"):
            raise self.source.error(
                line[0].start, "the minus is repeated across the break. Keep one, or write +."
            )
        statement.right = [*statement.right, *line]

    def _without_min(self, run: Atoms) -> tuple[Atoms, bool]:
        r"""Drops \min_x and what precedes it, as in \hat x = \arg\min_x."""
        for place, atom in enumerate(run):
            is_first = place == 0 or run[place - 1].is_sign("=", "arg")
            if not is_first or atom.kind == "name" or atom.text not in (*_MINIMISE, *_MAXIMISE):
                continue
            after = run[place + 1 :]
            is_function = bool(after) and any(part.is_sign(",") for part in after[0].parts)
            if atom.kind == "function" and is_function and not atom.below:
                continue
            if atom.text in _MAXIMISE:
                raise self.source.error(atom.start, "symcg minimises. Drop the max, and negate the formula.")
            self.variables += self._read_shapes(atom.below)
            return after, True
        return run, False

    def _read_shapes(self, atoms: Atoms) -> list[str]:
        r"""The names of x, y \in \mathbb{R}^n, W \in \mathbb{R}^{n \times k}."""
        names: list[str] = []
        shaped = 0
        if len(atoms) == 1 and atoms[0].is_group("(", r"\{"):
            atoms = atoms[0].parts
        for clause in filter(None, split(atoms, ",", r"\\")):
            symbols, *sets = split(clause, r"\in")
            if (
                len(symbols) != 1
                or symbols[0].kind != "name"
                or [[a.text for a in s] for s in sets] not in ([], [[r"\R"]])
            ):
                raise self.source.error(clause[0].start, _CONSTRAINTS)
            (symbol,) = Labels([], {}).resolve(symbols)
            names.append(symbol.text)
            if sets:
                if (space := sets[0][0]).below:
                    raise self.source.error(space.start, _CONSTRAINTS)
                extents = [spelling(extent) for extent in split(space.above, r"\times", "*")]
                self.shapes |= dict.fromkeys(names[shaped:], extents) if space.above else {}
                shaped = len(names)
        return names


def from_latex(source: Source, declared: Mapping[str, int]) -> tuple[Source, list[str], list[str]]:
    r"""The formula in plain spelling, the names under its \min, and the shapes that it states, as "x[n]".

    `declared` gives the rank of each name that the caller knows.
    """
    document = _Document(source)
    statements = document.statements(attach(source, read_items(source, declared)))
    sizes = {size: 0 for shape in document.shapes.values() for size in shape}
    ranks = {name: len(shape) for name, shape in document.shapes.items()}
    declared = {**sizes, **dict.fromkeys(document.variables, 0), **declared}
    declared |= {name: rank for name, rank in ranks.items() if not declared.get(name)}
    labels = Labels([atom for each in statements for atom in (*each.left, *each.right)], declared)
    statements = [replace(s, left=labels.resolve(s.left), right=labels.resolve(s.right)) for s in statements]
    statements = _in_order_of_use(source, statements)

    functions = {each.name for each in statements[:-1] if each.name and each.arguments}
    writer = Writer(source, declared, functions, _factors(statements, declared))
    pieces: Pieces = []
    for statement in statements:
        variables = document.variables if statement is statements[-1] else []
        start = (*statement.left, *statement.right, Atom("sign", "", 0))[0].start
        pieces += [
            *_head(statement, variables, writer, start),
            *writer.expression(statement.right),
            (";", start),
        ]
    shapes = [f"{name}[{','.join(shape)}]" for name, shape in document.shapes.items()]
    return source.rewritten(pieces), document.variables, shapes


def _runs(atoms: Atoms) -> list[tuple[str, Atoms]]:
    """The runs between line breaks, commas and words such as `where`, each with what stands before it."""
    runs: list[tuple[str, list[Atom]]] = [("", [])]
    for atom in atoms:
        is_list_of_names = (
            atom.is_sign(",") and len(runs) > 1 and len(runs[-1][1]) == 1 and runs[-1][0] != r"\\"
        )
        if atom.is_sign(r"\\", ",", ";", "where", "with", "and") and not is_list_of_names:
            if runs[-1][1]:
                runs.append((atom.text, []))
            elif atom.kind == "word":
                runs[-1] = (atom.text, [])
        elif not atom.is_sign("&"):
            runs[-1][1].append(atom)
    return [(separator, without_punctuation(run)) for separator, run in runs]


def _in_order_of_use(source: Source, statements: list[_Statement]) -> list[_Statement]:
    """Print may define a name after its use. The objective goes last."""
    leading = [each for each in statements if not each.follows_where]
    marked = [each for each in statements if each.is_minimised]
    marked = marked or [each for each in statements if not each.left]
    if not (marked or len(leading) < len(statements)) or not leading:
        return statements
    objective = (marked or leading)[-1]
    others = [each for each in statements if each is not objective]
    uses = {
        place: {
            other for other, used in enumerate(others) if other != place and used.name in names_in(each.right)
        }
        for place, each in enumerate(others)
    }
    try:
        return [*(others[place] for place in TopologicalSorter(uses).static_order()), objective]
    except CycleError:
        raise source.error(
            0, "the definitions depend on each other in a circle. Write one of them out."
        ) from None


def _factors(statements: list[_Statement], declared: Mapping[str, int]) -> set[str]:
    """The names that are declared or defined, or stand somewhere with no bracket after them."""
    levels = [statement.right for statement in statements]
    for atom in walk([atom for statement in statements for atom in (*statement.left[1:], *statement.right)]):
        levels += [atom.parts, atom.below, atom.above, *atom.indices]
    end = Atom("sign", "", 0)
    bare = {
        atom.text for level in levels for atom, after in pairwise([*level, end]) if not after.is_group("(")
    }
    return {*declared, *bare, *(each.name for each in statements[:-1] if each.name)}


def _head(statement: _Statement, variables: list[str], writer: Writer, start: int) -> Pieces:
    if variables:
        return [(f"({','.join(variables)})->", start)]
    if not statement.left:
        return []
    if statement.name is None:
        return fill("{}=", start, writer.expression(statement.left))
    names = [spelling(argument) for argument in statement.arguments]
    are_plain = bool(names) and all(name.isidentifier() for name in names)
    return [(f"{statement.name}({','.join(names)})=" if are_plain else f"{statement.name}=", start)]
