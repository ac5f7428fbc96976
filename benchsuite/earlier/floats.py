"""Multipliers that serve programs of 0.2.0 as floats, and programs of 0.3.0 by name.

0.2.0 returned one array of floats. 0.3.0 returned a structured array with one entry, which programs
read as `y["mu"]` or `y[0]["mu"]`, and whose names they found in `y.dtype.names`.
"""

import sys
from typing import Any

import numpy as np

Parts = dict[str, Any]
Places = dict[str, list[int]]
_LIBRARIES = {"numpy", "scipy", "pandas", "h5py", "matplotlib"}
_COPIES = np.copy, np.zeros_like, np.ones_like, np.empty_like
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


def _place(part: Any, floats: Any) -> list[int]:
    """Describe a view of the floats: whether it is complex, its offset, shape and strides."""
    offset = part.ctypes.data - floats.ctypes.data if part.size else 0
    return [np.iscomplexobj(part), offset, *part.shape, *part.strides]


def _view(floats: Any, place: list[int]) -> Any:
    is_complex, offset, *rest = place
    shape, strides = rest[: len(rest) // 2], rest[len(rest) // 2 :]
    return np.ndarray(shape, complex if is_complex else float, floats, offset, strides)


class NamedFloats(np.ndarray):
    """Floats whose parts have names. Most of NumPy's functions return plain arrays."""

    _places: Places | None = None

    @classmethod
    def at(cls, floats: Any, places: Places | None) -> "NamedFloats":
        named = np.ascontiguousarray(floats, float).view(cls)
        named._places = places
        return named

    @classmethod
    def of(cls, floats: Any, views: Parts) -> "NamedFloats":
        """Name the floats after these views of them."""
        return cls.at(floats, {name: _place(view, floats) for name, view in views.items()})

    def parts(self) -> Parts:
        """Give the named parts, as views of the floats."""
        return {name: _view(np.asarray(self), at) for name, at in (self._places or {}).items()}

    @property
    def dtype(self) -> Any:
        """A library would take an array whose dtype has names for a table, so it sees none."""
        caller = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
        if self._places is None or caller in _LIBRARIES:
            return np.asarray(self).dtype
        return _float_with_names(self._places)

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, NamedFloats) and (self.size, self.dtype) == (source.size, float):
            self._places = source._places

    def __reduce__(self) -> Any:
        return self.at, (np.asarray(self), self._places)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array

    def __array_function__(self, function: Any, types: Any, values: Any, named: Any) -> Any:
        result = function(*_plain(values), **{name: _plain(named[name]) for name in named})
        keeps_names = function in _COPIES and (result.shape, result.dtype) == (self.shape, float)
        return self.at(result, self._places) if keeps_names else result

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self.parts()[key][None]
        if type(key) is not int or key != 0 or self._places is None:
            return np.asarray(self)[key]
        if self.ndim == 2:  # a single row
            return _FirstRow.at(np.asarray(self)[0], self._places)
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


def to_store(multipliers: Any, for_users_bound: bool) -> Any:
    """Convert multipliers for a result folder: to their parts, or to floats and places."""
    if not isinstance(multipliers, NamedFloats) or not multipliers._places:
        return multipliers
    if for_users_bound:
        return structured({_FLOATS: _compact(np.asarray(multipliers))} | multipliers._places)
    return structured({name: _compact(part) for name, part in multipliers.parts().items()})


def from_store(stored: Any) -> Any:
    """Rebuild the multipliers that were stored for a user's `bound`. Others stay as they are."""
    if stored is None or _FLOATS not in (stored.dtype.names or ()):
        return stored
    places = {name: stored[name][0].tolist() for name in stored.dtype.names if name != _FLOATS}
    return NamedFloats.at(np.array(stored[_FLOATS][0]), places)
