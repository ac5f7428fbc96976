"""Checks on a problem's data, and the size limits."""

from math import isfinite, prod
from typing import Any

import numpy as np

from benchsuite.errors import InputError
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import canonical

MAX_DENSE = 4096  # the side of the largest dense matrix
MAX_FACTORED = 65_536  # the length of any axis, unless its problem says less
DATA_ROUNDING = 1e-6  # relative; wide enough for data that was once held in single precision


class NotFinite(InputError):
    """NaN or infinity in the data, which is a fault of one draw and not of a whole file."""


def check_entries(name: str, shape: tuple[int, ...]) -> None:
    if prod(shape) > MAX_DENSE**2:
        raise InputError(f"{name} has shape {shape}; the limit is {MAX_DENSE}² entries")


def check_sparse_size(name: str, shape: tuple[int, ...], entries: int = 0) -> None:
    if max(shape) > MAX_FACTORED:
        raise InputError(f"{name} has shape {shape}; the limit is {MAX_FACTORED} for a sparse one")
    if entries > MAX_DENSE**2:
        raise InputError(f"{name} has {entries} entries; the limit is {MAX_DENSE}²")


def frozen(value: Array) -> Array:
    """Put the array in C order on immutable memory, so that `setflags` cannot unlock it."""
    owner: Any = value.base
    if isinstance(getattr(owner, "base", None), bytes) and value.flags.c_contiguous:
        return value
    if value.dtype.hasobject or not value.size:
        return value
    return np.frombuffer(value.tobytes(), value.dtype).reshape(value.shape)


def numbers(name: str, value: Any) -> Array:
    """Convert a value to an array of numbers, or raise InputError."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {value!r:.60}")
    return array


def finite(name: str, value: Array, dtype: type | None) -> Array:
    """Refuse NaN and infinity, and convert to `dtype`. Without one, real data stays real."""
    if not np.isfinite(value).all():
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(value))[0])
        place = f" at index {where}" if where else ""
        raise NotFinite(f"{name} holds NaN or infinity{place}")
    if dtype is complex or (dtype is None and value.dtype.kind == "c"):
        return np.asarray(value, complex)
    if value.dtype.kind == "c" and value.imag.any():
        raise InputError(f"{name} must be real")
    return np.asarray(value.real, float)


def finite_sparse(name: str, value: Any, dtype: type | None) -> Any:
    """Check a sparse matrix as `finite` does, and return it as a read-only CSR array."""
    A = canonical(value)
    if not np.isfinite(A.data).all():
        raise NotFinite(f"{name} holds NaN or infinity")
    data = finite(name, A.data, dtype or (None if value.dtype.kind == "c" else float))
    A.data, A.indices, A.indptr = frozen(data), frozen(A.indices), frozen(A.indptr)
    return A


def hermitian_part(name: str, A: Any) -> Any:
    """Remove the skew part that rounding has left in a square matrix. Refuse a larger one."""
    skew = abs(A - A.conj().T).max()
    scale = abs(A).max()
    if skew > DATA_ROUNDING * scale:
        raise InputError(
            f"{name} is not Hermitian: it differs from its conjugate transpose by "
            f"{skew / scale:.2g} of its largest entry"
        )
    return (A + A.conj().T) / 2 if skew else A


def number(name: str, value: Any, whole: bool = False) -> float:
    """Convert a value to one finite real number, or raise InputError."""
    if not (type(value) in (float, int) and isfinite(value)):
        value = numbers(name, value)
        if value.size != 1:
            raise InputError(f"{name} must be one number, not shape {value.shape}")
        value = finite(name, value.reshape(()), float)
    if whole and not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value:g}")
    return int(value) if whole else float(value)
