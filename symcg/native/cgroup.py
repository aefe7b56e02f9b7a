"""The limits that Linux's control groups, v1 or v2, put on this process: a container's, or a batch job's."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_THIS_PROCESS = Path("/proc/self")


def cpu_limit(process: Path = _THIS_PROCESS) -> int | None:
    """The cores that the tightest CPU quota allows, rounded up, or None if there is no quota."""
    limits = []
    for group in _groups("cpu", process):
        version_2 = _numbers(group / "cpu.max")
        match version_2 or _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us"):
            case [quota, period]:
                limits.append(-(-quota // period))
    return min(limits, default=None)


def memory_limit(process: Path = _THIS_PROCESS) -> int | None:
    """The tightest limit in bytes, or None. Where v1 has no limit, it gives a huge one."""
    limits = []
    for group in _groups("memory", process):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits, default=None)


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    """The positive numbers in a file. That leaves out `max` and -1, which stand for no limit."""
    return [int(word) for word in _read(path).split() if word.isdecimal() and int(word) > 0]


def _groups(controller: str, process: Path) -> Iterator[Path]:
    """The folders of the process's groups and of their visible ancestors, whose limits bind it too."""
    for line in _read(process / "cgroup").splitlines():
        # "4:cpu,cpuacct:/path" in v1. The single hierarchy of v2 names no controllers: "0::/path".
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        own = PurePosixPath(path)
        for root, mount_point in _mounts(controller if controllers else None, process):
            # A container mounts only its own part of the hierarchy.
            if own.is_relative_to(root) and ".." not in (inside := own.relative_to(root)).parts:
                yield from (mount_point / group for group in (inside, *inside.parents))


def _mounts(v1_controller: str | None, process: Path) -> Iterator[tuple[str, Path]]:
    """For each mount of a hierarchy (None stands for v2), the group at its top, and where it is mounted."""
    for line in _read(process / "mountinfo").splitlines():
        mount, _, filesystem = line.partition(" - ")
        match mount.split(" "), filesystem.split(" "):
            case [_, _, _, root, mount_point, *_], [kind, _, options]:
                is_v1_match = kind == "cgroup" and v1_controller in options.split(",")
                if is_v1_match or (kind == "cgroup2" and v1_controller is None):
                    yield _unescape(root), Path(_unescape(mount_point))


def _unescape(field: str) -> str:
    """mountinfo writes spaces and the like in octal."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), field)
