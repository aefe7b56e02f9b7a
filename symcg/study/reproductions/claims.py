"""Tests of a paper's conclusions against a study's results."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

from symcg.study.comparison.profiles import SAME_MINIMUM, Costs, compare
from symcg.study.definition.instances import collection
from symcg.study.reports.sections import rival_groups, verdict_on
from symcg.study.results import Results, costs_of, description_of
from symcg.study.store import FAULTS

RULES = (
    "Every paper meets the same tests. A method needs fewer iterations than a rival if it wins more cases "
    "than it loses, where converging beats failing. It is more robust if it solves more cases. A conclusion "
    "about several rivals holds in part if it holds against some. These are plain counts, so read a narrow "
    "margin as a draw. Functions that may differ from the paper's do not count towards a verdict."
)


@dataclass(frozen=True)
class Claim:
    """A `[[claims]]` entry of paper.toml. Without a line search, it is tested under each of the study's."""

    text: str
    test: str
    method: str
    rivals: Sequence[str] = ()
    metric: str = "iterations"
    share: float = 1.0
    statement: str = ""
    line_search: str = ""
    collection: str = "all"


@dataclass(frozen=True)
class Finding:
    claim: str
    line_search: str
    verdict: str
    evidence: str


def judge(claim: Claim, results: Results, same_minimum: bool, doubtful: Set[str]) -> list[Finding]:
    """The verdict leaves out `doubtful` problems, which may not be the paper's. The evidence has both."""
    if claim.test == "theorem":
        status, summary = verdict_on(claim.method, claim.statement, claim.line_search)
        return [Finding(claim.text, claim.line_search, status, summary)]
    study = description_of(results)
    problems = {run.problem for run in results.runs} & set(collection(claim.collection))
    findings = []
    for line_search, labels in rival_groups(study).items():
        if claim.line_search not in ("", line_search):
            continue
        label_of = {study["solvers"][label]["name"]: label for label in labels}
        names = {label_of[name]: name for name in (claim.method, *claim.rivals)}
        sure, whole = (
            weigh(claim, costs_of(results, claim.metric, list(names), among), names, same_minimum)
            for among in (problems - doubtful, problems)
        )
        verdict, evidence = sure
        if problems & doubtful:
            evidence += f" With the functions in doubt it {whole[0]}. {whole[1]}"
        # A run that crashed says nothing about its method.
        if any(
            run.reason in FAULTS and run.solver in names and run.problem in problems for run in results.runs
        ):
            verdict, evidence = "not judged", "Some runs gave no result. Mend the cause, and use --retry."
        findings.append(Finding(claim.text, line_search, verdict, evidence))
    return findings


def weigh(claim: Claim, costs: Costs, names: Mapping[str, str], same_minimum: bool) -> tuple[str, str]:
    """The verdict and the counts behind it. The first solver of `costs` is the claim's method."""
    if not costs.cases:
        return "not run", ""
    method, *rivals = costs.solvers
    solved = costs.solved
    if claim.test == "solves":
        passed = [solved[method] >= claim.share * len(costs.cases)]
        evidence = f"Solved {solved[method]} of {len(costs.cases)}."
    elif claim.test == "more-robust":
        passed = [solved[method] > solved[rival] for rival in rivals]
        counts = ", ".join(f"{names[solver]} {count}" for solver, count in solved.items())
        evidence = f"Solved, of {len(costs.cases)}: {counts}."
    else:
        scores = [compare(costs, method, rival, SAME_MINIMUM if same_minimum else None) for rival in rivals]
        passed = [score.wins > score.losses for score in scores]
        counts = ", ".join(f"{s.wins}/{s.losses}/{s.ties} against {names[s.second]}" for s in scores)
        evidence = f"Wins/losses/ties: {counts}."
    if all(passed):
        return "holds", evidence
    return "holds in part" if any(passed) else "does not hold", evidence
