"""How much more memory this process may take."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Headroom(NamedTuple):
    bytes: float
    limit: str
    """Completes "… is free"."""


class _Controller(NamedTuple):
    """The files of one version of Linux's control groups."""

    mount: str
    limit: str
    usage: str
    cache: tuple[str, str]
    """Counted as used, but given back on demand."""


_CGROUP_V1 = _Controller(
    "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
)
_CGROUP_V2 = _Controller("", "memory.max", "memory.current", ("active_file", "inactive_file"))
_ON_THE_MACHINE = "on this machine"


def headroom(root: Path = Path("/")) -> Headroom:
    """Under the tightest limit. Infinite where none can be read, as on Windows, where an allocation fails cleanly."""
    machine = _fields(root / "proc/meminfo")
    if "MemAvailable" not in machine:
        return Headroom(_physical_memory(), _ON_THE_MACHINE)
    swap = machine.get("SwapFree", 0)
    found = [Headroom(machine["MemAvailable"] + swap, _ON_THE_MACHINE), *_rlimits(root), *_cgroups(root, swap)]
    least = min(found)
    return least._replace(bytes=max(least.bytes, 0))


@cache
def keep_freed_pages() -> None:
    """For work in batches, which would spend half its time on getting back the pages that the last batch freed.

    glibc keeps twice the largest block that it has unmapped, up to 32 MB (mallopt(3)). This one is never touched.
    """
    with suppress(MemoryError):
        bytes(32_000_000)


def _physical_memory() -> float:
    """All of it, since macOS makes room by compressing and swapping what is in use."""
    if sys.platform != "win32":
        with suppress(ValueError, OSError):
            if (size := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")) > 0:
                return size
    return math.inf


def _rlimits(root: Path) -> Iterator[Headroom]:
    if sys.platform != "win32":
        import resource

        used = _fields(root / "proc/self/status")
        for kind, field, flag in ((resource.RLIMIT_AS, "VmSize", "v"), (resource.RLIMIT_DATA, "VmData", "d")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield Headroom(limit - used.get(field, 0), f"under `ulimit -{flag}`")


def _cgroups(root: Path, swap: int) -> Iterator[Headroom]:
    """A group is held to its ancestors' limits too. In a container, only the last of its path may be mounted."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, names, path = line.split(":", 2)
        if names and "memory" not in names.split(","):
            continue
        files, own = _CGROUP_V1 if names else _CGROUP_V2, Path(path.lstrip("/"))
        for group in (root / "sys/fs/cgroup" / files.mount / part for part in (own, *own.parents)):
            if (left := _left(group / files.limit, group / files.usage)) < math.inf:
                cached = sum(size for name, size in _fields(group / "memory.stat").items() if name in files.cache)
                if files is _CGROUP_V2:
                    with_swap = left + _left(group / "memory.swap.max", group / "memory.swap.current")
                else:
                    with_swap = _left(group / "memory.memsw.limit_in_bytes", group / "memory.memsw.usage_in_bytes")
                yield Headroom(min(left + swap, with_swap) + cached, "in this container or job")


def _left(limit: Path, usage: Path) -> float:
    try:
        return int(_text(limit)) - int(_text(usage))
    except ValueError:
        return math.inf


def _fields(file: Path) -> dict[str, int]:
    """In bytes, from lines such as `VmSize: 120 kB` and `active_file 4096`."""
    rows = (line.split() for line in _text(file).splitlines())
    return {
        row[0].rstrip(":"): int(row[1]) * (1024 if row[2:] == ["kB"] else 1)
        for row in rows
        if len(row) > 1 and row[1].isdecimal()
    }


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""
