"""How much memory this process may use."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

#: Assumed where the system does not say.
_TYPICAL = 8e9
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def usable_bytes() -> float:
    """The least of the machine's memory, a container's limit and the process's own."""
    limits: list[float] = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):  # No limit reads "max".
            limits.append(int(Path(name).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=_TYPICAL)
