"""Which files a MATLAB solver can call, and in which order their folders are searched.

The working folder comes first, as always in MATLAB. Then come the solver's own folder, the folders
whose functions it calls, the built-in functions, and the other folders.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

from benchsuite.plugins.matlab import sources
from benchsuite.plugins.matlab.sources import CODE, is_special, text_of, usage
from benchsuite.system.home import expanded

_BY_NAME = {"feval", "eval", "evalc", "evalin", "str2func"}  # these can call anything
_PATH_VARIABLES = ("MATLABPATH", "OCTAVE_PATH")


class Function(NamedTuple):
    """A file, or the files of a class or a package, under the name that calls it."""

    name: str
    home: Path  # the folder that must be on the path
    files: tuple[Path, ...]
    private: bool


class SearchPath(NamedTuple):
    first: list[Path]
    last: list[Path]  # behind the built-in functions
    doubts: list[str]  # about names that it calls, and that several files have


def _home(file: Path) -> Path:
    folder = file.parent
    while is_special(folder.name):
        folder = folder.parent
    return folder


def _functions(files: Iterable[Path]) -> dict[str, list[Function]]:
    grouped: dict[tuple[str, Path, bool], list[Path]] = {}
    for file in files:
        if CODE.fullmatch(file.suffix):
            first = file.relative_to(_home(file)).parts[0]
            name = first[1:] if first[0] in "@+" else file.stem
            grouped.setdefault((name, _home(file), first == "private"), []).append(file)
    found: dict[str, list[Function]] = {}
    for (name, home, private), own in grouped.items():
        found.setdefault(name, []).append(Function(name, home, tuple(own), private))
    return found


def _content(function: Function) -> list[bytes]:
    return [file.read_bytes() for file in function.files]


@dataclass(frozen=True)
class Helpers:
    file: Path  # the solver
    root: Path  # the folder in or below which it was found
    working: Path

    @cached_property
    def _tree(self) -> list[Path]:
        return list(sources.files_under(self.root))

    @cached_property
    def _at_hand(self) -> list[Path]:
        """The code in the working folder."""
        return [
            f for f in sources.files_under(self.working, deep=False) if CODE.fullmatch(f.suffix)
        ]

    @cached_property
    def _index(self) -> dict[str, list[Function]]:
        return _functions(dict.fromkeys([*self._at_hand, *self._tree]))

    def _rank(self, function: Function) -> int:
        """0 in the working folder, 1 in the solver's, 2 below that, and 3 elsewhere."""
        own = self.file.parent
        if function.home in (self.working, own):
            return int(function.home != self.working)
        return 2 if function.home.is_relative_to(own) else 3

    def _meanings(self, name: str, caller: Path) -> list[Function]:
        """What the caller may mean by the name, with the likeliest first."""
        home = _home(caller)
        found = self._index.get(name, [])
        private = [one for one in found if one.private and one.home == home]
        public = [one for one in found if not one.private]
        if private or not public:
            return private
        nearest = min(filter(None, map(self._rank, public)), default=0)
        likely = [one for one in public if self._rank(one) <= nearest or one.home == home]
        return sorted(likely, key=lambda one: -len(os.path.commonpath([one.home, home])))

    def _walk(
        self, names: Callable[[Path], Iterable[str]], most: int | None
    ) -> Iterator[list[Function]]:
        """The meanings of each name on the way from the solver. It follows the `most` likeliest."""
        queue, seen = [self.file], {self.file}
        for caller in queue:
            for name in sorted(self._index.keys() & names(caller)):
                meanings = self._meanings(name, caller)
                if meanings:
                    yield meanings
                new = [f for one in meanings[:most] for f in one.files if f not in seen]
                seen.update(new)
                queue += new

    @cached_property
    def _mentioned(self) -> list[Path]:
        """The solver, and whatever it may reach by a name in its code."""
        walk = self._walk(lambda file: usage(text_of(file)).words, None)
        reached = [file for meanings in walk for one in meanings for file in one.files]
        return list(dict.fromkeys([self.file, *reached]))

    @cached_property
    def _visible(self) -> list[Path]:
        """All below the root, but for the other solvers and their folders that it does not name."""
        others = {f for f in self._tree if sources.is_solver(f)} - set(self._mentioned)
        theirs = {
            other.parent
            for other in others
            if not any(file.is_relative_to(other.parent) for file in self._mentioned)
        }
        return [f for f in self._tree if f not in others and theirs.isdisjoint(f.parents)]

    def _added(self) -> Iterator[Path]:
        """The files in folders that the environment or the solver puts on the path."""
        for variable in _PATH_VARIABLES:
            for folder in filter(None, os.environ.get(variable, "").split(":")):
                yield from sources.files_under(Path(folder), deep=False)
        for file in self._mentioned:
            code = usage(text_of(file))
            for place, base in product(filter(None, code.places), (self.working, file.parent)):
                with suppress(OSError, RuntimeError, ValueError):  # the text names no path
                    path = (base / expanded(place)).resolve()
                    deep = "genpath" in code.words and len(path.parts) > 2
                    yield from sources.files_under(path, deep)
                    yield from filter(Path.is_file, (path, path.with_suffix(".m")))

    @cached_property
    def files(self) -> list[Path]:
        """Every file that may run or be read, beside the solver's own."""
        by_name = any(usage(text_of(file)).words & _BY_NAME for file in self._mentioned)
        at_hand = [file for file in self._at_hand if by_name and not sources.is_solver(file)]
        added = [file for file in self._added() if CODE.fullmatch(file.suffix)]
        found = dict.fromkeys([*self._visible, *self._mentioned, *at_hand, *added])
        return [file for file in found if file != self.file]

    def names(self) -> list[str]:
        """Of the functions that might stand in for built-in ones."""
        return sorted(name for name, found in self._index.items() if any(map(self._rank, found)))

    def _shown(self, function: Function) -> str:
        file = function.files[0]
        if function.home == self.working:
            return f"./{file.relative_to(self.working)}"
        return str(file.relative_to(self.root.parent))

    def _doubt(self, meanings: list[Function], order: list[Path]) -> str | None:
        if len(meanings) == 1:
            return None
        ran = min(
            meanings, key=lambda one: order.index(one.home) if one.home in order else len(order)
        )
        rival = next((one for one in meanings if _content(one) != _content(ran)), None)
        if rival is None:
            return None
        return f"{ran.name} is both {self._shown(ran)}, which ran, and {self._shown(rival)}"

    def search_path(self, built_in: set[str]) -> SearchPath:
        """A folder with a stand-in for a built-in function is on it only if the solver needs it."""
        calls = list(self._walk(lambda file: usage(text_of(file)).calls - built_in, 1))
        called = sorted((meanings[0] for meanings in calls), key=self._rank)
        homes = dict.fromkeys([self.file.parent, *(one.home for one in called)])
        first = [home for home in homes if home.is_relative_to(self.root)]
        stand_ins = {one.home for name in built_in for one in self._index[name] if not one.private}
        own_first = sorted(
            self._visible, key=lambda file: not file.is_relative_to(self.file.parent)
        )
        last = [h for h in dict.fromkeys(map(_home, own_first)) if h not in {*first, *stand_ins}]
        words = usage(text_of(self.file)).words
        if "addpath" in words and "genpath" not in words:  # it chooses for itself
            calls = [meanings for meanings in calls if not all(map(self._rank, meanings))]
        doubts = (self._doubt(meanings, [self.working, *first]) for meanings in calls)
        return SearchPath(first, last, list(dict.fromkeys(filter(None, doubts))))
