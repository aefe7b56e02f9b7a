"""A default solve on a grid with ten times the unknowns: its time over ten times that of the smaller one.

Both go to the same accuracy: the gradient of these problems shrinks with a cell's area, and so does gtol.
"bytes" is the peak memory of binding and solving at the larger size, for each unknown.
"""

import math
from collections.abc import Iterator
from functools import partial

import symcg
from benchmarks.measuring import Figure, Row, Settings, in_turns
from benchmarks.memory import peak_bytes
from benchmarks.peers.solvers import GTOL

_PROBLEMS = (
    "minpack2-torsion",
    "minpack2-journal-bearing",
    "minpack2-combustion",
    "minpack2-minimal-surface",
)


def run(settings: Settings) -> Iterator[Row]:
    for name in filter(settings.wants, _PROBLEMS):
        solves = {factor: _solver(name, factor, settings) for factor in (1, 10)}
        results = {factor: solve() for factor, solve in solves.items()}
        if not all(result.success for result in results.values()):
            yield Row(name, 10 * settings.large, {"symcg seconds": "failed"})
            continue
        times = in_turns(solves, 2, warm=False)
        del solves
        memory = peak_bytes(lambda name=name: _solver(name, 10, settings)())
        cells = {
            "symcg seconds": Figure.of(times[10]),
            "iterations": f"{results[1].nit} and {results[10].nit}",
            "over linear": Figure.of(times[10] / times[1] / 10),
            "bytes": Figure.of(memory / results[10].x.size),
        }
        yield Row(name, 10 * settings.large, cells)


def _solver(name: str, factor: int, settings: Settings) -> partial:
    side = math.isqrt(factor * settings.large)
    ev = symcg.problems.get(name).compile(nx=side, ny=side, threads=settings.threads)
    return partial(symcg.minimize, ev, ev.start, gtol=GTOL / factor)
