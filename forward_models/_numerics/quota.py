"""The cores and memory that this process may use, which a container or a job can limit.

Linux holds such limits in control groups. Each group on the way up to the root has its own, and
the tightest counts.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")
_MEMORY_FILES = (  # the limit, the use, and the key of the file cache; for versions 2 and 1
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def cpu_quota() -> float:
    """How many cores' worth of time it may take, rounded up; inf with no limit."""
    cores = math.inf
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # the other version, or no limit
                quota, period = (int(word) for n in names for word in _words(group / n))
                if quota > 0 and period > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def free_bytes() -> int:
    """What it can still take. A group's file cache counts as free, since it gives way."""
    free = psutil.virtual_memory().available
    for group in _groups("memory"):
        for limit, usage, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError, IndexError):
                room = int(_words(group / limit)[0])
                with suppress(OSError, ValueError, IndexError):
                    words = _words(group / "memory.stat")
                    stat = dict(zip(words[::2], map(int, words[1::2]), strict=True))
                    cache = sum(stat.get(f"{prefix}{age}active_file", 0) for age in ("", "in"))
                    room -= max(int(_words(group / usage)[0]) - cache, 0)
                free = min(free, max(room, 0))
    return free


def _words(path: Path) -> list[str]:
    return os.fsdecode(path.read_bytes()).split()


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and those above it, wherever they are mounted."""
    try:
        memberships, mounts = (
            os.fsdecode((_PROCESS / name).read_bytes()).splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:  # not Linux
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        for mount in mounts:
            fields, _, source = (part.split() for part in mount.partition(" - "))
            if source[:1] != ["cgroup" if controllers else "cgroup2"]:
                continue
            if controllers and controller not in source[-1].split(","):
                continue
            root, folder = (_unescaped(field) for field in fields[3:5])
            # A container may see its own group as the root, under another name.
            own = PurePosixPath(path)
            steps = own.relative_to(root).parts if own.is_relative_to(root) else ()
            steps = () if ".." in steps else steps
            yield from (Path(folder, *steps[:depth]) for depth in range(len(steps) + 1))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)
