"""Ill-conditioned grids and bands: the time of symcg's plain hs+ over that of its default, both to 1e-6.

Rows marked "library" are of the problems on which the thresholds of `auto` were tuned, at n = 10,000. The
others were not used for that. hs+ has no limit on iterations, and is stopped at a quarter of the cap.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import symcg
from benchmarks.measuring import Figure, Row, Settings, in_turns, seconds_of
from benchmarks.peers.solvers import GTOL
from benchmarks.structured import UNSEEN

TUNED = ", library"
_FROM_LIBRARY = ("dixon3dq", "biggsb1", "curly20", "nondquar", "tridia", "gen-rosenbrock")


def run(settings: Settings) -> Iterator[Row]:
    for make in UNSEEN:
        if settings.wants(name := make.__name__.replace("_", "-")):
            ev = make(settings.large // 4)
            yield _measure(name, ev, np.zeros(ev.size), settings)
    for name in filter(settings.wants, _FROM_LIBRARY):
        ev = symcg.problems.get(name).compile(n=10**4)
        yield _measure(name + TUNED, ev, ev.start, settings)


def _measure(name: str, ev: symcg.Evaluator, start: np.ndarray, settings: Settings) -> Row:
    solve = partial(symcg.minimize, ev, start, gtol=GTOL, maxiter=None, time_limit=settings.cap / 4)
    ours = solve()
    if not ours.success:
        return Row(name, ev.size, {"symcg seconds": "failed"})
    seconds = in_turns({"symcg": solve}, 3, warm=False)["symcg"]
    solve("hs+", maxiter=2)
    plain = []
    plain_seconds = seconds_of(lambda: plain.append(solve("hs+")))
    cells = {
        "symcg seconds": Figure.of(seconds),
        "iterations": str(ours.nit),
        "choices": ", ".join(stage for _, stage in ours.stages[1:]),
        "hs+": Figure.of(plain_seconds / seconds, at_least=not plain[0].success),
        "its iterations": str(plain[0].nit),
    }
    return Row(name, ev.size, cells)
