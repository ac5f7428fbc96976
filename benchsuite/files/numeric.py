"""NumPy's files."""

import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from benchsuite.errors import InputError
from benchsuite.files.variable import Variable
from benchsuite.model.sparse import join_sparse

PYTORCH = (
    "a PyTorch file holds a pickle, which is never loaded; save the tensor as .npy, with "
    'numpy.save("H.npy", tensor.numpy(force=True))'
)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, Any]:
    """Read a .npy header: the shape, whether the order is Fortran's, and the dtype."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def _from_header(name: str, file: IO[bytes], load: Callable[[], Any]) -> Variable:
    shape, _, dtype = _header(file)
    if dtype.kind in "biufc":
        return Variable(name, shape, load, real=dtype.kind != "c", draws_first=True, by_numpy=True)
    kind = "pickled objects, which are never loaded" if dtype.hasobject else "not numbers"
    return Variable(name, shape, note=kind)


def npy(path: Path) -> list[Variable]:
    """Describe a .npy file as one variable, without loading its numbers."""

    def load_slices(slices: tuple[slice, ...]) -> Any:
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False)[slices])

    with path.open("rb") as file:
        variable = _from_header("array", file, partial(np.load, path, allow_pickle=False))
    return [replace(variable, load_slices=load_slices)]


def _member(path: Path, name: str) -> Any:
    """Load one array of a .npz file."""
    with np.load(path, allow_pickle=False) as archive:
        return archive[name]


def _member_slices(path: Path, name: str, slices: tuple[slice, ...]) -> Any:
    """Load a slice of one array of a .npz file.

    An archive is read from the front, so only a range of the slowest axis can be left out.
    """
    with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
        shape, fortran, dtype = _header(file)
        if fortran:
            shape, slices = shape[::-1], slices[::-1]
        first, stop, _ = slices[0].indices(shape[0])
        row_bytes = prod(shape[1:]) * dtype.itemsize
        file.seek(file.tell() + first * row_bytes)
        rows = np.frombuffer(file.read((stop - first) * row_bytes), dtype)
    values = rows.reshape(stop - first, *shape[1:])[(slice(None), *slices[1:])]
    return values.T if fortran else values


def npz(path: Path) -> list[Variable]:
    """List the variables of a .npz file. The parts of a sparse matrix make one variable."""
    found = {}
    with zipfile.ZipFile(path) as archive:
        if any(member.endswith("data.pkl") for member in archive.namelist()):
            raise InputError(PYTORCH)
        for member in archive.namelist():
            if member.endswith(".npy"):
                name = member.removesuffix(".npy")
                with archive.open(member) as file:
                    variable = _from_header(name, file, partial(_member, path, name))
                found[name] = replace(variable, load_slices=partial(_member_slices, path, name))
    if not found:
        raise InputError("a zip archive without NumPy arrays; save a spreadsheet as CSV")
    if {"format", "shape", "data"} <= found.keys():
        from scipy.sparse import load_npz

        shape = tuple(map(int, _member(path, "shape")))
        return [Variable("array", shape, partial(load_npz, path), sparse=True)]

    def load_sparse(name: str, parts: list[str]) -> Any:
        return join_sparse({part: _member(path, part) for part in parts})[name]

    for name in [key.removesuffix(":indptr") for key in found if key.endswith(":indptr")]:
        parts = [key for key in found if key.startswith(f"{name}:")]
        shape = tuple(map(int, _member(path, f"{name}:shape")))
        found = {key: variable for key, variable in found.items() if key not in parts}
        found[name] = Variable(name, shape, partial(load_sparse, name, parts), sparse=True)
    return list(found.values())
