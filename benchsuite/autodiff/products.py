"""The rules of matrix products and contractions."""

from functools import partial, reduce
from typing import Any

import numpy as np

from benchsuite.autodiff.graph import Array, Rule, transposed
from benchsuite.autodiff.moving import moved
from benchsuite.autodiff.traced import (
    UFUNCS,
    Traced,
    Untraceable,
    aligned,
    applied,
    lifted,
    stands_in_for,
)


def _product(a: Array, b: Array) -> Array:
    """Multiply stacks of matrices. With a single matrix on the right, that is one large product."""
    if len(a) > 1 and b.size == b.shape[-2] * b.shape[-1]:
        rows = a.reshape(-1, a.shape[-1]) @ b.reshape(b.shape[-2:])
        return rows.reshape(*a.shape[:-1], b.shape[-1])
    return a @ b


_MATMUL = Rule(
    "matmul",
    _product,
    (lambda g, y, a, b: _product(g, transposed(b)), lambda g, y, a, b: transposed(a) @ g),
    of_matrices=True,
)


def _times_sparse(x: Traced, matrix: Any) -> Traced:
    """Multiply a vector by one of SciPy's sparse matrices."""
    slopes = (lambda g, y, x: g @ matrix.T,)
    return applied(Rule(("sparse", id(matrix)), lambda x: x @ matrix, slopes), x)


def _matmul(a: Any, b: Any) -> Any:
    if hasattr(b, "nnz"):
        return _times_sparse(a, b)
    a, b = lifted(a), lifted(b)
    if a.ndim == b.ndim == 1:
        return (a * b).sum()
    if b.ndim == 1 and a.ndim == 2 and not a.node.varies:
        return _matmul(b, a.T)
    if b.ndim == 1:
        return _matmul(a, b.reshape(-1, 1))[..., 0]
    if a.ndim == 1:
        return _matmul(a.reshape(1, -1), b)[..., 0, :]
    return applied(_MATMUL, *aligned(a, b))


UFUNCS["matmul"] = lambda ufunc, a, b: _matmul(a, b)


@stands_in_for(np.dot)
def _dot(a: Any, b: Any) -> Any:
    a, b = lifted(a), lifted(b)
    if b.ndim > 2:
        raise Untraceable("np.dot with more than two axes is not traced. Write @ or np.einsum")
    return _matmul(a, b) if a.ndim and b.ndim else a * b


@stands_in_for(np.linalg.multi_dot)
def _multi_dot(arrays: Any) -> Traced:
    return reduce(_matmul, arrays)


@stands_in_for(np.vdot)
def _vdot(a: Any, b: Any) -> Any:
    return np.sum(np.conj(np.ravel(a)) * np.ravel(b))


@stands_in_for(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return np.reshape(a, (-1, 1)) * np.ravel(b)


@stands_in_for(np.kron)
def _kron(a: Any, b: Any) -> Any:
    ones_a, ones_b = np.ones(np.shape(a), int), np.ones(np.shape(b), int)
    return moved(lambda a: np.kron(a, ones_b), a) * moved(lambda b: np.kron(ones_a, b), b)


def _kept(indices: str, needed: str) -> str:
    """List, once each, those of the indices that are needed."""
    return "".join(index for index in dict.fromkeys(indices) if index in needed)


def _rearranged(x: Traced, indices: str, wanted: str) -> Traced:
    """Take diagonals, sum and transpose, as `np.einsum` does with a single operand."""
    order = wanted + "".join(index for index in dict.fromkeys(indices) if index not in wanted)
    if order != indices:
        x = moved(partial(np.einsum, f"{indices}->{order}"), x)
    return x if order == wanted else x.sum(tuple(range(len(wanted), len(order))))


def _contraction(first: str, second: str, result: str) -> Rule:
    """Make the rule for two operands, each of whose indices is in the other or in the result."""
    slopes = (
        lambda g, y, a, b: np.einsum(f"...{result},...{second}->...{first}", g, b),
        lambda g, y, a, b: np.einsum(f"...{result},...{first}->...{second}", g, a),
    )
    subscripts = f"...{first},...{second}->...{result}"
    return Rule(subscripts, partial(np.einsum, subscripts), slopes)


@stands_in_for(np.einsum)
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Traced:
    """Contract the operands in pairs, from the left."""
    if not isinstance(subscripts, str) or "." in subscripts:
        raise Untraceable("np.einsum is traced only with a letter for each axis. Write out the ...")
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    if not arrow:
        output = "".join(sorted(i for i in inputs if i != "," and inputs.count(i) == 1))
    held, *rest = inputs.split(",")
    total = lifted(operands[0])
    for place, indices in enumerate(rest):
        later = output + "".join(rest[place + 1 :])
        first, second = _kept(held, indices + later), _kept(indices, held + later)
        pair = (
            _rearranged(total, held, first),
            _rearranged(lifted(operands[place + 1]), indices, second),
        )
        held = _kept(first + second, later)
        total = applied(_contraction(first, second, held), *pair)
    return _rearranged(total, held, output)
