"""Linux and macOS."""

import sys

assert sys.platform != "win32"

import fcntl
import os
import platform
import re
import resource
import shlex
import signal
import subprocess
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any

CPU_STEP = 0.0  # seconds: the resolution of CPU times
COUNTS_ENDED_CHILDREN = True  # whether their CPU time can still be read
STOP_SIGNAL = signal.SIGTERM  # sent by batch systems, and treated as Ctrl-C
# The guard's input closes when its owner ends. It then removes the folder and kills its group.
_GUARD = 'trap "" HUP INT TERM; read _; [ -z "$1" ] || rm -rf "$1" || rm -rf "$1"; kill -9 0'


class Group:
    """A process group that ends with its owner.

    The processes that its members start end too, and its scratch folder is removed.
    """

    def __init__(self, folder: str) -> None:
        command = ["/bin/sh", "-c", _GUARD, "guard", folder]
        quiet = subprocess.DEVNULL
        self.guard = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, process_group=0
        )

    def start(self, command: list[str], **settings: Any) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(command, process_group=self.guard.pid, **settings)

    def holds(self, process: int) -> bool:
        """Tell whether the process with this id is in the group."""
        return os.getpgid(process) == self.guard.pid

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.guard.pid, signal.SIGKILL)
        with self.guard:  # closes its pipe and waits
            self.guard.kill()


def python_with(pipe: Any, variables: dict[str, str]) -> tuple[str, dict[str, Any]]:
    """Return this interpreter, and the `Popen` settings that let it inherit the pipe."""
    return sys.executable, {"env": variables, "pass_fds": [pipe.fileno()]}


def inherited_pipe(descriptor: int) -> Any:
    """Open the pipe from the parent process. It is not passed on to further children."""
    os.set_inheritable(descriptor, False)
    return Connection(descriptor)


def ending(code: int) -> str:
    """Describe how a process with this exit code ended."""
    return f"exited with code {code}" if code >= 0 else f"was ended by {signal.Signals(-code).name}"


def was_killed(code: int | None) -> bool:
    """Tell whether a process with this exit code was ended from outside."""
    return code in (-signal.SIGKILL, -signal.SIGTERM)


def lock(file: IO[Any]) -> None:
    """Lock the file until it is closed.

    Raises BlockingIOError if it is already locked. Other failures may raise any OSError.
    """
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def may_have_children() -> bool:
    """Tell whether this process may have children.

    This is far quicker than listing them, which reads every process of the machine.
    """
    try:
        if hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def cpu_of_ended_children() -> float:
    """Return the CPU seconds, user and system, of the children that have ended."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime


def waits_and_faults() -> tuple[int, int]:
    """Count this process's voluntary context switches and its page reads from disk."""
    used = resource.getrusage(resource.RUSAGE_SELF)
    return used.ru_nvcsw, used.ru_majflt


def _read_queued_seconds(task: str) -> float | None:
    """Read the seconds that a thread has waited for a processor from its folder in /proc."""
    try:
        descriptor = os.open(f"{task}/schedstat", os.O_RDONLY)
    except OSError:
        return None
    try:
        return int(os.read(descriptor, 100).split()[1]) * 1e-9
    except (OSError, ValueError, IndexError):
        return None
    finally:
        os.close(descriptor)


def queued() -> float | None:
    """Return the seconds so far in which this thread was ready but had no processor.

    Returns None if the system does not report them, as on macOS.
    """
    return _read_queued_seconds("/proc/thread-self")


def queued_by_thread(process: int) -> dict[str, float]:
    """Return the seconds that each thread of a process has waited for a processor.

    All threads are read because MATLAB does not compute in its first thread.
    """
    found = {
        task.name: _read_queued_seconds(str(task))
        for task in Path(f"/proc/{process}/task").glob("*")
    }
    return {thread: seconds for thread, seconds in found.items() if seconds is not None}


def processor_name() -> str:
    with suppress(OSError):
        found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text("utf-8"))
        if found:
            return found[1].strip()
    with suppress(OSError, subprocess.SubprocessError):
        command = ["sysctl", "-n", "machdep.cpu.brand_string"]
        name = subprocess.run(command, capture_output=True, timeout=10).stdout
        if name.strip():
            return name.decode(errors="replace").strip()
    return platform.machine()


def as_typed(words: list[str]) -> str:
    """Join the words into a command for this system's shell."""
    return shlex.join(words)
