"""CasADi's functions as fast as they go: compiled to C where that builds, and called on NumPy's memory."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import casadi
import numpy as np

FLAGS = ("-O3", "-march=native", "-fno-math-errno")
BUILD_SECONDS = 20


def compiled(function: casadi.Function, seconds: float = BUILD_SECONDS) -> casadi.Function | None:
    """The function's generated C, built by gcc. None if the build takes longer than `seconds`."""
    with tempfile.TemporaryDirectory() as folder:
        generator = casadi.CodeGenerator("peer.c")
        generator.add(function)
        source, library = generator.generate(folder + os.sep), str(Path(folder) / "peer.so")
        command = ["gcc", *FLAGS, "-shared", "-fPIC", source, "-o", library, "-lm"]
        with subprocess.Popen(command, start_new_session=True) as build:
            try:
                status = build.wait(seconds)
            except subprocess.TimeoutExpired:
                os.killpg(build.pid, signal.SIGKILL)  # the compiler proper is a child of gcc
                return None
        if status:
            raise subprocess.CalledProcessError(status, command)
        return casadi.external(function.name(), library)


def buffered(
    function: casadi.Function, inputs: list[np.ndarray], outputs: list[np.ndarray]
) -> Callable[[], None]:
    """A call that reads and writes the given arrays, which spares CasADi's costly conversions."""
    buffer, evaluate = function.buffer()
    for k, array in enumerate(inputs):
        buffer.set_arg(k, memoryview(array))
    for k, array in enumerate(outputs):
        buffer.set_res(k, memoryview(array))
    evaluate.keeps_alive = function, buffer, inputs, outputs
    return evaluate
