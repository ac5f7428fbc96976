"""Multipliers that serve programs of 0.2.0 as floats, and programs of 0.3.0 by name.

0.2.0 returned one array of floats. 0.3.0 returned a structured array with one entry, which programs
read as `y["mu"]` or `y[0]["mu"]`, and whose names they found in `y.dtype.names`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Parts = dict[str, Any]
_FLOATS = "as floats"  # a field of the stored form, under a name that no part has


def structured(parts: Parts) -> Any:
    """Make named arrays the fields of a structured array with one entry."""
    arrays = {name: np.asarray(part) for name, part in parts.items()}
    fields = [(name, part.dtype, part.shape) for name, part in arrays.items()]
    return np.array([tuple(arrays.values())], fields) if fields else np.empty(0)


def _float_with_names(parts: Parts) -> Any:
    """Make a dtype that equals `float`, and has these `names`."""
    fields = {"names": list(parts), "formats": [float] * len(parts), "offsets": [0] * len(parts)}
    return np.dtype((np.float64, fields))


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value) if isinstance(value, NamedFloats) else value


class _FirstFloat(np.float64):
    """`y[0]`, which is the first float, and also the one entry with all the names."""

    parts: Parts

    @property
    def dtype(self) -> Any:
        return _float_with_names(self.parts)

    def __getitem__(self, key: Any) -> Any:
        return self.parts[key][()] if isinstance(key, str) else np.asarray(self)[key]

    def __setitem__(self, name: str, value: Any) -> None:
        self.parts[name][...] = value


class NamedFloats(np.ndarray):
    """Floats whose parts have names. NumPy's functions and operators return plain arrays."""

    _split: Callable[[Any], Parts] | None = None

    @classmethod
    def of(cls, floats: Any, split: Callable[[Any], Parts]) -> "NamedFloats":
        """Name the floats by `split`, which returns views of their parts."""
        named = np.asarray(floats, float).view(cls)
        named._split = split
        return named

    def parts(self) -> Parts:
        return {} if self._split is None else self._split(np.asarray(self))

    @property
    def dtype(self) -> Any:
        return _float_with_names(self.parts()) if self._split else np.asarray(self).dtype

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, NamedFloats) and (self.size, self.dtype) == (source.size, float):
            self._split = source._split

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array

    def __array_function__(self, function: Any, types: Any, values: Any, named: Any) -> Any:
        return function(*_plain(values), **{name: _plain(named[name]) for name in named})

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self.parts()[key][None]
        if type(key) is not int or key != 0 or self._split is None:
            return np.asarray(self)[key]
        if self.ndim == 2:  # a single row
            return _FirstRow.of(np.asarray(self)[0], lambda row: self.parts())
        first = _FirstFloat(self.item(0))
        first.parts = self.parts()
        return first

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, str):
            self.parts()[key][...] = value
        else:
            np.asarray(self)[key] = value


class _FirstRow(NamedFloats):
    """`y[0]` where the floats are a matrix of one row."""

    def __getitem__(self, key: Any) -> Any:
        return self.parts()[key][()] if isinstance(key, str) else np.asarray(self)[key]


def _compact(part: Any) -> Any:
    """Use single precision where that loses nothing."""
    with np.errstate(over="ignore"):
        single = part.astype(np.complex64 if np.iscomplexobj(part) else np.float32)
    return single if np.array_equal(single, part) else part


def to_store(multipliers: Any, with_floats: bool) -> Any:
    """Convert multipliers for a result folder. A user's `bound` may need the floats too."""
    if not isinstance(multipliers, NamedFloats) or not multipliers.parts():
        return multipliers
    parts = multipliers.parts() | ({_FLOATS: np.asarray(multipliers)} if with_floats else {})
    return structured({name: _compact(part) for name, part in parts.items()})


def from_store(stored: Any) -> Any:
    """Undo `to_store`, as far as a user's `bound` can tell."""
    if stored is None or _FLOATS not in (stored.dtype.names or ()):
        return stored
    parts = {name: stored[name][0, ...] for name in stored.dtype.names if name != _FLOATS}
    return NamedFloats.of(stored[_FLOATS][0], lambda floats: parts)
