"""Hands runs to one worker process. Whatever becomes of the process, each run gets a row."""

import hashlib
import json
import math
import threading
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle

import symcg
from symcg.child_process import ChildDied, ChildProcess
from symcg.study.definition.plan import Case, Solver
from symcg.study.store import Run

# A solver keeps its own time limit. These end a worker that hangs before the solve, or in one step of it.
BUILD_SECONDS = 900.0
GRACE_SECONDS = 20.0


@dataclass(frozen=True)
class Outcome:
    run: Run
    machine: dict[str, Any] = field(default_factory=dict)


def fault(case: Case, solver: Solver, reason: str, message: str) -> Outcome:
    n = math.prod(case.sizes.values()) if case.sizes else None
    name = case.instance.name
    return Outcome(Run(case.label, solver.label, name, reason, n=n, message=message, symcg=symcg.__version__))


class Runner:
    """Starts its process when first needed, and again after a crash."""

    def __init__(self) -> None:
        self._worker: ChildProcess | None = None
        self._lock = threading.Lock()
        self._closed = False

    def run(self, case: Case, solver: Solver) -> Outcome:
        worker = self._live_worker()
        # Pickled apart, so that a problem which the worker cannot load is an error of this run alone.
        worker.send(cloudpickle.dumps((replace(case, solvers=()), solver)))
        time_limit = case.settings.time_limit
        timeout: float | None = BUILD_SECONDS
        try:
            # None says that a solve is starting.
            while (reply := worker.receive(timeout)) is None:
                timeout = None if time_limit is None else time_limit + GRACE_SECONDS
        except TimeoutError:
            worker.stop()
            return fault(case, solver, "killed", f"The worker gave no answer for {timeout:g} s.")
        except ChildDied:
            return fault(case, solver, "crashed", f"The worker {worker.stop()}.")
        measured, machine = reply
        identity = hashlib.sha256(json.dumps(machine).encode()).hexdigest()[:8] if machine else ""
        blank = fault(case, solver, "error", "").run
        return Outcome(replace(blank, machine=identity, **measured), machine)

    def close(self) -> None:
        """End the process for good. Another thread may call this during `run`."""
        with self._lock:
            self._closed = True
            if self._worker is not None:
                self._worker.stop()

    def _live_worker(self) -> ChildProcess:
        with self._lock:
            if self._closed:
                raise RuntimeError("The runner is closed.")
            if self._worker is not None and not self._worker.is_usable:
                self._worker.stop()
                self._worker = None
            if self._worker is None:
                self._worker = ChildProcess("symcg.study.running.worker", imports_user_code=True)
            return self._worker
