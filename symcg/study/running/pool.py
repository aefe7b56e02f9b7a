"""Runs on this machine's cores."""

import queue
import threading
from collections import deque
from collections.abc import Generator, Sequence

from symcg.study.definition.plan import PlannedRun
from symcg.study.running.runner import Outcome, Runner


class _WorkQueue:
    """Gives each worker a problem to itself while any is left, so that few load or build the same one."""

    def __init__(self, tasks: Sequence[PlannedRun]) -> None:
        by_problem: dict[str, deque[PlannedRun]] = {}
        for task in tasks:
            by_problem.setdefault(task[0].instance.name, deque()).append(task)
        self._groups = list(by_problem.values())
        self._unclaimed = deque(self._groups)
        self._lock = threading.Lock()

    def share(self) -> Generator[PlannedRun, None, None]:
        group: deque[PlannedRun] = deque()
        while True:
            with self._lock:
                if not group:
                    group = self._unclaimed.popleft() if self._unclaimed else max(self._groups, key=len)
                if not group:
                    return
                task = group.popleft()
            yield task


def run_locally(tasks: Sequence[PlannedRun], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes as they finish. Closing the generator ends the workers."""
    waiting = _WorkQueue(tasks)
    finished: queue.SimpleQueue[Outcome | Exception] = queue.SimpleQueue()

    def work(runner: Runner) -> None:
        try:
            for task in waiting.share():
                finished.put(runner.run(*task))
        except Exception as error:
            finished.put(error)

    runners = [Runner() for _ in range(min(jobs, len(tasks)))]
    try:
        for runner in runners:
            threading.Thread(target=work, args=(runner,), daemon=True).start()
        for _ in tasks:
            outcome = finished.get()
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome
    finally:
        for runner in runners:
            runner.close()
