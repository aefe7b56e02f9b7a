"""The sizes, numbers and data that a problem is bound to, checked and completed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Array, Node
from symcg.model.program import Program, start_indices
from symcg.model.scope import LARGEST_SIZE
from symcg.model.signature import hidden_extent, is_hidden
from symcg.text.names import resolve


@dataclass(frozen=True)
class Values:
    sizes: dict[str, int]
    numbers: dict[str, float]
    data: dict[str, NDArray[Any]]  # private copies, since their ranges are checked only once
    shape: tuple[int, ...]

    @property
    def visible_sizes(self) -> dict[str, int]:
        return {name: value for name, value in self.sizes.items() if not is_hidden(name)}

    @property
    def sizes_text(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.visible_sizes.items())


def real_array(given: Any, subject: str) -> NDArray[np.float64]:
    """Anything array-like as contiguous doubles, copied only if it must be."""
    try:
        array = np.asarray(given)
        if type(given) is not np.ndarray and np.any(getattr(given, "_mask", False)):
            raise TypeError("some entries are masked")
        if array.dtype.kind == "O":
            array = np.array([entry.__float__() for entry in array.flat]).reshape(array.shape)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"it holds {'text' if array.dtype.kind in 'US' else array.dtype}")
        return np.require(array, np.float64, ["C", "A", "E"])
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        cause = f"it holds {type(error.obj).__name__}" if isinstance(error, AttributeError) else error
        raise InputError(
            f"{subject} must hold real numbers, but {cause}. Pass a dense array or a list."
        ) from None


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


def _data(array: Array, given: Any) -> NDArray[Any]:
    values = real_array(given, f"The array {array.name}")
    rank = len(array.shape)
    if rank == 1 and values.size == max(values.shape, default=1):
        values = values.reshape(-1)  # a table of one row or one column
    if values.ndim != rank or values.size == 0:
        raise InputError(
            f"{array.name} has shape {values.shape}. Give it {rank} dimensions, none of them empty."
        )
    whole = array.role == "integer"
    bad = ~((values == np.rint(values)) & (np.abs(values) <= LARGEST_SIZE) if whole else np.isfinite(values))
    if bad.any():
        where = ", ".join(map(str, np.argwhere(bad)[0]))
        wanted = f"whole numbers up to {LARGEST_SIZE}" if whole else "finite numbers"
        raise InputError(f"{array.name} holds {values[bad][0]} at [{where}]. It must hold {wanted}.")
    return values.astype(np.int32 if whole else np.float64)


def solve_size(form: Node, length: int, sizes: dict[str, int]) -> None:
    """If `form` is affine in just one unknown size, set that size so that the form equals `length`."""
    constant, rates = integers.parts(form)
    unknown = [atom for atom in rates if atom.data not in sizes]
    if len(unknown) == 1 and not any(atom.args for atom in rates):
        rest = sum(rate * sizes[atom.data] for atom, rate in rates.items() if atom not in unknown)
        value = (length - constant - rest) / rates[unknown[0]]
        if value.denominator == 1:
            sizes[unknown[0].data] = _size(unknown[0].data, int(value), positive=unknown[0].op == "extent")


def bind(
    program: Program, given: Mapping[str, Any], defaults: Mapping[str, Any], length: int | None = None
) -> Values:
    """`length` is the number of variables, where a start tells it."""
    signature = program.signature
    visible = [name for name in signature.sizes if not is_hidden(name)]
    known = [*visible, *signature.numbers, *(array.name for array in program.data)]
    fixed_size = integers.constant_of(integers.volume(program.shape))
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
    data = {array.name: _data(array, fixed[array.name]) for array in program.data if array.name in fixed}
    _infer_sizes(program, data, sizes)
    if length is not None:
        solve_size(integers.volume(program.shape), length, sizes)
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
    data = {a.name: data[a.name] if a.name in data else _data(a, fixed[a.name]) for a in program.data}
    _infer_sizes(program, data, sizes)
    for name in signature.sizes:
        if name not in sizes:
            sizes[name] = _size(name, fixed.get(name), positive=name in signature.extents)
    numbers = {name: _number(name, fixed[name]) for name in signature.numbers}
    values = Values(sizes, numbers, data, _shape(signature.vector or "x", program.shape, sizes))
    for array in program.data:
        if data[array.name].shape != (wanted := _shape(array.name, array.shape, sizes)):
            raise InputError(
                f"{array.name} has shape {data[array.name].shape}, but needs {wanted} ({values.sizes_text}). "
                "Correct the data or the sizes."
            )
    _require_all_read(program, values)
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


def _infer_sizes(program: Program, data: Mapping[str, NDArray[Any]], sizes: dict[str, int]) -> None:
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
    if min(shape) < 1 or not all(extent.is_integer() for extent in shape):
        raise InputError(
            f"{name} would have shape {shape}. Choose sizes that make each a whole number from 1."
        )
    if name == "x" and math.prod(shape) > LARGEST_SIZE:
        raise InputError(f"{name} would have {math.prod(shape):.3g} entries; the limit is {LARGEST_SIZE}.")
    return tuple(map(int, shape))


def start_point(program: Program, start: Any, values: Values) -> NDArray[np.float64]:
    """A new array from a rule, a function of the sizes, or numbers that repeat."""
    if program.start is not None:
        axes = np.ix_(*map(np.arange, values.shape))
        position = {index.data: axis for index, axis in zip(start_indices(len(axes)), axes, strict=True)}
        entries = evaluate(program.start, {**values.sizes, **values.numbers, **values.data, **position})
        return np.broadcast_to(entries, values.shape).astype(np.float64, order="C").reshape(-1)
    size = math.prod(values.shape)
    pattern = real_array(start(**values.visible_sizes) if callable(start) else start, "The start").reshape(-1)
    if pattern.size == 0 or callable(start) and pattern.size != size:
        raise InputError(f"The problem's start has {pattern.size} entries. Give it {size}.")
    return np.tile(pattern, -(-size // pattern.size))[:size]
