"""The sweeps of annealing, for a population whose members move side by side in single precision.

With z = (Cθ)_m - C_mm θ_m, reflecting θ_m about z keeps the objective and moves far. A sweep at a
temperature T adds a Metropolis turn. X (M, 2, MEMBERS) holds the real and imaginary parts of all θ.

Each kernel makes one sweep for each of `temperatures`, and adds each member's Σ Re(conj(θ_m)·z) to
`scores`. A temperature of 0 is a plain reflection, and a negative one a step of ascent.
With discrete phases, `root` is the first root of unity and not 0, and every move is by one level.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchsuite.formulations.unit_modulus.coordinate import single
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array, energy
from benchsuite.model.compiled import inlined, kernel

MEMBERS = 32
BLOCK = 16  # rows of C X that one matrix product supplies
TABLE = 4096  # random numbers of each kind, drawn afresh for each stage

_ONE, _TWO, _TINY = np.float32(1), np.float32(2), np.float32(1e-24)
_OMEGA = np.float32(1.7)  # over-relaxation


@inlined
def _add(z: Array, i: int, factor_re: Any, factor_im: Any, X: Array, j: int) -> None:
    """Add factor·X_j to z_i, for all members."""
    for r in range(MEMBERS):
        re, im = X[j, 0, r], X[j, 1, r]
        z[i, 0, r] += factor_re * re - factor_im * im
        z[i, 1, r] += factor_re * im + factor_im * re


@inlined
def _move(X: Array, m: int, z: Array, T: float, randoms: Array, at: int, scores: Array) -> None:
    """Update the continuous phase of element m in all members, at the temperature T.

    `randoms` has a row of uniform numbers in ±1, and a row of exponential ones. Both are read from
    the index `at` on.
    """
    for r in range(MEMBERS):
        re, im, z_re, z_im = X[m, 0, r], X[m, 1, r], z[0, 0, r], z[0, 1, r]
        along = re * z_re + im * z_im
        scores[r] += along
        square = z_re * z_re + z_im * z_im + _TINY
        if T < 0:
            z_weight = _OMEGA / np.sqrt(square)
            theta_weight = _ONE - _OMEGA
        else:
            z_weight = _TWO * along / square
            theta_weight = -_ONE
        X[m, 0, r], X[m, 1, r] = (
            z_weight * z_re + theta_weight * re,
            z_weight * z_im + theta_weight * im,
        )
    if T == 0:
        return
    turns, slack = randoms[0, at : at + MEMBERS], randoms[1, at : at + MEMBERS]
    for r in range(MEMBERS):
        re, im, z_re, z_im = X[m, 0, r], X[m, 1, r], z[0, 0, r], z[0, 1, r]
        size = np.sqrt(z_re * z_re + z_im * z_im)
        half = turns[r] * np.sqrt(max(T, _TINY) / (size + abs(T)))  # the tangent of half the turn
        cos, sin = (_ONE - half * half) / (_ONE + half * half), _TWO * half / (_ONE + half * half)
        new_re, new_im = re * cos - im * sin, re * sin + im * cos
        accepted = (new_re - re) * z_re + (new_im - im) * z_im > -T * slack[r]
        re, im = (new_re if accepted else re), (new_im if accepted else im)
        shrink = _ONE / np.sqrt(re * re + im * im + _TINY)  # rounding does not pile up
        X[m, 0, r], X[m, 1, r] = re * shrink, im * shrink


@inlined
def _step(X: Array, m: int, z: Array, T: float, slack: Array, root: Any, scores: Array) -> None:
    """Try a Metropolis turn of element m by one level towards z, in all members."""
    for r in range(MEMBERS):
        re, im, z_re, z_im = X[m, 0, r], X[m, 1, r], z[0, 0, r], z[0, 1, r]
        along, across = re * z_re + im * z_im, re * z_im - im * z_re
        scores[r] += along
        accepted = (root.real - _ONE) * along + root.imag * abs(across) > -T * slack[r]
        sin = root.imag if across > 0 else -root.imag
        X[m, 0, r] = re * root.real - im * sin if accepted else re
        X[m, 1, r] = re * sin + im * root.real if accepted else im


@inlined
def _visit(
    X: Array, m: int, z: Array, T: float, randoms: Array, at: int, root: Any, scores: Array
) -> None:
    """Update element m, by `_move` for continuous phases and by `_step` for discrete ones."""
    if root == 0:
        _move(X, m, z, T, randoms, at, scores)
    else:
        _step(X, m, z, T, randoms[1, at : at + MEMBERS], root, scores)


@inlined
def _next_offset(state: int) -> tuple[int, int]:
    """Advance a linear congruential generator. Return its state and an index into the table.

    The index comes from the high bits of the state.
    """
    state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
    return state, (state >> 16) % TABLE


@kernel
def _sparse(
    starts: Array,
    columns: Array,
    values: Array,
    X: Array,
    temperatures: Array,
    randoms: Array,
    root: Any,
    scores: Array,
) -> None:
    """Sweep the population for a C in compressed rows."""
    z = np.empty((1, 2, MEMBERS), np.float32)
    state = 0
    for T in temperatures:
        for m in range(len(X)):
            for r in range(MEMBERS):
                z[0, 0, r] = z[0, 1, r] = 0
            for entry in range(starts[m], starts[m + 1]):
                if columns[entry] != m:
                    _add(z, 0, values[entry].real, values[entry].imag, X, columns[entry])
            state, at = _next_offset(state)
            _visit(X, m, z, T, randoms, at, root, scores)


@kernel
def _signs(
    starts: Array,
    columns: Array,
    values: Array,
    X: Array,
    temperatures: Array,
    randoms: Array,
    root: Any,
    scores: Array,
) -> None:
    """Sweep the population for one bit and a sparse C that is real, with a zero diagonal."""
    z, total = np.empty(MEMBERS, np.float32), np.empty(MEMBERS, np.float32)
    signs = X[:, 0].copy()
    state = 0
    for T in temperatures:
        for r in range(MEMBERS):
            total[r] = 0
        for m in range(len(X)):
            for r in range(MEMBERS):
                z[r] = 0
            for entry in range(np.uint64(starts[m]), np.uint64(starts[m + 1])):
                value, other = values[entry], np.uint64(columns[entry])
                for r in range(MEMBERS):
                    z[r] += value * signs[other, r]
            state, at = _next_offset(state)
            slack = randoms[1, at : at + MEMBERS]
            for r in range(MEMBERS):
                along = signs[m, r] * z[r]
                total[r] += along
                signs[m, r] = -signs[m, r] if _TWO * along < T * slack[r] else signs[m, r]
        for r in range(MEMBERS):
            scores[r] += total[r]
    for m in range(len(X)):
        for r in range(MEMBERS):
            X[m, 0, r] = signs[m, r]


@kernel
def _dense(
    parts: Array, X: Array, temperatures: Array, randoms: Array, root: Any, scores: Array
) -> None:
    """Sweep the population for a dense C. `parts` is C without its diagonal, (M, 2, M)."""
    M = len(X)
    rows, members = parts.reshape(2 * M, M), X.reshape(M, 2 * MEMBERS)
    z = np.empty((1, 2, MEMBERS), np.float32)
    steps = np.empty((BLOCK, 2, MEMBERS), np.float32)
    state = 0
    for T in temperatures:
        for first in range(0, M, BLOCK):
            Z = rows[2 * first : 2 * (first + BLOCK)] @ members
            for i in range(len(Z) // 2):
                m = first + i
                for r in range(MEMBERS):
                    z[0, 0, r] = Z[2 * i, r] - Z[2 * i + 1, MEMBERS + r]
                    z[0, 1, r] = Z[2 * i, MEMBERS + r] + Z[2 * i + 1, r]
                    steps[i, 0, r], steps[i, 1, r] = -X[m, 0, r], -X[m, 1, r]
                for j in range(i):  # rows that have moved since the product
                    _add(z, 0, parts[m, 0, first + j], parts[m, 1, first + j], steps, j)
                state, at = _next_offset(state)
                _visit(X, m, z, T, randoms, at, root, scores)
                _add(steps, i, _ONE, _ONE - _ONE, X, m)


@kernel
def _factored(
    F: Array, X: Array, temperatures: Array, randoms: Array, root: Any, scores: Array
) -> None:
    """Sweep the population for C = F Fᴴ, keeping U = FᴴX up to date."""
    M, rank = F.shape
    z = np.empty((1, 2, MEMBERS), np.float32)
    U = np.zeros((rank, 2, MEMBERS), np.float32)
    for m in range(M):
        for j in range(rank):
            _add(U, j, F[m, j].real, -F[m, j].imag, X, m)
    state = 0
    for T in temperatures:
        for m in range(M):
            for r in range(MEMBERS):
                z[0, 0, r] = z[0, 1, r] = 0
            for j in range(rank):
                _add(U, j, -F[m, j].real, F[m, j].imag, X, m)
                _add(z, 0, F[m, j].real, F[m, j].imag, U, j)
            state, at = _next_offset(state)
            _visit(X, m, z, T, randoms, at, root, scores)
            for j in range(rank):
                _add(U, j, F[m, j].real, -F[m, j].imag, X, m)


def kernel_for(problem: Quadratic, levels: int) -> Callable[..., None]:
    """Return the annealing kernel for this problem, with its data.

    C is scaled so that its rows, without the diagonal, have a mean square length of 1.
    """
    if problem.F is not None:
        F = problem.F / np.sqrt(problem.norm())
        off_diagonal = max(1 - energy(np.sum(np.abs(F) ** 2, axis=1)), 1e-12)
        return partial(_factored, (F * (problem.M / off_diagonal) ** 0.25).astype(np.complex64))
    if problem.sparse is not None:
        C = problem.sparse
        rows = np.repeat(np.arange(problem.M), np.diff(C.indptr))
        values = np.where(rows == C.indices, 0, C.data) / problem.norm()
        values *= np.sqrt(problem.M / (energy(values) or 1.0))
        if levels == 2:
            return partial(_signs, C.indptr, C.indices, values.real.astype(np.float32))
        return partial(_sparse, C.indptr, C.indices, values.astype(np.complex64))
    parts = single(problem.C)
    parts *= np.sqrt(problem.M) / (np.linalg.norm(parts) or 1.0)
    return partial(_dense, parts)
