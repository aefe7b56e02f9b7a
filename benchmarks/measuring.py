"""Timing in turns, and the one record that every part reports."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Settings:
    threads: int
    quick: bool
    cap: float  # the most seconds that one solve by a peer may take
    only: tuple[str, ...] = ()  # problem names; empty for all
    nist: str | None = None  # the folder of NIST's .dat files

    @property
    def large(self) -> int:
        return 40_000 if self.quick else 10**6

    @property
    def scale(self) -> float:
        """Of the workloads' data."""
        return 0.02 if self.quick else 1

    @property
    def sizes(self) -> tuple[int, ...]:
        return (2, self.large) if self.quick else (2, 10**4, self.large)

    @property
    def rounds(self) -> int:
        return 2 if self.quick else 5

    def wants(self, name: str) -> bool:
        return not self.only or name in self.only


@dataclass(frozen=True)
class Figure:
    """A median, with the least and the greatest of its rounds."""

    median: float
    low: float
    high: float
    at_least: bool = False  # a peer was stopped at its cap

    @classmethod
    def of(cls, samples: np.typing.ArrayLike, at_least: bool = False) -> "Figure":
        return cls(float(np.median(samples)), float(np.min(samples)), float(np.max(samples)), at_least)


@dataclass(frozen=True)
class Row:
    """One line of a part's table. A cell that is text says why there is no figure."""

    subject: str
    size: int | None
    cells: dict[str, Figure | str]


def wait_until_idle() -> None:
    """Thread pools spin after their work, at the next contender's cost."""
    for _ in range(100):
        busy = time.process_time()
        time.sleep(0.01)
        if time.process_time() - busy < 0.001:
            return


def seconds_of(run: Callable[[], object], repeats: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        run()
    return (time.perf_counter() - start) / repeats


def in_turns(
    contenders: Mapping[str, Callable[[], object]], rounds: int, *, warm: bool = True
) -> dict[str, np.ndarray]:
    """Seconds per call in each round. Short calls are timed in batches of about 10 ms."""
    repeats = dict.fromkeys(contenders, 1)
    if warm:
        for name, run in contenders.items():
            run()
            while (batch := seconds_of(run, repeats[name]) * repeats[name]) < 0.001:
                repeats[name] *= 4
            repeats[name] = math.ceil(repeats[name] * 0.01 / batch)
    times = {name: np.empty(rounds) for name in contenders}
    for turn in range(rounds):
        for name, run in contenders.items():
            wait_until_idle()
            if repeats[name] > 1:
                run()
            times[name][turn] = seconds_of(run, repeats[name])
    return times


def best_variants(times: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Of "Numba/serial" and "Numba/parallel", the faster stands for "Numba"."""
    best: dict[str, np.ndarray] = {}
    for name, samples in times.items():
        peer = name.partition("/")[0]
        if peer not in best or np.median(samples) < np.median(best[peer]):
            best[peer] = samples
    return best
