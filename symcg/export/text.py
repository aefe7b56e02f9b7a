"""The prose in an export: the header's account of the formula, and the user's names made safe for C."""

import re
import textwrap
from collections.abc import Iterator, Sequence

import sympy as sp

from symcg.model.definition import Definition
from symcg.model.function import Function
from symcg.model.problem import Problem
from symcg.model.signature import Variable
from symcg.plan.analysis import Analysis

_LONGEST_QUOTED_FORMULA = 2000
_MOST_QUOTED_OUTPUTS = 24


def comment(text: str) -> str:
    """Text that cannot end a C comment, begin another, or form a trigraph."""
    plain = " ".join(text.encode("ascii", "backslashreplace").decode().replace("\\", "").split())
    return re.sub(r"(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[?])(?=[?])|[\x00-\x1f]", " ", plain)


def c_string(text: str) -> str:
    escaped = (
        chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}"
        for byte in text.encode()[:500]
    )
    return f'"{"".join(escaped)}"'


def description(definition: Problem | Function, analysis: Analysis) -> list[str]:
    """The lines of the header's first comment."""
    formulas = _outputs(definition) if isinstance(definition, Function) else [f"f = {definition.objective}"]
    shortened = (textwrap.shorten(text, _LONGEST_QUOTED_FORMULA, placeholder=" ...") for text in formulas)
    paragraphs = [
        *(text.replace("**", "^") for text in shortened),
        "",
        *_unknowns(definition._program.signature.variables),
        *_data_and_rules(definition, analysis),
    ]
    lines = []
    for text in paragraphs:
        indent = "  " * text.startswith(" ")
        lines += textwrap.wrap(comment(text), 100, initial_indent=indent, subsequent_indent="    ") or [""]
    return lines


def _outputs(function: Function) -> list[str]:
    lines = ["The outputs are, in order:"]
    for family in function._outputs:
        lines += [f" {each}" for each in ([family] if family.over else family.expressions)]
    left_out = len(lines) - 1 - _MOST_QUOTED_OUTPUTS
    return lines if left_out < 2 else [*lines[:-left_out], f" and {left_out} more formulas"]


def _shape(extents: Sequence[sp.Expr]) -> str:
    return " by ".join(map(str, extents))


def _unknowns(variables: Sequence[Variable]) -> Iterator[str]:
    if not any(variable.shape for variable in variables):
        names = ", ".join(variable.name for variable in variables)
        yield f"x holds {names}{', in that order' if len(variables) > 1 else ''}."
    elif len(variables) == 1:
        name, shape = variables[0].name, _shape(variables[0].shape)
        yield f"x has {shape} entries." if name == "x" else f"x holds the {shape} entries of {name}."
    else:
        yield "x holds the unknowns one after another:"
        offset = sp.S.Zero
        for each in variables:
            entries = f"{_shape(each.shape)} entries, from" if each.shape else "one number, at"
            yield f" {each.name}: {entries} x[{offset}]".replace("**", "^")
            offset += sp.Mul(*each.shape)


def _data_and_rules(definition: Definition, analysis: Analysis) -> Iterator[str]:
    signature = definition._program.signature
    arrays = [variable for variable in signature.variables if variable.shape]
    yield from (f"{array.name} has {_shape(array.shape)} entries." for array in signature.data)
    for form in analysis.compressed:
        line, other = ("row", "column") if form.axis == 0 else ("column", "row")
        yield (
            f"{form.matrix.name} is passed in compressed sparse {line} form: `starts` says where each {line} "
            f"begins and where the last ends, `indices` has the {other} of each stored entry, sorted within "
            f"its {line}, and `values` its value. Starts and indices count from 0."
        )
    if definition._boundary is not None and arrays:
        grid = arrays[0].name if len(arrays) == 1 else "a grid"
        yield f"Outside its shape, {grid} is {definition._boundary.expr}."
    dense = {array.name for array in signature.data} - {array.name for array in analysis.sparse}
    shapes = [each.shape for each in arrays] + [each.shape for each in signature.data if each.name in dense]
    if any(len(shape) > 1 for shape in shapes):
        yield "Arrays are stored row by row."
    if definition.base:
        yield "The formula counts indices from 1, and so does any index data."
