"""Keep a library from changing the floating-point mode of the process that loads it."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_FENV_BYTES = 256  # more than any platform's fenv_t


@cache
def _libm() -> ctypes.CDLL:
    process = ctypes.CDLL(None)
    if hasattr(process, "fegetenv"):
        return process
    from ctypes.util import find_library

    return ctypes.CDLL(find_library("m"))


@contextmanager
def float_mode_restored() -> Iterator[None]:
    """Undo what the block does to this thread's rounding, precision and handling of subnormal numbers."""
    saved = ctypes.create_string_buffer(_FENV_BYTES)
    _libm().fegetenv(saved)
    try:
        yield
    finally:
        _libm().fesetenv(saved)
