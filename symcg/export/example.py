"""The values in an export's example program."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symcg.export.text import comment
from symcg.graph import integers
from symcg.graph.interpreter import evaluate
from symcg.model.definition import Definition
from symcg.model.values import Values, bind, start_point
from symcg.plan.analysis import Analysis

_EXAMPLE_SIZE = 12  # divisible by the usual block lengths


@dataclass(frozen=True)
class Example:
    values: Values
    data: dict[str, Any]  # each array that C is handed
    invented: list[str]  # the inputs that were not given
    start: list[float] | None  # repeats to fill x; None if the export has a start function


def example_of(
    problem: Definition, analysis: Analysis, given: Mapping[str, Any], *, has_start: bool
) -> Example:
    program, defaults = problem._program, problem._defaults
    known = {*given, *defaults}
    told = {
        atom.data for a in program.data if a.name in known for e in a.shape for atom in integers.parts(e)[1]
    }
    told |= {
        atom.data for name, form in program.size_hints if name in told for atom in integers.parts(form)[1]
    }
    chosen: dict[str, Any] = {name: 1.0 for name in program.signature.numbers if name not in known}
    sizes = {name: given.get(name, _EXAMPLE_SIZE) for name in program.signature.sizes}
    chosen |= {name: sizes[name] for name in problem.sizes if name not in known | told}
    for array in program.data:
        if array.name not in known:
            shape = [int(evaluate(extent, sizes)) for extent in array.shape]
            counter = np.arange(np.prod(shape)).reshape(shape)
            chosen[array.name] = (
                counter % 2 + program.base if array.role == "integer" else np.sin(counter**2).round(3)
            )
    values = bind(program, chosen | dict(given), defaults)
    start = [1.0] if problem._start is None else start_point(program, problem._start, values).tolist()
    return Example(
        values,
        analysis.contents(values.data),
        [comment(name) for name in chosen],
        None if has_start else start,
    )
