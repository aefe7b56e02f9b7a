"""Memory for a solve. It is kept with the evaluator, since fresh pages cost as much as an iteration."""

from collections import deque
from typing import Any

import numpy as np

from symcg.native.library import ffi
from symcg.native.memory import require_memory
from symcg.solve.loop import Loop

_DOUBLES = ffi.typeof("double[]")
_SHORTEST_ALIGNED, _SHORTEST_LENT = 2**12, 2**16


class Workspace:
    """The solver's state, followed by its vectors. Pages that a solve never touches take no memory."""

    __slots__ = ("loop", "memory", "returned", "solver", "vectors")

    def __init__(self, loop: Loop, doubles: int) -> None:
        self.loop = loop  # the latest that it was found to fit
        self.memory = ffi.from_buffer(_DOUBLES, np.empty(doubles))
        self.solver = ffi.cast("symcg_report *", self.memory)
        self.vectors = self.memory + loop.solver_doubles
        self.returned: deque[np.ndarray] = deque(maxlen=2)  # x and jac of results that have been dropped


def take(owner: Any, loop: Loop, size: int) -> Workspace:
    """A work space that nobody else is using. `owner` is None for a plain function."""
    space = None if owner is None else owner.memo.pop("workspace", None)
    if space is not None and space.loop is loop:
        return space
    doubles = loop.solver_doubles + loop.library.symcg_work_doubles(loop.settings, size)
    if space is not None and len(space.memory) >= doubles:
        space.loop = loop
        return space
    del space
    require_memory(
        8 * (doubles + 2 * size), "The solver", "Use fewer variables, or a method with less memory."
    )
    return Workspace(loop, doubles)


def give_back(owner: Any, space: Workspace) -> None:
    if owner is not None:
        owner.memo["workspace"] = space


class _Loan:
    """The memory behind an array of a result. It goes back to `home` when the last view of it has gone."""

    def __init__(self, memory: np.ndarray, home: deque[np.ndarray]) -> None:
        self._memory, self._home = memory, home
        self.__array_interface__ = memory.__array_interface__

    def __del__(self) -> None:
        self._home.append(self._memory)


def new_vector(space: Workspace, size: int) -> np.ndarray:
    """Uninitialised and, if long, aligned so that no vector load straddles two cache lines."""
    if size < _SHORTEST_ALIGNED:
        return np.empty(size)
    if space.returned:
        return np.asarray(_Loan(space.returned.pop(), space.returned))
    padded = np.empty(size + 8)
    skip = -padded.ctypes.data % 64 // 8
    aligned = padded[skip : skip + size]
    return aligned if size < _SHORTEST_LENT else np.asarray(_Loan(aligned, space.returned))


def view(pointer: Any, size: int) -> np.ndarray:
    """One of the solver's vectors, valid until it next runs."""
    return np.frombuffer(ffi.buffer(pointer, 8 * size))
