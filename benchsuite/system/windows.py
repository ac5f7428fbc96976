"""Windows. The docstrings of `posix.py` hold here too."""

import sys

assert sys.platform == "win32"

import ctypes
import msvcrt
import os
import platform
import signal
import subprocess
import winreg
from contextlib import suppress
from ctypes import wintypes
from multiprocessing.connection import PipeConnection
from typing import IO, Any

import psutil

CPU_STEP = 1 / 64
COUNTS_ENDED_CHILDREN = False
STOP_SIGNAL = signal.SIGBREAK
_CREATE_SUSPENDED = 0x4
_EXTENDED_LIMITS = 9
_KILL_ON_JOB_CLOSE = 0x2000
_QUERY_LIMITED_INFORMATION = 0x1000
_ENDED_BY_JOB = 0xE0000009  # our own exit code for the processes of a group that is killed
_CONSOLE_CLOSED = 0xC000013A
_FAULTS = {0xC0000005: "an access violation", 0xC00000FD: "a stack overflow", 0xC0000409: "abort"}

_KERNEL = ctypes.WinDLL("kernel32", use_last_error=True)
_KERNEL.CreateJobObjectW.restype = _KERNEL.OpenProcess.restype = wintypes.HANDLE


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are used."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set_limits", ctypes.c_size_t * 2),
        ("process_limit", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", wintypes.DWORD * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits", ctypes.c_size_t * 4),
    )


def _require(succeeded: Any) -> None:
    """Raise the last Windows error if a call has failed."""
    if not succeeded:
        raise ctypes.WinError(ctypes.get_last_error())


class Group:
    """A Job Object, which ends its processes when its owner's handle closes.

    Nothing is left then to remove the scratch folder, so after a kill it stays in TEMP.
    """

    def __init__(self, folder: str) -> None:
        self._job = wintypes.HANDLE(_KERNEL.CreateJobObjectW(None, None))
        _require(self._job)
        limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
        size = ctypes.sizeof(limits)
        _require(
            _KERNEL.SetInformationJobObject(self._job, _EXTENDED_LIMITS, ctypes.byref(limits), size)
        )

    def start(self, command: list[str], **settings: Any) -> "subprocess.Popen[bytes]":
        """Start a process in the job.

        It is suspended until it is in the job, so that none of its children escapes. It gets a new
        process group, so that Ctrl-C reaches only the owner.
        """
        flags = _CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP
        member: Any = subprocess.Popen(command, creationflags=flags, **settings)
        try:
            _require(_KERNEL.AssignProcessToJobObject(self._job, wintypes.HANDLE(member._handle)))
            psutil.Process(member.pid).resume()
        except BaseException:
            member.kill()
            raise
        return member

    def holds(self, process: int) -> bool:
        handle = wintypes.HANDLE(_KERNEL.OpenProcess(_QUERY_LIMITED_INFORMATION, False, process))
        _require(handle)
        inside = wintypes.BOOL()
        _KERNEL.IsProcessInJob(handle, self._job, ctypes.byref(inside))
        _KERNEL.CloseHandle(handle)
        return bool(inside)

    def kill(self) -> None:
        _KERNEL.TerminateJobObject(self._job, wintypes.UINT(_ENDED_BY_JOB))
        _KERNEL.CloseHandle(self._job)


def python_with(pipe: Any, variables: dict[str, str]) -> tuple[str, dict[str, Any]]:
    """Return the base interpreter, and the `Popen` settings that let it inherit the pipe.

    A virtual environment's python.exe only starts another process. `multiprocessing` avoids it in
    the same way.
    """
    executable = getattr(sys, "_base_executable", sys.executable)
    if executable != sys.executable:
        variables = variables | {"__PYVENV_LAUNCHER__": sys.executable}
    os.set_handle_inheritable(pipe.fileno(), True)
    handles = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [pipe.fileno()]})
    return executable, {"env": variables, "startupinfo": handles}


def inherited_pipe(descriptor: int) -> Any:
    os.set_handle_inheritable(descriptor, False)
    return PipeConnection(descriptor)


def ending(code: int) -> str:
    return f"was ended by {_FAULTS[code]}" if code in _FAULTS else f"exited with code {code}"


def was_killed(code: int | None) -> bool:
    """Tell whether a process with this exit code was ended from outside.

    The program that ends it chooses the code: 1 for taskkill, -1 for PowerShell, 15 for psutil.
    """
    return code in (1, 15, 0xFFFFFFFF, _CONSOLE_CLOSED)


def lock(file: IO[Any]) -> None:
    try:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    except PermissionError:
        raise BlockingIOError from None


def may_have_children() -> bool:
    return True


def cpu_of_ended_children() -> float:
    """Return 0, because Windows does not add up the CPU time of ended children."""
    return 0.0


def waits_and_faults() -> tuple[int, int]:
    return 0, 0


def queued() -> float | None:
    return None


def queued_by_thread(process: int) -> dict[str, float]:
    return {}


def processor_name() -> str:
    place = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
    with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
        return str(winreg.QueryValueEx(key, "ProcessorNameString")[0]).strip()
    return platform.machine()


def as_typed(words: list[str]) -> str:
    return subprocess.list2cmdline(words)
