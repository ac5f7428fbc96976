"""The few directions of each budget's antennas that the users or the cost can see."""

from typing import NamedTuple

import numpy as np

from benchsuite.formulations.isac.sensing import Scaled
from benchsuite.model.arrays import Array
from benchsuite.model.streams import complex_normal, stream

RANK_TOL = 1e-12  # a ratio of singular values below which a direction is rounding
SKETCH_ROWS = 32
# A direction's gain is redundant if the others give it up to this share of its square.
REDUNDANCY_TOL = 1e-14


class Subspace(NamedTuple):
    """Coordinates for X. All unseen directions of a budget share one, if their power matters."""

    Q: Array  # (N, n): orthonormal columns, and a zero one for each such shared coordinate
    budget: Array  # (n,): the budget of each coordinate
    unseen: Array  # (n,): for how many directions a shared coordinate stands, and else 0

    def expanded(self, X: Array, is_spread: bool) -> Array:
        """Convert X from the subspace's coordinates to the antennas'.

        A shared coordinate's power goes to all of its directions if `is_spread`, and else to one.
        """
        N, count = len(self.Q), self.budget.max() + 1
        columns = [self.Q @ X]
        for place in np.flatnonzero(self.unseen):
            own = self.budget[place]
            antennas = slice(own * N // count, (own + 1) * N // count)
            seen = self.Q[antennas, (self.budget == own) & (self.unseen == 0)]
            others = np.linalg.qr(seen, mode="complete")[0][:, seen.shape[1] :]
            others = others if is_spread else others[:, :1]
            columns.append(np.zeros((N, others.shape[1]), complex))
            columns[-1][antennas] = others * (np.linalg.norm(X[place]) / others.shape[1] ** 0.5)
        return np.hstack(columns)


def span(rows: Array) -> Array:
    """Return orthonormal columns that span the rows' adjoints, by an SVD of the unscaled rows."""
    _, sigma, Vh = np.linalg.svd(rows, full_matrices=False)
    return Vh[sigma > RANK_TOL * sigma[0]].conj().T


def row_space(rows: Array) -> Array:
    """Return orthonormal columns that span the rows' adjoints, however the rows are scaled."""
    lengths = np.linalg.norm(rows, axis=1)
    rows = rows[lengths > 0] / lengths[lengths > 0, None]
    if not len(rows):
        return np.empty((rows.shape[1], 0), complex)
    if min(rows.shape) > 2 * SKETCH_ROWS:  # a few random combinations span rows of a low rank
        found = span(complex_normal(stream(0, "sketch"), SKETCH_ROWS, len(rows)) @ rows)
        if found.shape[1] < SKETCH_ROWS - 4:
            return found
    return span(rows)


def subspace(p: Scaled, seen: Array, keeps_unseen: bool) -> Subspace:
    """Build the subspace that the rows `seen` span on each budget's antennas.

    With `keeps_unseen`, a budget's other directions share one more coordinate.
    """
    N = seen.shape[1]
    each = N // p.budgets
    if each == 1:
        return Subspace(np.eye(N, dtype=complex), np.arange(N), np.zeros(N, int))
    blocks, budget, unseen = [], [], []
    for own in range(p.budgets):
        basis = row_space(seen[:, own * each : (own + 1) * each])
        rank = basis.shape[1]
        is_shared = rank < each and (keeps_unseen or rank == 0)
        blocks.append(np.zeros((N, rank + is_shared), complex))
        blocks[-1][own * each : (own + 1) * each, :rank] = basis
        budget += [own] * (rank + is_shared)
        unseen += [0] * rank + [each - rank] * is_shared
    return Subspace(np.hstack(blocks), np.array(budget), np.array(unseen))


def independent_gains(A: Array) -> tuple[Array, Array]:
    """Return the directions whose gains g determine all gains as T g, and the matrix T.

    A linear array has at most 2N - 1 such directions.
    """
    from scipy.linalg import lapack

    gram = np.abs(A @ A.conj().T) ** 2
    if not gram.any():
        return np.zeros(1, int), np.eye(len(A), 1)
    factor, order, rank, _ = lapack.dpstrf(gram, tol=REDUNDANCY_TOL * gram.max(), lower=1)
    factor, order = np.tril(factor)[:, :rank], order - 1
    T = np.empty((len(A), rank))
    T[order] = lapack.dtrtrs(factor[:rank], factor.T, lower=1, trans=1)[0].T
    return order[:rank], T
