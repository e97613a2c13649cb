"""The memory and the cores that this process may use: the machine's, or those of its container or job."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

from .. import _core


@cache
def memory_limit() -> float:
    """Return the bytes of memory this process may use."""
    limits = [size for (size,) in _settings("memory", ["memory.max"], ["memory.limit_in_bytes"])]
    return min([_core.physical_memory(), *limits])


def cpu_quota() -> int | None:
    """Return the cores' worth of time this process may use, rounded up, if it is rationed."""
    found = _settings("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    return min((math.ceil(quota / period) for quota, period in found), default=None)


def check_memory(n_bytes: float, job: str, remedy: str) -> None:
    """Refuse a job that cannot fit in memory, before it starts."""
    if n_bytes > memory_limit():
        raise MemoryError(
            f"{job} needs {n_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{memory_limit() / 1e9:,.1f} GB. {remedy}"
        )


def _settings(controller: str, version_2: list[str], version_1: list[str]) -> Iterator[list[int]]:
    """Yield the numbers in these files for the process's cgroup and each one above it, since all apply."""
    groups = {"": "/", controller: "/"}
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        groups.update(dict.fromkeys(controllers.split(","), group))
    for mount, names in (("", version_2), (controller, version_1)):
        own = PurePosixPath(groups[mount].lstrip("/"))
        for level in (own, *own.parents):
            words = " ".join(_read(Path("/sys/fs/cgroup", mount, level, name)) for name in names).split()
            if words and all(word.isdecimal() for word in words):  # no limit is "max" or -1
                yield [int(word) for word in words]


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
