"""symcg profile"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from symcg.cli.output import json_option, note, print_json, print_rows
from symcg.errors import InputError

if TYPE_CHECKING:
    from symcg.study.comparison.profiles import Profile


@click.command()
@click.argument("results", type=click.Path(path_type=Path))
@click.option(
    "--metric",
    metavar="M",
    help="iterations (the default), evaluations, trials, nfev, njev, time, or a column.",
)
@click.option(
    "--out",
    "outs",
    multiple=True,
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="A .pdf, .svg or .png figure, or the curves' corners as .csv or .tex. May be repeated.",
)
@click.option("--method", "methods", multiple=True, help="Compare only these methods. May be repeated.")
@click.option("--log2/--linear", default=True, help="The scale of the horizontal axis; log2 by default.")
@click.option("--limit", type=float, help="The largest ratio or budget to draw.")
@click.option("--data", is_flag=True, help="A data profile: cases solved within a budget.")
@json_option
def command(
    results: Path,
    metric: str | None,
    outs: tuple[Path, ...],
    methods: tuple[str, ...],
    log2: bool,
    limit: float | None,
    data: bool,
    as_json: bool,
) -> None:
    """Dolan-Moré profiles and pairwise counts.

    RESULTS is a study's folder or results file, or a CSV table of your own: wide (a column for each method)
    or long (a row for each run). Write a failure as F, Inf, NaN, "-" or a blank.
    """
    from symcg.study.comparison.cost_files import read_costs
    from symcg.study.comparison.profiles import compare, data_profile, performance_profile

    for out in outs:
        if out.suffix.lower() not in (".pdf", ".svg", ".png", ".csv", ".tex"):
            raise InputError(f"Cannot tell what to write to {out}. End it in .pdf, .svg, .png, .csv or .tex.")
        if out.resolve() == results.resolve():
            raise InputError(f"--out would overwrite {results}. Choose another name.")
    costs = read_costs(results, metric, methods)
    profile = data_profile(costs) if data else performance_profile(costs)
    ratios = performance_profile(costs)
    first, *rivals = costs.solvers
    pairs = {rival: compare(costs, first, rival) for rival in rivals}
    for out in outs:
        _write(profile, out, log2, limit)
    for remark in profile.notes:
        note(remark)
    if as_json:
        steps = {solver: profile.steps(solver) for solver in costs.solvers}
        facts = {"kind": profile.kind, "metric": costs.metric, "cases": profile.cases, "notes": profile.notes}
        print_json({**facts, "solved": costs.solved, "steps": steps, "pairwise": list(pairs.values())})
        return
    rows = [["method", "best", "within 2x", "solved", f"wins/losses/ties of {first}" if rivals else ""]]
    for solver, solved in costs.solved.items():
        shares = (ratios.share(solver, 1), ratios.share(solver, 2), solved / ratios.cases)
        score = f"{pair.wins}/{pair.losses}/{pair.ties}" if (pair := pairs.get(solver)) else ""
        rows.append([solver, *(f"{share:.1%}" for share in shares), score])
    click.echo(f"{profile.cases} cases, by {costs.metric}")
    print_rows(rows, header=True)


def _write(profile: "Profile", out: Path, log2: bool, limit: float | None) -> None:
    from symcg.study.reports.tables import Table, as_csv, as_latex, write_file

    form = out.suffix.lower().lstrip(".")
    if form in ("csv", "tex"):
        corners = sorted({place for solver in profile.measures for place, _ in profile.steps(solver)})
        table = Table(
            out.stem,
            " ".join([f"{profile.kind.capitalize()} profile of {profile.metric}.", *profile.notes]),
            ["budget" if profile.kind == "data" else "tau", *profile.measures],
            [[place, *(profile.share(solver, place) for solver in profile.measures)] for place in corners],
        )
        write_file(out, as_csv(table) if form == "csv" else as_latex(table))
    else:
        from symcg.study.comparison.labels import short_labels
        from symcg.study.reports.figures import draw_profile, encode

        shown = short_labels(profile.measures)
        for label in profile.measures:
            if shown[label] != label:
                note(f"In {out}, {shown[label]} stands for {label}")
        named = replace(profile, measures={shown[label]: each for label, each in profile.measures.items()})
        write_file(out, encode(draw_profile(named, log2=log2, limit=limit), form))
