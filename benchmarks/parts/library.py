"""Which solvers reach max-norm 1e-6 on each scalable library problem, within 10,000 iterations.

All use symcg's evaluators. Nothing is timed, so this part can run on a busy machine.
"""

import math
import multiprocessing
from collections.abc import Iterator
from functools import partial

import numpy as np

import symcg
from benchmarks.measuring import Row, Settings
from benchmarks.peers.solvers import GTOL, MAXITER
from benchmarks.racing import attempt, attempt_peer
from symcg.study.definition.instances import collection

PEERS = ("CG_DESCENT 0", "CG_DESCENT 11", "L-BFGS-B")


def run(settings: Settings) -> Iterator[Row]:
    sizes = (1000,) if settings.quick else (1000, 10_000)
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        for rows in pool.imap(partial(_solve_all, sizes), unconstrained_names(settings)):
            yield from rows


def unconstrained_names(settings: Settings) -> list[str]:
    return list(filter(settings.wants, collection("all")))[:: 20 if settings.quick else 1]


def _solve_all(sizes: tuple[int, ...], name: str) -> list[Row]:
    problem, info = symcg.problems.get(name), symcg.problems.info(name)
    rows = []
    for size in sizes if info.sizes else ():
        side = info.nearest(math.isqrt(size) if len(info.sizes) == 2 else size)
        rows.append(_solve(name, size, problem.compile(dict.fromkeys(info.sizes, side), threads=1)))
    return rows


def _solve(name: str, size: int, ev: symcg.Evaluator) -> Row:
    def kernel(g: np.ndarray | None, x: np.ndarray) -> float:
        try:
            return ev.value(x) if g is None else ev.value_and_gradient(x, out=g)[0]
        except symcg.InputError:  # a peer's trial point has overflowed
            return math.nan

    def ours() -> tuple[np.ndarray, int]:
        result = symcg.minimize(ev, gtol=GTOL, maxiter=MAXITER)
        return result.x, result.nit

    with np.errstate(all="ignore"):
        attempts = {"symcg": attempt(ours, kernel)}
        attempts |= {peer: attempt_peer(peer, kernel, ev.start, math.inf) for peer in PEERS}
    return Row(name, size, {solver: each.outcome for solver, each in attempts.items()})
