"""The budget of a bound, and what its steps cost.

Work is counted in rough nanoseconds of the reference machine, from sizes alone. So every machine
does the same, and arrives at the same bound.
"""

BUDGET = 2e9  # for the search of one bound; evaluating it costs no more than that again
REAL_SHARE = 0.3  # of the work of complex arithmetic


def product(rows: int, inner: int, columns: int) -> float:
    """Estimate the work of a product of two complex matrices."""
    return 0.2 * rows * inner * columns


def eigenvalues(side: int) -> float:
    """Estimate the work of the eigenvalues of a Hermitian matrix."""
    return 0.4 * side**3


def spectral_norm(rows: int, columns: int) -> float:
    """Estimate the work of the spectral norm of a complex matrix."""
    side = min(rows, columns)
    return product(side, max(rows, columns), side) + eigenvalues(side)
