"""The constraints as one semidefinite block, of side n + K in place of K + 1 blocks of side n.

For users of unit norm, [R, B; Bᴴ, diag(p)] ⪰ 0 gives w_k = B_k/√p_k and V Vᴴ = R - W Wᴴ. With
e_k = [h_kᴴ; -(unit vector k)], the interference of user k is at most e_kᴴ X e_k, because
|h b|²/p ≥ 2 Re(h b) - p, with equality at p = h b. So the target is
h_k R h_kᴴ - (1 + γ_k) e_kᴴ X e_k ≥ γ_k at unit noise.

At a high target that is a small difference of large entries, so the e_k are taken
as the last K basis vectors. It is then an entry of X itself.
"""

from typing import Any

import numpy as np

from benchsuite.formulations.isac.interior import ConeProgram, Point
from benchsuite.formulations.isac.sensing import Scaled
from benchsuite.formulations.isac.subspace import Subspace
from benchsuite.model.arrays import Array


class Compact:
    """A builder of the program. The rows are the users', then the budgets', then the cost's.

    X has n coordinates of the subspace, K of the users, and `extra` ones for the cost.
    """

    def __init__(self, p: Scaled, space: Subspace, extra: int = 0) -> None:
        self.space = space
        self.K, self.n = K, n = len(p.H), len(space.budget)
        self.side = n + K + extra
        self.count = 0  # of the rows
        self.C = np.zeros(self.side)
        self.floor = 0.0
        self._columns = [np.eye(self.side, dtype=complex)]
        self._terms: list[tuple[Array, ...]] = []
        self._b: list[Array] = []
        self._variables: list[tuple[Array, Array, float, Array]] = []
        self._soft: list[tuple[Array, Array]] = []

        share = 1 / np.bincount(space.budget)[space.budget]
        usual = share.mean() / (1 + p.sinr)
        self.first_X = np.r_[share, usual, np.ones(extra)]
        H = p.H @ space.Q
        gains = np.sum(np.abs(H) ** 2, axis=1)
        directions = (H / np.sqrt(gains)[:, None]).conj().T
        self._streams = np.vstack([directions, -np.eye(K)])

        # h R hᴴ/(1 + γ) - eᴴX e ≥ noise, at which the multiplier of SINR ≥ γ is y·noise.
        self.noise = p.sinr / (1 + p.sinr) / gains
        pairs = np.column_stack([self.vectors(directions), n + np.arange(K)])
        signs = np.column_stack([1 / (1 + p.sinr), -np.ones(K)])
        self.users = self.add(pairs, pairs, signs, self.noise)
        self.slacks(self.users, -1, usual)
        self.budgets = self.add_rows(
            space.budget, np.arange(n), np.arange(n), 1, np.ones(p.budgets)
        )
        if not p.is_exact:
            self.slacks(self.budgets, 1, np.full(p.budgets, share.mean()))
        streams = self.vectors(self._streams)
        first, second = np.triu_indices(K, 1)
        for part in (1, 1j):
            self.add(streams[first, None], streams[second, None], part, np.zeros(len(first)))

    def vectors(self, columns: Array) -> Array:
        """Register the columns as vectors u, and return the indices by which terms refer to them.

        The index of a basis vector is its coordinate.
        """
        first = sum(known.shape[1] for known in self._columns)
        self._columns.append(np.zeros((self.side, columns.shape[1]), complex))
        self._columns[-1][: len(columns)] = columns
        return first + np.arange(columns.shape[1])

    def add_rows(self, row: Array, a: Array, b: Array, c: Any, values: Array) -> Array:
        """Add rows with the right sides `values`, and return their indices.

        Term t is Re(c·u_aᴴ X u_b), and belongs to the new row `row[t]`. Terms are in row order.
        """
        self._terms.append((self.count + row, a, b, c * np.ones(len(a), complex)))
        self._b.append(values)
        self.count += len(values)
        return np.arange(self.count - len(values), self.count)

    def add(self, a: Array, b: Array, c: Any, values: Array) -> Array:
        """Add rows as `add_rows` does, with a, b and c of shape (new rows, terms of each)."""
        row = np.repeat(np.arange(len(a)), a.shape[1])
        return self.add_rows(row, a.ravel(), b.ravel(), (c * np.ones(a.shape)).ravel(), values)

    def slacks(self, rows: Array, sign: float, usual: Array) -> None:
        """Add a slack variable to each row, with the start values `usual`."""
        self._variables.append((rows, sign * np.eye(len(rows)), 0.0, usual))

    def variable(self, rows: Array, coefficients: Array, cost: float, usual: float) -> None:
        """Add one nonnegative variable to these rows, with a linear cost and a start value."""
        self._variables.append((rows, coefficients[:, None], cost, np.array([usual])))

    def soften(self, rows: Array, D: Array) -> None:
        """Let these rows be violated by z, at the cost zᵀD⁻¹z/2."""
        self._soft.append((rows, D))

    def sizes(self) -> tuple[int, int, int]:
        """Return the numbers of rows, of terms and of vectors."""
        terms = sum(len(own[0]) for own in self._terms)
        return self.count, terms, sum(columns.shape[1] for columns in self._columns)

    def program(self) -> ConeProgram:
        """Assemble the program for the interior-point method."""
        first_x = np.concatenate([usual for *_, usual in self._variables])
        B, c, first = np.zeros((self.count, len(first_x))), np.zeros(len(first_x)), 0
        for rows, coefficients, cost, usual in self._variables:
            own = slice(first, first + len(usual))
            B[rows, own], c[own], first = coefficients, cost, own.stop
        D = np.zeros((self.count, self.count)) if self._soft else None
        for rows, block in self._soft:
            assert D is not None
            D[np.ix_(rows, rows)] = block
        row, a, b, weights = (np.concatenate(parts) for parts in zip(*self._terms, strict=True))
        U, values = np.hstack(self._columns), np.concatenate(self._b)
        terms = row, a, b, weights
        return ConeProgram(U, terms, B, values, self.C, c, D, self.first_X, first_x, self.floor)

    def beamformers(self, point: Point) -> Array:
        """Return [W, V] in the subspace's coordinates, with exactly the point's covariance R."""
        L = point.L[: self.n + self.K, : self.n + self.K]
        streams = L.conj().T @ self._streams
        left, _, right = np.linalg.svd(streams / np.linalg.norm(streams, axis=0))
        left[:, : self.K] = left[:, : self.K] @ right  # the nearest orthonormal streams
        return L[: self.n] @ left

    def multipliers(self, point: Point) -> dict[str, Array]:
        """Return the multipliers of the SINR constraints and of the budgets.

        SINR_k ≥ γ_k is taken in the form signal/γ - interference ≥ 1.
        """
        return {"users": point.y[self.users] * self.noise, "budgets": -point.y[self.budgets]}
