"""A trace among a record's arrays."""

import numpy as np

from benchsuite.model.arrays import Array
from benchsuite.records.packing import Arrays

TRACE = "trace"  # rows of seconds and objective
NUMBERS = "trace iterations"  # No field of an answer can have this name


def as_arrays(trace: Array, single: bool) -> Arrays:
    """Split a trace (n, 3) for storage: seconds and objective (n, 2), and iterations (n,)."""
    if not len(trace):
        return {}
    return {TRACE: trace[:, 1:].astype("f4" if single else "f8"), NUMBERS: trace[:, 0].astype(int)}


def trace_in(arrays: Arrays) -> Array:
    """Return the stored trace (n, 3), in rows of iteration, seconds and objective.

    The iteration is NaN where it was not stored.
    """
    timed = arrays.get(TRACE, np.empty((0, 2)))
    return np.column_stack([arrays.get(NUMBERS, np.full(len(timed), np.nan)), timed])
