"""What the machine allows this process. Work that would not fit in memory is refused before it starts."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from .errors import InputError

OVERRIDE = "PHIDESIGN_MEMORY_GB"
# What is always allowed needs no look at the machine.
SURE_BYTES = 1e7
# Estimates leave out what the allocator and the threads take.
MACHINE_SHARE, ULIMIT_SHARE = 0.5, 0.7
CGROUPS, PROCESS = Path("/sys/fs/cgroup"), Path("/proc/self")


def allowed_bytes() -> float:
    """A share of the machine's memory, its container's or what `ulimit` leaves, unless one is stated."""
    if stated := os.environ.get(OVERRIDE):
        with suppress(ValueError):
            if float(stated) > 0:
                return 1e9 * float(stated)
        raise InputError(f"{OVERRIDE} must be a number of gigabytes above 0; got {stated!r}.")
    totals = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _memory_groups():
        totals += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min([MACHINE_SHARE * min(totals), *(ULIMIT_SHARE * left for left in _left_by_ulimit())])


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if its container has a quota of CPU time."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0
    return _cores_under(affinity, os.environ.get("LOKY_MAX_CPU_COUNT"))


@cache
def _cores_under(*_: object) -> int:
    """Reading the quota takes half as long as a small call, so it is done again only if these change."""
    from joblib import cpu_count

    return int(cpu_count())


def _memory_groups() -> Iterator[Path]:
    """The folders of this process's group and of those above it, under either version of cgroups."""
    for line in _text(PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (CGROUPS / controllers / folder for folder in (group, *group.parents))


def _left_by_ulimit() -> Iterator[float]:
    # Fields 0 and 5 are the pages that count toward `ulimit -v` and `ulimit -d`.
    pages = _numbers(PROCESS / "statm") or [0] * 6
    for kind, used in ((resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield max(limit - used * resource.getpagesize(), 0)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    return [int(word) for word in _text(path).split() if word.isdigit()]


def require_memory(size: float, what: str, cure: str) -> None:
    """`size` is in bytes, and may be an integer of any length."""
    if size > SURE_BYTES and size > (allowed := allowed_bytes()):
        capped = allowed >= 0.99 * ULIMIT_SHARE * min(_left_by_ulimit(), default=math.inf)
        more = "raise ulimit" if capped else f"set the environment variable {OVERRIDE} to raise the limit"
        raise InputError(
            f"{what} would take about {figure(size // 10**6, 1e-3)} GB of memory, and the limit is "
            f"{allowed / 1e9:.3g} GB. {cure}; or {more}."
        )


def figure(count: float, unit: float = 1) -> str:
    if count < 1e15:
        return f"{count * unit:,.0f}" if count * unit >= 10 else f"{count * unit:.2g}"
    return f"1e{math.log10(count) + math.log10(unit):.0f}"
