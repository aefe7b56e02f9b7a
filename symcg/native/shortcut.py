"""A small problem's gradient, or a small function's outputs or Jacobian, as a built-in function.

Through cffi, passing two arrays costs about a microsecond, which is far more than the gradient itself.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from symcg.csrc import declarations
from symcg.native import runtime
from symcg.native.binding import Binding
from symcg.native.library import declare, ffi
from symcg.native.residuals import residuals_of

# Gives f, or True for a vector function, or False where the general path must take over.
Shortcut = Callable[[Any, Any], float | bool]

LARGEST_SIZE = 2**15  # beyond this, a microsecond is not worth a second work space


def decline(point: Any, out: Any) -> bool:
    return False


@cache
def _definition() -> int:
    engine = runtime.engine()
    declare(declarations("runtime/shortcut.h"))
    functions = ffi.new("symcg_python *")
    for name, member in ffi.typeof("symcg_python").fields:
        address = ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value
        setattr(functions, name, ffi.cast(member.type, address))
    types = [ffi.cast("void *", id(each)) for each in (np.ndarray, np.dtype(np.float64))]
    numpy = ffi.new("symcg_numpy *", [object.__basicsize__, *types])
    return int(ffi.cast("size_t", engine.symcg_define_shortcut(functions, numpy)))


@cache
def _knows_arrays() -> bool:
    """Whether an array's fields lie where shortcut.c looks for them, as they do in NumPy 1 and 2."""
    if sys.implementation.name != "cpython":
        return False
    array = np.empty((1, 2))
    words = (ctypes.c_size_t * 8).from_address(
        id(array) + object.__basicsize__ - ctypes.sizeof(ctypes.c_size_t)
    )
    flags = ctypes.c_int.from_buffer(words, 7 * ctypes.sizeof(ctypes.c_size_t)).value
    found = (words[0], words[1], words[6], flags)
    return found == (id(np.ndarray), array.ctypes.data, id(array.dtype), array.flags.num)


def make_shortcut(binding: Binding, routine: str | None = None, shape: tuple[int, ...] = ()) -> Shortcut:
    """The gradient, or else a vector function's `routine`, whose result has that `shape`.

    It keeps one of the binding's instances for good, and must not outlive the binding.
    """
    if not _knows_arrays():
        return decline
    definition = _definition()
    instance = binding.acquire(routine) if routine else binding.acquire()
    function = getattr(residuals_of(instance), routine) if routine else ffi.NULL
    shape, keeps_gil = shape or (instance.size,), not binding.analysis.has_loops
    state = ffi.new("symcg_shortcut *", [instance, function, len(shape), shape, keeps_gil])
    binding.keeps.append(state)
    signature = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    return signature(("PyCFunction_NewEx", ctypes.pythonapi))(
        definition, int(ffi.cast("size_t", state)), None
    )
