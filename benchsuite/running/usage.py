"""What a process uses together with its children: memory and CPU time."""

from contextlib import suppress

import psutil

from benchsuite.plugins.processes import ProcessGroup
from benchsuite.system import current as system

UNKNOWN = psutil.Error, OSError  # Windows raises plain errors too, as for a process that starts


def own_children() -> list[psutil.Process]:
    return psutil.Process().children(recursive=True) if system.may_have_children() else []


def _own_share(process: psutil.Process) -> int:
    """macOS tells only root what another process shares, and then only the unshared part."""
    try:
        memory = process.memory_full_info()
    except (psutil.AccessDenied, OSError):
        return process.memory_info().rss
    return getattr(memory, "pss", memory.uss)


def memory_of(process: psutil.Process, children: list[psutil.Process]) -> int:
    """Resident bytes. A page that several of them share counts once, where the system tells."""
    alone = 0
    with suppress(*UNKNOWN):
        alone = process.memory_info().rss
    together = 0
    for member in [process, *children] if children else []:
        with suppress(*UNKNOWN):
            together += _own_share(member)
    return max(alone, together)


def children_cpu() -> float:
    """The CPU seconds so far of all children, ended or not, but those that time themselves."""
    total = system.cpu_of_ended_children()
    for child in own_children():
        with suppress(*UNKNOWN):
            if not any(group.holds(child.pid) for group in ProcessGroup.self_timed):
                total += sum(child.cpu_times()[:4])
    return total
