"""Evaluation with NumPy of expressions in sizes, parameters and indices: shapes, size rules and starts."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.nodes import Node, walk


def _special() -> Any:
    return import_module("scipy.special")  # slow to import, and seldom needed


def _lambert_w(u: Any, branch: float) -> Any:
    w = _special().lambertw(u, int(branch))
    return np.where(w.imag == 0, w.real, np.nan)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, f"arc{name[1:]}")
        for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
    },
    "pow": np.power,
    "sigmoid": lambda u: np.exp(-np.logaddexp(0, -u)),
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "tgamma": lambda u: _special().gamma(u),
    "log_gamma": lambda u: np.where(u < 0, np.nan, _special().gammaln(u)),
    "digamma": lambda u: _special().digamma(u),
    "trigamma": lambda u: _special().polygamma(1, u),
    "polygamma": lambda order, u: _special().polygamma(int(order), u),
    "lambert_w": _lambert_w,
}
_FOLDS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "mul": np.multiply,
    "ordered_mul": np.multiply,
    "imul": np.multiply,
    "divide": np.divide,
    "imin": np.minimum,
    "imax": np.maximum,
    "imod": np.mod,
    "ifloor": np.floor_divide,
    "and": np.logical_and,
    "or": np.logical_or,
}


def evaluate(root: Node, named: Mapping[str, Any]) -> Any:
    """`named` gives each size, parameter, data array and free index. Integers are exact up to 2**53."""
    values: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk([root]):
            values[node] = _apply(node, [values[arg] for arg in node.args], named)
    return values[root]


def _apply(node: Node, args: list[Any], named: Mapping[str, Any]) -> Any:
    match node.op:
        case "size" | "extent" | "parameter" | "index" if node.data in named:
            return named[node.data] * 1.0
        case "constant":
            return node.data
        case "nan":
            return math.nan
        case "true" | "false":
            return node.op == "true"
        case "affine":
            step = integers.denominator(node)
            return (
                sum(float(rate * step) * arg for rate, arg in zip(node.data, [1.0, *args], strict=True))
                / step
            )
        case "real":
            return args[0]
        case "scale":
            return node.data * args[0]
        case "nonnegative":
            return args[0] >= 0
        case "not":
            return np.logical_not(args[0])
        case "compare":
            return {"<": np.less, "<=": np.less_equal, "==": np.equal}[node.data](*args)
        case "select":
            return np.where(*args)
        case "call":
            return (_FUNCTIONS.get(node.data) or getattr(np, node.data))(*args)
        case "load" if not node.active and node.data.name in named:
            array = named[node.data.name]
            position = [np.clip(k, 0, n - 1).astype(int) for k, n in zip(args[1:], array.shape, strict=True)]
            rows = np.broadcast_arrays(*position)  # flat, since a sparse array takes no other index
            entries = array[tuple(axis.reshape(-1) for axis in rows)].reshape(rows[0].shape)
            return np.where(args[0], entries, 0.0)
        case op if op in _FOLDS:
            return reduce(_FOLDS[op], args)
    raise InputError(
        "A start or a size rule may use sizes, parameters and its own indices, but no variables "
        "and no long sums. For anything else, pass a function as the start."
    )
