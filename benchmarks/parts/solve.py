"""Time to a gradient of max-norm 1e-6: each peer's time over symcg's. Peers call the faster Numba kernel.

A standard start repeats one block, so that a million variables can behave like two. A perturbed one moves
each entry by up to a tenth of its size, or of 1 if that is more.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import symcg
from benchmarks.cases import CASES, PERTURBED, Case, probe_point
from benchmarks.measuring import Row, Settings
from benchmarks.peers.evaluators import fastest_numba
from benchmarks.peers.solvers import GTOL
from benchmarks.racing import Solve, race
from symcg.solve.minimize import prepare


def run(settings: Settings) -> Iterator[Row]:
    for case in CASES:
        for size in settings.sizes:
            # A grid needs iterations in proportion to its side. The large ones have a part of their own.
            too_long = case.structure == "grid" and size == settings.large
            if settings.wants(case.name) and not too_long and (size > 2 or settings.threads == 1):
                yield from _races(case, size, settings)


def set_up(case: Case, size: int, threads: int) -> tuple[Solve, Callable, np.ndarray]:
    """Our solve, already built, which may be given another start; the peers' kernel; the start."""
    ev = case.compile(size, threads)
    x, x0 = probe_point(ev), ev.start
    prepare(ev)
    symcg.minimize(ev, x0, gtol=GTOL, maxiter=2)

    def ours(start: np.ndarray = x0) -> tuple[np.ndarray, int]:
        result = symcg.minimize(ev, start, gtol=GTOL)
        return result.x, result.nit

    return ours, fastest_numba(case, case.values(size), threads, x, ev.value_and_gradient(x)), x0


def _races(case: Case, size: int, settings: Settings) -> Iterator[Row]:
    ours, kernel, x0 = set_up(case, size, settings.threads)
    starts = {case.name: x0}
    if size > 2:
        shift = np.random.default_rng(0).uniform(-0.1, 0.1, x0.size)
        starts[case.name + PERTURBED] = x0 + shift * np.maximum(np.abs(x0), 1)
    for subject, start in starts.items():
        yield Row(subject, size, race(partial(ours, start), kernel, start, settings, settings.cap / 8).cells)
