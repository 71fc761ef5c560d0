"""Refuse a factor that cannot fit, before the system ends the process over it, and reuse pages."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

UNCHECKED = 2**26  # bytes; reading the limits would cost more than filling less
USABLE = 0.8  # of what is left; the rest is for workspace
PROCESS, CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
LARGEST_REUSED = 2**25 - 2**16  # bytes; glibc learns from no block of 32 MiB
IN_HEAP = 30 * 2**20


@cache
def reuse_freed_pages() -> None:
    """Have glibc keep up to 64 MiB of freed memory for the next solve, as it does in any program
    that has once freed a large array. Fresh pages cost a quarter of a medium solve's time.

    The next two arrays then lie in the heap, where NumPy asks for huge pages, and later ones take
    their place. None is touched. Other allocators, and a glibc that the user has tuned, ignore all.
    """
    with suppress(MemoryError):
        np.empty(LARGEST_REUSED, np.uint8)
        _ = np.empty(IN_HEAP, np.uint8), np.empty(IN_HEAP, np.uint8)


def require_memory(entries: int, order: int) -> None:
    needed = 8 * entries
    if needed <= UNCHECKED:
        return
    room, limit = min(_rooms(), default=(float("inf"), ""))  # Windows refuses by itself
    if needed > USABLE * room:
        raise MemoryError(
            f"the factor of a matrix of order {order:,} has {entries:,} entries and needs"
            f" {needed / 2**30:.2f} GiB, but {limit} leaves {max(room, 0) / 2**30:.2f} GiB"
        )


def _rooms() -> Iterator[tuple[float, str]]:
    """The bytes that each limit leaves to this process, and its name."""
    if sys.platform == "win32":
        return
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = data = 0
    with suppress(OSError, ValueError):
        pages = [int(word) * page for word in (PROCESS / "statm").read_text().split()]
        mapped, resident, data = pages[0], pages[1], pages[5]
    with suppress(OSError, ValueError):
        yield os.sysconf("SC_PHYS_PAGES") * page - resident, "this machine's memory"
    for kind, used, name in (
        (resource.RLIMIT_AS, mapped, "the limit on address space (ulimit -v)"),
        (resource.RLIMIT_DATA, data, "the limit on data (ulimit -d)"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - used, name
    for path in _cgroup_limits():
        with suppress(OSError, ValueError):  # it reads "max" where there is none
            yield int(path.read_text()) - resident, "the container's memory limit (cgroup)"


def _cgroup_limits() -> Iterator[Path]:
    """The files that may hold a limit of this process's group, or of one above it."""
    with suppress(OSError, ValueError):
        for line in (PROCESS / "cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                if not controllers:
                    yield CGROUPS / level / "memory.max"
                elif "memory" in controllers.split(","):
                    yield CGROUPS / "memory" / level / "memory.limit_in_bytes"
