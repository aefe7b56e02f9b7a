"""Runs on a Dask cluster. Each thread of a Dask worker drives a Runner, which builds for its own CPU."""

import threading
import uuid
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import symcg
from symcg.errors import InputError, SymcgError
from symcg.study.definition.plan import Case, PlannedRun, Solver
from symcg.study.running.runner import Outcome, Runner, fault

CONNECT_SECONDS = 10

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
        batch = uuid.uuid4().hex
        # A case and its data travel once. Unlike scattered data, a task's result survives a lost worker.
        cases = list(dict.fromkeys(case for case, _ in tasks))
        sent = dict(zip(cases, client.map(_unchanged, cases, key=f"case-{batch}", pure=False), strict=True))
        futures = client.map(
            _run,
            [sent[case] for case, _ in tasks],
            [solver for _, solver in tasks],
            version=symcg.__version__,
            key=f"run-{batch}",
            pure=False,
        )
        waiting = dict(zip(futures, tasks, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            yield _collect(future, *waiting.pop(future))


def _collect(future: Any, case: Case, solver: Solver) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return fault(case, solver, "crashed", "Several Dask workers in turn were lost during this run.")
    except (CancelledError, OSError, ImportError) as error:
        raise SymcgError(
            f"The cluster could not finish the study ({type(error).__name__}: {error}). Finished runs are "
            "kept: check the scheduler, and that every worker has symcg, then run the same command."
        ) from None


def _unchanged(case: Case) -> Case:
    return case


def _run(case: Case, solver: Solver, version: str) -> Outcome:
    if version != symcg.__version__:
        raise InputError(f"A Dask worker has symcg {symcg.__version__}. Install {version} there too.")
    if not hasattr(_local, "runner"):
        _local.runner = Runner()
    return _local.runner.run(case, solver)
