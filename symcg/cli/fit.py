"""symcg fit"""

from pathlib import Path
from typing import Any

import click

from symcg.cli.numbers import Real
from symcg.cli.output import FAILURE, SUCCESS, json_option, print_json
from symcg.cli.problem_argument import Count, bounds_option, read_settings
from symcg.cli.saving import PICTURE_SUFFIXES, check_destination
from symcg.loading import file_named, formula_in


@click.command("fit")
@click.argument("model")
@click.argument("data")
@click.option(
    "--start",
    "starts",
    multiple=True,
    metavar="NAME=VALUE",
    help="A start. For unknowns without one, many are tried.",
)
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A value that is not fitted.")
@bounds_option
@click.option(
    "--sigma", metavar="COLUMN", help="Each row's standard deviation: a column, a formula or a number."
)
@click.option("--absolute-sigma", is_flag=True, help="Do not scale the errors by the scatter.")
@click.option("--loss", default="linear", help="huber, soft_l1 or cauchy discount outliers.")
@click.option("--f-scale", type=Real(), help="Where outliers begin. By default it is estimated.")
@click.option("--drop-missing", is_flag=True, help="Leave out the rows that lack a value.")
@click.option("--seed", type=Count(), default="0", help="Of the starts that are tried.")
@click.option("--maxiter", type=Count(), default="10000", help="The most iterations. [10000]")
@click.option("--time-limit", type=Real(), metavar="SECONDS", help="The most time.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the fit, as .png, .pdf or .svg.")
@json_option
def command(
    model: str,
    data: str,
    starts: tuple[str, ...],
    settings: tuple[str, ...],
    bounds: tuple[str, ...],
    sigma: Any,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit MODEL, an equation or a text file with one, to DATA: a CSV, TSV or .xlsx file with a header.

    \b
      symcg fit "y = a*exp(-t/tau) + c" data.csv --plot fit.png

    Names of columns are data, and the other names are unknowns.
    """
    from symcg.fitting.fit import fit
    from symcg.fitting.report import statistics

    check_destination("--plot", plot, PICTURE_SUFFIXES)
    if "=" not in model and file_named(model):
        model = formula_in(model, Path()) or model
    start, fixed = read_settings(starts, "--start"), read_settings(settings)
    result = fit(model, data, start or None, fixed, _number_or_text(sigma), bounds or None, **options)
    if as_json:
        print_json({**result, **statistics(result)})
    else:
        click.echo(result)
    if plot:
        result.plot(plot)
    raise click.exceptions.Exit(SUCCESS if result.success else FAILURE)


def _number_or_text(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
