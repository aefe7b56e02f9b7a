"""Formulas that name the same costly value many times: a peer's time for value and gradient over symcg's.

The band's peer is symcg with the coefficients as data. The sines' peer is NumPy, which takes each sine once.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import symcg
from benchmarks.cases import check_agreement
from benchmarks.measuring import Figure, Row, Settings, in_turns

_BAND = "Sum(Sum({}*x[i]*x[j], (j, i, Min(i + 20, n - 1))), (i, 0, n - 1))"
_STRIDES = (1, 2, 3, 5, 7, 11)


def run(settings: Settings) -> Iterator[Row]:
    n = settings.large // 10
    x = np.sin(np.arange(1.0, n + 1))
    for subject, make in (("coefficients in a band", _band), ("sines read through Mod", _sines)):
        ev, peer = make(n, settings.threads)
        check_agreement(f"The peer on {subject}", ev.value_and_gradient(x), peer(x))
        times = in_turns(
            {"symcg": partial(ev.value_and_gradient, x), "peer": partial(peer, x)}, settings.rounds
        )
        yield Row(subject, n, {"peer": Figure.of(times["peer"] / times["symcg"])})


def _band(n: int, threads: int) -> tuple[symcg.Evaluator, Callable]:
    written = symcg.Problem.parse(_BAND.format("sin(i*j)*exp(-(j - i)^2/n^2)"), variables=["x[n]"])
    given = symcg.Problem.parse(_BAND.format("C[i, j - i]"), variables=["x[n]"], parameters=["C[n,21]"])
    row, offset = np.indices((n, 21))
    table = np.sin(row * (row + offset)) * np.exp(-(offset**2) / n**2)
    return written.compile(n=n, threads=threads), given.compile(C=table, threads=threads).value_and_gradient


def _sines(n: int, threads: int) -> tuple[symcg.Evaluator, Callable]:
    terms = " + ".join(f"sin(x[Mod({stride}*(i + 1) - 1, n)])" for stride in _STRIDES)
    problem = symcg.Problem.parse(f"Sum((i + 1)*({terms})^2, (i, 0, n - 1))/2", variables=["x[n]"])
    weight = np.arange(1, n + 1)
    reads = [(stride * weight - 1) % n for stride in _STRIDES]

    def by_hand(x: np.ndarray) -> tuple[float, np.ndarray]:
        sines = np.sin(x)
        total = sum(sines[read] for read in reads)
        slope = weight * total
        return slope @ total / 2, np.cos(x) * sum(np.bincount(read, slope, n) for read in reads)

    return problem.compile(n=n, threads=threads), by_hand
