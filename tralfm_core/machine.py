"""The cores and the memory that work may take, within the limits of a container or a service."""

import gc
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

import psutil

from tralfm_core.errors import TralfmError

MEMORY_VARIABLE = "TRALFM_MEMORY_GB"
OUT_OF_MEMORY = "The machine ran out of memory. Use larger cells, a smaller K or r, or less data."

_GB = 1e9
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
# The files of cgroup v2, then of v1. For memory: the limit, the use, and how much of that use is cache.
_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if a CPU quota would keep them idle."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for group in _cgroups("cpu"):
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # no quota is "max" in v2, and -1 in v1
                quota, period = map(int, " ".join(_read(group / name) for name in names).split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def available_bytes() -> int:
    """What the user allows, or else what is free now."""
    if text := os.environ.get(MEMORY_VARIABLE):
        with suppress(ValueError, OverflowError):
            if float(text) > 0:
                return int(float(text) * _GB)
        raise TralfmError(f'{MEMORY_VARIABLE} is "{text}". Set it to a number above 0, such as 8.')
    available = psutil.virtual_memory().available
    for group in _cgroups("memory"):
        for limit, used, cache in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                unused = int(_read(group / limit)) - int(_read(group / used))
                details = dict(line.split() for line in _read(group / "memory.stat").splitlines())
                available = min(available, unused + int(details.get(cache, 0)))
    return max(available, 0)


def require_memory(work: str, needed_bytes: int, advice: str) -> None:
    available = available_bytes()
    if needed_bytes <= available:
        return
    need = f"{work} needs about {_gigabytes(needed_bytes)} of memory"
    if os.environ.get(MEMORY_VARIABLE):
        raise TralfmError(f"{need}, and {MEMORY_VARIABLE} allows {_gigabytes(available)}. {advice}")
    raise TralfmError(
        f"{need}, and {_gigabytes(available)} is free. {advice} If the system can free more than it reports, "
        f"as macOS does, set {MEMORY_VARIABLE} to the gigabytes that TraLFM may use, and start it again."
    )


def collect_garbage_rarely() -> None:
    """For TraLFM's own processes. Imports, numba and maps make small objects by the million, which at
    Python's usual threshold set off full collections, of 0.1 s each."""
    gc.set_threshold(50_000)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it: a limit on any of them holds."""
    with suppress(OSError):
        for line in _read(_OWN_CGROUPS).splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or controller in controllers.split(","):  # v2 names none
                root, group = _CGROUPS / (controller if controllers else ""), PurePosixPath(own.lstrip("/"))
                yield from (root / each for each in (group, *group.parents))


def _read(path: Path) -> str:
    return path.read_text("ascii", "replace")


def _gigabytes(size_bytes: int) -> str:
    return f"{size_bytes / _GB:,.1f} GB" if size_bytes >= _GB else f"{size_bytes / 1e6:,.0f} MB"


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many small objects and no cycles, which searching for cycles would slow much."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
