"""The five MINPACK-2 applications: each peer's time over symcg's, whose preconditioner is built on the clock.

Each peer runs once, in the set-up that is fastest on a grid of a sixteenth the size: CG_DESCENT with memory
0 or 11, and Newton's method with classical or aggregation multigrid and a loose or a tight inner solve.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product

from benchmarks.cases import MINPACK2, Case
from benchmarks.measuring import Figure, Row, Settings, in_turns
from benchmarks.parts.solve import set_up
from benchmarks.peers.newton_amg import FORCINGS, HIERARCHIES, newton
from benchmarks.racing import Attempt, Solve, attempt, attempt_peer, within

Peers = Mapping[str, Mapping[str, Callable[[float], Attempt]]]  # by name and set-up; each takes its cap


def run(settings: Settings) -> Iterator[Row]:
    for case in MINPACK2:
        if settings.wants(case.name):
            yield _measure(case, settings)


def _contenders(case: Case, size: int, threads: int) -> tuple[Solve, Callable, Peers]:
    ours, kernel, x0 = set_up(case, size, threads)
    ev = case.compile(size, threads)
    ev.sparse_hessian(x0)

    def with_pyamg(hierarchy: str, forcing: float, cap: float) -> Attempt:
        return attempt(partial(newton, ev, within(cap, kernel), x0, hierarchy, forcing), kernel)

    memories = {f"memory {k}": partial(attempt_peer, f"CG_DESCENT {k}", kernel, x0) for k in (0, 11)}
    cycles = {
        f"{name}, {each}": partial(with_pyamg, name, each) for name, each in product(HIERARCHIES, FORCINGS)
    }
    return ours, kernel, {"CG_DESCENT": memories, "Newton-PyAMG": cycles}


def _measure(case: Case, settings: Settings) -> Row:
    chosen = {}
    for peer, set_ups in _contenders(case, settings.large // 16, settings.threads)[2].items():
        pilots = {name: solve(5) for name, solve in set_ups.items()}
        chosen[peer] = min(
            pilots, key=lambda name, runs=pilots: (runs[name].outcome == "failed", runs[name].seconds)
        )
    solve, kernel, peers = _contenders(case, settings.large, settings.threads)
    ours = attempt(solve, kernel)
    if ours.outcome != "solved":
        return Row(case.name, settings.large, {"symcg seconds": "failed"})
    seconds = in_turns({"symcg": solve}, 3, warm=False)["symcg"]
    cells: dict[str, Figure | str] = {"iterations": str(ours.iterations), "symcg seconds": Figure.of(seconds)}
    for peer, name in chosen.items():
        theirs = peers[peer][name](settings.cap)
        ratio = Figure.of(theirs.seconds / seconds, at_least=theirs.outcome == "capped")
        cells[peer] = "failed" if theirs.outcome == "failed" else ratio
        cells[f"{peer} set-up"] = f"{name}; {theirs.iterations or 'unfinished'} iterations"
    return Row(case.name, settings.large, cells)
