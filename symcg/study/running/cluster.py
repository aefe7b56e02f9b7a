"""Runs on a Dask cluster. Each thread of a Dask worker drives a Runner, which builds for its own CPU."""

import threading
import uuid
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import symcg
from symcg.errors import InputError, SymcgError
from symcg.study.definition.plan import Case, PlannedRun, Solver
from symcg.study.running.runner import Outcome, Runner, fault

CONNECT_SECONDS = 10
_MOST_FRUITLESS_BATCHES = 3

_local = threading.local()


def run_on_cluster(tasks: Sequence[PlannedRun], address: str) -> Generator[Outcome, None, None]:
    """Outcomes as they finish. The scheduler hands the runs of a lost worker to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install symcg with its `dask` extra.") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        try:
            yield from _run_all(client, tasks)
        except (CancelledError, OSError, ImportError) as error:
            raise _unfinished(f"{type(error).__name__}: {error}") from None


def _run_all(client: Any, tasks: Sequence[PlannedRun]) -> Generator[Outcome, None, None]:
    """Dask gives up on every task that was on several lost workers, even one that only waited there.

    So a run that had not started is sent again. One that had is sent alone, since it may have shared
    its worker with the culprit, and is recorded as crashed only if it then loses its workers again.
    """
    batches = deque([list(tasks)])
    fruitless = 0
    while batches:
        batch = batches.popleft()
        started, unstarted = yield from _run_batch(client, batch)
        if started and len(batch) == 1:
            yield fault(*batch[0], "crashed", "Several Dask workers in turn were lost during this run.")
        else:
            batches.extend([task] for task in started)
        if unstarted:
            batches.append(unstarted)
        fruitless = fruitless + 1 if len(unstarted) == len(batch) else 0
        if fruitless == _MOST_FRUITLESS_BATCHES:
            raise _unfinished("its workers keep dying before they start a run")


def _run_batch(
    client: Any, tasks: Sequence[PlannedRun]
) -> Generator[Outcome, None, tuple[list[PlannedRun], list[PlannedRun]]]:
    """Yields the outcomes. Returns the runs that Dask gave up on: those that had started, and the rest."""
    from distributed import KilledWorker, as_completed

    batch = f"symcg-{uuid.uuid4().hex}"
    # A case and its data travel once. Unlike scattered data, a task's result survives a lost worker.
    cases = list(dict.fromkeys(case for case, _ in tasks))
    sent = dict(zip(cases, client.map(_unchanged, cases, key=f"case-{batch}", pure=False), strict=True))
    futures = client.map(
        _run,
        [sent[case] for case, _ in tasks],
        [solver for _, solver in tasks],
        [str(number) for number in range(len(tasks))],
        batch=batch,
        version=symcg.__version__,
        key=f"run-{batch}",
        pure=False,
    )
    numbers = {future: number for number, future in enumerate(futures)}
    lost = []
    for future in as_completed(futures, loop=client.loop):
        try:
            yield future.result()
        except KilledWorker:
            lost.append(numbers[future])
    begun = client.get_metadata(batch, default={})
    client.set_metadata(batch, None)
    started = [tasks[number] for number in lost if str(number) in begun]
    unstarted = [tasks[number] for number in lost if str(number) not in begun]
    return started, unstarted


def _unfinished(cause: str) -> SymcgError:
    return SymcgError(
        f"The cluster could not finish the study ({cause}). Finished runs are kept: check the scheduler, "
        "and that every worker has symcg, then run the same command."
    )


def _unchanged(case: Case) -> Case:
    return case


def _run(case: Case, solver: Solver, number: str, batch: str, version: str) -> Outcome:
    from distributed import get_client

    if version != symcg.__version__:
        raise InputError(f"A Dask worker has symcg {symcg.__version__}. Install {version} there too.")
    # Noted on the scheduler, which outlives this worker.
    get_client().set_metadata([batch, number], "started")
    if not hasattr(_local, "runner"):
        _local.runner = Runner()
    return _local.runner.run(case, solver)
