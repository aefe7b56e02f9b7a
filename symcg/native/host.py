"""What the processor and the operating system offer, found without running a compiler."""

import os
import platform
from contextlib import suppress
from functools import cache

from symcg.native import cgroup

_CPU_FIELDS = (
    *("vendor_id", "cpu family", "model", "model name", "flags"),  # x86
    *("CPU implementer", "CPU part", "Features"),  # Arm
    *("cpu", "isa"),  # POWER, RISC-V
)


@cache
def _cpu_fields() -> dict[str, str]:
    fields = {}
    with suppress(OSError), open("/proc/cpuinfo", errors="replace") as lines:
        for line in lines:
            if not line.strip():
                break
            name, _, value = line.partition(":")
            if name.strip() in _CPU_FIELDS:
                fields[name.strip()] = value.strip()
    return fields


def cpu_name() -> str:
    return _cpu_fields().get("model name", platform.machine())


def identity() -> tuple[object, ...]:
    """Differs between two machines unless a library tuned for one runs on the other."""
    try:
        libc = os.confstr("CS_GNU_LIBC_VERSION")
    except (OSError, ValueError):
        libc = None
    # Where the processor cannot be told, machines that share a home folder must not share builds.
    return platform.system(), platform.machine(), libc, sorted(_cpu_fields().items()) or platform.node()


@cache
def _quota() -> int | None:
    return cgroup.cpu_limit()


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _quota() or cores)


def default_threads() -> int:
    """The first entry of OMP_NUM_THREADS if that is a positive whole number, else the usable cores."""
    with suppress(ValueError):
        if (asked := int(os.environ.get("OMP_NUM_THREADS", "").split(",")[0])) > 0:
            return asked
    return usable_cores()
