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
STOP_SIGNAL = signal.SIGTERM  # a batch system's, which counts as Ctrl-C
# The guard's input closes when its owner ends. It then removes the folder and kills its group.
_GUARD = 'trap "" HUP INT TERM; read _; [ -z "$1" ] || rm -rf "$1" || rm -rf "$1"; kill -9 0'


class Group:
    """Processes that end with their owner, with all that they start, and their scratch folder."""

    def __init__(self, folder: str) -> None:
        command = ["/bin/sh", "-c", _GUARD, "guard", folder]
        quiet = subprocess.DEVNULL
        self.guard = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, process_group=0
        )

    def start(self, command: list[str], **settings: Any) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(command, process_group=self.guard.pid, **settings)

    def holds(self, process: int) -> bool:
        return os.getpgid(process) == self.guard.pid

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.guard.pid, signal.SIGKILL)
        with self.guard:  # closes its pipe and waits
            self.guard.kill()


def python_with(pipe: Any, variables: dict[str, str]) -> tuple[str, dict[str, Any]]:
    """This interpreter, and the settings of `Popen` under which it inherits the pipe."""
    return sys.executable, {"env": variables, "pass_fds": [pipe.fileno()]}


def inherited_pipe(descriptor: int) -> Any:
    """It is not passed on to further children."""
    os.set_inheritable(descriptor, False)
    return Connection(descriptor)


def ending(code: int) -> str:
    return f"exited with code {code}" if code >= 0 else f"was ended by {signal.Signals(-code).name}"


def was_killed(code: int | None) -> bool:
    """Whether a process with this exit code was ended from outside."""
    return code in (-signal.SIGKILL, -signal.SIGTERM)


def lock(file: IO[Any]) -> None:
    """Until the file is closed. Raises BlockingIOError if another has it, or else any OSError."""
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def may_have_children() -> bool:
    """Far quicker than looking for them, which reads every process of the machine."""
    try:
        if hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def cpu_of_ended_children() -> float:
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime


def waits_and_faults() -> tuple[int, int]:
    """How often this process has given up the processor by itself, and read a page from disk."""
    used = resource.getrusage(resource.RUSAGE_SELF)
    return used.ru_nvcsw, used.ru_majflt


def _queued(task: str) -> float | None:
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
    """The seconds so far in which this thread was ready and had no processor.

    None where the system does not tell, as on macOS.
    """
    return _queued("/proc/thread-self")


def queued_by_thread(process: int) -> dict[str, float]:
    """The same for each thread of a process. MATLAB does not compute in its first."""
    found = {task.name: _queued(str(task)) for task in Path(f"/proc/{process}/task").glob("*")}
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
    """A command for this system's shell."""
    return shlex.join(words)
