"""Questions are answered in a child process, which is kept for the next question.

Neither SymPy nor z3 can be relied on to stop when asked, and a process can always be ended.
"""

import atexit
import sys
import time
from contextlib import suppress

from symcg.child_process import ChildDied, ChildProcess
from symcg.errors import SymcgError
from symcg.prove.verdict import Verdict

_GRACE_SECONDS = 0.25  # for the process to stop by itself, which saves starting another
_STARTUP_SECONDS = 120.0

_idle: list[ChildProcess] = []


def ask(question: str, verdict: Verdict, seconds: float, brief: bool) -> Verdict:
    """The best verdict reached in time, which is `verdict` itself if there is none."""
    prover, kind = _idle_prover() or _start_prover(), ""
    deadline = time.monotonic() + seconds + _GRACE_SECONDS
    try:
        prover.send((question, verdict, seconds, brief))
        while kind != "done":
            kind, content = prover.receive(deadline - time.monotonic())
            if kind == "error":
                raise content
            if kind == "verdict":
                verdict = content
    except TimeoutError:
        pass
    except ChildDied:
        if time.monotonic() < deadline:
            raise SymcgError(
                "The prover's process died, perhaps for lack of memory. Try a simpler claim."
            ) from None
    finally:
        if kind in ("done", "error"):
            _idle.append(prover)
        else:
            prover.stop()
    return verdict


def _idle_prover() -> ChildProcess | None:
    # Another thread may take the last one between a test for emptiness and the pop.
    with suppress(IndexError):
        while True:
            prover = _idle.pop()
            if prover.is_usable:
                return prover
            prover.stop()
    return None


def _start_prover() -> ChildProcess:
    # The order of sets reaches z3, and a fixed one makes its answers repeatable.
    prover = ChildProcess("symcg.prove.questions.server", {"PYTHONHASHSEED": "0"})
    try:
        prover.receive(_STARTUP_SECONDS)
    except (ChildDied, TimeoutError):
        prover.stop()
        raise SymcgError(
            f"The prover could not start. Check that `{sys.executable} -c 'import z3'` works."
        ) from None
    return prover


@atexit.register
def _stop_idle() -> None:
    for prover in _idle:
        prover.stop()
