"""symcg show"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from symcg.cli.output import json_option, print_fields, print_json
from symcg.cli.problem_argument import data_options, problem_options, read_problem
from symcg.errors import InputError
from symcg.loading import file_named, is_like_a_name
from symcg.text.names import fold, resolve

if TYPE_CHECKING:
    from symcg.model.problem import Problem


class Shown(NamedTuple):
    fields: dict[str, Any]
    source: Callable[[], str] | None = None  # makes its C, if it has any
    graph: Callable[[], list[str]] | None = None


_TYPED_METHOD = re.compile(r"(^|[;\n])\s*(beta|β|d)\s*:?=")
_CALL_WITH_OPTIONS = re.compile(r"[\w+\- ]+\(\s*\w+\s*=.*\)", re.DOTALL)


@click.command("show")
@click.argument("text", metavar="NAME")
@problem_options
@data_options
@click.option("--c", "as_c", is_flag=True, help="Print the C of a problem or a method instead.")
@click.option("--graph", "as_graph", is_flag=True, help="Print a problem's expression graph instead.")
@json_option
def command(
    text: str,
    settings: tuple[str, ...],
    parameters: str | None,
    variables: str | None,
    as_c: bool,
    as_graph: bool,
    as_json: bool,
    **data: Any,
) -> None:
    """Show a method, a line search or a library problem, or how a formula or a file is read."""
    text = text.strip()
    found = None if file_named(text) else _named(text)
    fields, source, graph = found or _problem(read_problem(text, settings, parameters, variables, **data)[0])
    if as_c:
        if source is None:
            raise InputError(
                f"{fields['name']} is part of the solver, and has no C of its own. Leave --c out."
            )
        fields["c"] = source()
    if as_graph:
        if graph is None:
            raise InputError(f"{fields['name']} is no problem, and so has no graph. Leave --graph out.")
        fields["graph"] = graph()
    if as_json:
        print_json(fields)
    elif as_graph:
        click.echo("\n".join([*fields["graph"], fields.get("c", "")]), nl=False)
    elif as_c:
        click.echo(fields["c"], nl=False)
    else:
        print_fields({name.replace("_", " "): _text(value) for name, value in fields.items()})


def _text(value: Any) -> Any:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {entry}" for name, entry in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(value) if isinstance(value, list) else value


def _named(text: str) -> Shown | None:
    """None for the formula of an objective."""
    from symcg.methods.catalogue import method_spellings
    from symcg.methods.line_search import LINE_SEARCHES, read_line_search
    from symcg.solve.options import NATIVE_METHODS

    stem = text.partition("(")[0]
    for name, summary in NATIVE_METHODS.items():
        if fold(name) == fold(stem):
            return Shown({"kind": "method", "name": name, "summary": summary})
    if _TYPED_METHOD.search(text) or fold(stem) in map(fold, method_spellings()):
        return _method(text)
    with suppress(InputError):
        stem = read_line_search(stem)[0]
    if stem in LINE_SEARCHES:
        name, options = read_line_search(text)
        values = {option: float(value) for option, value in options.items()}
        accepts = LINE_SEARCHES[name].summary
        return Shown({"kind": "line search", "name": name, "accepts": accepts, "options": values})
    if not is_like_a_name(text) and not _CALL_WITH_OPTIONS.fullmatch(text):
        return None

    from symcg import problems

    try:
        info = problems.info(text)
    except InputError:
        resolve(stem, [*method_spellings(), *NATIVE_METHODS, *LINE_SEARCHES, *problems.names()], "name")
        raise
    shown = _problem(problems.get(info.name))
    facts = {"title": info.title, "size": info.size_rule, "minimum": info.minimum, "source": info.source}
    return shown._replace(fields=shown.fields | facts)


def _method(text: str) -> Shown:
    from symcg.algebra.printing import text as formula_text
    from symcg.methods.catalogue import get_method, method_spellings

    method = get_method(text)

    def source() -> str:
        from symcg.codegen.method import method_source

        return method_source(method)

    stem = method.name.partition("(")[0]
    fields = {
        "kind": "method",
        "name": method.name,
        "formula": "\n".join(f"{name} = {formula_text(node)}" for name, node in method.definitions.items()),
        "parameters": {name: float(value) for name, value in method.parameters.items()},
        "restart": method.restart,
        "accelerate": method.accelerate,
        "source": method.source,
        "aliases": [alias for alias, name in method_spellings().items() if name == stem != alias],
    }
    return Shown(fields, source)


def _problem(problem: "Problem") -> Shown:
    def source() -> str:
        from symcg.codegen.driver import Variant
        from symcg.native.binding import libraries_of

        return libraries_of(problem._program, Variant()).job("gradient")[0]

    def graph() -> list[str]:
        from symcg.graph.listing import listing

        return listing(problem._program.root)

    def spelt(expression: object) -> str:
        return str(expression).replace("**", "^")

    def declared(name: Any) -> str:
        shape = getattr(name, "shape", None) if not hasattr(name, "indices") else None
        return f"{name} of shape ({', '.join(map(spelt, shape))})" if shape else str(name)

    variables = problem.variables if isinstance(problem.variables, tuple) else [problem.variables]
    has_arrays = any(unknown.shape for unknown in problem._program.layout.unknowns)
    fields = {
        "kind": "problem",
        "name": problem.name,
        "objective": spelt(problem.objective),
        "variables": list(map(declared, variables)),
        "base": problem.base if has_arrays else None,
        "sizes": list(problem.sizes),
        "parameters": [declared(name) for name in problem.parameters if str(name) not in problem.sizes],
    }
    return Shown(fields, source, graph)
