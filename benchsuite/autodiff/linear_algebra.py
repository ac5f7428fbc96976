"""The rules of `np.linalg`. A point at which LAPACK fails gets NaN, and spoils no other."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from benchsuite.autodiff.elementwise import squared_modulus
from benchsuite.autodiff.graph import Array, Rule, Slope, adjoint, transposed
from benchsuite.autodiff.reductions import products_of_the_others
from benchsuite.autodiff.traced import Traced, Untraceable, applied, lifted, stands_in_for

_EQUAL_EIGENVALUES = 1e-12  # relative: between such, an eigenvector has no slope


def _guarded(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Make a function of a batch of matrices give NaN for those at which it fails."""

    def guarded(x: Array) -> Array:
        with suppress(np.linalg.LinAlgError):
            return function(x)
        identity = np.broadcast_to(np.eye(*x.shape[-2:], dtype=x.dtype), x.shape)
        found = np.nan * function(identity)
        for place, matrix in enumerate(x):
            with suppress(np.linalg.LinAlgError):
                found[place] = function(matrix)
        return found

    return guarded


def _unary(name: str, forward: Callable[[Array], Array], slope: Slope, x: Any) -> Any:
    return applied(Rule(name, _guarded(forward), (slope,), of_matrices=True), x)


def _finite(x: Array) -> Array:
    """Replace NaN and infinity, on which a decomposition raises. Such a point is lost anyway."""
    return np.where(np.isfinite(x), x, 0)


_inverse = _guarded(np.linalg.inv)


@stands_in_for(np.linalg.inv)
def _inv(x: Any) -> Any:
    return _unary("inv", np.linalg.inv, lambda g, y, x: -transposed(y) @ g @ transposed(y), x)


@stands_in_for(np.linalg.solve)
def _solve(a: Any, b: Any) -> Any:
    return _inv(lifted(a)) @ b


def _slope_of_pinv(g: Array, P: Array, A: Array) -> Array:
    """Give the slope among the matrices of A's rank, whatever that is."""
    left, right = np.eye(A.shape[-2]) - A @ P, np.eye(A.shape[-1]) - P @ A
    off_range = left @ transposed(g) @ P @ adjoint(P) + adjoint(P) @ P @ transposed(g) @ right
    return off_range.conj() - transposed(P) @ g @ transposed(P)


@stands_in_for(np.linalg.pinv)
def _pinv(x: Traced) -> Traced:
    return _unary("pinv", np.linalg.pinv, _slope_of_pinv, x)


def _slope_of_det(g: Array, y: Array, x: Array) -> Array:
    """Give g times the cofactors, from the SVD so that x may be singular."""
    U, values, Vh = np.linalg.svd(_finite(x))
    factor = g * np.linalg.det(U @ Vh)
    return (
        factor[..., None, None] * ((U * products_of_the_others(values)[..., None, :]) @ Vh).conj()
    )


@stands_in_for(np.linalg.det)
def _det(x: Traced) -> Traced:
    return _unary("det", np.linalg.det, _slope_of_det, x)


class _SignAndLogarithm(NamedTuple):
    sign: Traced
    logabsdet: Traced


@stands_in_for(np.linalg.slogdet)
def _slogdet(x: Traced) -> _SignAndLogarithm:
    def of_logarithm(g: Array, y: Array, x: Array) -> Array:
        return g[..., None, None] * transposed(_inverse(x))

    def of_sign(g: Array, y: Array, x: Array) -> Array:
        return of_logarithm(1j * (g * y).imag, y, x)

    return _SignAndLogarithm(
        _unary("sign of det", lambda x: np.linalg.slogdet(x)[0], of_sign, x),
        _unary("log det", lambda x: np.linalg.slogdet(x)[1], of_logarithm, x),
    )


def _hermitian(x: Any) -> Any:
    """Complete the lower triangle, which is all that LAPACK reads, to a Hermitian matrix."""
    size = x.shape[-1]
    half = x * (np.tri(size) - np.eye(size) / 2)
    return half + half.mT.conj()


@stands_in_for(np.linalg.cholesky)
def _cholesky(x: Traced) -> Traced:
    def slope(g: Array, L: Array, x: Array) -> Array:
        inverse, size = _inverse(L), x.shape[-1]
        lower = (transposed(L) @ g) * (np.tri(size) - np.eye(size) / 2)
        return transposed(inverse) @ lower @ inverse.conj()

    return _unary("cholesky", np.linalg.cholesky, slope, _hermitian(x))


@stands_in_for(np.linalg.eigvalsh)
def _eigvalsh(x: Traced) -> Traced:
    def slope(g: Array, y: Array, x: Array) -> Array:
        vectors = np.linalg.eigh(_finite(x))[1]
        return (vectors.conj() * g[..., None, :]) @ transposed(vectors)

    return _unary("eigenvalues", np.linalg.eigvalsh, slope, _hermitian(x))


class _Eigenpairs(NamedTuple):
    eigenvalues: Traced
    eigenvectors: Traced


@stands_in_for(np.linalg.eigh)
def _eigh(x: Traced) -> _Eigenpairs:
    """Trace the eigenvectors too. The slope is that of code to which their phases do not matter."""

    def slope(g: Array, vectors: Array, x: Array) -> Array:
        values = np.linalg.eigvalsh(_finite(x))
        gaps = values[..., None, :] - values[..., None]
        differ = np.abs(gaps) > _EQUAL_EIGENVALUES * np.abs(values).max(-1)[..., None, None]
        turns = transposed(vectors) @ g / np.where(differ, gaps, np.inf)
        return vectors.conj() @ turns @ transposed(vectors)

    vectors = _unary("eigenvectors", lambda x: np.linalg.eigh(x)[1], slope, _hermitian(x))
    return _Eigenpairs(_eigvalsh(x), vectors)


@stands_in_for(np.linalg.svdvals)
def _svdvals(x: Traced) -> Any:
    def slope(g: Array, y: Array, x: Array) -> Array:
        U, _, Vh = np.linalg.svd(_finite(x), full_matrices=False)
        return ((U * g[..., None, :]) @ Vh).conj()

    return _unary("singular values", np.linalg.svdvals, slope, x)


@stands_in_for(np.linalg.svd)
def _svd(x: Traced, full_matrices: bool = True, compute_uv: bool = True) -> Traced:
    if compute_uv:
        raise Untraceable(
            "singular vectors are not traced. Write np.linalg.eigh(A.conj().T @ A), or pass "
            "compute_uv=False"
        )
    return _svdvals(x)


@stands_in_for(np.linalg.norm)
def _norm(x: Traced, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    is_of_vectors = x.ndim == 1 or isinstance(axis, int | np.integer)
    if ord in (None, "fro") or (is_of_vectors and ord == 2):
        return np.sqrt(squared_modulus(x).sum(axis, keepdims=keepdims))
    if is_of_vectors and ord == np.inf:
        return np.abs(x).max(axis, keepdims=keepdims)
    if is_of_vectors and ord > 0:
        return (np.abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)
    if ord in (2, "nuc") and axis is None and not keepdims:
        return _svdvals(x)[0] if ord == 2 else _svdvals(x).sum()
    raise Untraceable(
        f"this norm with ord={ord} is not traced. Write it out with np.abs and np.sum"
    )
