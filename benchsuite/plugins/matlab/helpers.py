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
    """Return the folder that must be on the path for MATLAB to find this file."""
    folder = file.parent
    while is_special(folder.name):
        folder = folder.parent
    return folder


def _functions(files: Iterable[Path]) -> dict[str, list[Function]]:
    """Group code files into functions, by the name that calls them."""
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
    """The files that one MATLAB solver may use."""

    file: Path  # the solver
    root: Path  # the folder in or below which it was found
    working: Path

    @cached_property
    def _tree(self) -> list[Path]:
        """List the code and data files under the root."""
        return list(sources.files_under(self.root))

    @cached_property
    def _working_files(self) -> list[Path]:
        """List the code files in the working folder."""
        return [
            f for f in sources.files_under(self.working, deep=False) if CODE.fullmatch(f.suffix)
        ]

    @cached_property
    def _index(self) -> dict[str, list[Function]]:
        return _functions(dict.fromkeys([*self._working_files, *self._tree]))

    def _rank(self, function: Function) -> int:
        """Rank by folder: 0 the working one, 1 the solver's, 2 below that, 3 elsewhere."""
        own = self.file.parent
        if function.home in (self.working, own):
            return int(function.home != self.working)
        return 2 if function.home.is_relative_to(own) else 3

    def _candidates(self, name: str, caller: Path) -> list[Function]:
        """List the functions that the caller may mean by a name, the likeliest first."""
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
        """Follow calls from the solver, and yield the candidate functions for each name.

        Only the `most` likeliest candidates are followed further, or all if it is None.
        """
        queue, seen = [self.file], {self.file}
        for caller in queue:
            for name in sorted(self._index.keys() & names(caller)):
                candidates = self._candidates(name, caller)
                if candidates:
                    yield candidates
                new = [f for one in candidates[:most] for f in one.files if f not in seen]
                seen.update(new)
                queue += new

    @cached_property
    def _mentioned(self) -> list[Path]:
        """List the solver's file, and every file that it may reach by a name in its code."""
        walk = self._walk(lambda file: usage(text_of(file)).words, None)
        reached = [file for candidates in walk for one in candidates for file in one.files]
        return list(dict.fromkeys([self.file, *reached]))

    @cached_property
    def _visible(self) -> list[Path]:
        """List the files under the root, except unused other solvers and their folders."""
        others = {f for f in self._tree if sources.is_solver(f)} - set(self._mentioned)
        other_folders = {
            other.parent
            for other in others
            if not any(file.is_relative_to(other.parent) for file in self._mentioned)
        }
        return [f for f in self._tree if f not in others and other_folders.isdisjoint(f.parents)]

    def _added(self) -> Iterator[Path]:
        """Yield the files in folders that the environment or the solver puts on the path."""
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
        """List every file that may run or be read, apart from the solver's own."""
        by_name = any(usage(text_of(file)).words & _BY_NAME for file in self._mentioned)
        working_files = [
            file for file in self._working_files if by_name and not sources.is_solver(file)
        ]
        added = [file for file in self._added() if CODE.fullmatch(file.suffix)]
        found = dict.fromkeys([*self._visible, *self._mentioned, *working_files, *added])
        return [file for file in found if file != self.file]

    def names(self) -> list[str]:
        """List the names of the functions that might shadow built-in ones."""
        return sorted(name for name, found in self._index.items() if any(map(self._rank, found)))

    def _shown(self, function: Function) -> str:
        """Return a function's path as messages show it."""
        file = function.files[0]
        if function.home == self.working:
            return f"./{file.relative_to(self.working)}"
        return str(file.relative_to(self.root.parent))

    def _ambiguity_note(self, candidates: list[Function], order: list[Path]) -> str | None:
        """Return a note if files with different contents share a name, or else None."""
        if len(candidates) == 1:
            return None
        ran = min(
            candidates, key=lambda one: order.index(one.home) if one.home in order else len(order)
        )
        rival = next((one for one in candidates if _content(one) != _content(ran)), None)
        if rival is None:
            return None
        return f"{ran.name} is both {self._shown(ran)}, which ran, and {self._shown(rival)}"

    def search_path(self, built_in: set[str]) -> SearchPath:
        """Order the folders of the solver's search path.

        A folder that shadows a built-in function is included only if the solver needs it.
        """
        calls = list(self._walk(lambda file: usage(text_of(file)).calls - built_in, 1))
        called = sorted((candidates[0] for candidates in calls), key=self._rank)
        homes = dict.fromkeys([self.file.parent, *(one.home for one in called)])
        first = [home for home in homes if home.is_relative_to(self.root)]
        shadowing = {one.home for name in built_in for one in self._index[name] if not one.private}
        own_first = sorted(
            self._visible, key=lambda file: not file.is_relative_to(self.file.parent)
        )
        last = [h for h in dict.fromkeys(map(_home, own_first)) if h not in {*first, *shadowing}]
        words = usage(text_of(self.file)).words
        if "addpath" in words and "genpath" not in words:  # it chooses for itself
            calls = [candidates for candidates in calls if not all(map(self._rank, candidates))]
        doubts = (self._ambiguity_note(candidates, [self.working, *first]) for candidates in calls)
        return SearchPath(first, last, list(dict.fromkeys(filter(None, doubts))))
