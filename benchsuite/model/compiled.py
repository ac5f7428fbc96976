"""The one way in which kernels are compiled.

Numba's cache watches only a kernel's own file, as it is on the disk. So each kernel gets its own
cache folder, named after a hash of its imported code and of the code of the parts that it calls.
"""

import hashlib
import inspect
import marshal
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from benchsuite.errors import UNCACHED

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_OWN_CODE = sys._getframe().f_code
_STAMPS: dict[str, str] = {}  # of the modules that define kernels or parts, by name


def _without_slices(value: Any) -> Any:
    """Replace the slices in code or in a tuple, so that marshal can write it.

    From Python 3.14 on, code holds slices, which version 2 of marshal cannot write.
    """
    if isinstance(value, CodeType):
        return value.replace(co_consts=_without_slices(value.co_consts))
    if isinstance(value, tuple):
        return tuple(map(_without_slices, value))
    return ("slice", repr(value)) if isinstance(value, slice) else value


def _digest(*values: Any) -> str:
    """Return a short hash of the values, which may include code.

    Version 2 of marshal gives the same bytes for the same code, however it was loaded.
    """
    return hashlib.sha256(marshal.dumps(_without_slices(values), 2)).hexdigest()[:12]


def _stamp(function: Callable[..., Any]) -> str:
    """Return a hash of the function's module, and record it while the module is being imported.

    It covers the module's code, its constants, and the stamps of the modules whose parts it uses.
    """
    namespace = function.__globals__
    frame = sys._getframe()
    while frame.f_locals is not namespace and frame.f_back is not None:
        frame = frame.f_back
    name = namespace["__name__"]
    if frame.f_locals is namespace:
        known = [value for key, value in namespace.items() if not key.startswith("__")]
        constants = [value for value in known if type(value) in (int, float, complex)]
        modules = {
            v.__name__ if inspect.ismodule(v) else getattr(v, "__module__", "") for v in known
        }
        others = sorted(_STAMPS[module] for module in modules - {name} if module in _STAMPS)
        _STAMPS[name] = _digest(_OWN_CODE, frame.f_code, constants, others)
    return _STAMPS.get(name) or _digest(os.urandom(16))


def _folders(function: Callable[..., Any]) -> list[Path]:
    """List the cache folders to try: Numba's setting, beside the source, and the user's cache.

    The names are short, as Windows allows a path about 260 characters.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    beside = Path(function.__code__.co_filename).with_name("__pycache__")
    name = _digest(function.__qualname__, _stamp(function))
    roots = filter(None, (numba.config.CACHE_DIR, beside, Path(home, "numba")))
    return [Path(root, "kernels", name) for root in roots]


@cache
def _warn_uncached() -> None:
    warnings.warn(UNCACHED, stacklevel=1)


# A worker process replaces this, to report to the command that started it.
on_uncached: Callable[[], None] = _warn_uncached


def _cached_in(folder: Path, function: Callable[..., Any]) -> Any:
    """Return a dispatcher that uses Numba's own cache in this folder.

    Raises RuntimeError if Numba cannot cache there.
    """
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual
    if not Path(dispatcher.stats.cache_path).is_relative_to(folder):
        raise RuntimeError(f"Numba does not cache in {folder}")
    return dispatcher


class _BySignature:
    """One of Numba's caches for each signature and processor, under a short name of its own.

    Where a cache holds several, two writers can pick the same data file, and an interrupted write
    can leave its index pointing at another's. Only this class uses Numba's internals. Any
    failure in it, such as a full disk, costs no more than a compilation.
    """

    def __init__(self, folder: Path, numba_cache: Any) -> None:
        self.cache_path = folder
        self._numba_cache = numba_cache

    def _name(self, signature: Any, context: Any) -> str:
        return _digest(str(signature), str(context.codegen().magic_tuple()), sys.version)

    def _cache(self, name: str) -> Any:
        own, files = copy(self._numba_cache), self._numba_cache._cache_file
        own._cache_file = type(files)(str(self.cache_path), name, files._source_stamp)
        return own

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            name = self._name(signature, context)
            own = self._cache(name)
            with suppress(Exception):
                # Numba would first import all that it needs to compile, which takes half a second.
                from numba.core.runtime import rtsys

                rtsys.initialize(context)
                return own._load_overload(signature, context)
            with suppress(Exception):
                return own.load_overload(signature, context)
            for damaged in self.cache_path.glob(f"{name}.*"):
                damaged.unlink()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            own = self._cache(self._name(signature, compiled.target_context))
            own.save_overload(signature, compiled)
        except Exception:
            on_uncached()


def _has_known_cache(dispatcher: Any) -> bool:
    """Tell whether Numba's cache has the internals that `_BySignature` relies on."""
    plain = getattr(dispatcher, "_cache", None)
    has_files = hasattr(getattr(plain, "_cache_file", None), "_source_stamp")
    return has_files and hasattr(plain, "load_overload") and hasattr(plain, "save_overload")


def kernel(function: F) -> F:
    """Compile the function on first use, and cache it on disk.

    If Numba's internals are not as expected, its plain cache is used. That is half a second slower
    to load, and does not guard against two writers at once.
    """
    if numba.config.DISABLE_JIT:
        return function
    for folder in _folders(function):
        with suppress(RuntimeError):
            dispatcher = _cached_in(folder, function)
            if _has_known_cache(dispatcher):
                dispatcher._cache = _BySignature(folder, dispatcher._cache)
            return cast(F, dispatcher)
    on_uncached()
    return cast(F, numba.njit(**_OPTIONS)(function))


def part(function: F) -> F:
    """Mark a function to be compiled only into the kernels that call it, which is quicker.

    A call from Python runs it as plain Python.
    """
    _stamp(function)
    return cast(F, register_jitable(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """Mark a short function as an inlined `part`, as a call would cost more than its work."""
    _stamp(function)
    return cast(F, register_jitable(**_OPTIONS, forceinline=True)(function))
