"""MATLAB files of versions 4 to 7. A struct's fields are variables named `struct.field`."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchsuite.files.variable import Variable
from benchsuite.model.sparse import is_sparse

NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def _read(path: Path, name: str | None = None) -> dict[str, Any]:
    from scipy.io import loadmat

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # about objects that SciPy cannot read, and we do not need
        return loadmat(file, variable_names=None if name is None else [name])


def _read_variable(path: Path, name: str) -> Any:
    return _read(path, name)[name]


def _leaf(name: str, value: Any) -> Variable:
    """Wrap a loaded value that is neither a struct nor a cell."""
    if hasattr(value, "dtype") and value.dtype.kind in "biufc":
        real = value.dtype.kind != "c"
        return Variable(name, value.shape, lambda: value, real=real, sparse=is_sparse(value))
    return Variable(name, note="not numbers")


def _element(name: str, value: Any) -> Variable:
    """Wrap one element of a cell. A struct or a cell within it is unpacked on demand."""
    if not _is_container(value):
        return _leaf(name, value)
    return Variable(name, note="struct or cell", inside=lambda: list(_unpack("", value)))


def _is_container(value: Any) -> bool:
    return type(value).__name__ == "ndarray" and value.size and value.dtype.kind in "OV"


def _unpack(name: str, value: Any, of_structs: bool = False) -> Iterator[Variable]:
    """Yield the variables in a loaded value: itself, or each field of a struct."""
    if not _is_container(value):
        yield _leaf(name, value)
    elif value.dtype.names:
        for field in value.dtype.names:  # a field of a struct array acts as a cell
            inner = value[field].item() if value.size == 1 else value[field]
            yield from _unpack(f"{name}.{field}", inner, value.size > 1)
    else:
        cells = tuple(_element(name, element) for element in value.ravel("F"))
        yield Variable(name, value.shape, cells=cells, of_structs=of_structs)


def _logical(path: Path, name: str) -> Variable:
    """Load a logical array at once, since its header does not say whether it is sparse."""
    try:
        return _leaf(name, _read_variable(path, name))
    except ValueError:  # Octave writes sparse ones wrongly
        return Variable(name, note=f"a logical array that cannot be read; save double({name})")


def mat(path: Path) -> list[Variable]:
    """List the variables of a MATLAB file of version 4 to 7."""
    from scipy.io import whosmat

    found: list[Variable] = []
    try:
        with path.open("rb") as file:
            headers = whosmat(file)
    except TypeError:  # a string or a table in the workspace has no shape to list
        values = {name: value for name, value in _read(path).items() if name[:2] != "__"}
        return [part for name, value in values.items() for part in _unpack(name, value)]
    for name, shape, kind in headers:
        if name.startswith("__"):
            continue
        if kind in NUMERIC - {"logical"}:
            load = partial(_read_variable, path, name)
            found.append(Variable(name, tuple(map(int, shape)), load, sparse=kind == "sparse"))
        elif kind == "logical":
            found.append(_logical(path, name))
        elif kind in ("cell", "struct"):
            found.extend(_unpack(name, _read_variable(path, name)))
        else:
            found.append(Variable(name, note=kind))
    return found
