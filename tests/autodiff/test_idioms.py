"""Code as researchers write it: it is traced, or refused with its line and the mend."""

import inspect
import math

import numpy as np
import pytest
import scipy.linalg
import scipy.special

from benchsuite.autodiff.traced import Untraceable
from benchsuite.autodiff.tracing import trace
from benchsuite.model.streams import complex_normal

RNG = np.random.default_rng(1)
K, N, M = 3, 4, 6
Hd, Hr, G = (complex_normal(RNG, *shape) / 2 for shape in ((K, N), (K, M), (M, N)))


def points(count):
    return [complex_normal(RNG, count, N, K) / 2, complex_normal(RNG, count, M)]


def received(W, theta):
    return (Hd + Hr @ np.diag(theta) @ G) @ W


def sinr(W, theta):
    heard = np.abs(received(W, theta)) ** 2
    return np.diag(heard) / (heard.sum(1) - np.diag(heard) + 1)


def gram(W, theta):
    return np.eye(K) + received(W, theta) @ received(W, theta).conj().T


def user_by_user(W, theta):
    total = 0
    for k in range(K):
        h = Hd[k] + (Hr[k] * theta) @ G
        others = sum(abs(h @ w) ** 2 for j, w in enumerate(W.T) if j != k)
        total += np.log2(1 + abs(h @ W[:, k]) ** 2 / (others + 1))
    return total


def scalar_with_two_names(W, theta):
    first = total = np.abs(W[0, 0])
    total += np.abs(theta[0])
    return first * total


def reused_buffer(W, theta):
    mask, total = np.zeros(K), 0
    for k in range(K):
        mask[k] = 1
        total = total + mask @ sinr(W, theta)
    return total


@pytest.mark.parametrize(
    "function",
    [
        user_by_user,
        scalar_with_two_names,
        reused_buffer,
        lambda W, t: np.log2(np.linalg.det(gram(W, t)).real),
        lambda W, t: np.real(np.trace(np.linalg.inv(gram(W, t)))),
        lambda W, t: np.sum(np.abs(np.einsum("km,m,mn,nj->kj", Hr, t, G, W)) ** 2),
        lambda W, t: scipy.special.erfc(np.sqrt(sinr(W, t))).sum(),
        lambda W, t: np.maximum(sinr(W, t) - 0.1, 0).sum() + np.min(sinr(W, t)),
        lambda W, t: np.log(np.cumsum(np.sort(sinr(W, t)))).sum(),
        lambda W, t: np.stack([np.log2(1 + one) for one in sinr(W, t)]).sum().item(),
    ],
)
def test_the_gradient_is_that_of_central_differences(function):
    tape = trace(lambda W, theta: [function(W, theta)], points(2))
    at, ways = points(1), points(1)
    slopes = tape.backward(tape.forward(at), [np.ones(1)])
    ahead, behind = (
        function(*(x[0] + step * way[0] for x, way in zip(at, ways, strict=True)))
        for step in (1e-6, -1e-6)
    )
    found = sum(np.sum(slope * way).real for slope, way in zip(slopes, ways, strict=True))
    assert found == pytest.approx((ahead - behind) / 2e-6, rel=1e-5)


def fills_zeros(W, theta):
    rates = np.zeros(K)
    rates[0] = sinr(W, theta)[0]  # here
    return rates.sum()


def fills_a_row(W, theta):
    rates = np.zeros((2, K))
    rates[0] = sinr(W, theta)  # here
    return rates.sum()


def adds_into_eye(W, theta):
    R = np.eye(N, dtype=complex)
    R += W @ W.conj().T  # here
    return np.linalg.slogdet(R)[1]


@pytest.mark.parametrize(
    ("function", "mend"),
    [
        (fills_zeros, "np.stack"),
        (fills_a_row, "np.stack"),
        (adds_into_eye, "R = R + "),
        (lambda W, t: np.array(list(sinr(W, t))).sum(), "np.stack"),  # here
        (lambda W, t: np.sum(list(sinr(W, t))), "np.stack"),  # here
        (lambda W, t: min(sinr(W, t)), "np.min"),  # here
        (lambda W, t: 1.0 if sinr(W, t)[0] > 0.1 else 0.0, "np.where"),  # here
        (lambda W, t: float(sinr(W, t).sum()), "Leave float() out"),  # here
        (lambda W, t: math.log2(sinr(W, t)[0]), "np.log2"),  # here
        (lambda W, t: scipy.linalg.block_diag(W, W).sum(), "np.block"),  # here
        (lambda W, t: scipy.linalg.solve(gram(W, t), np.eye(K)), "np.linalg"),  # here
        (lambda W, t: np.linalg.svd(W)[2], "np.linalg.eigh"),  # here
        (lambda W, t: t[t.real > 0].sum(), "np.where"),  # here
        (lambda W, t: np.median(t.real), "numpy.median is not traced"),  # here
        (lambda W, t: Hd.dot(W), "H @ W"),  # here
        (lambda W, t: t.real.max(initial=0), "max is not traced with initial="),  # here
        (lambda W, t: np.floor(t.real), "floor is not traced"),  # here
    ],
)
def test_other_code_is_refused_with_its_line_and_the_mend(function, mend):
    lines, first = inspect.getsourcelines(function)
    line = first + next(place for place, text in enumerate(lines) if "# here" in text)
    with pytest.raises(Untraceable) as refusal:
        trace(lambda W, theta: [function(W, theta)], points(2))
    assert str(refusal.value).startswith(f"test_idioms.py, line {line}, `")
    assert mend in str(refusal.value).rpartition("`: ")[2]


def writes_through_a_view(W, theta):
    Y = received(W, theta)
    row = Y[0]
    row *= 2
    return np.abs(Y).sum()


@pytest.mark.parametrize("function", [writes_through_a_view, lambda W, t: RNG.random() * t.real])
def test_a_trace_that_differs_from_the_code_is_refused(function):
    with pytest.raises(Untraceable, match="other values than the code"):
        trace(lambda W, theta: [function(W, theta)], points(2))


def test_what_is_computed_twice_is_one_step():
    once = trace(lambda W, theta: [sinr(W, theta)], points(1))
    assert trace(lambda *x: [sinr(*x) + sinr(*x)], points(1)).steps == once.steps + 1
