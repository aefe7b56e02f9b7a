"""symcg solve"""

import re
import time
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from symcg.cli.numbers import Real
from symcg.cli.output import BAD_INPUT, FAILURE, INTERRUPTED, SUCCESS, json_option, note, print_json
from symcg.cli.problem_argument import Count, bounds_option, data_options, problem_options, read_problem
from symcg.cli.saving import PICTURE_SUFFIXES, POINT_SUFFIXES, check_destination, is_index_form, save_point
from symcg.cli.solve_summary import print_summary
from symcg.cli.starts import compile_for_start, first_point, read_start
from symcg.errors import SymcgError
from symcg.notices import logger

if TYPE_CHECKING:
    import numpy as np

    from symcg.native.evaluator import Evaluator


class _Solve(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """--precondition is a flag, which may also be followed by a kind, or by PROBLEM."""
        args = [re.sub("^--precondition=", "--preconditioner=", word) for word in args]
        for place, (flag, word) in enumerate(pairwise(args)):
            if flag == "--precondition" and not word.startswith("-"):
                others, _, _ = self.make_parser(ctx).parse_args(args[:place] + args[place + 2 :])
                if isinstance(others.get("text"), str):
                    args[place] = "--preconditioner"
        return super().parse_args(ctx, args)


@click.command("solve", cls=_Solve)
@click.argument("text", metavar="PROBLEM")
@click.option("--n", "-n", type=Count(), help="The number of variables, such as 1000 or 1e6.")
@problem_options
@data_options
@click.option("--x0", metavar="LIST|FILE", help="The start. A short list repeats: --x0 -1.2,1")
@click.option(
    "--start",
    "starts",
    multiple=True,
    metavar="NAME=VALUE",
    help="The start of one unknown: a number, which fills an array, a list or a file. May be repeated.",
)
@bounds_option
@click.option("--method", metavar="M", default="auto", help='A name, "bza(mu=3)" or "beta = ...".')
@click.option("--line-search", metavar="L", default="auto", help='A name, or "wolfe(sigma=0.8)".')
@click.option("--gtol", type=Real(), help="Stop once the gradient's norm is at most this.")
@click.option("--norm", type=float, help="That norm: inf, 2, ... [inf]")
@click.option("--maxiter", type=Count(), help="The most iterations. [10000]")
@click.option("--maxfev", type=Count(), help="The most evaluations.")
@click.option("--time-limit", type=Real(), metavar="SECONDS", help="The most time.")
@click.option("--restart", metavar="RULE", help="none, powell, periodic or powell+periodic.")
@click.option("--accelerate/--no-accelerate", default=None, help="Andrei's acceleration.")
@click.option(
    "--precondition/--no-precondition",
    default=None,
    help="Precondition with the Hessian. A kind may follow: diagonal, direct or multigrid.",
)
@click.option("--preconditioner", hidden=True)
@click.option("--first-step", metavar="RULE", help="unit, shanno-phua, same-decrease or a number.")
@click.option("--threads", type=Count(), help="The most threads. Results do not depend on it.")
@click.option("--classify", is_flag=True, help="Say whether the last point is a minimum or a saddle.")
@click.option("--audit", metavar="CLAIM", help="Check a claim, such as descent, at every iteration.")
@click.option("--history", is_flag=True, help="Report every iteration.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the run, as .png, .pdf or .svg.")
@click.option(
    "--out", type=Path, metavar="FILE", help="Save the last point, as .npz (by name), .npy or .csv."
)
@click.option("--quiet", is_flag=True, help="Show no progress.")
@json_option
def command(
    text: str,
    n: int | None,
    settings: tuple[str, ...],
    parameters: str | None,
    variables: str | None,
    data: str | None,
    drop_missing: bool,
    boundary: str | None,
    x0: str | None,
    starts: tuple[str, ...],
    preconditioner: str | None,
    threads: int | None,
    history: bool,
    plot: Path | None,
    out: Path | None,
    quiet: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Minimise PROBLEM: a library name, a formula, a text file with a formula, or a .py file that defines
    `problem`.

    \b
      symcg solve "norm(A*x - b)^2" --set A=A.mtx --set b=b.csv --out x.csv
      symcg solve "sum((y - a*t - b)^2)" --data table.csv --start a=1 --start b=0

    Ctrl-C stops the solve and reports the point reached.
    """
    from symcg.solve.loop import building_ahead
    from symcg.tables.points import in_order

    logger.disabled = quiet
    check_destination("--plot", plot, PICTURE_SUFFIXES)
    check_destination("--out", out, POINT_SUFFIXES)
    given = read_start(x0, starts)
    with building_ahead():
        problem, values = read_problem(
            text, settings, parameters, variables, data=data, drop_missing=drop_missing, boundary=boundary
        )
        given = in_order(given, [unknown.name for unknown in problem._program.layout.unknowns])
        ev = compile_for_start(problem, values, n, given, threads)
    if preconditioner is not None:
        options["precondition"] = preconditioner
    options = {name: value for name, value in options.items() if value is not None}
    result = _solve(ev, first_point(ev, given), options | {"history": history or bool(plot)}, show=not quiet)

    status = SUCCESS if result["success"] else INTERRUPTED if result["reason"] == "stopped" else FAILURE
    try:
        if out:
            save_point(result, out, problem.base, flat=is_index_form(problem, text, variables))
        if plot:
            _draw(ev, result, plot)
    except (OSError, SymcgError) as error:
        note(f"Error: {error}")  # the result is still worth printing
        status = BAD_INPUT
    if not history:
        result.pop("history", None)
    if as_json:
        print_json(result)
    else:
        print_summary(ev, result)
    raise click.exceptions.Exit(status)


def _solve(ev: "Evaluator", start: "np.ndarray", options: dict[str, Any], *, show: bool) -> dict[str, Any]:
    from symcg.cli.progress import Watch
    from symcg.solve.minimize import solve

    rehearsal: dict[str, Any] = {**options, "time_limit": 0, "classify": False}
    solve(ev, start, **rehearsal)  # builds and sets up, off the clock
    with Watch(show=show) as watch:
        started = time.perf_counter()
        result = solve(ev, start, progress=watch, **options)
    result["seconds"] = time.perf_counter() - started
    if result["reason"] == "stopped":
        result["message"] = "Interrupted. This is the point reached so far."
    return result


def _draw(ev: "Evaluator", result: dict[str, Any], plot: Path) -> None:
    from symcg.solve.plot import plot_run

    plot_run(ev, result, plot)
