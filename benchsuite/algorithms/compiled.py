"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile on first use. Numba caches beside the source, or else in the user's cache folder.

    The cache watches only the kernel's own file, so a kernel calls none from another file.
    """
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither place is writable
        return cast(F, numba.njit(**_OPTIONS)(function))
