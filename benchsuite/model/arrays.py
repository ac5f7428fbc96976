"""Half-wavelength linear arrays, and the near-field channel from the array to the plate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def phase(z: Array) -> Array:
    """Return z/|z| entry by entry. The phase of 0 is 1."""
    size = np.abs(z)
    if size.all():
        return z * (1 / size)
    return np.where(size > 0, z, 1) / np.where(size > 0, size, 1)


def energy(x: Array) -> float:
    """Return the squared Frobenius norm."""
    return float(np.vdot(x, x).real)


def steering(n: int, degrees: ArrayLike) -> Array:
    """Return a(ψ) = exp(jπ·i·sin ψ), one column for each angle: (n, angles)."""
    return np.exp(1j * np.pi * np.outer(np.arange(n), np.sin(np.radians(degrees))))


def angles_of(columns: Array) -> Array:
    """Return the angles, in degrees, of the columns that are multiples of steering vectors."""
    if len(columns) < 2:
        return np.empty(0)
    phase_steps = np.angle(np.sum(columns[1:] * columns[:-1].conj(), axis=0))
    degrees = np.degrees(np.arcsin(phase_steps / np.pi))
    matched = np.abs(np.sum(steering(len(columns), degrees).conj() * columns, axis=0)) ** 2
    perfect_match = len(columns) * np.sum(np.abs(columns) ** 2, axis=0)
    return degrees[matched > (1 - 1e-9) * perfect_match]


def _spherical_wave(offset: Array) -> Array:
    """Return the channel between two elements that are `offset` half-wavelengths apart sideways."""
    r = np.sqrt(1 + (offset / 2) ** 2)  # in wavelengths; the plate is one wavelength behind
    return np.exp(-2j * np.pi * r) / (4 * np.pi * r)


def plate_channel(M: int, N: int) -> Array:
    """Return the near-field channel G (M, N) from the array to the plate."""
    offsets = np.abs(np.arange(M)[:, None] - np.arange(N))
    return _spherical_wave(np.arange(max(M, N)))[offsets]


def illuminate(M: int, v: Array) -> Array:
    """Compute G v without forming G. G is Toeplitz, so this is a convolution by FFT."""
    N = len(v)
    kernel = _spherical_wave(np.arange(1 - N, M))
    size = 1 << (M + N).bit_length()
    return np.fft.ifft(np.fft.fft(kernel, size) * np.fft.fft(v, size))[N - 1 : N - 1 + M]


def pattern(X: Array, degrees: ArrayLike) -> Array:
    """Return ‖a(ψ)ᴴ X‖² at each angle, for beamformers X (n, K) or one excitation (n,)."""
    response = steering(len(X), degrees).conj().T @ X.reshape(len(X), -1)
    return np.sum(np.abs(response) ** 2, axis=1)
