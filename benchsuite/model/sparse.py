"""Sparse matrices among plain arrays. SciPy is imported only where there is one."""

from typing import Any

import numpy as np

from benchsuite.model.arrays import Array

_PARTS = ("data", "indices", "indptr", "shape")


def is_sparse(value: Any) -> bool:
    return hasattr(value, "toarray")


def dense(value: Any) -> Any:
    return value.toarray() if is_sparse(value) else value


def canonical(matrix: Any) -> Any:
    """Return a complex CSR copy with sorted indices, no repeated entries and no stored zeros."""
    from scipy.sparse import csr_array

    rows = csr_array(matrix, dtype=complex, copy=True)
    rows.check_format()
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


def split_sparse(values: dict[str, Any]) -> dict[str, Array]:
    """Convert all values to plain arrays.

    A sparse `C` becomes `C:data`, `C:indices`, `C:indptr` and `C:shape`.
    """
    arrays: dict[str, Array] = {}
    for name, value in values.items():
        if is_sparse(value):
            rows = canonical(value)
            arrays |= {f"{name}:{part}": np.asarray(getattr(rows, part)) for part in _PARTS}
        else:
            arrays[name] = np.asarray(value)
    return arrays


def join_sparse(arrays: dict[str, Array]) -> dict[str, Any]:
    """Rebuild the sparse matrices that `split_sparse` took apart."""
    values: dict[str, Any] = {}
    for key, value in arrays.items():
        name, _, part = key.partition(":")
        if not part:
            values[name] = value
        elif part == "shape":
            from scipy.sparse import csr_array

            data, indices, indptr = (arrays[f"{name}:{other}"] for other in _PARTS[:3])
            values[name] = csr_array((data, indices, indptr), shape=tuple(value))
            values[name].check_format()
    return values
