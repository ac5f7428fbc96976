"""Matrix Market files.

SciPy's reader takes "1,5" and "1.234.5" for numbers, passes over extra columns, fills a short
symmetric file with zeros and doubles one that lists both triangles. So the entries are checked and
read here.
"""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchsuite.contract.validation import DATA_ROUNDING, check_sparse_size
from benchsuite.errors import InputError, unknown
from benchsuite.files.text import read_text
from benchsuite.files.variable import Variable
from benchsuite.model.arrays import Array

_INTEGER = r"[+-]?\d+"
_REAL = r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)"
_VALUES = {
    "pattern": [],
    "integer": [_INTEGER],
    "unsigned-integer": [_INTEGER],
    "real": [_REAL],
    "double": [_REAL],
    "complex": [_REAL, _REAL],
}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
Line = tuple[int, str]  # its number and its text


@dataclass(frozen=True)
class _Header:
    coordinate: bool
    field: str
    symmetry: str
    shape: tuple[int, int]
    entries: int  # that the file must list


def _lines(text: str) -> list[Line]:
    """Return the banner, then every line that is neither empty nor a comment."""
    numbered = [(n, line.strip()) for n, line in enumerate(text.lower().splitlines(), 1)]
    filled = [(n, line) for n, line in numbered if line.strip("\x1a")]
    return filled[:1] + [(n, line) for n, line in filled[1:] if not line.startswith("%")]


def _header(lines: list[Line]) -> _Header:
    banner = lines[0][1].split()
    if len(lines) < 2 or len(banner) != 5 or banner[:2] != ["%%matrixmarket", "matrix"]:
        raise InputError("it must start with %%MatrixMarket matrix LAYOUT FIELD SYMMETRY and sizes")
    layout, field, symmetry = banner[2:]
    for kind, word, valid in (
        ("layout", layout, ("array", "coordinate")),
        ("field", field, tuple(_VALUES)),
        ("symmetry", symmetry, _SYMMETRIES),
    ):
        if word not in valid:
            raise unknown(f"Matrix Market {kind}", word, valid)
    coordinate = layout == "coordinate"
    sizes = lines[1][1].split()
    if len(sizes) != (3 if coordinate else 2) or not all(size.isdecimal() for size in sizes):
        raise InputError(f"line {lines[1][0]}: '{lines[1][1]:.60}' does not give the sizes")
    rows, columns = int(sizes[0]), int(sizes[1])
    if symmetry != "general" and rows != columns:
        raise InputError(f"a {symmetry} matrix must be square, not {rows} × {columns}")
    if coordinate:
        entries = int(sizes[2])
    elif symmetry == "general":
        entries = rows * columns
    elif symmetry == "skew-symmetric":
        entries = rows * (rows - 1) // 2
    else:
        entries = rows * (rows + 1) // 2
    return _Header(coordinate, field, symmetry, (rows, columns), entries)


def _numbers(header: _Header, lines: list[Line]) -> Array:
    """Parse the entries into one row each: the indices, if any, then the value or values."""
    patterns = [r"\+?\d+", r"\+?\d+"] if header.coordinate else []
    patterns += _VALUES[header.field]
    entry = re.compile(r"\s+".join(patterns))
    for number, line in lines:
        if not entry.fullmatch(line):
            raise InputError(
                f"line {number}: '{line:.60}' is not an entry of a {header.field} matrix"
            )
    words = " ".join(line for _, line in lines).replace("d", "e").split()
    return np.array(words, float).reshape(len(lines), len(patterns))


def _mirrored(values: Any, symmetry: str) -> Any:
    """Return the values that the symmetry implies across the diagonal."""
    if symmetry == "hermitian":
        return values.conj()
    return -values if symmetry == "skew-symmetric" else values


def _require_agreement(difference: Any, values: Array, symmetry: str) -> None:
    """Raise InputError if the two triangles differ by more than rounding."""
    if abs(difference).max() > DATA_ROUNDING * np.abs(values).max():
        raise InputError(f"it is called {symmetry}, but lists two triangles that differ")


def _dense(header: _Header, values: Array) -> Array:
    """Build a dense matrix from all its entries, or its lower triangle, in column order."""
    if len(values) == header.shape[0] * header.shape[1]:
        matrix = values.reshape(header.shape, order="F")
        if header.symmetry != "general" and values.size > 1:
            difference = matrix - _mirrored(matrix.T, header.symmetry)
            _require_agreement(difference, values, header.symmetry)
        return matrix
    offset = 1 if header.symmetry == "skew-symmetric" else 0
    columns, rows = np.triu_indices(header.shape[0], offset)
    matrix = np.zeros(header.shape, values.dtype)
    matrix[columns, rows] = _mirrored(values, header.symmetry)
    matrix[rows, columns] = values
    return matrix


def _sparse(header: _Header, places: Array, values: Array, lines: list[Line]) -> Any:
    """Build a sparse matrix from values (n,) at `places` (n, 2), which count from 1."""
    from scipy.sparse import csr_array

    outside = ((places < 1) | (places > header.shape)).any(axis=1)
    if outside.any():
        number, line = lines[outside.argmax()]
        raise InputError(f"line {number}: '{line:.60}' lies outside the matrix; indices start at 1")
    rows, columns = (places - 1).astype(np.int64).T
    listed = csr_array((values, (rows, columns)), shape=header.shape)
    if header.symmetry == "general":
        return listed
    # An entry whose mirror image is listed too must agree with it, and is not mirrored.
    side = header.shape[0]
    paired = np.isin(columns * side + rows, rows * side + columns)
    twice = paired & (rows != columns)
    if twice.any():
        both = csr_array((values[twice], (rows[twice], columns[twice])), shape=header.shape)
        _require_agreement(both - _mirrored(both.T, header.symmetry), values, header.symmetry)
    images = _mirrored(values[~paired], header.symmetry)
    return listed + csr_array((images, (columns[~paired], rows[~paired])), shape=header.shape)


def _load(path: Path, header: _Header) -> Any:
    lines = _lines(read_text(path))[2:]
    whole_matrix = not header.coordinate and len(lines) == header.shape[0] * header.shape[1]
    numbers = _numbers(header, lines)
    if len(lines) != header.entries and not whole_matrix:
        cause = "it is cut short" if len(lines) < header.entries else "it is too long"
        raise InputError(f"{cause}: it lists {len(lines)} entries, and needs {header.entries}")
    values: Array
    if header.field == "pattern":
        values = np.ones(len(lines))
    elif header.field == "complex":
        values = numbers[:, -2:].copy().view(complex)[:, 0]
    else:
        values = numbers[:, -1]
    if header.coordinate:
        return _sparse(header, numbers[:, :2], values, lines)
    return _dense(header, values)


def mtx(path: Path, opening: str) -> list[Variable]:
    """Describe a Matrix Market file as one variable. `opening` is the start of its text."""
    lines = _lines(opening)
    if len(lines) < 3:  # the sizes may lie past a long comment, or be cut off
        lines = _lines(read_text(path))
    if not lines:
        raise InputError("the file is empty")
    header = _header(lines)
    if header.coordinate:
        check_sparse_size("the matrix", (1,), header.entries)
    load = partial(_load, path, header)
    return [Variable("array", header.shape, load, sparse=header.coordinate)]
