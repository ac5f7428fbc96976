"""The rules of functions that only move entries: indexing, assignment, stacking and reshaping."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchsuite.autodiff.graph import Array, Rule
from benchsuite.autodiff.traced import (
    FUNCTIONS,
    Traced,
    Untraceable,
    applied,
    lifted,
    stands_in_for,
)


@stands_in_for(np.reshape)
def _reshape(x: Traced, shape: Any, order: Any = "C") -> Any:
    if order != "C":
        return moved(lambda labels: labels.reshape(shape, order=order), x)
    old, new = x.shape, x.node.example[0].reshape(shape).shape
    if old == new:
        return x.copy()
    slopes = (lambda g, y, x: g.reshape(len(g), *old),)
    return applied(Rule(("reshape", new), lambda x: x.reshape(len(x), *new), slopes), x)


@stands_in_for(np.transpose)
def _transpose(x: Traced, axes: Any = None) -> Traced:
    order = range(x.ndim)[::-1] if axes is None else np.atleast_1d(axes) % x.ndim
    there = (0, *(int(axis) + 1 for axis in order))
    back = tuple(np.argsort(there))
    slopes = (lambda g, y, x: g.transpose(back),)
    return applied(Rule(("transpose", there), lambda x: x.transpose(there), slopes), x)


@stands_in_for(np.swapaxes)
def _swapaxes(x: Traced, axis1: int, axis2: int) -> Traced:
    axes = list(range(x.ndim))
    axes[axis1], axes[axis2] = axes[axis2], axes[axis1]
    return x.copy() if axes == sorted(axes) else _transpose(x, axes)


def _joined(vectors: list[Traced]) -> Traced:
    """Concatenate vectors."""
    ends = np.cumsum([0, *map(len, vectors)])

    def forward(*parts: Array) -> Array:
        joined = np.empty((max(map(len, parts)), ends[-1]), np.result_type(*parts))
        for part, low, high in zip(parts, ends, ends[1:], strict=False):
            joined[:, low:high] = part
        return joined

    spans = map(slice, ends, ends[1:])
    slopes = tuple(lambda g, *_, span=span: g[:, span] for span in spans)
    return applied(Rule("joined", forward, slopes), *vectors)


def _taken(vector: Traced, index: Array) -> Traced:
    """Take a vector's entries at these indices. One that is taken often sums its slopes."""
    flat, size = index.ravel(), len(vector)
    if np.array_equal(flat, np.arange(size)):
        return vector.reshape(index.shape)
    order = np.argsort(flat, kind="stable")
    sources, firsts = np.unique(flat[order], return_index=True)

    def slope(g: Array, y: Array, x: Array) -> Array:
        found, g = np.zeros((len(g), size), g.dtype), g.reshape(len(g), flat.size)
        if len(sources) == flat.size:
            found[:, flat] = g
        else:
            found[:, sources] = np.add.reduceat(g[:, order], firsts, axis=1)
        return found

    name = "taken", index.shape, index.tobytes()
    return applied(Rule(name, lambda x: x.take(index, axis=1), (slope,)), vector)


def moved(function: Callable[..., Any], *operands: Any) -> Any:
    """Trace any function that only moves its operands' entries, and may fill in zeros.

    It is called with the entries numbered from 1, which shows where each of them goes.
    """
    arrays = [lifted(operand) for operand in operands]
    ends = np.cumsum([0, *(array.size for array in arrays)])
    labels = [
        np.arange(end + 1, end + 1 + array.size).reshape(array.shape)
        for array, end in zip(arrays, ends, strict=False)
    ]
    index = np.asarray(function(*labels), np.int64) - 1
    vectors = [array.reshape(array.size) for array in arrays]
    if index.min(initial=0) < 0:
        vectors.append(lifted(np.zeros(1, arrays[0].dtype)))
        index = np.where(index < 0, ends[-1], index)
    return _taken(vectors[0] if len(vectors) == 1 else _joined(vectors), index)


def _require_fixed(key: Any) -> None:
    if any(isinstance(part, Traced) for part in (key if isinstance(key, tuple) else (key,))):
        raise Untraceable("this index varies. Write np.where(condition, a, b), or multiply by it")


@stands_in_for(np.ndarray.__getitem__)
def _entries(x: Traced, key: Any) -> Traced:
    _require_fixed(key)
    return moved(lambda labels: labels[key], x)


def _overwrite(target: Traced, value: Any, write: Callable[[Array, Array], None]) -> None:
    """Give `target` the entries that it has after `write(target, value)`."""
    if not isinstance(target, Traced):
        raise Untraceable(
            "this writes into a plain array. Begin with np.zeros_like of one that varies"
        )

    def written(old: Array, new: Array) -> Array:
        write(old, new)
        return old

    target.node = moved(written, target, value).node


@stands_in_for(np.ndarray.__setitem__)
def _assign(target: Traced, key: Any, value: Any) -> None:
    _require_fixed(key)
    _overwrite(target, value, lambda old, new: old.__setitem__(key, new))


@stands_in_for(np.fill_diagonal)
def _fill_diagonal(target: Traced, val: Any) -> None:
    _overwrite(target, val, np.fill_diagonal)


def _of_one_array(function: Callable[..., Any], x: Any, *values: Any, **named: Any) -> Traced:
    return moved(lambda labels: function(labels, *values, **named), x)


def _members(nested: Any) -> Iterator[Any]:
    if isinstance(nested, list | tuple):
        for part in nested:
            yield from _members(part)
    else:
        yield nested


def _refilled(nested: Any, members: Iterator[Any]) -> Any:
    if isinstance(nested, list | tuple):
        return [_refilled(part, members) for part in nested]
    return next(members)


def _of_a_list(function: Callable[..., Any], arrays: Any, *values: Any, **named: Any) -> Traced:
    nested = list(arrays)

    def on_labels(*labels: Array) -> Any:
        return function(_refilled(nested, iter(labels)), *values, **named)

    return moved(on_labels, *_members(nested))


for _function in (
    *(np.diag, np.diagonal, np.triu, np.tril, np.repeat, np.tile, np.roll, np.flip, np.delete),
    *(np.take, np.moveaxis, np.squeeze, np.expand_dims, np.broadcast_to, np.atleast_1d),
    *(np.atleast_2d, np.fft.fftshift),
):
    FUNCTIONS[_function] = partial(_of_one_array, _function)
for _joining in (np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack, np.block):
    FUNCTIONS[_joining] = partial(_of_a_list, _joining)


@stands_in_for(np.append)
def _append(arr: Any, values: Any, axis: int | None = None) -> Traced:
    return moved(lambda first, second: np.append(first, second, axis), arr, values)


def _like(function: Callable[..., Any], x: Traced, *values: Any, **named: Any) -> Traced:
    """Give a constant into which traced values may be assigned."""
    return lifted(function(np.zeros(x.shape, x.dtype), *values, **named))


FUNCTIONS[np.zeros_like] = FUNCTIONS[np.empty_like] = partial(_like, np.zeros_like)
FUNCTIONS[np.ones_like] = partial(_like, np.ones_like)
FUNCTIONS[np.ravel] = Traced.flatten
FUNCTIONS[np.copy] = Traced.copy
FUNCTIONS[np.shape] = lambda x: x.shape
FUNCTIONS[np.ndim] = lambda x: x.ndim
FUNCTIONS[np.size] = lambda x: x.size
