"""A file as named arrays. The format is told by the content, not by the name."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from benchsuite.errors import InputError
from benchsuite.files import matlab, matrix_market, numeric, table, text
from benchsuite.files.variable import Variable, reading

_HDF5 = b"\x89HDF\r\n\x1a\n"


def _hdf5_offset(path: Path) -> int | None:
    """Find where the HDF5 data begin. A user block of 512·2ⁿ bytes may stand before them."""
    offset = 0
    with path.open("rb") as file:
        while signature := file.read(len(_HDF5)):
            if signature == _HDF5:
                return offset
            offset = file.seek(max(2 * offset, 512))
    return None


def variables(path: Path, largest: text.Largest = text.ANY_TABLE) -> list[Variable]:
    """Detect a file's format, and list its variables.

    A text file has no header. It is refused before parsing if it exceeds `largest`.
    """
    with path.open("rb") as file:
        head = file.read(4096)
    named_mat = path.suffix.lower() == ".mat"
    if not head:
        raise InputError("the file is empty")
    if head.startswith(b"\x93NUMPY"):
        return numeric.npy(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return numeric.npz(path)
    offset = _hdf5_offset(path)
    if offset is not None:
        from benchsuite.files.hdf5 import hdf5

        # MATLAB puts a header of 512 bytes before the HDF5 data.
        has_header = offset == 512 and (named_mat or head.startswith(b"MATLAB"))
        return hdf5(path, has_header)
    if head[126:128] in (b"IM", b"MI") and 0 in head[124:126]:
        return matlab.mat(path)
    opening = text.decode(head).lstrip()
    if opening.lower().startswith("%%matrixmarket") or path.suffix.lower() == ".mtx":
        return matrix_market.mtx(path, opening)
    if any(character < "\t" for character in opening) or head.startswith(b"\x80"):
        if named_mat:  # version 4 has no signature
            return matlab.mat(path)
        if path.suffix.lower() in (".pt", ".pth"):
            raise InputError(numeric.PYTORCH)
        raise InputError("not a .mat, .npy, .npz, .h5, .mtx or text file")
    return table.delimited(path, largest)


def _named_by_file(path: Path, found: list[Variable], shared: set[str]) -> Iterator[Variable]:
    """Rename the variables that have no name, or whose name another file also uses.

    A file's only array takes the file's name. Otherwise the new name is `file.variable`.
    """
    alone = len([v for v in found if v.usual or not v.alternative]) == 1
    for variable in found:
        nameless = variable.alternative or variable.name in ("array", "table")
        if not nameless and variable.name not in shared:
            yield variable
        elif alone and (variable.usual or not variable.alternative):
            yield replace(variable, name=path.stem)
        else:
            yield replace(variable, name=f"{path.stem}.{variable.name}")


def by_name(paths: Sequence[Path], largest: text.Largest) -> dict[str, Variable]:
    """Return the variables of one or several files by name, as if they were in one file."""
    files = []
    for path in paths:
        with reading(path):
            files.append(variables(path, largest if len(paths) == 1 else text.ANY_TABLE))
    if len(paths) == 1:
        return {variable.name: variable for variable in files[0]}
    counts = Counter(variable.name for found in files for variable in found)
    shared = {name for name, count in counts.items() if count > 1}
    merged: dict[str, Variable] = {}
    for path, found in zip(paths, files, strict=True):
        for variable in _named_by_file(path, found, shared):
            if variable.name in merged:
                raise InputError(f"{path} and another file both give the name {variable.name}")
            merged[variable.name] = variable
    return merged
