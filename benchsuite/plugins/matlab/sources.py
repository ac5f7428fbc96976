"""Reading MATLAB files: the marker line, and the names that the code uses."""

import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from benchsuite.files.text import decode

# The problem, what it is to derive in brackets, the options, and the comment below.
MARKER = re.compile(
    r"^[ \t]*[%#]+[ \t]*benchsuite[ \t]*:[ \t]*([^\s(]*)(?:\(([^)\n]*)\))?(.*)\n"
    r"(?:[ \t]*[%#]+(.*))?",
    re.M | re.I,
)
CODE = re.compile(r"\.(m|p|mlx|oct|mex\w*)")
DATA = (".mat", ".csv", ".txt", ".dat")
# A quote behind a name or a bracket transposes, and any other opens a text.
_TEXT_OR_COMMENT = re.compile(
    r"""(?<![\w)\]}.'])'((?:[^'\n]|'')*)'|"((?:[^"\n]|"")*)"|"""
    r"^[ \t]*%\{[ \t]*$(?s:.*?)^[ \t]*%\}|[%#].*",
    re.M,
)
_WORD = re.compile(r"(?<![\w.])[A-Za-z]\w*")
_BOUND = re.compile(  # what is assigned, and what a function's first line names
    r"(?<![\w.])([A-Za-z]\w*)\s*=(?!=)|\[([^\]\n]*)\]\s*=(?!=)|^\s*function\b(.*)|@\(([^)]*)\)",
    re.M,
)
_CHANGES_PATH = re.compile(r"\b(?:addpath|cd|run)\b(.*)")


class Usage(NamedTuple):
    calls: frozenset[str]  # names that are no variables and no local functions
    words: frozenset[str]  # every name outside comments, those in texts included
    places: tuple[str, ...]  # the folders and scripts that it names to addpath, cd or run


@lru_cache(maxsize=4096)
def _text(file: Path, changed: int, size: int) -> str:
    """Read a file's text. `changed` and `size` only serve as keys of the cache."""
    return decode(file.read_bytes()).replace("\r\n", "\n").replace("\r", "\n") + "\n"


def text_of(file: Path) -> str:
    """Return the text of a `.m` file, or "" for any other file, such as compiled code."""
    if file.suffix != ".m":
        return ""
    status = file.stat()
    return _text(file, status.st_mtime_ns, status.st_size)


def is_solver(file: Path) -> bool:
    return os.access(file, os.R_OK) and MARKER.search(text_of(file)) is not None


def _texts(code: str) -> list[str]:
    """List the string literals in MATLAB code. A comment gives an empty string."""
    return [found[1] or found[2] or "" for found in _TEXT_OR_COMMENT.finditer(code)]


def _places(code: str) -> Iterator[str]:
    """Yield the folders and scripts that the code passes to addpath, cd or run."""
    for line in _CHANGES_PATH.findall(code):
        texts = [text for text in _texts(line) if text not in ("", "fullpath", "-end", "-begin")]
        yield from texts or line.replace(";", " ").split()[:1]  # as in: addpath lib
        if len(texts) > 1 or "mfilename" in line:  # as in: fullfile(here, '..', 'lib')
            yield "/".join(text.strip("/") for text in texts)


@lru_cache(maxsize=4096)
def usage(text: str) -> Usage:
    """Find the functions, names and paths that MATLAB code uses."""
    code = _TEXT_OR_COMMENT.sub(lambda found: found[0] if found[0][0] in "'\"" else "", text)
    bare = _TEXT_OR_COMMENT.sub("0", code)
    bound = set(_WORD.findall(" ".join(map(" ".join, _BOUND.findall(bare)))))
    named = {text for text in _texts(code) if text.isidentifier()}  # as for feval
    calls = (set(_WORD.findall(bare)) | named) - bound
    return Usage(
        frozenset(calls), frozenset(re.findall(r"[A-Za-z]\w*", code)), tuple(_places(code))
    )


def is_special(name: str) -> bool:
    """Tell whether this is the name of a private, class or package folder.

    MATLAB finds those from the folder above them.
    """
    return name == "private" or name.startswith(("@", "+"))


def files_under(folder: Path, deep: bool = True) -> Iterator[Path]:
    """Yield MATLAB code and data, skipping hidden folders, results and Python environments.

    Unless it is `deep`, only what MATLAB finds from the folder itself.
    """
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = Path(parent).resolve()
        foreign = Path(parent) != folder and {"records.jsonl", "pyvenv.cfg"} & set(names)
        if real in seen or foreign:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(n for n in folders if not n.startswith(".") and (deep or is_special(n)))
        for file in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if (CODE.fullmatch(file.suffix) or file.suffix in DATA) and file.is_file():
                yield file


def solvers_below(folder: Path) -> list[Path]:
    """List the solvers in sub-folders, skipping folders and files whose names start with _."""
    found = []
    for file in files_under(folder):
        *above, name = file.relative_to(folder).parts
        hidden = any(is_special(part) or part.startswith("_") for part in (*above, name))
        if above and not hidden and is_solver(file):
            found.append(file)
    return found
