"""Each workload with ten times the data: the growth of a gradient's time and of an evaluator's memory.

"copies of the data" is the memory that binding and one gradient take at the larger size, over the bytes of
the data and the gradient. The evaluator's own copy counts as 1.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse

from benchmarks.measuring import Figure, Row, Settings, in_turns
from benchmarks.memory import peak_bytes
from benchmarks.workloads import WORKLOADS, Workload


def run(settings: Settings) -> Iterator[Row]:
    for name, make in WORKLOADS.items():
        if settings.wants(name):
            yield _measure(name, make(settings.scale), make(10 * settings.scale), settings)


def _measure(name: str, small: Workload, large: Workload, settings: Settings) -> Row:
    gradients, memory = {}, {}
    for size, workload in (("small", small), ("large", large)):
        ev = workload.compile(settings.threads)
        x = ev.pack(workload.start)
        gradients[size] = partial(ev.value_and_gradient, x)
        gradients[size]()
        memory[size] = peak_bytes(partial(_bind_and_evaluate, workload, x, settings.threads))
    times = in_turns(gradients, settings.rounds)
    cells = {
        "time growth": Figure.of(times["large"] / times["small"]),
        "memory growth": Figure.of(memory["large"] / memory["small"]),
        "copies of the data": Figure.of(memory["large"] / (_bytes_of(large) + x.nbytes)),
        "MB": Figure.of(memory["large"] / 1e6),
    }
    return Row(name, x.size, dict(cells))


def _bind_and_evaluate(workload: Workload, x: np.ndarray, threads: int) -> object:
    ev = workload.compile(threads)
    return ev, ev.value_and_gradient(x)


def _bytes_of(workload: Workload) -> int:
    return sum(
        array.data.nbytes + array.indices.nbytes if scipy.sparse.issparse(array) else array.nbytes
        for array in workload.data.values()
    )
