"""n = 10^7 against the machine's memory bandwidth, and growth from a tenth of that size.

Bytes are counted as STREAM counts them. A gradient moves 16 for each variable, and is set against the loop
y = c*x. A CG iteration moves at least 72 (nine reads and writes), and is set against y += c*x.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numba import njit

import symcg
from benchmarks.measuring import Figure, Row, Settings, in_turns
from benchmarks.memory import peak_bytes
from symcg.solve.minimize import prepare


@njit(nogil=True, cache=True)
def _scale(y, x):
    for i in range(x.size):
        y[i] = 0.5 * x[i]


@njit(nogil=True, cache=True)
def _update(y, x):
    for i in range(x.size):
        y[i] += 0.5 * x[i]


def _shared(loop: Callable, y: np.ndarray, x: np.ndarray, threads: int) -> Callable[[], object]:
    """The loop, with an equal part for each thread."""
    pool, parts = ThreadPoolExecutor(threads), [np.array_split(array, threads) for array in (y, x)]
    return lambda: list(pool.map(loop, *parts))


def run(settings: Settings) -> Iterator[Row]:
    n = 10 * settings.large
    x, y = np.linspace(0, 1, n), np.zeros(n)
    scale, update = (_shared(loop, y, x, settings.threads) for loop in (_scale, _update))
    times = in_turns({"scale": scale, "update": update}, settings.rounds)
    yield Row("machine: y = c*x", n, {"GB/s": Figure.of(16e-9 * n / times["scale"])})
    yield Row("machine: y += c*x", n, {"GB/s": Figure.of(24e-9 * n / times["update"])})

    for name in ("ext-rosenbrock", "engval1", "arwhead"):
        ev = symcg.problems.get(name).compile(n=n)
        times = in_turns(
            {"symcg": partial(ev.value_and_gradient, x, out=y), "machine": scale}, settings.rounds
        )
        share = Figure.of(times["machine"] / times["symcg"])
        yield Row(f"gradient: {name}", n, {"GB/s": Figure.of(16e-9 * n / times["symcg"]), "share": share})

    chain = symcg.problems.get("gen-rosenbrock")
    large, small = chain.compile(n=n), chain.compile(n=n // 10)
    x0 = large.start
    plain = {"precondition": False, "gtol": 1e-6}  # so that the count of bytes holds
    runs = {
        "long": partial(symcg.minimize, large, x0, **plain, maxiter=24),
        "short": partial(symcg.minimize, large, x0, **plain, maxiter=4),
        "small": partial(symcg.minimize, small, small.start, **plain, maxiter=24),
        "machine": update,
    }
    prepare(small)
    symcg.minimize(chain.compile(n=2))
    memory = {name: peak_bytes(runs[name]) for name in ("small", "long")}
    times = in_turns(runs, min(settings.rounds, 3))
    rate = 72e-9 * n * 20 / (times["long"] - times["short"])
    cells = {
        "GB/s": Figure.of(rate),
        "share": Figure.of(rate / (24e-9 * n / times["machine"])),
        "time growth": Figure.of(times["long"] / times["small"]),
        "memory growth": Figure.of(memory["long"] / memory["small"]),
        "vectors held": Figure.of(memory["long"] / (8 * n)),
    }
    yield Row("iteration: gen-rosenbrock", n, dict(cells))
