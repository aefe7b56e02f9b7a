"""What a study will run, and the description of it that guards a results file against other studies."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import symcg
from symcg.model.bounds import Limits


@dataclass(frozen=True)
class Settings:
    gtol: float
    norm: float
    maxiter: int
    maxfev: int | None
    time_limit: float | None
    threads: int
    timing: float


@dataclass(frozen=True, eq=False)
class Solver:
    """A method with its line search. `label` is unique in a study, and `name` under one line search."""

    label: str
    name: str
    method: Any
    line_search: str
    options: Mapping[str, Any]  # further keywords for `minimize`
    description: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem with its data. `source` is a library name, or the user's own Problem, pickled."""

    name: str
    source: str | bytes
    values: Mapping[str, Any]
    formula: str
    digest: str


@dataclass(frozen=True, eq=False)
class Case:
    """A problem at one size, from one start (None for the standard one)."""

    label: str
    instance: Instance
    sizes: Mapping[str, int]
    start: tuple[float, ...] | None
    settings: Settings
    solvers: tuple[Solver, ...]
    digest: str
    bounds: tuple[Limits, ...] = ()  # beside the problem's own

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In pickles of symcg 0.1.0, the instance is called "subject".
        vars(self).update({"instance" if name == "subject" else name: value for name, value in state.items()})


PlannedRun = tuple[Case, Solver]


@dataclass(frozen=True)
class StudyPlan:
    title: str
    settings: Settings
    solvers: tuple[Solver, ...]
    cases: tuple[Case, ...]

    def tasks(self) -> list[PlannedRun]:
        return [(case, solver) for case in self.cases for solver in case.solvers]

    def describe(self) -> dict[str, Any]:
        """Everything that a result depends on, in JSON's types."""
        return {
            "title": self.title,
            "symcg": symcg.__version__,
            "settings": _describe_settings(self.settings),
            "solvers": {solver.label: dict(solver.description) for solver in self.solvers},
            "formulas": {c.instance.name: c.instance.formula for c in self.cases if c.instance.formula},
            "cases": {case.label: self._describe_case(case) for case in self.cases},
        }

    def _describe_case(self, case: Case) -> dict[str, Any]:
        described: dict[str, Any] = {"definition": case.digest}
        if case.settings != self.settings:
            shared = _describe_settings(self.settings)
            own = _describe_settings(case.settings)
            described["settings"] = {name: value for name, value in own.items() if value != shared[name]}
        if case.solvers != self.solvers:
            described["solvers"] = [solver.label for solver in case.solvers]
        return described


def _describe_settings(settings: Settings) -> dict[str, Any]:
    return asdict(settings) | {"norm": f"{settings.norm:g}"}


def planned_runs(study: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The (case, solver) labels of a description, in order."""
    return [
        (label, solver)
        for label, case in study["cases"].items()
        for solver in case.get("solvers", study["solvers"])
    ]


def conflicts(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """The changes after which results of the old study would not be results of the new one.

    A new version of symcg is no such change. Each run records its own, and the report tells of a mixture.
    """
    found = _changes("", old["settings"], new["settings"])
    for label, solver in old["solvers"].items():
        if label in new["solvers"]:
            found += _changes(f" of {label}", solver, new["solvers"][label])
        else:
            found.append(f"the method {label} is gone")
    for label, case in old["cases"].items():
        if label not in new["cases"]:
            found.append(f"the case {label} is gone")
        elif case["definition"] != new["cases"][label]["definition"]:
            found.append(f"the formula, data or start of {label} changed")
        else:
            found += _changes(
                f" of {label}", case.get("settings", {}), new["cases"][label].get("settings", {})
            )
    if not found and set(planned_runs(old)) - set(planned_runs(new)):
        found.append("some cases have fewer methods")
    return found


def _changes(owner: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [
        f"{name}{owner} was {old.get(name)} and is now {new.get(name)}"
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]
