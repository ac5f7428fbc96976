"""Users' files as named arrays. The format is told by the content, not by the name."""

from pathlib import Path

from benchsuite.errors import InputError
from benchsuite.instances.files import matlab, numeric, text
from benchsuite.instances.files.variable import Variable

_HDF5 = b"\x89HDF\r\n\x1a\n"


def variables(path: Path) -> list[Variable]:
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError("the file is empty")
    if head.startswith(b"\x93NUMPY"):
        return numeric.npy(path)
    if head.startswith(b"PK"):
        return numeric.npz(path)
    if _HDF5 in (head[:8], head[512:520]):
        from benchsuite.instances.files.hdf5 import hdf5

        return hdf5(path)
    if head[126:128] in (b"IM", b"MI") and 0 in head[124:126]:
        return matlab.mat(path)
    opening = text.decode(head).lstrip()
    if opening.lower().startswith("%%matrixmarket") or path.suffix.lower() == ".mtx":
        return numeric.mtx(path, opening)
    if any(character < "\t" for character in opening) or head.startswith(b"\x80"):
        if path.suffix.lower() == ".mat":  # version 4 has no signature
            return matlab.mat(path)
        raise InputError("not a .mat, .npy, .npz, .mtx or text file")
    return text.delimited(path)
