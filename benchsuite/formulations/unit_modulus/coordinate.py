"""Over-relaxed coordinate ascent: θ_m ← phase(z_m), with z_m = (Cθ)_m - C_mm θ_m.

Each kernel sweeps θ in place, from sweep number `first` on, until a sweep gains at most
tol·Σ|z_m|. It returns the number of the next sweep, and whether it has converged.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.formulations.shared.outcome import Observer, Phases
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array
from benchsuite.model.compiled import inlined, kernel
from benchsuite.model.streams import random_phases
from benchsuite.model.vectors import unit

SCREENING_TOL = 1e-5  # restarts are ranked at this tolerance; only the winner is finished


@inlined
def _over_relaxation(sweep: int) -> float:
    """Return the over-relaxation factor ω, which grows with the sweep from 1.15 to 1.9.

    The slower a problem converges, the larger its best ω is.
    """
    return min(2 - 17 / (20 + sweep), 1.9)


@inlined
def _move(theta: complex, z: complex, sweep: int) -> tuple[complex, float, float]:
    """Move θ_m ω times the way to phase(z). Return the new θ_m, the gain in θᴴCθ, and |z|.

    The move ascends for ω < 2.
    """
    omega = _over_relaxation(sweep)
    square = z.real**2 + z.imag**2
    if square == 0:
        return theta, 0.0, 0.0
    size = np.sqrt(square)
    along = z.real * theta.real + z.imag * theta.imag
    re = omega * z.real + (1 - omega) * theta.real * size
    im = omega * z.imag + (1 - omega) * theta.imag * size
    length = np.sqrt(re**2 + im**2)
    new = complex(re / length, im / length)
    return new, 2 * (z.real * new.real + z.imag * new.imag - along), size


@inlined
def _aligned(count: int) -> Array:
    """Allocate single-precision numbers that start on a cache line, for a sweep's wide loads."""
    memory = np.empty(count + 16, np.float32)
    offset = 16 - np.int64(memory.ctypes.data) // 4 % 16
    return memory[offset : offset + count]


@kernel
def _scaled_parts(C: Array, scale: float) -> tuple[Array, float]:
    """Return scale·C in single precision, and the sum of the magnitudes of its parts.

    The array is (M, 2, M): the real and imaginary parts of each row, with a zero diagonal.
    """
    M = len(C)
    parts = _aligned(M * 2 * M).reshape(M, 2, M)
    total = np.float32(0)
    for m in range(M):
        for j in range(M):
            parts[m, 0, j] = C[m, j].real * scale
            parts[m, 1, j] = C[m, j].imag * scale
        parts[m, 0, m] = parts[m, 1, m] = 0
        for j in range(M):
            total += abs(parts[m, 0, j]) + abs(parts[m, 1, j])
    return parts, float(total)


def single(C: Array) -> Array:
    """Convert C to scaled single-precision parts (M, 2, M), with a zero diagonal.

    This halves the memory traffic of a sweep.

    An error of 1e-7 in z or θ costs 1e-14 of the objective, which is stationary at the answer.
    """
    guess = max(abs(C.item(0, -1)), 1e-300)  # it usually has the size of the rest
    parts, total = _scaled_parts(C, 1 / guess)
    if not 1e-3 < total < 1e15:
        parts, _ = _scaled_parts(C, 1 / max(float(np.abs(np.triu(C, 1)).max()), 1e-300))
    return parts


@kernel
def _dense(parts: Array, theta: Array, tol: float, first: int, last: int) -> tuple[int, bool]:
    """Sweep θ for a dense C, with `_move` in single precision. A sweep costs O(M²).

    A move is a long chain of roots and divisions. So that the processor can overlap it with the
    next row's product, that product sees θ without the last move, which is added afterwards.
    """
    M = len(theta)
    one = np.float32(1)
    theta_re, theta_im = _aligned(M), _aligned(M)
    for m in range(M):
        theta_re[m], theta_im[m] = theta[m].real, theta[m].imag
    sweep = first
    converged = False
    while sweep < last and not converged:
        omega = np.float32(_over_relaxation(sweep))
        gain = scale = 0.0
        moved = 0
        new_re, new_im = theta_re[0], theta_im[0]
        step_re = step_im = np.float32(0)
        for m in range(M):
            re = im = np.float32(0)
            for j in range(M):
                re += parts[m, 0, j] * theta_re[j] - parts[m, 1, j] * theta_im[j]
                im += parts[m, 0, j] * theta_im[j] + parts[m, 1, j] * theta_re[j]
            theta_re[moved], theta_im[moved] = new_re, new_im
            re += parts[m, 0, moved] * step_re - parts[m, 1, moved] * step_im
            im += parts[m, 0, moved] * step_im + parts[m, 1, moved] * step_re

            old_re, old_im = theta_re[m], theta_im[m]
            size = np.sqrt(re * re + im * im)
            new_re, new_im = old_re, old_im
            if size > 1e-18:
                re = omega * re + (one - omega) * old_re * size
                im = omega * im + (one - omega) * old_im * size
                length = np.sqrt(re * re + im * im)
                new_re, new_im = re / length, im / length
            step_re, step_im = new_re - old_re, new_im - old_im
            moved = m
            gain += size * (step_re * step_re + step_im * step_im)
            scale += size
        theta_re[moved], theta_im[moved] = new_re, new_im
        converged = gain * (2 / float(omega) - 1) <= tol * scale  # the gain, to second order
        sweep += 1
    for m in range(M):
        theta[m] = unit(np.float64(theta_re[m]) + 1j * np.float64(theta_im[m]))
    return sweep, converged


@kernel
def _factored(F: Array, theta: Array, tol: float, first: int, last: int) -> tuple[int, bool]:
    """Sweep θ for C = F Fᴴ, keeping u = Fᴴθ up to date. A sweep costs O(M r)."""
    M, r = F.shape
    u = np.zeros(r, np.complex128)
    for m in range(M):
        for j in range(r):
            u[j] += F[m, j].conjugate() * theta[m]
    for sweep in range(first, last):
        gain = scale = 0.0
        for m in range(M):
            z = 0j
            for j in range(r):
                u[j] -= F[m, j].conjugate() * theta[m]
                z += F[m, j] * u[j]
            theta[m], rise, size = _move(theta[m], z, sweep)
            for j in range(r):
                u[j] += F[m, j].conjugate() * theta[m]
            gain += rise
            scale += size
        if gain <= tol * scale:
            return sweep + 1, True
    return last, False


@kernel
def _sparse(
    starts: Array, columns: Array, values: Array, theta: Array, tol: float, first: int, last: int
) -> tuple[int, bool]:
    """Sweep θ for a C in compressed rows. A sweep reads each entry once."""
    for sweep in range(first, last):
        gain = scale = 0.0
        for m in range(len(theta)):
            z = 0j
            for entry in range(starts[m], starts[m + 1]):
                if columns[entry] != m:
                    z += values[entry] * theta[columns[entry]]
            theta[m], rise, size = _move(theta[m], z, sweep)
            gain += rise
            scale += size
        if gain <= tol * scale:
            return sweep + 1, True
    return last, False


def sweeps_for(problem: Quadratic) -> Callable[[Array, float, int, int], tuple[int, bool]]:
    """Return the kernel for this problem's form of C, as `sweep(theta, tol, first, last)`."""
    if problem.F is not None:
        return partial(_factored, problem.F)
    if problem.sparse is not None:
        C = problem.sparse
        return partial(_sparse, C.indptr, C.indices, C.data * (1 / problem.norm()))
    return partial(_dense, single(problem.C))


def coordinate_ascent(
    problem: Quadratic,
    theta: Array,
    rng: np.random.Generator,
    *,
    restarts: int,
    tol: float,
    max_sweeps: int,
    observe: Observer | None = None,
) -> Phases:
    """Ascend from θ (M,) and from `restarts` random points, and return the best result.

    The winner among restarts is finished to tol/10⁴: that is cheap, and it takes as much to
    match a relaxation that is tight. An observer costs a call for each sweep.
    """
    sweep = sweeps_for(problem)
    theta = np.array(theta, dtype=complex)

    def ascend(x: Array, tol: float, observed: bool) -> tuple[int, bool]:
        if observe is None or not observed:
            return sweep(x, tol, 0, max_sweeps)
        done, converged = 0, False
        while done < max_sweeps and not converged:
            done, converged = sweep(x, tol, done, done + 1)
            observe(theta=x)
        return done, converged

    screened = 0
    if restarts:
        start = theta
        best = -np.inf
        for number in range(restarts + 1):
            screened += ascend(start, max(tol, SCREENING_TOL), observed=number == 0)[0]
            value = problem.objective(Answer(theta=start))
            if value > best:
                theta, best = start, value
            if observe is not None and number > 0:
                observe(theta=theta, iterations=screened)
            start = random_phases(rng, problem.M)
        tol /= 1e4
    done, converged = ascend(theta, tol, observed=True)
    return Phases(theta, screened + done, converged)
