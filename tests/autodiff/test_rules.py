"""Every rule against the plain code and central differences, at points where it was not traced."""

import numpy as np
import pytest
import scipy.sparse
import scipy.special

from benchsuite.autodiff.traced import FUNCTIONS, UFUNCS
from benchsuite.autodiff.tracing import trace

RNG = np.random.default_rng(0)
C = RNG.normal(size=(3, 3)) + 1j * RNG.normal(size=(3, 3))
STACK = RNG.normal(size=(2, 3, 3))
SPARSE = scipy.sparse.csr_array(np.triu(C))
la = np.linalg


def assert_traced(function, draw, at=None):
    """Compare values and directional derivatives of Re Σ weights·function(a, b)."""
    tape = trace(lambda a, b: [function(a, b)], [draw(2), draw(2)])
    points, ways = at or [draw(4), draw(4)], [draw(4), draw(4)]

    def plain(step):
        moved = [point + step * way for point, way in zip(points, ways, strict=True)]
        return np.array([function(a, b) for a, b in zip(*moved, strict=True)]) + 0.0

    with np.errstate(all="ignore"):
        expected, change = plain(0), (plain(1e-6) - plain(-1e-6)) / 2e-6
        values = tape.forward(points)
        weights = RNG.normal(size=expected.shape)
        if np.iscomplexobj(expected):
            weights = weights + 1j * RNG.normal(size=expected.shape)
        slopes = tape.backward(values, [weights], singular=at is not None)
    assert tape.outputs(values)[0] + 0.0 == pytest.approx(expected, rel=1e-9, abs=1e-12)
    found = sum(
        (slope * way).real.reshape(4, -1).sum(1)
        for slope, way in zip(slopes, ways, strict=True)
        if slope is not None
    )
    wanted = (weights * change).real.reshape(4, -1).sum(1)
    assert found + np.zeros(4) == pytest.approx(wanted, rel=1e-5, abs=1e-5)


def real(count):
    return RNG.uniform(0.1, 0.9, (count, 3, 3))


def complex_(count):
    return real(count) + 1j * (real(count) - 0.5)


def ufunc(name):
    return getattr(np, name, None) or getattr(scipy.special, name)


ON_TRUTH_VALUES = {"bitwise_and", "bitwise_or", "invert"}
REAL_ONLY = {
    "logaddexp",
    "arctan2",
    "hypot",
    "deg2rad",
    "radians",
    "rad2deg",
    "degrees",
    "expit",
    "minimum",
    "maximum",
}


@pytest.mark.parametrize("name", sorted(UFUNCS))
def test_each_ufunc(name):
    function = ufunc(name)
    calls = [lambda a, b: function(a)]
    if function.nin == 2:
        calls = [function, lambda a, b: function(a[0], b), lambda a, b: function(STACK**2, b)]
    if name in ON_TRUTH_VALUES:
        calls = [lambda a, b: a * function(*(a.real > 0.5, b.real > 0.5)[: function.nin])]
    for call in calls:
        assert_traced(call, real)
        if name not in REAL_ONLY:
            assert_traced(call, complex_)


def gram(a):
    return a @ a.conj().T + np.eye(3)


def assigned(a, b):
    a = a.copy()
    a[1:, 0] = b[0, :2]
    a[0] *= b[2]
    a += b
    return a


def diagonal_filled(a, b):
    a = 2 * a
    np.fill_diagonal(a, b[0])
    return a


def filled(like):
    def fill(a, b):
        made = like(a)
        made[:] = 1 if like is np.empty_like else made
        made[1] = b[0]
        return made

    return fill


CALLS = {
    np.ndarray.__getitem__: lambda a, b: a[[0, 0, 2], ::-1] * b[-1, None] + a[C.real > 0].sum(),
    np.ndarray.__setitem__: assigned,
    np.fill_diagonal: diagonal_filled,
    np.zeros_like: filled(np.zeros_like),
    np.ones_like: filled(np.ones_like),
    np.empty_like: filled(np.empty_like),
    np.reshape: lambda a, b: np.reshape(a, (1, 9)) * b.reshape(-1, order="F"),
    np.transpose: lambda a, b: (a * STACK).transpose(2, 0, 1) * np.transpose(b)[:, None] * a.mT[0],
    np.swapaxes: lambda a, b: np.swapaxes(a * STACK, 0, -1),
    np.moveaxis: lambda a, b: np.moveaxis(a * STACK, 0, -1),
    np.diag: lambda a, b: np.diag(a[0]) + np.diag(b, 1).sum(),
    np.repeat: lambda a, b: a.repeat(2, axis=1),
    np.tile: lambda a, b: np.tile(a, (2, 1, 2)),
    np.roll: lambda a, b: np.roll(a, 1, axis=0),
    np.delete: lambda a, b: np.delete(a, 1, axis=1),
    np.take: lambda a, b: a.take([4, 4, 1]),
    np.expand_dims: lambda a, b: np.expand_dims(a, 1),
    np.broadcast_to: lambda a, b: np.broadcast_to(a, (2, 3, 3)),
    np.block: lambda a, b: np.block([[a, np.zeros((3, 3))], [C, b]]),
    np.append: lambda a, b: np.append(a[0], [b[0, 0], 1]),
    np.shape: lambda a, b: a * np.shape(a)[0],
    np.astype: lambda a, b: a.astype(complex) * (b.real > 0.5).astype(float),
    np.where: lambda a, b: np.where(a.real > 0.5, b, a[0]) + np.where(C.real > 0, 2, b),
    np.sum: lambda a, b: a.sum() + np.sum(b, 0) + (a * STACK).sum((0, -1), keepdims=True),
    np.mean: lambda a, b: a.mean() + np.mean(b, axis=1, keepdims=True),
    np.var: lambda a, b: a.var() + np.var(b, axis=0, ddof=1),
    np.prod: lambda a, b: a.prod() + np.prod(b, axis=0, keepdims=True),
    np.min: lambda a, b: a.real.min() + np.min(b.real * STACK, axis=(0, 2)),
    np.amin: lambda a, b: np.amin(a.real, 1),
    np.max: lambda a, b: a.real.max() + np.max(b.real, axis=0, keepdims=True),
    np.amax: lambda a, b: np.amax(a.real, 1),
    np.all: lambda a, b: b * (a.real > 0.2).all(axis=0),
    np.any: lambda a, b: b * np.any(a.real > 0.8),
    np.clip: lambda a, b: np.clip(a.real, 0.3, 0.6) + b.real.clip(min=a.real),
    np.cumsum: lambda a, b: np.cumsum(a, axis=0) + b.cumsum()[:3],
    np.sort: lambda a, b: np.sort(a.real, axis=0) + np.sort(b.real),
    np.fft.fft: lambda a, b: np.fft.fft(a, 5, axis=0) + np.fft.fft(b[0], norm="ortho"),
    np.fft.ifft: lambda a, b: np.fft.ifft(a, 2),
    np.dot: lambda a, b: a.dot(b) + np.dot(C, a[0]) + np.dot(b[0], a[1]) + a[0] @ SPARSE,
    np.kron: lambda a, b: np.kron(a, b[0]) + np.kron(C[0], b),
    np.einsum: lambda a, b: (
        np.einsum("km,m,smn,jj->ks", a, b[0], STACK, b) + np.einsum("ji,kl", a, b)[0, 1, :, :2]
    ),
    la.multi_dot: lambda a, b: la.multi_dot([a, C, b]),
    la.inv: lambda a, b: la.inv(a + 3 * np.eye(3) + 0.1 * STACK),
    la.solve: lambda a, b: la.solve(gram(a), b) + la.solve(C, b[0]),
    la.pinv: lambda a, b: la.pinv(a[:2] + C[:2]) + la.pinv(b[:, :2] + C[:, :2]).T.sum(),
    la.slogdet: lambda a, b: la.slogdet(a + C)[0] + la.slogdet(gram(b)).logabsdet,
    la.cholesky: lambda a, b: la.cholesky(gram(a) + 0.1 * b),
    la.eigh: lambda a, b: np.abs(la.eigh(gram(a))[1].T @ b[0]) * la.eigh(b).eigenvalues,
    la.svd: lambda a, b: la.svd(a[:2], compute_uv=False),
    la.norm: lambda a, b: (
        sum(la.norm(a, order) for order in (None, "fro", 2, "nuc"))
        + sum(la.norm(b, order, axis=0) for order in (None, 1, 2, 3, np.inf))
    ),
}
for function in (np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack):
    CALLS[function] = lambda a, b, function=function: function([a, C, b, a])
for function in (np.vdot, np.outer):
    CALLS[function] = function


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
@pytest.mark.parametrize("draw", [real, complex_])
def test_each_function(function, draw):
    assert_traced(CALLS.get(function, lambda a, b: function(a) * b.sum()), draw)


@pytest.mark.parametrize("exponent", [-1, -0.5, 0, 0.5, 1, 1.6, 2, 3, 4])
def test_powers_of_entries_and_of_moduli(exponent):
    assert_traced(lambda a, b: a**exponent + np.abs(b) ** exponent, complex_)


def of_rank_two(a):
    return a[:, :2] @ a[:2]


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: la.det(a),
        lambda a, b: np.prod(a, axis=0) + np.prod(b),
        lambda a, b: np.abs(b) ** 2 + np.abs(b) ** 3 + la.norm(b) ** 2,
        lambda a, b: np.where(np.abs(b) > 1, np.log(np.abs(b)), a),
        lambda a, b: la.pinv(of_rank_two(a + C)),
        lambda a, b: la.eigvalsh(gram(b)).sum() + np.abs(la.eigh(gram(b))[1][0]) ** 2 @ np.ones(3),
        lambda a, b: np.sum(la.svdvals(a) ** 2),
    ],
)
def test_singular_points(function):
    with_a_zero_row = complex_(4) * np.array([1, 1, 0])[:, None]
    assert_traced(function, complex_, at=[with_a_zero_row, np.zeros((4, 3, 3), complex)])


@pytest.mark.parametrize(
    "function", [la.inv, la.cholesky, la.eigvalsh, la.svdvals, la.pinv, la.det]
)
def test_a_point_at_which_lapack_fails_spoils_no_other(function):
    tape = trace(lambda a: [function(a @ a.T).sum()], [real(2) + np.eye(3)])
    points = real(3) + np.eye(3)
    points[0], points[1] = 0, np.nan
    with np.errstate(all="ignore"):
        values = tape.forward([points])
        (slope,) = tape.backward(values, [np.ones(3)])
    (alone,) = tape.backward(tape.forward([points[2:]]), [np.ones(1)])
    assert tape.outputs(values)[0][2] == pytest.approx(function(points[2] @ points[2].T).sum())
    assert slope[2] == pytest.approx(alone[0])
