"""The rules of sums, products, extremes and sorting along axes."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from benchsuite.autodiff.elementwise import squared_modulus
from benchsuite.autodiff.graph import Array, Rule
from benchsuite.autodiff.moving import moved
from benchsuite.autodiff.traced import FUNCTIONS, UFUNCS, Traced, applied, stands_in_for


def _axes(x: Traced, axis: Any) -> tuple[int, ...]:
    return tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)


def _reduced_shape(x: Traced, axes: tuple[int, ...], keepdims: bool) -> tuple[int, ...]:
    if keepdims:
        return tuple(1 if axis in axes else length for axis, length in enumerate(x.shape))
    return tuple(length for axis, length in enumerate(x.shape) if axis not in axes)


@stands_in_for(np.sum)
def _sum(x: Traced, axis: Any = None, *, keepdims: bool = False) -> Traced:
    axes = _axes(x, axis)
    behind_batch = tuple(axis + 1 for axis in axes)
    kept, ones = _reduced_shape(x, axes, keepdims=True), np.ones(x.shape)
    rule = Rule(
        ("sum", axes, keepdims),
        partial(np.add.reduce, axis=behind_batch, keepdims=keepdims),
        (lambda g, y, x: g.reshape(len(g), *kept) * ones,),
    )
    return applied(rule, x)


@stands_in_for(np.mean)
def _mean(x: Traced, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _sum(x, axis, keepdims=keepdims) / prod(x.shape[axis] for axis in _axes(x, axis))


@stands_in_for(np.var)
def _var(x: Traced, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    squares = squared_modulus(x - _mean(x, axis, keepdims=True))
    count = prod(x.shape[axis] for axis in _axes(x, axis))
    return _sum(squares, axis, keepdims=keepdims) / (count - ddof)


@stands_in_for(np.std)
def _std(x: Traced, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    return np.sqrt(_var(x, axis, ddof=ddof, keepdims=keepdims))


@stands_in_for(np.trace)
def _trace(x: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Traced:
    return np.diagonal(x, offset, axis1, axis2).sum(-1)


def _reduction(rule: Rule, x: Traced, axis: Any = None, *, keepdims: bool = False) -> Any:
    """Apply a rule that reduces the last axis, to any axes."""
    axes = _axes(x, axis)
    others = [axis for axis in range(x.ndim) if axis not in axes]
    ordered = x if [*others, *axes] == list(range(x.ndim)) else x.transpose([*others, *axes])
    rows = ordered.reshape(*_reduced_shape(x, axes, keepdims=False), -1)
    return applied(rule, rows).reshape(_reduced_shape(x, axes, keepdims))


def products_of_the_others(x: Array) -> Array:
    """Give, for each entry along the last axis, the product of all others. Entries may be zero."""
    before, after = np.ones_like(x), np.ones_like(x)
    before[..., 1:] = np.cumprod(x[..., :-1], axis=-1)
    after[..., :-1] = np.cumprod(x[..., :0:-1], axis=-1)[..., ::-1]
    return before * after


def _slope_of_least(g: Array, y: Array, x: Array) -> Array:
    return g[..., None] * (np.arange(x.shape[-1]) == x.argmin(-1)[..., None])


# Every minimum and maximum becomes this rule, in whose place a search may put a smooth one.
MINIMUM = Rule("least", partial(np.min, axis=-1), (_slope_of_least,))
_PRODUCT = Rule(
    "product",
    partial(np.prod, axis=-1),
    (lambda g, y, x: g[..., None] * products_of_the_others(x),),
)
FUNCTIONS[np.min] = FUNCTIONS[np.amin] = partial(_reduction, MINIMUM)
FUNCTIONS[np.prod] = partial(_reduction, _PRODUCT)
FUNCTIONS[np.all] = partial(_reduction, Rule("all", partial(np.all, axis=-1), (None,)))
FUNCTIONS[np.any] = partial(_reduction, Rule("any", partial(np.any, axis=-1), (None,)))


@stands_in_for(np.max, np.amax)
def _max(x: Traced, axis: Any = None, *, keepdims: bool = False) -> Any:
    return -_reduction(MINIMUM, -x, axis, keepdims=keepdims)


def _pairs(a: Any, b: Any) -> Traced:
    return moved(lambda a, b: np.stack(np.broadcast_arrays(a, b), axis=-1), a, b)


UFUNCS["minimum"] = lambda ufunc, a, b: applied(MINIMUM, _pairs(a, b))
UFUNCS["maximum"] = lambda ufunc, a, b: -applied(MINIMUM, -_pairs(a, b))


@stands_in_for(np.clip)
def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for low in (a_min, min):
        x = x if low is None else np.maximum(x, low)
    for high in (a_max, max):
        x = x if high is None else np.minimum(x, high)
    return x


def along(rule: Rule, x: Traced, axis: int | None) -> Any:
    """Apply a rule that works along the last axis, along any axis. None flattens the array."""
    if axis is None:
        return applied(rule, x.flatten())
    return applied(rule, x.swapaxes(axis, -1)).swapaxes(axis, -1)


@stands_in_for(np.cumsum)
def _cumsum(x: Traced, axis: int | None = None) -> Traced:
    slopes = (lambda g, y, x: np.cumsum(g[..., ::-1], axis=-1)[..., ::-1],)
    return along(Rule("cumsum", partial(np.cumsum, axis=-1), slopes), x, axis)


@stands_in_for(np.sort)
def _sort(x: Traced, axis: int | None = -1) -> Traced:
    slopes = (lambda g, y, x: np.take_along_axis(g, x.argsort(-1).argsort(-1), -1),)
    return along(Rule("sort", np.sort, slopes), x, axis)


@stands_in_for(np.diff)
def _diff(x: Traced, *, axis: int = -1) -> Traced:
    rows = x.swapaxes(axis, -1)
    return (rows[..., 1:] - rows[..., :-1]).swapaxes(axis, -1)


def _fourier(
    transform: Callable[..., Array],
    x: Traced,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
) -> Traced:
    """Trace an FFT. Its matrix is symmetric, so the slope is the same transform."""
    if n is not None:
        padding = [(0, 0)] * x.ndim
        padding[axis] = (0, max(n - x.shape[axis], 0))
        x = moved(lambda labels: np.pad(labels, padding).take(range(n), axis), x)
    forward = partial(transform, norm=norm)
    return along(Rule((transform, norm), forward, (lambda g, y, x: forward(g),)), x, axis)


FUNCTIONS[np.fft.fft] = partial(_fourier, np.fft.fft)
FUNCTIONS[np.fft.ifft] = partial(_fourier, np.fft.ifft)
