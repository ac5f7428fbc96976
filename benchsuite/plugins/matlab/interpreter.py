"""One MATLAB or Octave process, which serves this process for as long as both live.

They talk through files alone, which is the one way that every system and both interpreters have.
"""

import atexit
import os
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from threading import Lock
from time import monotonic, sleep
from typing import Any

import numpy as np

from benchsuite.errors import Skip, SolverError
from benchsuite.model.arrays import Array
from benchsuite.model.threads import ENVIRONMENT
from benchsuite.plugins.processes import ProcessGroup, fate

CHOICE = "BENCHSUITE_MATLAB"
DRIVER = Path(__file__).with_name("benchsuite_serve.m")
_OCTAVE_FLAGS = ["--norc", "--no-history", "--no-line-editing", "--no-window-system", "--quiet"]
MIN_POLL_SECONDS, MAX_POLL_SECONDS = 2e-4, 0.02  # seconds between two looks for a reply
_HOME = "BENCHSUITE_SCRATCH"
# On Octave, which may have no graphics, these do nothing and return []. `set` and `get` take that.
_DRAWING = """
    figure axes gca gcf newplot subplot tiledlayout nexttile clf cla close drawnow shg hold grid box
    axis xlim ylim zlim xticks yticks xticklabels yticklabels yyaxis view caxis clim colorbar
    colormap shading title sgtitle xlabel ylabel zlabel legend text annotation plot plot3 plotyy
    line xline yline semilogx semilogy loglog polar polarplot stem stem3 stairs errorbar scatter
    scatter3 bar barh area fill patch rectangle quiver histogram cdfplot mesh surf contour contourf
    pcolor image imagesc spy fplot saveas savefig print exportgraphics waitbar
"""


@dataclass(frozen=True)
class Executable:
    path: str

    @property
    def is_octave(self) -> bool:
        return "octave" in Path(self.path).name.lower()

    @property
    def command(self) -> list[str]:
        if self.is_octave:
            return [self.path, *_OCTAVE_FLAGS, "--eval", DRIVER.stem]
        # A user's startup.m runs first, and may leave the scratch folder.
        return [self.path, "-singleCompThread", "-batch", f"cd(getenv('{_HOME}')); {DRIVER.stem}"]


def find_program() -> Executable | None:
    """Find the interpreter that BENCHSUITE_MATLAB names, or else MATLAB, or else Octave."""
    chosen = os.environ.get(CHOICE, "")
    known = {"": ["matlab", "octave-cli", "octave"], "octave": ["octave-cli", "octave"]}
    for name in known.get(chosen, [chosen]):
        path = shutil.which(name)
        if path is not None:
            return Executable(os.path.abspath(path))  # noqa: PTH100 - a link's own name matters
    return None


def obstacle() -> str | None:
    """Return the reason why no interpreter can run, or None if one is found."""
    if find_program() is not None:
        return None
    advice = "install Octave, as with `apt install octave` or `brew install octave`"
    if os.environ.get(CHOICE):
        return f"{CHOICE} names {os.environ[CHOICE]}, which was not found; unset it, or {advice}"
    return f"needs MATLAB or Octave on the path; {advice}"


def installation() -> list[object]:
    """Return facts that change when the interpreter is upgraded or swapped. It is not started."""
    program = find_program()
    if program is None:
        return []
    file = Path(program.path).resolve()
    return [str(file), file.stat().st_size, int(file.stat().st_mtime)]


def to_bytes(text: str) -> Array:
    return np.frombuffer(text.encode(errors="surrogateescape"), np.uint8)


def to_text(value: Array) -> str:
    return np.asarray(value, np.uint8).tobytes().decode(errors="replace")


def as_cell(values: list[Any]) -> Any:
    cell = np.empty(len(values), object)
    for place, value in enumerate(values):
        cell[place] = value
    return cell


def _without_graphics(home: Path) -> Path:
    """Write drawing functions that do nothing, and return their folder."""
    folder = home / "graphics"
    folder.mkdir()
    for name in _DRAWING.split():
        body = "varargout = cell(1, nargout);"
        (folder / f"{name}.m").write_text(f"function varargout = {name}(varargin)\n{body}\nend\n")
    return folder


class Interpreter:
    def __init__(self, program: Executable) -> None:
        self.name = "Octave" if program.is_octave else "MATLAB"
        self._group = ProcessGroup(scratch=True, times_itself=True)
        self._home = self._group.folder
        self._copies: dict[object, Path] = {}
        self._replies = 0
        self._is_open = True
        try:
            shutil.copy(DRIVER, self._home)
            self.stand_ins = [_without_graphics(self._home)] if program.is_octave else []
            for counter in ("go", "done"):
                (self._home / counter).touch()
            places = dict.fromkeys(("TMPDIR", "TEMP", "TMP", _HOME), str(self._home))
            self.process = self._group.start(
                program.command, cwd=self._home, env=os.environ | ENVIRONMENT | places, stdout=2
            )
            self.name += f" {to_text(self._reply('as it started')['version'])}"
        except BaseException:
            self.close()
            raise

    def searchable(self, folder: Path, owner: object) -> Path:
        """Return the folder, or the owner's copy if the search path cannot hold its name."""
        if not set(str(folder)) & {os.pathsep, "*"}:
            return folder
        if owner not in self._copies:
            copy = self._home / f"folder{len(self._copies)}"
            self._copies[owner] = shutil.copytree(folder, copy, ignore_dangling_symlinks=True)
        return self._copies[owner]

    def _reply(self, when: str) -> dict[str, Any]:
        """Wait for the next reply and load it. `when` ends the message if the process dies."""
        from scipy.io import loadmat

        began = monotonic()
        while (self._home / "done").stat().st_size == self._replies:
            if self.process.poll() is not None:
                raise SolverError(f"{self.name} {fate(self.process)} {when}")
            sleep(min(max((monotonic() - began) / 20, MIN_POLL_SECONDS), MAX_POLL_SECONDS))
        self._replies += 1
        return loadmat(self._home / "reply.mat")

    def ask(self, request: dict[str, Any], file: Path) -> dict[str, Any]:
        """Send a request and wait for the reply. Close the interpreter if that fails."""
        from scipy.io import savemat

        try:
            savemat(self._home / "request.mat", request, long_field_names=True, oned_as="column")
            with (self._home / "go").open("ab") as counter:
                counter.write(b"1")
            return self._reply(f"while it ran {file.name}")
        except BaseException:  # such as Ctrl-C: whatever it is doing, nobody waits for it now
            self.close()
            raise

    def built_in(self, names: list[str], file: Path) -> set[str]:
        """Return those of the names for which the interpreter has its own functions."""
        reply = self.ask({"names": as_cell([to_bytes(name) for name in names])}, file)
        if "known" not in reply:
            raise SolverError(f"{self.name} failed: {to_text(reply['message'])}")
        return set(compress(names, reply["known"].ravel()))

    @property
    def is_running(self) -> bool:
        return self._is_open and self.process.poll() is None

    def close(self) -> None:
        self._group.close()
        self._is_open = False


LOCK = Lock()  # held for the whole of a call
_RUNNING: dict[int, Interpreter] = {}  # by its owner, as a fork must not share it


def shared(preparing: Callable[[], AbstractContextManager[Any]]) -> Interpreter:
    """Return this process's interpreter. If none runs, start one inside `preparing`."""
    found = _RUNNING.get(os.getpid())
    if found is not None and found.is_running:
        return found
    close()
    program = find_program()
    if program is None:
        raise Skip(obstacle())
    with preparing():
        _RUNNING[os.getpid()] = Interpreter(program)
    return _RUNNING[os.getpid()]


@atexit.register
def close() -> None:
    if os.getpid() in _RUNNING:
        _RUNNING.pop(os.getpid()).close()
