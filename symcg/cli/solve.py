"""symcg solve"""

import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from symcg.cli.numbers import Real, read_numbers
from symcg.cli.output import BAD_INPUT, FAILURE, INTERRUPTED, SUCCESS, json_option, note, print_json
from symcg.cli.problem_argument import Count, problem_options, read_problem
from symcg.cli.solve_summary import print_summary
from symcg.errors import InputError, SymcgError

if TYPE_CHECKING:
    import numpy as np

    from symcg.model.problem import Problem
    from symcg.native.evaluator import Evaluator

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_POINTS = (".npy", ".csv", ".txt")


@click.command("solve")
@click.argument("text", metavar="PROBLEM")
@click.option("--n", "-n", type=Count(), help="The number of variables, such as 1000 or 1e6.")
@problem_options
@click.option("--x0", metavar="LIST|FILE", help="The start. A short list repeats: --x0 -1.2,1")
@click.option("--method", metavar="M", default="auto", help='A name, "bza(mu=3)" or "beta = ...".')
@click.option("--line-search", metavar="L", default="auto", help='A name, or "wolfe(sigma=0.8)".')
@click.option("--gtol", type=Real(), help="Stop once the gradient's norm is at most this. [1e-6]")
@click.option("--norm", type=float, help="That norm: inf, 2, ... [inf]")
@click.option("--maxiter", type=Count(), help="The most iterations. [10000]")
@click.option("--maxfev", type=Count(), help="The most evaluations.")
@click.option("--time-limit", type=Real(), metavar="SECONDS", help="The most time.")
@click.option("--restart", metavar="RULE", help="none, powell, periodic or powell+periodic.")
@click.option("--accelerate/--no-accelerate", default=None, help="Andrei's acceleration.")
@click.option("--precondition/--no-precondition", default=None, help="Scale by the Hessian's diagonal.")
@click.option("--first-step", metavar="RULE", help="unit, shanno-phua, same-decrease or a number.")
@click.option("--threads", type=Count(), help="The most threads. Results do not depend on it.")
@click.option("--classify", is_flag=True, help="Say whether the last point is a minimum or a saddle.")
@click.option("--audit", metavar="CLAIM", help="Check a claim, such as descent, at every iteration.")
@click.option("--history", is_flag=True, help="Report every iteration.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the run, as .png, .pdf or .svg.")
@click.option("--out", type=Path, metavar="FILE", help="Save the last point, as .npy or .csv.")
@click.option("--quiet", is_flag=True, help="Show no progress.")
@json_option
def command(
    text: str,
    n: int | None,
    settings: tuple[str, ...],
    parameters: str | None,
    variables: str | None,
    x0: str | None,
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

    Ctrl-C stops the solve and reports the point reached.
    """
    from symcg.solve.loop import building_ahead

    _check_destination("--plot", plot, _PICTURES)
    _check_destination("--out", out, _POINTS)
    given = None if x0 is None else read_numbers(x0, "--x0", start=True)
    with building_ahead():
        problem, values = read_problem(text, settings, parameters, variables)
        ev = _compile(problem, values, n, given, threads)
    options = {name: value for name, value in options.items() if value is not None}
    result = _solve(ev, _start(ev, given), options | {"history": history or bool(plot)}, show=not quiet)

    status = SUCCESS if result["success"] else INTERRUPTED if result["reason"] == "stopped" else FAILURE
    try:
        _write_files(ev, result, out, plot)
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


def _check_destination(option: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Before the solve, which may be long."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{option} cannot write {path}. Name a file that ends in {', '.join(suffixes)}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{option} is not allowed to write {path}. Choose another place.")


def _compile(
    problem: "Problem", values: dict[str, Any], n: int | None, start: Any, threads: int | None
) -> "Evaluator":
    if n is not None and "n" in problem.sizes:
        if values.setdefault("n", n) != n:
            raise InputError(f"--n says {n}, but --set says {values['n']}. Keep one of the two.")
        return problem.compile(values, threads=threads)
    length = n if n is not None or start is None else len(start) if isinstance(start, list) else start.size
    if length is not None and len(set(problem.sizes) - values.keys()) == 1 and "threads" not in values:
        try:
            ev = problem.compile_for(length, threads=threads, **values)
        except InputError as misfit:
            if n is not None or not isinstance(start, list):
                raise
            try:  # the data may fix the size, and the list then repeats
                ev = problem.compile(values, threads=threads)
            except InputError:
                raise misfit from None
    else:
        ev = problem.compile(values, threads=threads)
    if n not in (None, ev.size):
        raise InputError(f"--n says {n}, but this problem has {ev.size} variables. Leave --n out.")
    return ev


def _start(ev: "Evaluator", given: Any) -> "np.ndarray":
    import numpy as np

    if given is None:
        if (standard := ev.start) is not None:
            return standard
        note("Starting from zero. Give another start with --x0.")
        return np.zeros(ev.size)
    start = np.array(given, float).reshape(-1)
    # A typed list is a pattern. Where the size is fixed, one that does not fit evenly is a slip.
    if isinstance(given, list) and start.size < ev.size and (ev.problem.sizes or ev.size % start.size == 0):
        return np.tile(start, -(-ev.size // start.size))[: ev.size]
    return start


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


def _write_files(ev: "Evaluator", result: dict[str, Any], out: Path | None, plot: Path | None) -> None:
    import numpy as np

    if out and out.suffix.lower() == ".npy":
        with out.open("wb") as file:
            np.save(file, result["x"])
    elif out:
        np.savetxt(out, result["x"], fmt="%.16e")
    if plot:
        from symcg.solve.plot import plot_run

        plot_run(ev, result, plot)
