"""One thread for numerical libraries, whatever the environment says."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

# For libraries that read their thread count once, as they load.
ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "RAYON_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_BLAS_THREADING_SINGLE_THREADED = 1


@lru_cache(maxsize=1)
def _controller(modules: int) -> ThreadpoolController:
    """Find the loaded numerical libraries.

    That takes milliseconds, so it is repeated only when the number of imported modules changes.
    """
    return ThreadpoolController()


@cache
def _accelerate() -> Any:
    """Return Apple's BLAS if it has a switch for threads (from macOS 15 on), or else None.

    threadpoolctl cannot limit this library.
    """
    if sys.platform != "darwin":
        return None
    library = ctypes.CDLL(_ACCELERATE)
    return library if hasattr(library, "BLASSetThreading") else None


def _numba_with_threads() -> Any:
    """Return Numba if a parallel kernel has started its thread pool, or else None.

    Asking for the thread count would start the pool.
    """
    numba = sys.modules.get("numba")
    if numba is None:
        return None
    try:
        numba.threading_layer()
    except ValueError:
        return None
    return numba


def _set_threads(library: Any, count: int | None) -> int | None:
    """Set a library's thread count, and return the previous count.

    `limit` of threadpoolctl takes ten times as long.
    """
    before = library.get_num_threads()
    if count is not None and count != before:
        library.set_num_threads(count)
    return before


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit the loaded numerical libraries to one thread inside the `with` block."""
    with ExitStack() as restore:
        numba = _numba_with_threads()
        if numba is not None:
            restore.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(1)
        accelerate = _accelerate()
        if accelerate is not None:
            restore.callback(accelerate.BLASSetThreading, accelerate.BLASGetThreading())
            accelerate.BLASSetThreading(_BLAS_THREADING_SINGLE_THREADED)
        for library in _controller(len(sys.modules)).lib_controllers:
            restore.callback(_set_threads, library, _set_threads(library, 1))
        yield
