"""MATLAB 7.3 files, which are HDF5 with every array's axes reversed."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from benchsuite.errors import InputError
from benchsuite.instances.files.matlab import NUMERIC
from benchsuite.instances.files.variable import Variable


def _numeric(dtype: Any) -> bool:
    return dtype.kind in "biufc" or dtype.names == ("real", "imag")


def _values(dataset: Any) -> Any:
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _load(path: Path, address: str, shape: tuple[int, ...]) -> Any:
    from scipy.sparse import csc_array

    with h5py.File(path, "r") as file:
        node = file[address]
        if isinstance(node, h5py.Dataset):
            return _values(node).T
        if "data" not in node:
            return csc_array(shape)
        matrix = csc_array((_values(node["data"]), node["ir"][()], node["jc"][()]), shape)
        matrix.check_format()
        return matrix


def _unpack(path: Path, name: str, node: Any, nested: bool = False) -> Iterator[Variable]:
    kind = node.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    shape: tuple[int, ...]
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        yield Variable(name, shape, partial(_load, path, node.name, shape))
    elif isinstance(node, h5py.Group):
        if nested or kind not in ("struct", ""):
            yield Variable(name, note=kind or "group")
            return
        for field, child in node.items():
            yield from _unpack(path, f"{name}.{field}", child)
    elif node.attrs.get("MATLAB_empty"):
        shape = tuple(map(int, node[()]))
        yield Variable(name, shape, partial(np.zeros, shape))
    elif h5py.check_ref_dtype(node.dtype) and not nested:  # a cell, or a struct array's field
        cells = (next(_unpack(path, name, node.file[ref], True)) for ref in node[()].ravel())
        yield Variable(name, node.shape[::-1], cells=tuple(cells))
    elif kind in NUMERIC or (not kind and path.suffix.lower() == ".mat" and _numeric(node.dtype)):
        yield Variable(name, node.shape[::-1], partial(_load, path, node.name, ()))
    else:
        yield Variable(name, note=kind or "not a MATLAB array")


def hdf5(path: Path) -> list[Variable]:
    with h5py.File(path, "r") as file:
        names = [name for name in file if not name.startswith("#")]
        if not names:
            raise InputError("the file holds no variables")
        return [variable for name in names for variable in _unpack(path, name, file[name])]
