"""The semidefinite relaxation in low-rank form: maximise tr(VᴴCV) over V (M, p) with unit rows.

Rows are updated in turn, as in coordinate ascent, and V is widened until the dual bound meets
tr(VᴴCV). For a real C a real V loses nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchsuite.contract.validation import MAX_DENSE
from benchsuite.formulations.shared import work
from benchsuite.formulations.unit_modulus import rows
from benchsuite.formulations.unit_modulus.bound import dual_bound
from benchsuite.formulations.unit_modulus.definite import narrowed, spectrum_ends
from benchsuite.formulations.unit_modulus.quadratic import Quadratic
from benchsuite.model.arrays import Array
from benchsuite.model.sparse import is_sparse
from benchsuite.model.streams import complex_normal

SPECIAL_FROM = 48  # a smaller dense C is not checked for being sparse or real
SPARSE_SHARE = 0.1
FEWEST_SWEEPS = 32
FACTOR_WORK = 3  # of one entry of F, for each column of V
ROW_WORK = 15  # of moving one entry of V
LANCZOS_STEPS = 40, 400  # at least and at most


class Relaxation(NamedTuple):
    V: Array
    value: float  # tr(VᴴCV), at most the relaxation's optimum
    y: Array
    bound: float  # dual_bound(y), at least the relaxation's optimum
    sweeps: int
    converged: bool


class Form(NamedTuple):
    """The problem in the form that the sweeps need."""

    sweep: Callable[[Array, float], float]
    times: Callable[[Array], Array]
    diagonal: Array
    real: bool
    widest: int  # some optimal V is no wider
    first_width: int
    work: float  # of a sweep, for each column of V


def _form(problem: Quadratic) -> Form:
    """Choose the sweep kernel and the widths of V for this problem."""
    M = problem.M
    widest = int(np.ceil(np.sqrt(M))) + 1
    width = 2 * int(np.ceil(M ** (1 / 3) / 2))
    if problem.F is not None:
        diagonal = np.sum(np.abs(problem.F) ** 2, axis=1)
        widest = min(widest, problem.F.shape[1] + 1)
        cost = FACTOR_WORK * problem.F.size + ROW_WORK * M
        sweep = partial(rows.factored, problem.F)
        return Form(sweep, problem.times, diagonal, False, widest, width, cost)
    C: Any = problem.sparse
    if C is None and M >= SPECIAL_FROM and np.count_nonzero(problem.C) < SPARSE_SHARE * M**2:
        from scipy.sparse import csr_array

        C = csr_array(problem.C)
    if C is not None:
        C = narrowed(C)
        sweep = partial(rows.sparse, C.indptr, C.indices, C.data)
    elif M < SPECIAL_FROM:
        C = problem.C
        sweep = partial(rows.small, C)
    else:
        C = narrowed(problem.C)
        sweep = partial(rows.dense, C)
    real = C.dtype.kind == "f"
    cost = (2 * C.nnz if is_sparse(C) else 1.5 * work.product(M, M, 1)) + ROW_WORK * M
    if real:  # as many numbers to a row as a complex V would have
        widest = int(np.ceil(np.sqrt(2 * M))) + 1
        width = 8 * int(np.ceil(M ** (1 / 3) / 5))
        cost *= work.REAL_SHARE
    return Form(sweep, C.__matmul__, C.diagonal().real, real, widest, width, cost)


def _widen(V: Array, width: int, real: bool, rng: np.random.Generator) -> Array:
    """Add small random columns to V, up to `width`, and normalise its rows."""
    shape = len(V), width - V.shape[1]
    V = np.hstack([V, 0.1 * (rng.standard_normal(shape) if real else complex_normal(rng, *shape))])
    return V / np.linalg.norm(V, axis=1, keepdims=True)


class _Spectral:
    """Certifies y as it stands, by an eigenvalue."""

    def __init__(self, problem: Quadratic) -> None:
        self._problem = problem
        self.spent = 0.0
        if problem.F is not None:
            self._work = work.spectral_norm(*problem.F.shape)
        else:
            real = not problem.C.imag.any()
            self._work = work.eigenvalues(problem.M) * (work.REAL_SHARE if real else 1)

    def is_within_budget(self) -> bool:
        F = self._problem.F
        sweeps = 0 if F is None else 2 * FEWEST_SWEEPS * FACTOR_WORK * F.size
        return 2 * self._work + sweeps < work.BUDGET

    def raised(
        self, y: Array, allowed: float, expected: float, budget: float
    ) -> tuple[Array, float]:
        """Return y unchanged, and its bound."""
        self.spent += self._work
        return y, dual_bound(self._problem, y)


def _certifier(problem: Quadratic) -> Any:
    """Return the object that turns multipliers into a certified bound.

    Its method `raised` takes y, the allowed excess, the expected excess and a budget. It returns
    the multipliers that it has certified, and their bound.
    """
    if problem.sparse is None:
        return _Spectral(problem)
    from benchsuite.formulations.unit_modulus.sparse_bound import Certifier

    return Certifier(problem.sparse)


def _first_factor(form: Form, rng: np.random.Generator, budget: float) -> Array:
    """Draw the first V. It is narrower than usual if the budget would allow only a few sweeps."""
    affordable = max(budget / (FEWEST_SWEEPS * form.work), 2)
    width = int(min(form.widest, form.first_width, affordable))
    return _widen(np.empty((len(form.diagonal), 0)), width, form.real, rng)


def _over_relaxation(sweeps: int, M: int) -> float:
    """Return the over-relaxation factor ω, which grows with the sweeps.

    The slower a problem converges, the larger its best ω is.
    ω ends at Young's optimum for a chain of M elements, the most weakly coupled C.
    """
    return min(2 - 17 / (24 + sweeps), max(1.8, 2 - 2 * np.pi / M))


def relax(
    problem: Quadratic,
    rng: np.random.Generator,
    *,
    tol: float,
    max_sweeps: int = 20_000,
    budget: float = np.inf,
    certifier: Any = None,
) -> Relaxation:
    """Solve the relaxation until bound - value ≤ tol·|bound|. The bound holds in any case."""
    M = problem.M
    form = _form(problem)
    certifier = certifier or _certifier(problem)
    V = _first_factor(form, rng, budget)
    scale = np.sqrt(M) * problem.norm()
    wanted = 5 * tol
    done = 0
    while True:
        residual = np.sqrt(form.sweep(V, _over_relaxation(done, M)) / scale)
        budget -= rows.BATCH * form.work * V.shape[1]
        done += rows.BATCH
        if budget <= certifier.spent:
            max_sweeps = done
        if residual > max(wanted, 1e-14) and done < max_sweeps:
            continue
        y = np.sum(V.conj() * form.times(V), axis=1).real
        value = float(y.sum())
        allowed = tol * abs(value) + 1e-13 * scale
        expected = 300 * residual * scale  # a gap above it is not lack of convergence
        y, bound = certifier.raised(np.maximum(y, form.diagonal), allowed, expected, budget)
        converged = bound - value <= allowed
        if converged or done >= max_sweeps or budget <= certifier.spent:
            return Relaxation(V, value, y, bound, done, converged)
        if bound - value > expected and V.shape[1] < form.widest:
            V = _widen(V, min(form.widest, 2 * V.shape[1]), form.real, rng)
        else:
            wanted = residual * max(0.5 * allowed / (bound - value), 0.01)
            if residual <= 1e-14:
                max_sweeps = done  # rounding allows no more


def rough_factor(problem: Quadratic, rng: np.random.Generator, sweeps: int) -> Array:
    """Return a narrow V after a few sweeps. Random combinations of its columns are good starts."""
    form = _form(problem)
    V = _widen(np.empty((problem.M, 0)), 4 if form.real else 2, form.real, rng)
    for _ in range(sweeps // rows.BATCH):
        form.sweep(V, 1.5)
    return V


def _estimated_multipliers(problem: Quadratic, rng: np.random.Generator) -> Array:
    """Return y after some sweeps, with a little over λ_max(C - diag y) appended: (M + 1,).

    C must be small enough to be held as a dense matrix.
    """
    form = _form(problem)
    V = _first_factor(form, rng, work.BUDGET / 2)
    for done in range(0, int(work.BUDGET / 2 / (form.work * V.shape[1])), rows.BATCH):
        form.sweep(V, _over_relaxation(done, problem.M))
    y = np.sum(V.conj() * form.times(V), axis=1).real
    start = rng.standard_normal(problem.M).astype(V.dtype)
    steps = int(np.clip(work.BUDGET / 20 / form.work, *LANCZOS_STEPS))
    least, largest = spectrum_ends(form.times, y, start, steps)
    # Lanczos' method rarely misses by more than this margin. If it does, the factorisation fails.
    return np.append(y, largest + (6 / steps) ** 2 * (largest - least))


def _cheap_multipliers(problem: Quadratic, rng: np.random.Generator) -> Array:
    """Return multipliers for a problem whose relaxation is past the budget. They may be empty."""
    if problem.F is None and problem.M <= MAX_DENSE:
        return _estimated_multipliers(problem, rng)
    if problem.F is not None and work.spectral_norm(*problem.F.shape) < work.BUDGET:
        return np.linalg.norm(problem.F, axis=1)
    return np.empty(0)


def multipliers(problem: Quadratic, rng: np.random.Generator) -> Array:
    """Find the multipliers y of the problem's bound.

    A large sparse C gets a looser tolerance, because its tests of definiteness are slow.
    """
    certifier = _certifier(problem)
    if not certifier.is_within_budget():
        return _cheap_multipliers(problem, rng)
    large = problem.sparse is not None and problem.M > 4096
    tol, sweeps = (5e-5, 4000) if large else (1e-7, 20_000)
    return relax(
        problem, rng, tol=tol, max_sweeps=sweeps, budget=work.BUDGET, certifier=certifier
    ).y
