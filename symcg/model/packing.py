"""Between the flat vector of a solve and its unknowns by name."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.model.arrays import real_array
from symcg.text.names import advice

Shapes = Mapping[str, tuple[int, ...]]  # of each unknown in order, and () for a number


def is_by_name(given: Any, shapes: Mapping[str, tuple[Any, ...]]) -> bool:
    """Whether `given` is a mapping, or a pandas Series whose labels are meant as names of unknowns."""
    if isinstance(given, Mapping):
        return True
    if getattr(given, "ndim", None) != 1 or not hasattr(given, "keys"):
        return False
    labels = [name_of(label) for label in given.keys()]  # noqa: SIM118 (a Series iterates over its values)
    if any(shapes.values()):  # the labels may just be those of an array's entries
        return any(label in shapes for label in labels)
    return not all(label.isdigit() for label in labels)


def name_of(key: Any) -> str:
    """The name of a key that is a string or a SymPy symbol."""
    return str(getattr(key, "name", key))


def pack(given: Any, shapes: Shapes, subject: str) -> NDArray[np.float64]:
    named: dict[str, Any] = {}
    for key, value in given.items():
        name = name_of(key)
        if name not in shapes:
            hint = advice(name, {known: known for known in shapes})
            raise InputError(f"{subject} names {name}, which is not an unknown of this problem. {hint}")
        if name in named:
            raise InputError(f"{subject} gives {name} twice. Keep one of the two.")
        named[name] = value
    if missing := [name for name in shapes if name not in named]:
        raise InputError(
            f"{subject} has no value for {', '.join(missing)}. "
            "Give one for each unknown; a number fills an array."
        )
    return np.concatenate([_entries(name, named[name], shape, subject) for name, shape in shapes.items()])


def _entries(name: str, given: Any, shape: tuple[int, ...], subject: str) -> NDArray[np.float64]:
    array, size = real_array(given, f"{subject} for {name}"), math.prod(shape)
    if array.ndim == 0:
        return np.full(size, array)
    if not fits(array, shape):
        wanted = f"has shape {shape}" if shape else "is a number"
        raise InputError(
            f"{subject} for {name} has shape {array.shape}, but {name} {wanted}. Make them agree."
        )
    return array.reshape(-1)


def fits(array: NDArray[Any], shape: tuple[int, ...]) -> bool:
    """Whether `array` has `shape`, or lists as many entries in one row or column."""
    is_line = array.size == max(array.shape, default=1)
    return array.shape == shape or is_line and array.size == math.prod(shape)


def unpack(flat: NDArray[np.float64], shapes: Shapes) -> dict[str, Any]:
    """Arrays are views of `flat`."""
    named: dict[str, Any] = {}
    start = 0
    for name, shape in shapes.items():
        stop = start + math.prod(shape)
        named[name] = flat[start:stop].reshape(shape) if shape else flat.item(start)
        start = stop
    return named


def entry_name(place: int, shapes: Shapes, base: int = 0) -> str:
    """Such as W[2, 0], for a place in the flat vector."""
    for name, shape in shapes.items():
        if place < math.prod(shape):
            return f"{name}{[int(index) + base for index in np.unravel_index(place, shape)] or ''}"
        place -= math.prod(shape)
    raise IndexError(place)
