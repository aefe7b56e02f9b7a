"""Which unknowns reach every non-linear operation of an objective by just one route.

There the Hessian's diagonal has no term between two reads, so the diagonal kernel must give it exactly.
"""

from collections import defaultdict

import numpy as np
import sympy as sp
from compiler.oracle import mp
from sympy.matrices.expressions.matexpr import MatrixElement

_MATRIX_VALUED = (sp.MatrixExpr, sp.Trace, sp.Determinant, MatrixElement)


def entries_with_one_route(oracle):
    numbers = oracle.named(np.arange(oracle.size))
    doubtful = set()

    def merged(parts, *, is_linear):
        found = defaultdict(set)
        for part in parts:
            for entry, own in part.items():
                found[entry] |= own
        if not is_linear:
            doubtful.update(entry for entry, own in found.items() if len(own) > 1)
        return found

    def routes(node, names, loops):
        """For each entry under `node`, the reads that lead to it: each a formula and the loops' indices."""
        if isinstance(node, _MATRIX_VALUED):
            # Read as a whole, so any unknown in it may be on several routes. Tests of matrices check more.
            used = [numbers[s.name] for s in node.atoms(sp.MatrixSymbol, sp.Symbol) if s.name in numbers]
            doubtful.update(int(entry) for array in used for entry in np.ravel(array))
            return {}
        if node.is_Symbol and not isinstance(node, sp.Indexed):
            return {int(numbers[node.name]): {(node, loops)}} if node.name in numbers else {}
        if isinstance(node, sp.Indexed):
            array = numbers.get(node.base.name)
            if array is None:
                return {}
            at = tuple(oracle._whole(index, names) - oracle.base for index in node.indices)
            is_inside = all(0 <= k < extent for k, extent in zip(at, array.shape, strict=True))
            return {int(array[at]): {(node, loops)}} if is_inside else {}
        if isinstance(node, sp.Sum | sp.Product):
            return over(node, node.limits, names, loops)
        args = [branch for branch, _ in node.args] if isinstance(node, sp.Piecewise) else node.args
        parts = [part for arg in args if (part := routes(arg, names, loops))]
        return merged(parts, is_linear=node.is_Add or node.is_Mul and len(parts) == 1)

    def over(node, limits, names, loops):
        if not limits:
            return routes(node.function, names, loops)
        *inner, (index, low, high) = limits
        steps = range(oracle._whole(low, names), oracle._whole(high, names) + 1)
        terms = [over(node, inner, names | {index.name: mp.mpf(k)}, (*loops, (node, k))) for k in steps]
        return merged(terms, is_linear=isinstance(node, sp.Sum))

    routes(oracle.objective, oracle.values, ())
    return [entry for entry in range(oracle.size) if entry not in doubtful]
