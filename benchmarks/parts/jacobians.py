"""Jacobians of vector functions: the time of CasADi, compiled to C, over symcg's.

CasADi is called through its buffers, its fastest way. In "CasADi", each side takes a point and returns new
memory, though only symcg makes a sparse matrix of it. In "in place", CasADi's point and result are bound
beforehand, and symcg is given `out`. The fastest of CasADi's forms counts: for the arm SX in either mode,
with common subexpressions, and for the sparse Jacobians an MX graph or a mapped SX kernel. Plain SX at that
size would be straight-line C too long to build.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from operator import matmul
from typing import Any

import casadi
import numpy as np
import scipy.sparse
import sympy as sp

import symcg
from benchmarks.measuring import Figure, Row, Settings, best_variants, in_turns
from benchmarks.peers.casadi_functions import buffered, compiled

# Denavit-Hartenberg offset, length and twist of each link, for an arm with no parallel or crossing axes.
_LINKS = [(0.1 + 0.05 * k, 0.45 - 0.06 * k, 1.4 - 0.5 * k) for k in range(6)]


def run(settings: Settings) -> Iterator[Row]:
    if settings.wants("arm"):
        yield _arm(settings)
    for name, equation in _EQUATIONS.items():
        if settings.wants(name):
            yield _banded(name, equation, settings)


def _pose(angles: list, library: Any, matrix: Callable) -> Any:
    """The rotation and the position of the hand, as 3 rows of 4."""
    frames = []
    for angle, (offset, length, twist) in zip(angles, _LINKS, strict=True):
        c, s, ct, st = library.cos(angle), library.sin(angle), float(np.cos(twist)), float(np.sin(twist))
        rows = [[c, -s * ct, s * st, length * c], [s, c * ct, -c * st, length * s], [0, st, ct, offset]]
        frames.append(matrix([*rows, [0, 0, 0, 1]]))
    return reduce(matmul, frames)[:3, :]


def _arm(settings: Settings) -> Row:
    angles, q = list(sp.symbols("q:6")), casadi.SX.sym("q", 6)
    fe = symcg.Function(_pose(angles, sp, sp.Matrix), angles).compile(threads=settings.threads)
    pose = casadi.vec(_pose(casadi.vertsplit(q), casadi, casadi.blockcat).T)
    modes = {"forward": {"allow_reverse": False}, "reverse": {"allow_forward": False}}
    forms = {
        mode: casadi.Function("j", [q], [casadi.cse(casadi.jacobian(casadi.cse(pose), q, options))])
        for mode, options in modes.items()
    }
    return _compared("arm", fe.jacobian, forms, np.linspace(0.3, 1.7, 6), settings)


def _broyden(library: Any, before: Any, here: Any, after: Any) -> Any:
    return (3 - 2 * here) * here - before - 2 * after + 1


def _reaction(library: Any, before: Any, here: Any, after: Any) -> Any:
    return before - 2 * here + after + here * (after - before) / 2 + library.exp(here) / 100


_EQUATIONS = {"broyden-tridiagonal": _broyden, "convection-reaction": _reaction}


def _banded(name: str, equation: Callable, settings: Settings) -> Row:
    size = settings.large // 10
    i, n = sp.symbols("i n", integer=True)
    x = sp.IndexedBase("x", shape=(n,))
    function = symcg.Function(equation(sp, x[i - 1], x[i], x[i + 1]), x, over=(i, 1, n - 2))
    fe = function.compile(n=size, threads=settings.threads)
    u, cell = casadi.MX.sym("u", size), casadi.SX.sym("cell", 3)
    reads = (u[:-2], u[1:-1], u[2:])
    kernel = casadi.Function("row", casadi.vertsplit(cell), [equation(casadi, *casadi.vertsplit(cell))])
    outputs = {"MX": equation(casadi, *reads), "map": kernel.map(size - 2)(*(each.T for each in reads)).T}
    forms = {form: casadi.Function("j", [u], [casadi.jacobian(each, u)]) for form, each in outputs.items()}
    return _compared(name, fe.sparse_jacobian, forms, np.cos(np.arange(size)), settings)


def _compared(
    name: str, ours: Callable, forms: Mapping[str, casadi.Function], x: np.ndarray, settings: Settings
) -> Row:
    expected = ours(x)
    contenders, in_place = {"symcg": partial(ours, x)}, {}
    for form, function in forms.items():
        if built := compiled(function):
            pattern, point = built.sparsity_out(0), x.copy()
            entries = np.empty(pattern.nnz())
            in_place[f"CasADi/{form}"] = fill = buffered(built, [point], [entries])
            contenders[f"CasADi/{form}"] = call = partial(_through_buffers, fill, point, entries, x)
            theirs = scipy.sparse.csc_array((call(), pattern.row(), pattern.colind()), pattern.shape)
            if not abs(theirs - expected).max() < 1e-11:
                raise ArithmeticError(f"CasADi's Jacobian of {name} differs from symcg's")
    if not in_place:
        return Row(name, len(x), {"CasADi": "its C did not build in time"})
    times = best_variants(in_turns(contenders, settings.rounds))
    cells = {"symcg seconds": times["symcg"], "CasADi": times["CasADi"] / times["symcg"]}
    if isinstance(expected, np.ndarray):
        times = best_variants(in_turns({"symcg": partial(ours, x, expected), **in_place}, settings.rounds))
        cells["in place"] = times["CasADi"] / times["symcg"]
    return Row(name, len(x), {column: Figure.of(samples) for column, samples in cells.items()})


def _through_buffers(fill: Callable, point: np.ndarray, entries: np.ndarray, x: np.ndarray) -> np.ndarray:
    point[:] = x
    fill()
    return entries.copy()
