"""The results file: one JSON record a line, only ever appended to.

A `study` record says what was planned, a `machine` record where runs took place, and a `run` record
holds one outcome. A later record of the same study or run replaces an earlier one.

VERSION is the format's, and has nothing to do with symcg's. Readers skip fields and kinds of record that
they do not know, so adding one needs no new version. It rises only when an older reader would misread a file.
"""

import codecs
import fcntl
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, BinaryIO

from symcg.errors import InputError

FORMAT = "symcg-results"
VERSION = 1
FILE_NAME = "results.jsonl"

# Outcomes in which the solver never returned, as opposed to its own ways of stopping.
FAULTS = ("error", "crashed", "killed")

_OPENING = json.dumps({"format": FORMAT})[:-1].encode()
_FORMAT_FIELD = re.compile(rf'"format"\s*:\s*"{FORMAT}"'.encode())  # anywhere, as jq may have moved it


@dataclass(frozen=True)
class Run:
    """One solver on one case (a problem at one size, from one start). None means unknown or not finite."""

    case: str
    solver: str
    problem: str
    reason: str
    n: int | None = None
    nit: int | None = None
    nfev: int | None = None
    njev: int | None = None
    nhev: int = 0
    trials: int = 0
    restarts: int = 0
    replaced: int = 0
    fun: float | None = None
    gradient_norm: float | None = None
    seconds: float | None = None
    repeats: int = 0
    x: list[float | None] | None = None
    message: str = ""
    machine: str = ""
    symcg: str = ""  # the version that made the run
    variables: dict[str, Any] | None = None  # x by name and in shape

    @property
    def success(self) -> bool:
        return self.reason == "converged"


@dataclass
class Stored:
    """What a results file holds."""

    study: dict[str, Any] | None = None
    machines: dict[str, dict[str, Any]] = field(default_factory=dict)
    runs: dict[tuple[str, str], Run] = field(default_factory=dict)
    damaged_lines: list[int] = field(default_factory=list)


def is_results_file(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".jsonl" or _names_the_format(file.readline())


def _names_the_format(line: bytes) -> bool:
    return line.lstrip().startswith((b"{", codecs.BOM_UTF8 + b"{")) and bool(_FORMAT_FIELD.search(line))


def read(path: Path) -> Stored:
    """Every whole record of the file. A last line that a kill cut short is no record."""
    try:
        return _parse(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Run `symcg bench` to make it.") from None


def _lines(content: bytes) -> list[bytes]:
    """The last is empty, unless a kill cut it short."""
    return re.split(rb"\r*\n|\r", content)


def _parse(content: bytes, path: Path) -> Stored:
    lines = _lines(content)
    if not (_OPENING.startswith(content[: len(_OPENING)]) or _names_the_format(lines[0])):
        raise InputError(f"{path} is not a symcg results file. Move it, or choose another folder.")
    stored = Stored()
    for number, line in enumerate(lines, start=1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
            _require_known_format(record, path)
            _take_record(stored, record)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            if number < len(lines):
                stored.damaged_lines.append(number)
    if stored.study is None and stored.runs:
        raise InputError(
            f"The first line of {path}, which describes the study, is damaged. "
            "Restore it from a copy, or run the study into another folder."
        )
    return stored


def _require_known_format(record: Mapping[str, Any], path: Path) -> None:
    if "format" in record and record["version"] != VERSION:
        raise InputError(
            f"{path} has format version {record['version']!r}, and this symcg reads version {VERSION}. "
            "Upgrade symcg."
        )


def _take_record(stored: Stored, record: Mapping[str, Any]) -> None:
    if record["record"] == "study":
        stored.study = dict(record["study"])
    elif record["record"] == "machine":
        stored.machines[record["id"]] = dict(record["machine"])
    elif record["record"] == "run":
        known = {each.name: record[each.name] for each in fields(Run) if each.name in record}
        # symcg 0.1.0 wrote its version in the study record alone.
        known.setdefault("symcg", (stored.study or {}).get("symcg", ""))
        run = Run(**known)
        stored.runs[run.case, run.solver] = run


class Writer:
    """Appends records, each with a single write, so that a kill can tear the last line only."""

    def __init__(self, file: BinaryIO, stored: Stored) -> None:
        self._file = file
        self.stored = stored

    def add_study(self, study: dict[str, Any]) -> None:
        self._append({"format": FORMAT, "version": VERSION, "record": "study", "study": study})
        self.stored.study = study

    def add_machine(self, identity: str, machine: dict[str, Any]) -> None:
        if identity not in self.stored.machines:
            self._append({"record": "machine", "id": identity, "machine": machine})
            self.stored.machines[identity] = machine

    def add_run(self, run: Run) -> None:
        self._append({"record": "run", **asdict(run)})
        self.stored.runs[run.case, run.solver] = run

    def _append(self, record: Mapping[str, Any]) -> None:
        try:
            self._file.write(json.dumps(record, allow_nan=False).encode() + b"\n")
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot write to {self._file.name}: {error.strerror}. "
                "Finished runs are kept: make room, then run the same command."
            ) from None


@contextmanager
def appending(path: Path) -> Iterator[Writer]:
    """Open the file for this process alone, creating it, or mending its torn last line."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}. Choose another folder.") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another study is writing to {path}. Wait for it, or choose another folder."
            ) from None
        except OSError:
            pass  # Some network file systems have no locks.
        file.seek(0)
        content = file.read()
        stored = _parse(content, path)
        _end_last_line(file, content)
        yield Writer(file, stored)
        os.fsync(file.fileno())


def _end_last_line(file: BinaryIO, content: bytes) -> None:
    tail = _lines(content)[-1]
    if not tail:
        return
    try:
        json.loads(tail)
    except ValueError:
        file.truncate(len(content) - len(tail))
    else:
        file.write(b"\n")
        file.flush()
