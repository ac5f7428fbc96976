"""The certified bound for a sparse C: Σy, once a factorisation shows that diag(y) - C ≻ 0."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu, splu

from benchsuite.formulations.shared import work
from benchsuite.formulations.unit_modulus.definite import definite_bound, narrowed, spectrum_ends
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import kernel
from benchsuite.model.streams import stream

MOST_ENTRIES = 12_000_000  # of the factor
MOST_ORDERED = 500_000  # entries of a C for which an order is sought
FEW_CYCLES = 15_000
WIDEST_ENVELOPE = 4e7  # entries
CHEAP_TEST = 5e7  # work; costlier tests start from an estimate of the eigenvalue
_UNPIVOTED = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


@kernel
def _column_counts(starts: Array, columns: Array, most: int) -> Array:
    """Count the entries in each column of the Cholesky factor, along the elimination tree.

    The count stops soon after `most` entries in all.
    """
    M = len(starts) - 1
    parent = np.full(M, -1)
    visited = np.full(M, -1)
    counts = np.full(M, 1)
    total = M
    for m in range(M):
        visited[m] = m
        for entry in range(starts[m], starts[m + 1]):
            j = columns[entry]
            while j < m and visited[j] != m:
                visited[j] = m
                counts[j] += 1
                total += 1
                if parent[j] < 0:
                    parent[j] = m
                j = parent[j]
        if total > most:
            break
    return counts


class _Ordered(NamedTuple):
    order: Array  # of elimination, with little fill
    C: Any  # negated and scaled, in that order
    work: float  # of one factorisation


def _is_quick_to_order(coupling: Any) -> bool:
    """Tell whether an elimination order can be found quickly.

    That takes long where the fill is great: many cycles, and no narrow band.
    """
    M = coupling.shape[0]
    if coupling.nnz > MOST_ORDERED:
        return False
    if coupling.nnz / 2 - M < FEW_CYCLES:
        return True
    place = np.argsort(reverse_cuthill_mckee(coupling, symmetric_mode=True))
    rows, columns = coupling.nonzero()
    widths = np.zeros(M)
    np.maximum.at(widths, rows, place[rows] - place[columns])
    return bool(widths.sum() < WIDEST_ENVELOPE)


class Certifier:
    def __init__(self, C: Any) -> None:
        self._M = C.shape[0]
        self._diagonal = C.diagonal().real
        self._coupling = narrowed(sparse.csr_array(C - sparse.diags_array(self._diagonal)))
        self._radii = abs(self._coupling).sum(axis=1)
        self._scale = float(self._radii.max()) or 1.0
        self.spent = 0.0  # the work of its tests so far

    @cached_property
    def _ordered(self) -> _Ordered | None:
        """Find an elimination order with little fill. Return None if the fill is too large."""
        pattern = abs(self._coupling) / self._scale + 2 * sparse.eye_array(self._M)
        # An incomplete factorisation that drops everything is SciPy's way to the order alone.
        found = spilu(
            pattern.tocsc(), drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **_UNPIVOTED
        )
        order = np.argsort(found.perm_c)
        C = sparse.csr_array(self._coupling[order][:, order] / -self._scale)
        counts = _column_counts(C.indptr, C.indices, MOST_ENTRIES).astype(float)
        if counts.sum() > MOST_ENTRIES:
            return None
        cost = 1.5 * counts @ counts + 150 * counts.sum()
        return _Ordered(order, C, cost * (work.REAL_SHARE if C.dtype.kind == "f" else 1))

    def is_within_budget(self) -> bool:
        if not _is_quick_to_order(self._coupling) or self._ordered is None:
            return False
        return self._ordered.work < work.BUDGET

    def _is_definite(self, y: Array) -> bool:
        """Tell whether a factorisation shows that diag(y) - C is positive definite."""
        if not (y > self._diagonal).all() or self._ordered is None:
            return False
        order, C, cost = self._ordered
        self.spent += cost
        S = C + sparse.diags_array((y - self._diagonal)[order] / self._scale)
        try:
            factors = splu(S.tocsc(), permc_spec="NATURAL", **_UNPIVOTED)
        except RuntimeError:  # a pivot is zero
            return False
        return bool(
            (factors.perm_r == factors.perm_c).all() and (factors.U.diagonal().real > 0).all()
        )

    def _padded(self, y: Array) -> float:
        return definite_bound(y, self._diagonal)

    def bound(self, y: Array) -> float:
        """Return an upper bound on θᴴCθ for any y (M,).

        If y fails the test of definiteness, the bound is the sum of the magnitudes in C.
        """
        return self._padded(y if self._is_definite(y) else self._diagonal + self._radii)

    def raised(
        self, y: Array, allowed: float, expected: float, budget: float
    ) -> tuple[Array, float]:
        """Raise y until diag(y) - C passes the test of definiteness. Return y and its bound.

        The sum of y rises by less than `allowed`, if that is enough.

        The result passes with room to spare, so that another machine's rounding cannot fail it.
        """
        excess = 0.2 * allowed
        loosest = self._diagonal + self._radii
        if self._ordered is not None and self._ordered.work > CHEAP_TEST:
            start = stream(0, "bound").standard_normal(self._M)
            _, top = spectrum_ends(self._coupling.__matmul__, y - self._diagonal, start, 300)
            excess = max(excess, 2 * self._M * top)
        limit = self.spent + budget
        while self._ordered is not None and y.sum() + excess < loosest.sum():
            if self._is_definite(y + 0.95 * excess / self._M):
                y = y + excess / self._M
                return y, self._padded(y)
            excess *= 4 if excess < expected and self.spent < limit else 30
        return self._diagonal, self._padded(loosest)
