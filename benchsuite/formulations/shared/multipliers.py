"""A bound's Lagrange multipliers as named arrays."""

from typing import Any

import numpy as np

from benchsuite.earlier.multipliers import Layout
from benchsuite.model.arrays import Array

Multipliers = dict[str, Array]  # a part is absent where its search is past the budget


def by_name(given: Array, problem: Any, layout: Layout | None = None) -> Multipliers:
    """Read a structured array, or floats in this layout, in double precision."""
    given = np.asarray(given)
    parts = {}
    if given.dtype.kind == "V":
        parts = {name: given[name][0] for name in given.dtype.names or ()}
    elif given.size and layout is not None:
        parts = layout.split(given.astype(float), problem)
    # Copies: a field of a structured array may be misaligned, on which some BLAS kernels crash.
    return {name: np.array(part, np.result_type(part, float)) for name, part in parts.items()}
