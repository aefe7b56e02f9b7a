"""The sections of a study's report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from symcg.errors import SymcgError
from symcg.methods.line_search import read_line_search
from symcg.study.comparison.labels import short_labels
from symcg.study.comparison.profiles import Costs, Profile, compare, data_profile, performance_profile
from symcg.study.definition.plan import Solver
from symcg.study.reports.document import Picture, Section, write_document
from symcg.study.reports.figures import draw_profile
from symcg.study.reports.tables import Cell, Table
from symcg.study.results import Results, cautions_of, costs_of, description_of, machines_of, summary_table

PROOF_SECONDS = 5.0
_STANDARD_SEARCHES = ("exact", "strong-wolfe", "wolfe")


def write_report(results: Results, solvers: Sequence[Solver], opening: Sequence[Section] = ()) -> Path:
    """Write report.html, figures/ and tables/ beside the results."""
    study = description_of(results)
    groups = rival_groups(study)
    sections = [
        *opening,
        _overview(results),
        _methods(study, {solver.label: solver.method for solver in solvers}),
    ]
    for number, (line_search, labels) in enumerate(groups.items(), start=1):
        suffix = f"-{number}" if len(groups) > 1 else ""
        sections += _comparison(results, labels, line_search, suffix)
    sections += [_details(results), _conditions(results)]
    return write_document(study["title"], sections, results.path.parent)


def rival_groups(study: Mapping[str, Any]) -> dict[str, list[str]]:
    """Solvers that share a line search are compared, unless one would then stand alone."""
    groups: dict[str, list[str]] = {}
    for label, solver in study["solvers"].items():
        groups.setdefault(solver["line_search"], []).append(label)
    if len(groups) > 1 and min(map(len, groups.values())) == 1:
        return {"": list(study["solvers"])}
    return groups


def _overview(results: Results) -> Section:
    study = description_of(results)
    settings = study["settings"]
    limits = [f"{settings['maxiter']:,} iterations"]
    if settings["maxfev"]:
        limits.append(f"{settings['maxfev']:,} evaluations of f")
    if settings["time_limit"]:
        limits.append(f"{settings['time_limit']:g} s")
    own = sum("settings" in case for case in study["cases"].values())
    protocol = (
        f"A case is a problem at one size, from one start. This study has {len(study['cases']):,}. "
        f"A run solves its case when the {settings['norm']}-norm of the gradient falls to "
        f"{settings['gtol']:g} within {' and '.join(limits)}."
        + (f" Limits of their own apply to {own} of the cases." if own else "")
    )
    summary, shown = summary_table(results), short_labels(study["solvers"])
    summary = replace(summary, rows=[[shown[str(label)], *rest] for label, *rest in summary.rows])
    return Section("Overview", [*cautions_of(results), protocol, summary])


@cache
def verdict_on(method: Any, claim: str, line_search: str, functions: str = "general") -> tuple[str, str]:
    """The prover's status and summary."""
    from symcg.prove.verify import verify

    try:
        verdict = verify(method, claim, line_search=line_search, functions=functions, timeout=PROOF_SECONDS)
    except SymcgError as error:
        return "unknown", str(error)
    return verdict.status, verdict.summary


def _convergence(method: Any, line_search: str) -> str:
    for functions in ("general", "strongly-convex"):
        if verdict_on(method, "global-convergence", line_search, functions)[0] == "proved":
            return f"proved on {functions.replace('-', ' ')} functions"
    return "not proved"


def _methods(study: Mapping[str, Any], methods: Mapping[str, Any]) -> Section:
    definitions, verdicts = [], []
    shown = short_labels(study["solvers"])
    for label, solver in study["solvers"].items():
        options = ", ".join(f"{name} = {value}" for name, value in solver["options"].items())
        definitions.append([shown[label], solver["formula"], solver["line_search"], options])
        if not solver["formula"]:
            verdicts.append(
                [shown[label], "unknown", "", "This method is not a formula that the prover can read.", ""]
            )
            continue
        for line_search in _STANDARD_SEARCHES if _is_auto(solver) else [solver["line_search"]]:
            status, summary = verdict_on(methods[label], "descent", line_search)
            convergence = _convergence(methods[label], line_search) if status == "proved" else "not proved"
            verdicts.append([shown[label], status, line_search, summary, convergence])
    explanation = (
        "The prover was asked whether each formula always points downhill under its line search, for "
        f"every smooth objective, and had {PROOF_SECONDS:g} s to answer. It judges the bare formula, "
        "without restarts or acceleration. In the runs, a direction that was not downhill gave way to -g."
    )
    if any(solver["formula"] and _is_auto(solver) for solver in study["solvers"].values()):
        explanation += " As auto chooses its rule by the problem, the standard searches stand in for it."
    return Section(
        "Methods",
        [
            Table("methods", "What was run.", ["method", "formula", "line search", "options"], definitions),
            explanation,
            Table(
                "verdicts",
                "Descent and convergence, by the prover.",
                ["method", "verdict", "under", "in short", "global convergence"],
                verdicts,
            ),
        ],
    )


def _is_auto(solver: Mapping[str, Any]) -> bool:
    return read_line_search(solver["line_search"])[0] == "auto"


def _comparison(results: Results, labels: Sequence[str], line_search: str, suffix: str) -> list[Section]:
    solvers = description_of(results)["solvers"]
    shown = short_labels(solvers)
    names = [solvers[label]["name"] if line_search else label for label in labels]
    legend = tuple(shown.get(name, name) for name in names)
    searches = {read_line_search(solvers[label]["line_search"])[0] for label in labels}
    has_trials = searches.isdisjoint({"auto", "exact", "exact-first"})
    metrics = ["iterations", "evaluations", *(["trials"] if has_trials else []), "time"]
    costs = {metric: replace(costs_of(results, metric, labels), solvers=legend) for metric in metrics}
    if not costs["iterations"].cases:
        return []
    under = f" under {line_search}" if line_search else ""
    blocks: list[str | Picture | Table] = [
        f"The profiles cover the {len(costs['iterations'].cases):,} cases that all of these methods ran. "
        "A curve's height at the left is the share of cases in which the method was best or tied, and at "
        "the right the share that it solved. Evaluations are sweeps of the objective, of any kind."
    ]
    if has_trials:
        blocks.append(
            "Trials are the steps that the line search tried. They are what other codes count as "
            "evaluations, but on a polynomial symcg gets all those of one search from one evaluation."
        )
        if any({"first_step", "accelerate"}.isdisjoint(solvers[label]["options"]) for label in labels):
            blocks.append(
                "With the default first_step, the first trial is at or near the minimum on the ray. Methods "
                'that agree under exact steps then look alike. Set first_step = "shanno-phua" or "unit" to '
                "see how they bear rough steps."
            )
    profiles = {metric: performance_profile(each) for metric, each in costs.items()}
    blocks.append(_ranking(list(profiles.values()), suffix))
    for metric, profile in profiles.items():
        caption = " ".join([f"Performance profile of {metric}{under}.", *profile.notes])
        blocks.append(Picture(f"profile-{metric}{suffix}", caption, draw_profile(profile)))
    budgets = data_profile(costs["evaluations"])
    blocks.append(Picture(f"data-profile{suffix}", f"Data profile{under}.", draw_profile(budgets)))
    if len(labels) > 1:
        blocks += _pairwise(list(costs.values()), suffix)
    return [Section(f"Profiles{under}", blocks)]


def _ranking(profiles: Sequence[Profile], suffix: str) -> Table:
    return Table(
        f"best{suffix}",
        "The number of cases in which a method was best or tied for best.",
        ["method", *(profile.metric for profile in profiles)],
        [
            [solver, *(round(profile.share(solver, 1) * profile.cases) for profile in profiles)]
            for solver in profiles[0].measures
        ],
    )


def _pairwise(costs: Sequence[Costs], suffix: str) -> list[Table]:
    solvers = costs[0].solvers

    def rows(firsts: Sequence[str]) -> list[list[Cell]]:
        found: list[list[Cell]] = []
        for first in firsts:
            for second in solvers[solvers.index(first) + 1 :]:
                counts = [compare(each, first, second) for each in costs]
                scores = [score for count in counts for score in (count.wins, count.losses, count.ties)]
                found.append([first, second, counts[0].left_out, *scores])
        return found

    columns = ["method", "rival", "left out"]
    columns += [f"{each.metric}: {score}" for each in costs for score in ("wins", "losses", "ties")]
    caption = (
        f"{solvers[0]} against each rival, by Andrei's rule. A case is left out if the final values of f "
        "differ by 1e-3 or more, or if neither run converged."
    )
    tables = [Table(f"pairwise{suffix}", caption, columns, rows(solvers[:1]), is_grouped=True)]
    if len(solvers) > 2:
        caption = "The rivals among themselves."
        tables.append(Table(f"pairwise-rivals{suffix}", caption, columns, rows(solvers[1:]), is_grouped=True))
    return tables


def _details(results: Results) -> Section:
    study = description_of(results)
    cells = {(run.case, run.solver): run.nit if run.success else "F" for run in results.runs}
    solvers = list(study["solvers"])
    rows = [[case, *(cells.get((case, solver)) for solver in solvers)] for case in study["cases"]]
    columns = ["case", *map(short_labels(solvers).__getitem__, solvers)]
    blocks: list[str | Table] = [
        Table("iterations", "Iterations. F is a failure, and a blank was not run.", columns, rows),
        "runs.csv, beside this report, has every field of every run.",
    ]
    if study["formulas"]:
        own = list(study["formulas"].items())
        blocks.append(Table("problems", "The study's own problems.", ["problem", "objective"], own))
    return Section("Every case", blocks)


def _conditions(results: Results) -> Section:
    machines = machines_of(results)
    settings = description_of(results)["settings"]
    features = dict.fromkeys(feature for machine in machines.values() for feature in machine)
    rows = [
        [feature, *(str(machine.get(feature, "")) for machine in machines.values())] for feature in features
    ]
    timing = (
        "Times leave out compilation. Threads in each run: "
        f"{settings['threads']}. A converged run shorter than "
        f"{settings['timing']:g} s was repeated, and its best time kept."
    )
    return Section(
        "Machines", [timing, Table("machines", "Where the runs took place.", ["id", *machines], rows)]
    )
