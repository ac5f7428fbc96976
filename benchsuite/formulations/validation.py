"""Checks on a problem's data, and the size limits."""

from typing import Any

import numpy as np

from benchsuite.errors import InputError
from benchsuite.model.arrays import Array

MAX_DENSE = 4096  # the side of a dense matrix: C, G, R, and the number of antennas
MAX_FACTORED = 65_536
MAX_USERS = 1024
ROUNDING = 1e-6  # relative; wide enough for data that was once held in single precision
_AXIS_LIMITS = {"user": MAX_USERS, "element": MAX_FACTORED}


def check_size(name: str, shape: tuple[int, ...], axes: tuple[str, ...]) -> None:
    """Refuse an array past the limits, from its shape alone."""
    for length, axis in zip(shape, axes, strict=True):
        limit = _AXIS_LIMITS.get(axis, MAX_DENSE)
        if length > limit:
            raise InputError(f"{name} has {length} {axis}s; the limit is {limit}")
    if np.prod(shape, dtype=float) > MAX_DENSE**2:
        raise InputError(f"{name} has shape {shape}; the limit is {MAX_DENSE}² entries")


def frozen(value: Array) -> Array:
    """A C-ordered copy on immutable memory, so that `setflags` cannot unlock it."""
    return np.frombuffer(value.tobytes(), value.dtype).reshape(value.shape)


def _numbers(name: str, value: Any) -> Array:
    try:
        numbers = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if numbers.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {value!r:.60}")
    return numbers


def _finite(name: str, value: Array, real: bool) -> Array:
    if not np.isfinite(value).all():
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(value))[0])
        raise InputError(f"{name} holds NaN or infinity" + (f" at index {where}" if where else ""))
    if real and np.iscomplexobj(value) and value.imag.any():
        raise InputError(f"{name} must be real")
    return np.asarray(value.real if real else value, float if real else complex)


def matrix(
    name: str, value: Any, axes: tuple[str, ...], rows: int | None = None, cols: int | None = None
) -> Array:
    """A finite complex matrix within the limits. Only a factor may have no columns."""
    if hasattr(value, "toarray") and len(value.shape) == 2:
        check_size(name, value.shape, axes)
        value = value.toarray()
    value = _numbers(name, value)
    if value.ndim == 1 and axes[1] == "factor column":
        value = value[:, None]
    if value.ndim != 2:
        raise InputError(f"{name} must be a matrix ({' × '.join(axes)}), not shape {value.shape}")
    check_size(name, value.shape, axes)
    if value.shape[1] == 0 and axes[1] == "factor column":
        value = np.zeros((len(value), 1))
    if value.size == 0:
        raise InputError(f"{name} is empty: shape {value.shape}")
    for length, wanted, axis in zip(value.shape, (rows, cols), axes, strict=True):
        if wanted is not None and length != wanted:
            raise InputError(f"{name} has shape {value.shape}, but needs {wanted} {axis}s")
    return frozen(_finite(name, value, real=False))


def hermitian(name: str, value: Any, size: int | None = None) -> Array:
    A = matrix(name, value, ("row", "column"), size, size)
    if A.shape[0] != A.shape[1]:
        raise InputError(f"{name} must be square, not shape {A.shape}")
    skew, scale = np.abs(A - A.conj().T).max(), np.abs(A).max()
    if skew > ROUNDING * scale:
        raise InputError(
            f"{name} is not Hermitian: it differs from its conjugate transpose by "
            f"{skew / scale:.2g} of its largest entry"
        )
    return frozen((A + A.conj().T) / 2) if skew else A


def per_user(name: str, value: Any, K: int, *, real: bool = False) -> Array:
    value = _numbers(name, value)
    if value.size != K or value.squeeze().ndim > 1:
        raise InputError(f"{name} has shape {value.shape}, but needs {K} entries, one per user")
    return frozen(_finite(name, value.reshape(K), real))


def scalar(name: str, value: Any) -> float:
    value = _numbers(name, value)
    if value.size != 1:
        raise InputError(f"{name} must be one number, not shape {value.shape}")
    return float(_finite(name, value.reshape(()), real=True))


def positive(name: str, value: Any) -> float:
    number = scalar(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}")
    return number


def count(name: str, value: Any) -> int:
    number = scalar(name, value)
    if number < 1 or not number.is_integer():
        raise InputError(f"{name} must be a whole number, 1 or more, not {number:g}")
    return int(number)
