"""Who reaches a projected gradient of 1e-6 on each library problem, at n = 1000 in a seeded random box.

Both use symcg's evaluators, and have 10,000 iterations. Nothing is timed.
"""

import math
import multiprocessing
from collections.abc import Iterator

import numpy as np

import symcg
from benchmarks.measuring import Row, Settings
from benchmarks.parts.bounds import in_random_box, lbfgsb, passes
from benchmarks.parts.library import unconstrained_names
from benchmarks.peers.solvers import GTOL


def run(settings: Settings) -> Iterator[Row]:
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        yield from pool.imap(_solve, unconstrained_names(settings))


def _solve(name: str) -> Row:
    ev, start, box = in_random_box(name, 1000)
    ends = {"symcg": symcg.minimize(ev, start, bounds=box, gtol=GTOL).x}
    with np.errstate(all="ignore"):
        try:
            ends["L-BFGS-B"] = lbfgsb(ev, start, box, math.inf)
        except symcg.InputError:  # its trial point has overflowed
            ends["L-BFGS-B"] = start
        return Row(
            name, ev.size, {who: "solved" if passes(ev, x, box) else "failed" for who, x in ends.items()}
        )
