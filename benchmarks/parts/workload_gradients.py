"""Value and gradient of each workload: each peer's time over symcg's.

JAX is jitted, in float64, with the data on its device. NumPy and Numba run gradients derived by hand.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import symcg
from benchmarks.cases import check_agreement
from benchmarks.measuring import Figure, Row, Settings, best_variants, in_turns
from benchmarks.peers.workloads import Pair, gradients
from benchmarks.workloads import WORKLOADS, Workload


def run(settings: Settings) -> Iterator[Row]:
    for name, make in WORKLOADS.items():
        if settings.wants(name):
            yield _measure(name, make(settings.scale), settings)


def checked_peers(name: str, workload: Workload, ev: symcg.Evaluator) -> tuple[np.ndarray, dict[str, Pair]]:
    """A point near the start, and the peers, each of which gives our value and gradient there."""
    x = ev.pack(workload.start) + 0.01 * np.sin(np.arange(1, ev.size + 1))
    peers = gradients(name, workload, ev)
    for peer, pair in peers.items():
        check_agreement(f"{peer} on {name}", ev.value_and_gradient(x), pair(x))
    return x, peers


def _measure(name: str, workload: Workload, settings: Settings) -> Row:
    ev = workload.compile(settings.threads)
    x, peers = checked_peers(name, workload, ev)
    contenders = {"symcg": ev.value_and_gradient, **peers}
    calls = {contender: partial(pair, x) for contender, pair in contenders.items()}
    times = best_variants(in_turns(calls, 2 * settings.rounds))
    ours = times.pop("symcg")
    ratios = {peer: Figure.of(samples / ours) for peer, samples in times.items()}
    fastest = min(ratios.values(), key=lambda figure: figure.median)
    return Row(name, ev.size, {"symcg seconds": Figure.of(ours), "fastest peer": fastest, **ratios})
