"""symcg list"""

from typing import Any

import click

from symcg.cli.output import json_option, print_json, print_rows
from symcg.text.names import resolve


@click.command("list")
@click.argument("kind", metavar="problems|methods|line-searches")
@json_option
def command(kind: str, as_json: bool) -> None:
    """List the library's problems, the named methods or the line searches. `symcg show NAME` tells more."""
    listers = {"problems": _problems, "methods": _methods, "line-searches": _line_searches}
    entries = listers[resolve(kind, list(listers), "list")]()
    if as_json:
        print_json(entries)
    else:
        print_rows([list(entries[0]), *([*entry.values()] for entry in entries)], header=True)


def _problems() -> list[dict[str, Any]]:
    from symcg import problems

    return [
        {"name": info.name, "size": info.size_rule, "title": info.title}
        for info in map(problems.info, problems.names())
    ]


def _methods() -> list[dict[str, Any]]:
    from symcg.methods.catalogue import get_method, method_names
    from symcg.solve.options import NATIVE_METHODS

    named = {name: get_method(name).source for name in method_names()}
    return [{"name": name, "summary": summary} for name, summary in (NATIVE_METHODS | named).items()]


def _line_searches() -> list[dict[str, Any]]:
    from symcg.methods.line_search import LINE_SEARCHES

    return [{"name": name, "summary": search.summary} for name, search in LINE_SEARCHES.items()]
