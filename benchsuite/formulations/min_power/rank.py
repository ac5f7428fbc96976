"""Prove from the channels' rank that no beamformers and no phases can meet the targets.

The uplink errors 1/(1 + SINR_k) of any set of users add up to more than their number less the rank
of their channels. So there is no solution unless Σ γ_k/(1 + γ_k) is below that rank. Singular
values of rounding size count as zero, and so does a margin of that size. Numbers that fit into
single precision are taken to have been rounded to it.
"""

from collections.abc import Iterator

import numpy as np

from benchsuite.errors import abridged
from benchsuite.formulations.shared import work
from benchsuite.model.arrays import Array

EPS = np.finfo(float).eps
SINGLE_EPS = float(np.finfo(np.float32).eps)
MOST_STEPS = 100
MOST_SETS = 8


def _unit_rows(X: Array) -> Array:
    peaks = np.abs(X).max(axis=1, keepdims=True, initial=0)
    X = X / np.where(peaks > 0, peaks, 1)
    return X / np.maximum(np.linalg.norm(X, axis=1, keepdims=True), 1)


def _balanced(X: Array) -> Array:
    """Scale the rows and columns, so that none counts as zero only because it is weak.

    The rank stays the same.
    """
    return _unit_rows(_unit_rows(X).T).T


def to_single(X: Array) -> Array:
    """Round X to single precision."""
    with np.errstate(over="ignore"):
        return X.astype(np.complex64)


def is_single(X: Array) -> bool:
    """Tell whether X is not zero and fits single precision exactly."""
    return bool(X.any()) and np.array_equal(to_single(X), X)


def _rank(X: Array, rounding: float | None = None) -> int:
    """Count the singular values above `rounding` times the largest, after balancing X."""
    if not X.size:
        return 0
    rounding = rounding or 8 * (SINGLE_EPS if is_single(X) else EPS)
    values = np.linalg.svd(_balanced(X), compute_uv=False)
    return int(np.sum(values > rounding * values[0]))


def greatest_rank(Hd: Array, Hr: Array, G: Array) -> int:
    """Return an upper bound on the rank of Hd + Hr·diag(θ)·G for all θ."""
    if not len(G):
        return _rank(Hd)
    separately = _rank(Hd) + min(_rank(Hr), _rank(G))
    return min(separately, _rank(np.hstack([Hd, Hr])), _rank(np.vstack([Hd, G])))


def _candidate_sets(rows: Array, loads: Array) -> Iterator[Array]:
    """Yield sets of users whose targets may be infeasible.

    These are a user without a channel, all users, and those whose uplink powers keep growing.
    """
    yield from np.flatnonzero(~rows.any(axis=1))[:1, None]
    yield np.arange(len(rows))
    K, rank = len(rows), _rank(rows)
    if rank == K:
        return
    U = np.linalg.svd(_balanced(rows), full_matrices=False)[0][:, :rank]
    q = np.ones(K)
    growth = np.zeros(K)
    for _ in range(min(MOST_STEPS, int(work.BUDGET / 20 / work.product(K, rank, rank)))):
        filters = np.linalg.solve(np.eye(rank) + (U.conj().T * q) @ U, U.conj().T)
        q, before = loads / np.einsum("kn,nk->k", U, filters).real, q
        growth = np.log(np.abs(q / before))
        if not q.max() < 1e10:
            break
    order = np.argsort(-growth)
    for last in np.argsort(np.diff(growth[order]))[:MOST_SETS]:
        yield np.sort(order[: last + 1])


def infeasibility_proof(Hd: Array, Hr: Array, G: Array, sinr: Array) -> str | None:
    """Return a sentence that proves the targets infeasible by the rank.

    Returns None if no such proof is found within the budget.
    """
    K, N = Hd.shape
    if work.spectral_norm(K, N + len(G)) + work.spectral_norm(N, K + len(G)) > work.BUDGET / 4:
        return None
    clear_margin = 100 * SINGLE_EPS if any(map(is_single, (Hd, Hr, G))) else 1e-9
    if _rank(Hd + Hr @ G, clear_margin) == K:
        return None
    connected = G.any(axis=1) & Hr.any(axis=0)
    Hr, G = Hr[:, connected], G[connected]
    loads = sinr / (1 + sinr)
    for users in _candidate_sets(np.hstack([Hd, Hr]), loads):
        load = float(loads[users].sum())
        rank = greatest_rank(Hd[users], Hr[users], G)
        if rank == 0:
            return f"proved infeasible: user {users[0]} has no channel"
        if rank < len(users) and load >= rank * (1 - 8 * EPS):
            who = (
                "all users" if len(users) == len(sinr) else f"users {abridged(map(str, users), 8)}"
            )
            return (
                f"proved infeasible: Σ sinr/(1 + sinr) over {who} is {load:.4g}, and must be "
                f"below the rank of their channels, which is at most {rank}"
            )
    return None
