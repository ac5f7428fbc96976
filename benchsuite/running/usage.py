"""What a process uses together with its children: memory and CPU time."""

from contextlib import suppress

import psutil

from benchsuite.plugins.processes import ProcessGroup
from benchsuite.system import current as system

UNKNOWN = psutil.Error, OSError  # Windows raises plain errors too, as for a process that starts


def own_children() -> list[psutil.Process]:
    return psutil.Process().children(recursive=True) if system.may_have_children() else []


def _own_share(process: psutil.Process) -> int:
    """Return a process's share of resident memory, in bytes.

    On macOS only root can see what another process shares, and gets only the unshared part.
    """
    try:
        memory = process.memory_full_info()
    except (psutil.AccessDenied, OSError):
        return process.memory_info().rss
    return getattr(memory, "pss", memory.uss)


def memory_of(process: psutil.Process, children: list[psutil.Process]) -> int:
    """Return the resident bytes of a process and its children.

    A page that several of them share counts once, if the system reports sharing.
    """
    alone = 0
    with suppress(*UNKNOWN):
        alone = process.memory_info().rss
    together = 0
    for member in [process, *children] if children else []:
        with suppress(*UNKNOWN):
            together += _own_share(member)
    return max(alone, together)


def children_cpu() -> float:
    """Return the CPU seconds of all children, ended or not, except self-timed ones."""
    total = system.cpu_of_ended_children()
    for child in own_children():
        with suppress(*UNKNOWN):
            if not any(group.holds(child.pid) for group in ProcessGroup.self_timed):
                total += sum(child.cpu_times()[:4])
    return total
