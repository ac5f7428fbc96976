"""The limits on one solve."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil

GB = 1e9
DEFAULT_TIMEOUT = 600.0


@dataclass(frozen=True)
class Limits:
    timeout: float = DEFAULT_TIMEOUT  # seconds
    memory: float | None = None  # bytes that it may add to its process; None for a share of all


def _cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """Yield the memory limits of this process's control groups and of those above them.

    Both versions of cgroups are read.
    """
    own: dict[str, str] = {}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), group.lstrip("/"))
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group_path = Path(own.get(controller, ""))
        for folder in (group_path, *group_path.parents):
            with suppress(OSError, ValueError):  # no such group here, or no limit in it
                yield int((root / "sys/fs/cgroup" / controller / folder / name).read_text())


@cache
def default_memory() -> float:
    """Return 80 % of the memory of the machine, container or batch job, whichever is least."""
    return 0.8 * min([psutil.virtual_memory().total, *_cgroup_limits()])
