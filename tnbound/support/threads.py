"""How many threads a computation uses.

`thread_count` decides, and the engines share their work among that many threads themselves.
BLAS gets one, since their products are too small to gain from more.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

_lock = threading.Lock()
#: The limits in force, the latest last. They hold for the process, so that its threads see them.
_limits: list[int] = []
#: One entry for each caller inside. The first holds the limit, and the last to leave lifts it.
_holders: list[Any] = []
#: The threads of the enclosing `sharing`.
_pool: ContextVar[Any] = ContextVar("pool", default=None)


def thread_count(threads: int | None = None) -> int:
    """``threads``, else the enclosing `thread_limit`, else OMP_NUM_THREADS, else all cores.

    A request never exceeds an enclosing limit, so that workers cannot oversubscribe a machine.
    """
    limit = _limits[-1:]
    if threads is not None:
        return min([_checked(threads), *limit])
    return limit[0] if limit else _from_environment() or usable_cores()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Make ``threads`` the default and the most for the enclosed work. None changes nothing."""
    if threads is None:
        yield
        return
    count = _checked(threads)
    with _lock:
        _limits.append(count)
    try:
        yield
    finally:
        with _lock:
            del _limits[-1 - _limits[::-1].index(count)]


@contextmanager
def sharing(threads: int | None) -> Iterator[None]:
    """Let `in_threads` use `thread_count` threads in the enclosed work, and BLAS one in each."""
    from concurrent.futures import ThreadPoolExecutor

    count = thread_count(threads)
    pool = ThreadPoolExecutor(count) if count > 1 else None
    token = _pool.set(pool)
    try:
        with one_blas_thread():
            yield
    finally:
        _pool.reset(token)
        if pool is not None:
            pool.shutdown(cancel_futures=True)


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """``work`` on each item, in order. Outside `sharing`, or inside ``work``, one after another."""
    pool = _pool.get()
    return list(map(work, items) if pool is None or len(items) < 2 else pool.map(work, items))


def usable_cores() -> int:
    """The cores that this process may use, under its CPU affinity and any container's quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return max(1, min([cores, *map(math.floor, _quotas())]))


def _checked(threads: int) -> int:
    from tnbound.support.checks import whole_number  # It imports NumPy.

    return whole_number("threads", threads)


def _from_environment() -> int | None:
    """OMP_NUM_THREADS may list a number for each level of nesting. The first counts."""
    first = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(first) if first.isdecimal() else None


def _quotas() -> Iterator[float]:
    """The CPU quotas, in cores, of this process's control group and of those above it."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 names its controllers, and keeps the quota and the period in two files.
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(path.lstrip("/"))
        for folder in (_CGROUPS / controllers / part for part in (group, *group.parents)):
            with suppress(OSError, ValueError):  # No quota reads "max", or -1.
                quota, period = " ".join((folder / name).read_text() for name in names).split()
                if int(quota) > 0:
                    yield int(quota) / int(period)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread for the enclosed work. Safe to nest, and to use from threads."""
    with _lock:
        _holders.append(_holders[0] if _holders else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()


@cache
def _controller() -> Any:
    # Compiled kernels call SciPy's BLAS, which must be loaded before it can be found.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
