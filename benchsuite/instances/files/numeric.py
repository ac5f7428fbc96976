"""NumPy and Matrix Market files."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from benchsuite.errors import InputError
from benchsuite.instances.files.text import read_text
from benchsuite.instances.files.variable import Variable


def _from_header(name: str, file: IO[bytes], load: Callable[[], Any]) -> Variable:
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.kind in "biufc":
        return Variable(name, shape, load)
    kind = "pickled objects, which are never loaded" if dtype.hasobject else "not numbers"
    return Variable(name, shape, note=kind)


def npy(path: Path) -> list[Variable]:
    with path.open("rb") as file:
        return [_from_header("array", file, partial(np.load, path, allow_pickle=False))]


def npz(path: Path) -> list[Variable]:
    def load(name: str) -> Any:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    found = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if (name := member.removesuffix(".npy")) != member:
                with archive.open(member) as file:
                    found[name] = _from_header(name, file, partial(load, name))
    if not found:
        raise InputError("a zip archive without NumPy arrays; save a spreadsheet as CSV")
    if {"format", "shape", "data"} <= found.keys():
        from scipy.sparse import load_npz

        return [Variable("array", tuple(map(int, load("shape"))), partial(load_npz, path))]
    return list(found.values())


def mtx(path: Path, opening: str) -> list[Variable]:
    from scipy.io import mminfo, mmread

    def lines(text: str) -> list[str]:
        banner, *rest = (" ".join(line.split()) for line in text.strip().splitlines())
        return [banner, *(line for line in rest if line and not line.startswith("%"))]

    def stream(kept: list[str]) -> io.BytesIO:
        return io.BytesIO("\n".join([*kept, ""]).encode())

    def load() -> Any:
        # SciPy reads "1,5" as 1 and passes over extra columns, so the lines are checked first.
        kept = lines(read_text(path))
        number = r"[+-]?\d+" if field == "integer" else r"[+-]?([\d.]+(e[+-]?\d+)?|nan|inf\w*)"
        count = 2 * (layout == "coordinate") + {"pattern": 0, "complex": 2}.get(field, 1)
        entry = re.compile(r"\s+".join([number] * count), re.IGNORECASE)
        for line in kept[2:]:
            if not entry.fullmatch(line):
                raise InputError(f"'{line:.60}' is not an entry of a {field} {layout} matrix")
        return mmread(stream(kept))

    header = lines(opening)
    header = header if len(header) > 2 else lines(read_text(path))  # past a long comment
    rows, columns, _, layout, field, _ = mminfo(stream(header[:2]))
    return [Variable("array", (rows, columns), load)]
