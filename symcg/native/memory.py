"""Refusing at once what would not fit in memory, since the system would otherwise kill the process later."""

import os
import resource
from functools import cache

from symcg.errors import InputError
from symcg.native import cgroup

_USABLE_SHARE = 0.8  # the rest is left for everything else


@cache
def _installed() -> int:
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(physical, cgroup.memory_limit() or physical)


def _available() -> int:
    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min([_installed(), *(cap for cap in caps if cap != resource.RLIM_INFINITY)])


def require_memory(size: float, subject: str, cure: str) -> None:
    """Raise InputError unless `size` bytes fit."""
    available = _available()
    if size > _USABLE_SHARE * available:
        raise InputError(
            f"{subject} would need {size / 2**30:.3g} GiB of memory, "
            f"and there is {available / 2**30:.3g} GiB. {cure}"
        )
