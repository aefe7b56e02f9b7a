"""symcg generate"""

from pathlib import Path
from typing import Any

import click

from symcg.cli.output import json_option, print_json
from symcg.cli.problem_argument import Count, bounds_option, data_options, problem_options, read_problem
from symcg.loading import BETWEEN_FORMULAS


@click.command("generate")
@click.argument("texts", metavar="PROBLEM | FORMULA...", nargs=-1, required=True)
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The folder to write to."
)
@click.option("--prefix", help="Begins each file and function name.  [default: the problem's name]")
@click.option("--method", help="Also write a solver with this method, and an example main.")
@click.option("--line-search", help="The solver's line search.")
@click.option("--n", type=Count(), help="The size in the example main. The other files serve any size.")
@problem_options
@data_options
@bounds_option
@json_option
def command(
    texts: tuple[str, ...],
    out: Path,
    prefix: str | None,
    method: str | None,
    line_search: str | None,
    n: int | None,
    settings: tuple[str, ...],
    parameters: str | None,
    variables: str | None,
    bounds: tuple[str, ...],
    as_json: bool,
    **data: Any,
) -> None:
    """Write a problem's value, gradient and Hessian as C99 that needs only libm.

    Several formulas, a list such as "[f, g]" or an array formula give a vector function and its Jacobian.
    """
    from symcg.export import generate

    text = BETWEEN_FORMULAS.join(texts)
    problem, values = read_problem(text, settings, parameters, variables, or_function=True, **data)
    values |= {} if n is None else {"n": n}
    paths = generate(
        problem, out, prefix=prefix, method=method, line_search=line_search, values=values, bounds=bounds
    )
    if as_json:
        print_json({"files": list(map(str, paths))})
    else:
        click.echo("\n".join(map(str, paths)))
