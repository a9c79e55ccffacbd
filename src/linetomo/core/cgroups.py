"""The limits that Linux's control groups put on this process, as containers and Slurm set them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# In version 2 and in version 1: the limit, the usage, and the prefix of the totals in memory.stat.
_MEMORY = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _groups(controller: str) -> Iterator[Path]:
    """The process's own group and all above it, each of which may have a limit.

    A container sees its own group as the root, and the folders below that may not exist.
    """
    try:
        lines = _MEMBERSHIP.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(group.lstrip("/"))
            yield from (_MOUNT / (controllers and controller) / p for p in (own, *own.parents))


def free_memory() -> float:
    """Bytes up to the tightest limit. Cached files count as free, since the kernel drops them."""
    free = math.inf
    for group in _groups("memory"):
        for limit, usage, total in _MEMORY:
            with suppress(OSError, ValueError):  # no such file, or "max"
                free = min(free, most := int((group / limit).read_text()))
                stat = dict(
                    line.split() for line in (group / "memory.stat").read_text().splitlines()
                )
                cached = sum(int(stat.get(f"{total}{k}active_file", 0)) for k in ("", "in"))
                free = min(free, max(0, most - int((group / usage).read_text()) + cached))
    return free


def cores() -> float:
    """The tightest quota of processor time, in whole cores, rounded up."""
    most = math.inf
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                if quota > 0:
                    most = min(most, math.ceil(quota / period))
    return most
