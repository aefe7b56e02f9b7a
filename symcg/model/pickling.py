"""Formulas pickled so that they come back as they were.

SymPy unpickles by calling each constructor again. That of Sum moves the conditions of a Piecewise out of
their loops, and others simplify what was left unevaluated on purpose. Stored pickles name `as_written`.
"""

import io
import pickle
from typing import Any

import sympy as sp

loads = pickle.loads


def as_written(kind: type[sp.Basic], *args: sp.Basic) -> sp.Basic:
    """A Sum or a Product with its term and limits, or another operation, with no simplification."""
    if kind not in (sp.Sum, sp.Product):
        return kind(*args, evaluate=False)
    result = sp.Expr.__new__(kind, *args)
    result.is_commutative = True
    return result


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        is_rebuilt = type(value) in (sp.Sum, sp.Product, sp.Add, sp.Mul, sp.Pow, sp.Piecewise)
        return (as_written, (type(value), *value.args)) if is_rebuilt else NotImplemented


def dumps(formulas: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream, protocol=4).dump(formulas)
    return stream.getvalue()
