"""The same problem on a sample of its rows of data, whose Hessian is nearly a multiple of the whole one."""

from dataclasses import replace
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.nodes import RECURRENCES, walk
from symcg.native.binding import Binding


def interchangeable_rows(binding: Any) -> int:
    """How many rows the data has, or 0 if the formula depends on their order or their numbers."""
    values = binding.values
    rows = max((length for array in values.data.values() for length in array.shape), default=0)
    if rows not in values.sizes.values() or any(rows in shape for shape in values.shapes.values()):
        return 0
    nodes = walk([binding.program.root])
    subscripts = {
        subscript
        for node in nodes
        if node.op == "load" and node.data.name in values.data
        for subscript, length in zip(node.args[1:], values.data[node.data.name].shape, strict=False)
        if length == rows
    }
    forms = [integers.parts(subscript) for subscript in subscripts]
    indices = {atom for _, atoms in forms for atom in atoms}
    is_plain = len({offset for offset, _ in forms}) == 1 and all(index.op == "index" for index in indices)
    numbers_rows = any(node.op in ("real", "nonnegative") and node.free & indices for node in nodes)
    has_recurrence = any(node.op in RECURRENCES for node in walk([binding.analysis.root]))
    return rows if is_plain and not numbers_rows and not has_recurrence else 0


def sample_of(binding: Any, rows: int, count: int) -> Binding | None:
    """Always the same `count` of the `rows`. None if the formula does not allow so few."""
    values = binding.values
    chosen = np.sort(np.random.default_rng(0).choice(rows, count, replace=False))
    sizes = {name: count if size == rows else size for name, size in values.sizes.items()}
    data = {}
    for name, array in values.data.items():
        for axis in np.flatnonzero(np.equal(array.shape, rows)):
            array = array[(slice(None),) * axis + (chosen,)]
        data[name] = array if name in values.sparse else np.ascontiguousarray(array)
    try:
        return Binding(binding.program, replace(values, sizes=sizes, data=data), binding.threads)
    except InputError:
        return None
