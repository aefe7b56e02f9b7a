"""A small problem's gradient, or a small function's outputs or Jacobian, as a built-in function.

Through cffi, passing two arrays costs about a microsecond, which is far more than the gradient itself.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from symcg.csrc import declarations
from symcg.native import runtime
from symcg.native.binding import Binding
from symcg.native.library import declare, ffi
from symcg.native.residuals import residuals_of

# Gives f, or False where the general path must take over.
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
    return int(ffi.cast("size_t", engine.symcg_define_shortcut(functions)))


def make_shortcut(binding: Binding, routine: str | None = None, length: int = 0) -> Shortcut:
    """The gradient, or else a vector function's `routine`, which writes `length` entries.

    It keeps one of the binding's instances for good, and must not outlive the binding.
    """
    if sys.implementation.name != "cpython":
        return decline
    definition = _definition()
    instance = binding.acquire(routine) if routine else binding.acquire()
    function = getattr(residuals_of(instance), routine) if routine else ffi.NULL
    state = ffi.new("symcg_shortcut *", [instance, function, length])
    binding.keeps.append(state)
    signature = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    return signature(("PyCFunction_NewEx", ctypes.pythonapi))(
        definition, int(ffi.cast("size_t", state)), None
    )
