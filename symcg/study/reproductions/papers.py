"""The papers whose experiments ship with symcg, in problems/papers."""

import tomllib
from importlib.resources import files
from pathlib import Path

from symcg.study.reports.document import Section
from symcg.study.reports.sections import write_report
from symcg.study.reports.tables import Table
from symcg.study.reproductions.claims import RULES, Claim, Finding, judge
from symcg.study.reproductions.published import (
    counts_section,
    doubtful_problems,
    landscape_section,
    minima_section,
)
from symcg.study.results import Results
from symcg.study.study import Study
from symcg.text.names import resolve


def _home() -> Path:
    return Path(str(files("symcg.problems"))) / "papers"


def paper_names() -> list[str]:
    return sorted(path.parent.name for path in _home().glob("*/paper.toml"))


class Paper:
    def __init__(self, name: str, quick: bool = False) -> None:
        self.name = resolve(name, paper_names(), "paper")
        self._folder = _home() / self.name
        self._quick = quick
        self._about = tomllib.loads((self._folder / "paper.toml").read_text(encoding="utf-8"))
        protocol = tomllib.loads((self._folder / "study.toml").read_text(encoding="utf-8"))
        if quick:
            protocol |= self._about["quick"] | {"title": f"{protocol['title']} (a quick subset)"}
        self.study = Study(**protocol)

    def write_report(self, results: Results) -> list[Finding]:
        findings = self._findings(results)
        write_report(results, self.study._plan.solvers, self._sections(results, findings))
        return findings

    def _findings(self, results: Results) -> list[Finding]:
        same_minimum = self._about.get("same_minimum", False)
        doubtful = doubtful_problems(self._folder / "counts.csv")
        claims = [Claim(**entry) for entry in self._about["claims"]]
        return [found for claim in claims for found in judge(claim, results, same_minimum, doubtful)]

    def _sections(self, results: Results, findings: list[Finding]) -> list[Section]:
        """What the paper's report has before the sections of any study."""
        rows = [[found.claim, found.line_search, found.verdict, found.evidence] for found in findings]
        table = Table(
            "conclusions", "The conclusions, tested.", ["claim", "line search", "verdict", "evidence"], rows
        )
        subset = ["This run covers a few of the paper's cases only. Leave out --quick to judge the paper."]
        sections = [
            Section("Conclusions", [self._about["citation"], *(subset if self._quick else []), table, RULES]),
            Section("What had to be assumed", self._about["notes"]),
        ]
        for name, section in (("counts.csv", counts_section), ("minima.csv", minima_section)):
            if (self._folder / name).exists():
                sections.append(section(self._folder / name, results))
        if "landscape" in self._about:
            sections.append(landscape_section(**self._about["landscape"], results=results))
        return sections
