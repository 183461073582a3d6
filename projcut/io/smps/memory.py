"""How much more memory this process may take."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path

_ASSUMED = 2**34  # on Windows, which has none of the interfaces below


def available(root: Path = Path("/")) -> int:
    """Return the bytes left under the machine's memory, resource limits and control groups."""
    if sys.platform == "win32":
        return _ASSUMED
    import resource

    used = _usage(root)
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    room = [limit - used.get("VmRSS", 0) for limit in (machine, *_group_limits(root))]
    for kind, counter in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room.append(limit - used.get(counter, 0))
    return max(min(room), 0)


def _usage(root: Path) -> dict[str, int]:
    fields = map(str.split, _lines(root / "proc/self/status"))
    return {words[0].rstrip(":"): int(words[1]) * 1024 for words in fields if words[2:] == ["kB"]}


def _group_limits(root: Path) -> Iterator[int]:
    """Yield the limits of the process's control group and of those above it, which bind it too."""
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, name = line.split(":", 2)
        if not controllers:
            mount, file = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            yield from map(int, filter(str.isdecimal, _lines(root / mount / folder / file)))


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []
