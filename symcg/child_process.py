"""A supervised Python process that exchanges pickled messages with its parent.

The prover and studies both need a process that can be ended at any moment. The standard pools offer none:
one crash breaks the whole pool, and a stuck task cannot be stopped.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_LENGTH_BYTES = 8
# Several children may share the cores, and none gains from threads in its BLAS.
_ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class ChildDied(Exception):
    """The process ended, and all that it sent has been received."""


class ChildProcess:
    """Runs `serve(parent)` of the named module in a fresh interpreter.

    A fork is unsafe beside threads, and multiprocessing would run the user's script again.
    With `imports_user_code`, modules in the working folder can be imported there if they can here.
    """

    def __init__(
        self, module: str, environment: Mapping[str, str] | None = None, imports_user_code: bool = False
    ) -> None:
        self._owner = os.getpid()
        search_path = {"PYTHONPATH": os.pathsep.join(_search_path(imports_user_code))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _run_child; _run_child({module!r})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, **search_path, **_ONE_BLAS_THREAD, **(environment or {})},
            start_new_session=True,  # Ctrl-C is for the parent, or it would look like a crash.
        )
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._collect_replies, daemon=True).start()

    def _collect_replies(self) -> None:
        pipe: Any = self._process.stdout
        with pipe:
            for message in _read_messages(pipe):
                self._replies.put(message)
        self._replies.put(None)

    @property
    def is_usable(self) -> bool:
        """Whether it is alive and ours. After a fork, it still belongs to the process that started it."""
        return self._owner == os.getpid() and self._process.poll() is None

    def send(self, message: Any) -> None:
        """If the child has died, the next `receive` says so."""
        body = pickle.dumps(message)
        with suppress(OSError, ValueError):
            _write_message(self._process.stdin, body)

    def receive(self, seconds: float | None) -> Any:
        """The next message. Raises ChildDied, or TimeoutError after `seconds` (None is no limit)."""
        timeout = None if seconds is None else min(max(seconds, 0), threading.TIMEOUT_MAX / 2)
        try:
            body = self._replies.get(timeout=timeout)
        except queue.Empty:
            raise TimeoutError from None
        if body is None:
            self._replies.put(None)
            raise ChildDied
        return pickle.loads(body)

    def stop(self) -> str:
        """End the child and all that it started, from any thread. Returns how it ended, in words."""
        if self._owner != os.getpid():
            return "belongs to another process"
        if self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        status = self._process.wait()
        if self._process.stdin:
            self._process.stdin.close()
        if status < 0:
            return f"was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"exited with status {status}"


class Parent:
    """The child's end of the connection."""

    def __init__(self) -> None:
        # Replies get a descriptor of their own, so that whatever is printed cannot corrupt them.
        self._replies = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(2, 1)
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._collect_requests, daemon=True).start()

    def _collect_requests(self) -> None:
        try:
            for message in _read_messages(os.fdopen(0, "rb", buffering=0)):
                self._requests.put(message)
        finally:
            os._exit(0)  # The pipe closes when the parent dies, and no work may outlive it.

    def send(self, message: Any) -> None:
        try:
            _write_message(self._replies, pickle.dumps(message))
        except BrokenPipeError:
            os._exit(0)

    def receive(self) -> Any:
        return pickle.loads(self._requests.get())


def _run_child(module: str) -> None:
    parent = Parent()
    import_module(module).serve(parent)


def _search_path(imports_user_code: bool) -> list[str]:
    entries = [entry for entry in sys.path if isinstance(entry, str)]
    if imports_user_code:
        return [os.path.abspath(entry) for entry in entries]
    # The empty entry is the working folder. An interactive session may have found symcg itself there.
    folders = [os.path.abspath(entry) for entry in entries if entry]
    home = str(Path(__file__).parents[1])
    return folders if home in folders else [home, *folders]


def _write_message(pipe: Any, body: bytes) -> None:
    rest = memoryview(len(body).to_bytes(_LENGTH_BYTES, "little") + body)
    while rest:
        rest = rest[pipe.write(rest) :]


def _read_messages(pipe: Any) -> Iterator[bytes]:
    """Each whole message, until the pipe closes."""
    with suppress(EOFError, OSError):
        while True:
            length = int.from_bytes(_read_exactly(pipe, _LENGTH_BYTES), "little")
            yield _read_exactly(pipe, length)


def _read_exactly(pipe: Any, size: int) -> bytes:
    buffer = bytearray(size)
    rest = memoryview(buffer)
    while rest:
        count = pipe.readinto(rest)
        if not count:
            raise EOFError
        rest = rest[count:]
    return bytes(buffer)
