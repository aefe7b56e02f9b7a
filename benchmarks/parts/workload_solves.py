"""Each workload's time to a gradient of max-norm 1e-6: each peer's time over symcg's.

General solvers call the fastest of the peers' gradients. scikit-learn runs its own.
"gap in f" is symcg's minimum less the fastest peer's, over the fall from the start.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import symcg
from benchmarks.measuring import Figure, Row, Settings, in_turns
from benchmarks.parts.workload_gradients import checked_peers
from benchmarks.peers.solvers import GTOL
from benchmarks.peers.workloads import as_kernel, scikit_learn
from benchmarks.racing import race
from benchmarks.workloads import WORKLOADS, Workload

_SAME_MINIMUM = 1e-5  # a gradient of 1e-6 leaves about this much, where there are many flat directions


def run(settings: Settings) -> Iterator[Row]:
    for name, make in WORKLOADS.items():
        if settings.wants(name):
            yield _measure(name, make(settings.scale), settings)


def _measure(name: str, workload: Workload, settings: Settings) -> Row:
    ev = workload.compile(settings.threads)
    x, peers = checked_peers(name, workload, ev)
    times = in_turns({peer: partial(pair, x) for peer, pair in peers.items()}, 3)
    kernel = as_kernel(peers[min(times, key=lambda peer: np.median(times[peer]))])
    x0 = ev.pack(workload.start)
    x.flags.writeable = False  # as CG_DESCENT passes it, for which Numba compiles again
    kernel(None, x)

    def ours() -> tuple[np.ndarray, int]:
        result = symcg.minimize(ev, x0, gtol=GTOL)
        return result.x, result.nit

    outcome = race(ours, kernel, x0, settings, settings.cap / 2, scikit_learn(name, workload))
    cells = dict(outcome.cells)
    if outcome.points is not None:
        our_minimum, their_minimum = map(ev.value, outcome.points)
        gap = (our_minimum - their_minimum) / (ev.value(x0) - their_minimum)
        if workload.has_one_minimum and abs(gap) > _SAME_MINIMUM:
            raise ArithmeticError(
                f"On {name} symcg ends at f = {our_minimum}, and its peer at {their_minimum}"
            )
        cells["gap in f"] = Figure.of(gap)
    return Row(name, ev.size, cells)
