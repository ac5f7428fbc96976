"""Forks that stand in for new interpreters as workers and for trial imports.

They are made before a command starts, so they know as little of it as a new interpreter would.
"""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from benchsuite.plugins.processes import ProcessGroup

SPARES = 3  # any further process is a new interpreter


class Spare:
    """As much of `subprocess.Popen` as the package uses."""

    def __init__(self, others):
        self.line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self.returncode = None
        self.pid = os.fork()
        if self.pid == 0:
            for spare in (self, *others):
                spare.line.close()
            _serve(theirs)
        theirs.close()

    def begin(self, group, module, pipe, settings):
        os.setpgid(self.pid, group)
        quiet = settings["stdout"] == subprocess.DEVNULL
        request = [module, str(Path.cwd()), sys.path, dict(settings.get("env", os.environ)), quiet]
        socket.send_fds(self.line, [json.dumps(request).encode()], [pipe.fileno()])
        self.line.close()

    def poll(self):
        if self.returncode is None:
            ended, status = os.waitpid(self.pid, os.WNOHANG)
            if ended:
                self.returncode = os.waitstatus_to_exitcode(status)
        return self.returncode

    def wait(self, timeout=300):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired("spare", timeout)
            time.sleep(0.002)
        return self.returncode

    def kill(self):
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.wait()


def _serve(line):
    code = 0
    try:
        request, descriptors, _, _ = socket.recv_fds(line, 1 << 20, 1)
        line.close()
        if request:
            module, folder, sys.path[:], variables, quiet = json.loads(request)
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(variables)
            if quiet:
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            os.dup2(2, 1)
            import_module(module).main(descriptors[0])
    except BaseException:
        code = 1
        traceback.print_exc()
    finally:
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        os._exit(code)


def keep_spares():
    spares = []
    for _ in range(SPARES):
        spares.append(Spare(spares))
    start_interpreter = ProcessGroup.start_python

    def start_python(group, module, pipe, **settings):
        try:
            spare = spares.pop()
        except IndexError:
            return start_interpreter(group, module, pipe, **settings)
        spare.begin(group._group.guard.pid, module, pipe, settings)
        group._members.append(spare)
        return spare

    ProcessGroup.start_python = start_python
