"""The sizes, numbers and data that a problem is bound to, checked and completed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Node
from symcg.model import packing
from symcg.model.arrays import is_sparse, private_copy, real_array
from symcg.model.bounds import Box, Limits, box_of
from symcg.model.doubts import warn_of_reversed_ranges
from symcg.model.program import Program, start_indices
from symcg.model.scope import LARGEST_SIZE
from symcg.model.signature import hidden_extent, is_hidden
from symcg.text.names import resolve


@dataclass(frozen=True)
class Values:
    sizes: dict[str, int]
    numbers: dict[str, float]
    data: dict[str, Any]  # private copies, dense or CSR, since their ranges are checked only once
    shapes: dict[str, tuple[int, ...]]  # of each unknown
    shape: tuple[int, ...]  # of a lone array among the unknowns, or else of the flat vector

    @property
    def sparse(self) -> frozenset[str]:
        return frozenset(name for name, array in self.data.items() if is_sparse(array))

    @property
    def visible_sizes(self) -> dict[str, int]:
        return {name: value for name, value in self.sizes.items() if not is_hidden(name)}

    @property
    def sizes_text(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.visible_sizes.items())


def _number(name: str, given: Any) -> float:
    array = real_array(given, f"The value of {name}")
    if array.size != 1 or not np.isfinite(array).all():
        raise InputError(
            f"{name} must be one finite number. For an array, declare it as an IndexedBase, "
            f"and give it indices in the formula: {name}[i]."
        )
    return float(array.reshape(()))


def _size(name: str, given: Any, *, positive: bool) -> int:
    value = _number(name, given)
    if not value.is_integer():
        raise InputError(f"{name} must be a whole number, not {given}.")
    if abs(value) > LARGEST_SIZE:
        raise InputError(
            f"{name} = {value:.0f} is too large: the limit is {LARGEST_SIZE}. Use a smaller size."
        )
    if positive and value < 1:
        raise InputError(f"{name} must be at least 1, not {value:.0f}.")
    return int(value)


def solve_size(form: Node, length: int, sizes: dict[str, int]) -> None:
    """If `form` is affine in just one unknown size, set that size so that the form equals `length`."""
    constant, rates = integers.parts(form)
    unknown = [atom for atom in rates if atom.data not in sizes]
    if len(unknown) == 1 and not any(atom.args for atom in rates):
        rest = sum(rate * sizes[atom.data] for atom, rate in rates.items() if atom not in unknown)
        value = (length - constant - rest) / rates[unknown[0]]
        if value.denominator == 1:
            sizes[unknown[0].data] = _size(unknown[0].data, int(value), positive=unknown[0].op == "extent")


def sizes_told_by(program: Program, start: Any) -> dict[str, int]:
    """The sizes that follow from the shapes in a start by name."""
    shapes = {packing.name_of(key): real_array(value, "The start").shape for key, value in start.items()}
    sizes: dict[str, int] = {}
    for unknown in program.layout.unknowns:
        for form, length in zip(unknown.shape, shapes.get(unknown.name, ()), strict=False):
            solve_size(form, length, sizes)
    return sizes


def bind(
    program: Program, given: Mapping[str, Any], defaults: Mapping[str, Any], length: int | None = None
) -> Values:
    """`length` is the number of variables, where a start tells it."""
    signature = program.signature
    visible = [name for name in signature.sizes if not is_hidden(name)]
    known = [*visible, *signature.numbers, *(array.name for array in program.data)]
    fixed_size = integers.constant_of(program.layout.size)
    for name in given:
        if name == "n" and name not in known and fixed_size is not None:
            if _number(name, given[name]) != fixed_size:
                raise InputError(f"This problem always has size {fixed_size}. Leave n out.")
        elif name not in known:
            _refuse_name(name, known)
    fixed = {name: value for name, value in defaults.items() if not callable(value)} | dict(given)
    sizes = {
        name: _size(name, given[name], positive=name in signature.extents)
        for name in visible
        if name in given
    }
    data = {
        array.name: private_copy(array, fixed[array.name]) for array in program.data if array.name in fixed
    }
    _infer_sizes(program, data, sizes)
    if length is not None:
        solve_size(program.layout.size, length, sizes)
    for name in visible:
        if name not in sizes and name in fixed:
            sizes[name] = _size(name, fixed[name], positive=name in signature.extents)

    absent = [name for name in known if name not in sizes and name not in fixed and name not in defaults]
    if absent:
        example = ", ".join(f"{name}=..." for name in absent)
        raise InputError(
            f"No value was given for {', '.join(absent)}. Pass {example} to compile, "
            f"or {'--n N' if absent == ['n'] else '--set NAME=VALUE'} on the command line."
        )
    by_keyword = {name: sizes[name] for name in visible if name in sizes}
    _check_size_rules(program, sizes)
    fixed = {name: make(**by_keyword) for name, make in defaults.items() if name not in fixed} | fixed
    data = {a.name: data[a.name] if a.name in data else private_copy(a, fixed[a.name]) for a in program.data}
    _infer_sizes(program, data, sizes)
    for name in signature.sizes:
        if name not in sizes:
            sizes[name] = _size(name, fixed.get(name), positive=name in signature.extents)
    numbers = {name: _number(name, fixed[name]) for name in signature.numbers}
    shapes = {unknown.name: _shape(unknown.name, unknown.shape, sizes) for unknown in program.layout.unknowns}
    if (count := sum(map(math.prod, shapes.values()))) > LARGEST_SIZE:
        raise InputError(f"The unknowns would have {count:.3g} entries; the limit is {LARGEST_SIZE}.")
    values = Values(sizes, numbers, data, shapes, _shape("x", program.layout.shape, sizes))
    for array, declared in zip(program.data, signature.data, strict=True):
        if data[array.name].shape != (wanted := _shape(array.name, array.shape, sizes)):
            raise InputError(
                f"{array.name} has shape {data[array.name].shape}, but needs {wanted}: it is declared as "
                f"{declared.shape}, with {values.sizes_text or 'fixed sizes'}. Correct the data or the sizes."
            )
    _require_all_read(program, values)
    warn_of_reversed_ranges(program.reversed_ranges, sizes | numbers | data, values.sizes_text)
    return values


def _require_all_read(program: Program, values: Values) -> None:
    """Data with no declared shape that is longer than its sums is far more often a mistake than a wish."""
    for array in program.data:
        for axis, length in enumerate(values.data[array.name].shape):
            forms = [form for name, form in program.size_hints if name == hidden_extent(array.name, axis)]
            read = max((evaluate(form, values.sizes) for form in forms), default=length)
            if read < length and any(integers.constant_of(form) is None for form in forms):
                raise InputError(
                    f"{array.name} has {length} entries along axis {axis}, but the formula reads only "
                    f"{read:.0f} ({values.sizes_text}). Correct the data or the sizes, or declare its shape."
                )


def _refuse_name(name: str, known: list[str]) -> None:
    if not known:
        raise InputError(f"{name} was given, but this problem has no sizes or parameters. Leave it out.")
    meant = resolve(name, known, "size or parameter")
    raise InputError(f"There is no size or parameter {name}. Did you mean {meant}?")


def _infer_sizes(program: Program, data: Mapping[str, Any], sizes: dict[str, int]) -> None:
    for array in program.data:
        if array.name in data:
            for form, length in zip(array.shape, data[array.name].shape, strict=True):
                solve_size(form, length, sizes)
    for dimension, length in list(sizes.items()):  # in the order in which the data is declared
        forms = [form for name, form in program.size_hints if name == dimension]
        for form in sorted(forms, key=lambda form: -integers.parts(form)[0]):  # the furthest read first
            solve_size(form, length, sizes)


def _check_size_rules(program: Program, sizes: Mapping[str, int]) -> None:
    for text, rule in program.size_rules:
        if not evaluate(rule, sizes):
            found = ", ".join(f"{name} = {value}" for name, value in sizes.items() if not is_hidden(name))
            raise InputError(f"This problem needs {text}, but {found}. Choose another size.")


def _shape(name: str, extents: tuple[Node, ...], sizes: Mapping[str, int]) -> tuple[int, ...]:
    shape = [float(evaluate(extent, sizes)) for extent in extents]
    if min(shape, default=1) < 1 or not all(extent.is_integer() for extent in shape):
        raise InputError(
            f"{name} would have shape {shape}. Choose sizes that make each a whole number from 1."
        )
    return tuple(map(int, shape))


def _at_each_entry(rule: Node, values: Values) -> NDArray[np.float64]:
    axes = np.ix_(*map(np.arange, values.shape))
    position = {index.data: axis for index, axis in zip(start_indices(len(axes)), axes, strict=True)}
    entries = evaluate(rule, {**values.sizes, **values.numbers, **values.data, **position})
    return np.broadcast_to(entries, values.shape).astype(np.float64, order="C").reshape(-1)


def box_within(program: Program, limits: Sequence[Limits], values: Values) -> Box:
    def by_rule(rule: Any) -> NDArray[np.float64]:
        if rule not in program.bound_rules:
            raise InputError(f"The bound {rule.expr} is a formula. Give it to the Problem, or give numbers.")
        return _at_each_entry(program.bound_rules[rule], values)

    return box_of(limits, values.shapes, program.base, by_rule)


def start_point(program: Program, start: Any, values: Values) -> NDArray[np.float64]:
    """A new array from a rule, a function of the sizes, values by name, or numbers that repeat."""
    if program.start is not None:
        return _at_each_entry(program.start, values)
    size = math.prod(values.shape)
    given = start(**values.visible_sizes) if callable(start) else start
    if packing.is_by_name(given, values.shapes):
        return packing.pack(given, values.shapes, "The start")
    pattern = real_array(given, "The start").reshape(-1)
    if pattern.size == 0 or callable(start) and pattern.size != size:
        raise InputError(f"The problem's start has {pattern.size} entries. Give it {size}.")
    return np.tile(pattern, -(-size // pattern.size))[:size]
