"""The cascade Z (K, M, N), with Z_k = diag(Hr_k)·G. Receive antennas have an axis after K."""

from typing import Any

import numpy as np

from benchsuite.contract.validation import DATA_ROUNDING
from benchsuite.errors import InputError
from benchsuite.model.arrays import Array


def _fit(cascade: Array) -> tuple[Array, Array, Array, Array]:
    """Fit Hr and G to a cascade.

    Returns Hr, G, the relative misfit of Hr's entries, and for each row of G the row of Hr that it
    came from.
    """
    peak = np.abs(cascade).max() or 1.0
    Z = cascade.reshape(-1, *cascade.shape[-2:]) / peak
    lengths = np.linalg.norm(Z, axis=2)
    # Rounded, so that the index and not rounding error decides between equally strong users.
    best = np.round(lengths / np.maximum(lengths.max(axis=0), 1e-300), 6).argmax(axis=0)
    elements = np.arange(Z.shape[1])
    G = Z[best, elements] / np.maximum(lengths[best, elements], 1e-300)[:, None]
    Hr = np.einsum("kmn,mn->km", Z, G.conj())
    misfit = np.linalg.norm(Z - Hr[:, :, None] * G, axis=2)
    misfit /= np.maximum(lengths.max(axis=1, keepdims=True), 1e-300)
    return Hr.reshape(cascade.shape[:-1]) * peak, G, misfit, best


def factored(cascade: Array) -> tuple[Array, Array]:
    """Factor a cascade into Hr and G, or raise InputError.

    Row m of G has unit length. It comes from the user who receives element m most strongly.
    """
    Hr, G, misfit, best = _fit(cascade)
    if misfit.max() > DATA_ROUNDING:
        user, element = np.unravel_index(misfit.argmax(), misfit.shape)
        rows_per_user = len(misfit) // len(cascade)
        raise InputError(
            f"cascade does not factor as diag(Hr_k)·G with one G for all users: at element "
            f"{element}, the row of user {user // rows_per_user} is no multiple of that of user "
            f"{best[element] // rows_per_user} (off by {misfit.max():.2g}, "
            f"allowed {DATA_ROUNDING:g}). Its axes must be user × element × antenna, "
            "with any receive antennas after the user; "
            "estimated or rounded channels do not factor"
        )
    return Hr, G


def _unfactorable_rows(cascade: Array) -> set[int]:
    """Return the elements at which the cascade does not factor. The last counts as -1."""
    if np.ndim(cascade) < 3 or not cascade.size or not np.isfinite(cascade).all():
        return set()
    unfactorable = _fit(np.asarray(cascade, complex))[2].max(axis=0) > DATA_ROUNDING
    if unfactorable.all():
        return {0, -1}  # also if the first is the last
    return {int(row) if row < len(unfactorable) - 1 else -1 for row in np.flatnonzero(unfactorable)}


def is_cascade(array: Array) -> bool:
    """Tell whether the array factors, except for a first or last row with the direct link."""
    return bool(np.isfinite(array).all()) and _unfactorable_rows(array) in (set(), {0}, {-1})


def split_off_direct_link(arguments: dict[str, list[Any]], terms: dict[str, str]) -> list[str]:
    """Move the direct link from a file's cascades into Hd, in place. Returns notes for the user.

    In cascades of M + 1 rows, the direct link is the one row that does not factor.
    """
    if "cascade" not in arguments or "Hd" in terms:
        return []
    cascades = arguments["cascade"]
    rows = set().union(*map(_unfactorable_rows, cascades))
    if rows not in ({0}, {-1}):
        return []
    (row,) = rows
    arguments["Hd"] = [Z[..., row, :] for Z in cascades]
    arguments["cascade"] = [np.delete(Z, row, axis=-2) for Z in cascades]
    which = "last" if row else "first"
    terms["Hd"] = f"the {which} rows of {terms['cascade']}"
    return [
        f"note: the {which} row of {terms['cascade']} does not factor with the others, so it is "
        "read as the direct link"
    ]
