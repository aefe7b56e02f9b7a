"""The cost of `hessp` in gradients, and CasADi's time for a sparse Hessian over symcg's.

CasADi's figure is the best of its graph of scalars, interpreted, and its graph of arrays, compiled or not.
"""

from collections.abc import Iterator
from functools import partial

import casadi
import numpy as np
import scipy.sparse

import symcg
from benchmarks.cases import CASES, probe_point
from benchmarks.measuring import Figure, Row, Settings, best_variants, in_turns
from benchmarks.peers.casadi_functions import buffered, compiled


def run(settings: Settings) -> Iterator[Row]:
    for case in CASES:
        if settings.wants(case.name):
            ev = case.compile(settings.large, settings.threads)
            x, w = probe_point(ev), np.cos(np.arange(ev.size))
            times = in_turns(
                {"gradient": partial(ev.gradient, x), "hessp": partial(ev.hessp, x, w)}, settings.rounds
            )
            yield Row(
                case.name,
                settings.large,
                {"hessp in gradients": Figure.of(times["hessp"] / times["gradient"])},
            )
    if settings.wants("gen-rosenbrock"):
        yield _sparse(settings.large // 10, settings.rounds)


def _sparse(n: int, rounds: int) -> Row:
    ev = symcg.problems.get("gen-rosenbrock").compile(n=n)
    x = probe_point(ev)
    contenders = {"symcg": partial(ev.sparse_hessian, x)}
    forms = {}
    for kind in (casadi.SX, casadi.MX):
        u = kind.sym("u", n)
        hessian, _ = casadi.hessian(casadi.sum1(100 * (u[1:] - u[:-1] ** 2) ** 2 + (1 - u[:-1]) ** 2), u)
        forms[f"{kind.__name__} interpreted"] = casadi.Function("h", [u], [hessian])
    if (built := compiled(forms["MX interpreted"])) is not None:
        forms["MX compiled"] = built
    for form, function in forms.items():
        # CasADi only fills in the numbers, while symcg also returns a new SciPy matrix.
        pattern = function.sparsity_out(0)
        entries = np.empty(pattern.nnz())
        contenders[f"CasADi/{form}"] = fill = buffered(function, [x], [entries])
        fill()
        theirs = scipy.sparse.csc_array((entries, pattern.row(), pattern.colind()))
        if not abs(theirs - ev.sparse_hessian(x)).max() < 1e-9:
            raise ArithmeticError("CasADi's Hessian differs from symcg's")
    times = best_variants(in_turns(contenders, rounds))
    return Row("gen-rosenbrock", n, {"CasADi's sparse Hessian": Figure.of(times["CasADi"] / times["symcg"])})
