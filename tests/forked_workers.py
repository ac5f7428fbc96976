"""Forks that stand in for new interpreters as workers and for trial imports.

They come from a process that has only imported the package, so they know as little of a command as
a new interpreter would.
"""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np

from benchsuite.plugins.processes import ProcessGroup

# These act when Python or a library starts, so another value needs a new interpreter.
READ_AT_START = "PYTHON", "NUMBA_CACHE", "NUMBA_DISABLE", "LANG", "LC_", "TMPDIR"
START_INTERPRETER = ProcessGroup.start_python


def read_at_start(variables):
    return {name: value for name, value in variables.items() if name.startswith(READ_AT_START)}


class Fork:
    """As much of `subprocess.Popen` as the package uses."""

    def __init__(self, address, request, descriptors):
        self.line = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.line.connect(address)
        socket.send_fds(self.line, [json.dumps(request).encode()], descriptors)
        self.pid = int(self.line.recv(20))
        self.returncode = None

    def poll(self, seconds=0):
        if self.returncode is None and select.select([self.line], [], [], seconds)[0]:
            self.returncode = int(self.line.recv(20) or self.returncode or 0)
        return self.returncode

    def wait(self, timeout=300):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired("fork", timeout)
        return self.returncode

    def kill(self):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.wait()
        self.line.close()


def _work(request, pipe, errors):
    code = 0
    try:
        np.random.seed()  # noqa: NPY002 - as in a new interpreter
        os.chdir(request["folder"])
        sys.path[:] = request["path"]
        os.environ.clear()
        os.environ.update(request["variables"])
        for output in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY) if request["quiet"] else errors, output)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        import_module(request["module"]).main(pipe)
    except KeyboardInterrupt:  # as an interpreter ends
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        code = 1
        traceback.print_exc()
    finally:
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        os._exit(code)


def _watch(line):
    """Start one worker, and tell its process id and then its exit code."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    message, descriptors, _, _ = socket.recv_fds(line, 1 << 20, 2)
    request = json.loads(message)
    worker = os.fork()
    if worker == 0:
        line.close()
        os.setpgid(0, request["group"])
        _work(request, *descriptors)
    os.setpgid(worker, request["group"])
    for descriptor in descriptors:
        os.close(descriptor)
    line.send(b"%d" % worker)
    line.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1]))


def serve(address):
    """Start a process that forks workers on request, until this one ends."""
    door = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    door.bind(address)
    door.listen()
    parent = os.getpid()
    if os.fork():
        door.close()
        return
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while os.getppid() == parent:
        if select.select([door], [], [], 0.2)[0]:
            with door.accept()[0] as line:
                if os.fork() == 0:
                    door.close()
                    try:
                        _watch(line)
                    finally:
                        os._exit(0)
    os._exit(0)


def start_by_fork(address):
    """Make a replacement for `ProcessGroup.start_python`."""
    usual = read_at_start(os.environ)

    def start_python(group, module, pipe, **settings):
        variables = dict(settings.get("env", os.environ))
        if read_at_start(variables) != usual:
            return START_INTERPRETER(group, module, pipe, **settings)
        request = {
            "module": module,
            "folder": str(Path.cwd()),
            "path": list(map(str, sys.path)),
            "variables": variables,
            "quiet": settings["stdout"] == subprocess.DEVNULL,
            "group": group._group.guard.pid,
        }
        fork = Fork(address, request, [pipe.fileno(), 2])
        group._members.append(fork)
        return fork

    return start_python
