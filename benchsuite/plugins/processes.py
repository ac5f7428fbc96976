"""Child processes and scratch folders that cannot outlive their owner, even after kill -9."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, ClassVar, Self

from benchsuite.system import current as system


class ProcessGroup:
    """The processes that `start` starts, with all that they start in turn."""

    self_timed: ClassVar[set[system.Group]] = set()  # those that measure their own CPU time

    def __init__(self, *, scratch: bool = False, times_itself: bool = False) -> None:
        self._folder = mkdtemp(prefix="benchsuite-") if scratch else ""
        self._group = system.Group(self._folder)
        self._members: list[subprocess.Popen[bytes]] = []
        self._open = [True]  # two threads may close it at once, and only one can pop this
        if times_itself:
            self.self_timed.add(self._group)

    @property
    def folder(self) -> Path:
        if not self._folder:
            raise ValueError("this group has no scratch folder")
        return Path(self._folder).absolute()

    def start(self, command: list[str], **settings: Any) -> "subprocess.Popen[bytes]":
        member = self._group.start(command, stdin=subprocess.DEVNULL, **settings)
        self._members.append(member)
        return member

    def start_python(self, module: str, pipe: Any, **settings: Any) -> "subprocess.Popen[bytes]":
        """Run the module's `main` on the descriptor of this pipe, with our own `sys.path`."""
        path = [str(entry) for entry in sys.path]
        statements = [
            f"import gc, sys; sys.path[:] = {path!r}",
            # Imports make no garbage, and looking for some takes a tenth of their time.
            f"gc.disable(); from {module} import main; gc.freeze(); gc.enable()",
            f"main({pipe.fileno()})",
        ]
        python, own = system.python_with(pipe, dict(settings.get("env", os.environ)))
        return self.start([python, "-c", "\n".join(statements)], **settings | own)

    def close(self) -> None:
        try:
            self._open.pop()
        except IndexError:
            return
        self.self_timed.discard(self._group)
        self._group.kill()
        for member in self._members:
            with member:  # waits for it
                member.kill()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def fate(process: "subprocess.Popen[bytes]") -> str:
    """Say how a process ended, as the end of a sentence."""
    try:
        code = process.wait(2)
    except subprocess.TimeoutExpired:
        return "closed its pipe"
    return system.ending(code)
