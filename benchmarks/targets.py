"""The speed targets, judged from stored rows."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import ge, gt, le
from statistics import geometric_mean

from benchmarks.cases import CASES, PERTURBED

_SIGNS = {ge: "≥", gt: ">", le: "≤"}
_TRANSCENDENTAL = {case.name for case in CASES if case.transcendental}
_THREADS = {2: "two threads", 1: "one thread"}
# Ten times the size may also mean leaving a cache. Quadratic growth would be 100.
_LINEAR = 25
_LIBRARY_CASES_SOLVED = 222

Selection = Callable[[dict], bool]


@dataclass(frozen=True)
class Target:
    """Holds if `compare(combine(figures), goal)`, for the figures in some columns of a part's rows."""

    what: str
    part: str
    columns: str | Sequence[str]
    goal: float
    compare: Callable = ge
    combine: Callable = geometric_mean
    rows: Selection = bool


@dataclass(frozen=True)
class Verdict:
    what: str
    target: str
    measured: str
    outcome: str


def judge(results: dict) -> Iterator[Verdict]:
    rows = {part: stored["rows"] for part, stored in results["parts"].items()}
    large = results["large"]
    for target in (
        *_workloads(),
        *_fits(),
        *_solves(large),
        *_preconditioning(),
        *_bounds(),
        *_gradients(large),
        *_growth(large),
        *_start_up(),
    ):
        yield from _verdict(target, rows.get(target.part, []))
    if ours := [row["cells"].get("symcg seconds") for part in rows.values() for row in part]:
        failures = ours.count("failed")
        yield Verdict("timed solves that symcg failed", "0", str(failures), "missed" if failures else "met")
    if "library" in rows:
        yield from _library(
            "library cases", rows["library"], 1, 0 if results["quick"] else _LIBRARY_CASES_SOLVED
        )
    if "boxed_library" in rows:
        yield from _library("boxed library problems", rows["boxed_library"], 0, 0)


def _verdict(target: Target, rows: list[dict]) -> Iterator[Verdict]:
    columns = [target.columns] if isinstance(target.columns, str) else target.columns
    cells = [row["cells"].get(column) for row in rows if target.rows(row) for column in columns]
    if figures := [cell for cell in cells if isinstance(cell, dict)]:
        value = target.combine([figure["median"] for figure in figures])
        deciding = [figure for figure in figures if target.combine is not min or figure["median"] == value]
        is_bound = any(figure["at_least"] for figure in deciding)
        short = "undecided: a peer was capped" if is_bound else "missed"
        outcome = "met" if target.compare(value, target.goal) else short
        goal = f"{_SIGNS[target.compare]} {target.goal:g}"
        yield Verdict(target.what, goal, f"{'≥ ' * is_bound}{value:.3g}", outcome)


def _having(where: Selection = bool, **fields: object) -> Selection:
    return lambda row: where(row) and all(row[key] == value for key, value in fields.items())


def _workloads() -> Iterator[Target]:
    for what, part, mean, compare, least in (
        ("value and gradient", "workload_gradients", 2, ge, 0.9),
        ("solve", "workload_solves", 4, gt, 1),
    ):
        yield Target(f"workloads, {what}: fastest peer over symcg", part, "fastest peer", mean)
        yield Target("the same, on symcg's worst workload", part, "fastest peer", least, compare, min)
    what = "a workload's time and memory with ten times the data, at worst"
    yield Target(what, "workload_growth", ("time growth", "memory growth"), _LINEAR, le, max)
    yield Target("repeated costly values: peer over symcg, at worst", "repeated_work", "peer", 0.9, ge, min)


def _fits() -> Iterator[Target]:
    nist = _having(size=None)
    yield Target("NIST: digits of a successful fit, at worst", "fits", "digits", 6, ge, min)
    yield Target("the same, of plain minimize", "fits", "minimize", 6, ge, min)
    others = _having(lambda row: row["subject"] != "Lanczos1")
    yield Target(
        "the same, of standard errors but Lanczos1's", "fits", "digits of errors", 4, ge, min, others
    )
    yield Target(
        "the same, of Lanczos1's", "fits", "digits of errors", 2, ge, min, _having(subject="Lanczos1")
    )
    yield Target("NIST: sets found with no start", "fits", "found with no start", 1, ge, sum)
    for peer in ("curve_fit", "lmfit"):
        yield Target(f"a warm fit on NIST: {peer} over symcg", "fits", peer, 10, rows=nist)
        yield Target("the same, on the large tables", "fits", peer, 5, rows=lambda row: not nist(row))
    yield Target("Jacobians: compiled CasADi over symcg, at worst", "jacobians", "CasADi", 1, ge, min)


def _preconditioning() -> Iterator[Target]:
    yield Target("MINPACK-2: Newton with PyAMG over symcg", "minpack2", "Newton-PyAMG", 2)
    for kind, is_tuned in (("not tuned on", False), ("of the library", True)):
        rows = _having(lambda row, is_tuned=is_tuned: row["subject"].endswith(", library") == is_tuned)
        yield Target(
            f"ill-conditioned problems {kind}: hs+ over auto", "preconditioning", "hs+", 8, rows=rows
        )
    yield Target(
        "a grid ten times as large: time over linear, at worst", "grid_growth", "over linear", 1.5, le, max
    )
    yield Target("the same: bytes for each unknown", "grid_growth", "bytes", 250, le, max)


def _bounds() -> Iterator[Target]:
    yield Target("bounds: L-BFGS-B over symcg", "bounds", "L-BFGS-B", 5)
    grids = _having(lambda row: row["subject"].startswith(("minpack2", "obstacle")))
    yield Target("the same, on the grids", "bounds", "L-BFGS-B", 20, rows=grids)


def _solves(large: int) -> Iterator[Target]:
    starts = {
        "standard": lambda row: not row["subject"].endswith(PERTURBED),
        "perturbed": lambda row: row["subject"].endswith(PERTURBED),
    }
    for threads, on in _THREADS.items():
        for size, goal in ((large, 8), (10**4, 6), (2, 4)):
            for start, where in starts.items():
                rows = _having(where, size=size, threads=threads)
                what = f"solve at n = {size:,}, {start} starts, {on}: fastest peer over symcg"
                yield Target(what, "solve", "fastest peer", goal, rows=rows)
                if size == large:
                    yield Target("the same, on symcg's worst", "solve", "fastest peer", 1, ge, min, rows)
    yield Target(f"MINPACK-2 at n = {large:,}: CG_DESCENT over symcg", "minpack2", "CG_DESCENT", 12)
    yield Target("the same, on symcg's worst", "minpack2", "CG_DESCENT", 3, ge, min)
    yield Target("two threads over one, with a core taken", "contention", "two over one", 1.3, le)


def _gradients(large: int) -> Iterator[Target]:
    for threads, on in _THREADS.items():
        for peer, kind, where, goal in (
            ("Numba", ", algebraic terms", lambda row: row["subject"] not in _TRANSCENDENTAL, 1.5),
            ("Numba", ", transcendental terms", lambda row: row["subject"] in _TRANSCENDENTAL, 4),
            ("JAX", "", bool, 5),
            ("NumPy", "", bool, 10),
        ):
            what = f"value and gradient at n = {large:,}, {on}{kind}: {peer} over symcg"
            yield Target(what, "evaluate", peer, goal, rows=_having(where, size=large, threads=threads))
        what = f"n = {10 * large:,}, {on}: share of memory bandwidth"
        yield Target(what, "bandwidth", "share", 0.7, rows=_having(threads=threads))
    yield Target("one call at n = 2: Numba over symcg", "evaluate", "Numba", 0.33, rows=_having(size=2))
    yield Target("hessp in gradients, at worst", "hessians", "hessp in gradients", 3, le, max)
    yield Target("sparse Hessian: CasADi over symcg", "hessians", "CasADi's sparse Hessian", 1, gt, min)


def _growth(large: int) -> Iterator[Target]:
    what = f"a solve's time and memory, n = {large:,} to ten times that"
    yield Target(what, "bandwidth", ("time growth", "memory growth"), _LINEAR, le, max)
    what = "growth of an O(n) form when n grows tenfold, at worst"
    yield Target(what, "scaling", ("value", "gradient", "hessp", "line sweep", "memory"), _LINEAR, le, max)


def _start_up() -> Iterator[Target]:
    for subject, goal in (
        ("--help", 0.3),
        ("cached solve", 1),
        ("first solve, two variables", 3),
        ("first solve, a chained sum", 3),
        ("first gradient, 400 plain symbols", 5),
    ):
        yield Target(f"seconds for {subject}", "startup", "seconds", goal, le, max, _having(subject=subject))


def _library(what: str, rows: list[dict], lead: int, least: int) -> Iterator[Verdict]:
    solved = Counter(name for row in rows for name, outcome in row["cells"].items() if outcome == "solved")
    goals = {f", against {peer}": solved[peer] + lead for peer in rows[0]["cells"] if peer != "symcg"}
    for against, goal in ({"": least} | goals if least else goals).items():
        outcome = "met" if solved["symcg"] >= goal else "missed"
        yield Verdict(f"{what} solved of {len(rows)}{against}", f"≥ {goal}", str(solved["symcg"]), outcome)
