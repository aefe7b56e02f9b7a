"""Carries out the runs of a plan that its results file does not hold yet."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from symcg.errors import InputError
from symcg.native.compiler import toolchain
from symcg.native.host import usable_cores
from symcg.study import store
from symcg.study.definition.plan import StudyPlan, conflicts, planned_runs
from symcg.study.running.cluster import run_on_cluster
from symcg.study.running.pool import run_locally

# Called with the number of runs done and the number planned.
Progress = Callable[[int, int], None]

_CHANGES_NAMED = 3


def run_missing(
    plan: StudyPlan,
    path: Path,
    *,
    jobs: int | None,
    scheduler: str | None,
    extend: bool,
    retry: bool,
    progress: Progress,
) -> None:
    description = plan.describe()
    with store.appending(path) as file:
        stored = file.stored
        if stored.study is not None and stored.runs:
            _require_same_study(stored.study, description, path, extend)
        if stored.study != description:
            file.add_study(description)
        kept = {key for key, run in stored.runs.items() if not (retry and run.reason in store.FAULTS)}
        everything = plan.tasks()
        tasks = [(case, solver) for case, solver in everything if (case.label, solver.label) not in kept]
        done = len(everything) - len(tasks)
        progress(done, len(everything))
        if not tasks:
            return
        if scheduler is None:
            toolchain()  # A missing compiler is one message, not a row for every run.
            room = max(1, usable_cores() // plan.settings.threads)
            outcomes = run_locally(tasks, min(jobs or room, room))
        else:
            outcomes = run_on_cluster(tasks, scheduler)
        with closing(outcomes):
            for count, outcome in enumerate(outcomes, start=done + 1):
                if outcome.machine:
                    file.add_machine(outcome.run.machine, outcome.machine)
                file.add_run(outcome.run)
                progress(count, len(everything))


def _require_same_study(old: dict[str, Any], new: dict[str, Any], path: Path, extend: bool) -> None:
    if found := conflicts(old, new):
        more = f"; and {len(found) - _CHANGES_NAMED} more" if len(found) > _CHANGES_NAMED else ""
        raise InputError(
            f"{path} holds the results of a different study: {'; '.join(found[:_CHANGES_NAMED])}{more}. "
            "Choose another folder, or delete that file to start again."
        )
    added = len(planned_runs(new)) - len(planned_runs(old))
    if added and not extend:
        raise InputError(
            f"The study has changed since {path} was written: it has {added} more runs. "
            "Add them with --extend (extend=True in Python), or choose another folder."
        )
