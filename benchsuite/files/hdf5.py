"""HDF5 files. The axes of MATLAB's and Octave's own formats are reversed, and no others."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from benchsuite.errors import InputError
from benchsuite.files.matlab import NUMERIC
from benchsuite.files.variable import Variable

MAX_DEPTH = 16  # of groups, which may link back to themselves
_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"))


def _is_numeric(dtype: Any) -> bool:
    return dtype.kind in "biufc" or tuple(n.lower() for n in dtype.names or ()) in _PAIRS


def _values(dataset: Any, slices: tuple[slice, ...] = ()) -> Any:
    """Read a dataset, joining a pair of real and imaginary fields into complex numbers."""
    values: Any = np.asarray(dataset[slices[: dataset.ndim]])
    if slices[dataset.ndim :]:  # along the axes of an array type
        values = values[(..., *slices[dataset.ndim :])]
    if values.dtype.names:
        real, imaginary = values.dtype.names
        return values[real] + 1j * values[imaginary]
    return values


def _load(path: Path, address: str, reversed_axes: bool, slices: tuple[slice, ...] = ()) -> Any:
    with h5py.File(path, "r") as file:
        if reversed_axes:
            return _values(file[address], slices[::-1]).T
        return _values(file[address], slices)


def _load_sparse(path: Path, address: str, shape: tuple[int, ...]) -> Any:
    from scipy.sparse import csc_array

    with h5py.File(path, "r") as file:
        node = file[address]
        if "data" not in node:
            return csc_array(shape)
        matrix = csc_array((_values(node["data"]), node["ir"][()], node["jc"][()]), shape)
        matrix.check_format()
        return matrix


def _array(path: Path, name: str, node: Any, reversed_axes: bool) -> Variable:
    """Describe a dataset as a Variable, without loading its numbers."""
    if node.shape is None or not _is_numeric(node.dtype.base):
        return Variable(name, note="not numbers")
    load, shape = partial(_load, path, node.name, reversed_axes), node.shape + node.dtype.shape
    return Variable(
        name,
        shape[::-1] if reversed_axes else shape,
        load,
        load_slices=load,
        real=node.dtype.base.kind in "biuf",
        draws_first=not reversed_axes,
    )


def _inside(path: Path, reference: Any, by_matlab: bool) -> list[Variable]:
    """List the variables inside the struct or cell that a reference points to."""
    with h5py.File(path, "r") as file:
        return list(_unpack(path, "", file[reference], by_matlab, 0))


def _element(path: Path, name: str, file: Any, reference: Any, by_matlab: bool) -> Variable:
    """Describe one element of a cell.

    A struct or a cell within it is opened only when a path leads there.
    """
    node = file[reference]
    is_struct = isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs
    if is_struct or (isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype)):
        inside = partial(_inside, path, reference, by_matlab)
        return Variable(name, note="struct or cell", inside=inside)
    return next(_unpack(path, name, node, by_matlab, MAX_DEPTH))


def _unpack(path: Path, name: str, node: Any, by_matlab: bool, depth: int) -> Iterator[Variable]:
    """Yield the variables in an HDF5 node. A group's members are named `group.member`."""
    kind = node.attrs.get("MATLAB_class", "")
    if isinstance(kind, bytes):
        kind = kind.decode()
    shape: tuple[int, ...]
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        yield Variable(name, shape, partial(_load_sparse, path, node.name, shape), sparse=True)
    elif "OCTAVE_NEW_FORMAT" in node.attrs:
        kind = node["type"][()].decode()
        if kind.endswith(("matrix", "scalar")) and isinstance(node["value"], h5py.Dataset):
            yield _array(path, name, node["value"], reversed_axes=True)
        else:
            yield Variable(name, note=f"Octave's {kind}; use save -v7")
    elif isinstance(node, h5py.Group):
        if depth >= MAX_DEPTH or kind not in ("struct", ""):
            yield Variable(name, note=kind or "group")
            return
        for field, child in node.items():
            if child is not None:
                yield from _unpack(path, f"{name}.{field}", child, by_matlab, depth + 1)
    elif not isinstance(node, h5py.Dataset):
        yield Variable(name, note="not numbers")
    elif node.attrs.get("MATLAB_empty"):
        shape = tuple(map(int, node[()]))
        yield Variable(name, shape, partial(np.zeros, shape))
    elif h5py.check_ref_dtype(node.dtype) and depth < MAX_DEPTH:  # a cell, or a struct's field
        cells = [_element(path, name, node.file, one, by_matlab) for one in node[()].ravel()]
        yield Variable(name, node.shape[::-1], cells=tuple(cells), of_structs=not kind)
    elif kind in NUMERIC or not kind:
        yield _array(path, name, node, reversed_axes=by_matlab or bool(kind))
    else:
        yield Variable(name, note=kind)


def hdf5(path: Path, by_matlab: bool) -> list[Variable]:
    """List the variables of an HDF5 file."""
    found: list[Variable] = []
    with h5py.File(path, "r") as file:
        for name, node in file.items():
            if node is not None and not name.startswith("#"):
                found.extend(_unpack(path, name, node, by_matlab, 0))
    if not found:
        raise InputError("the file holds no variables")
    return found
