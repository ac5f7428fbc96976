"""Watching Numba, so that its work stays off every clock. Importing this imports Numba."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from time import perf_counter
from typing import Any

from numba.core import event


class _CompilerClock(event.Listener):
    """Adds up the seconds that Numba spends compiling or loading kernels.

    Numba holds its lock to compile a kernel, and also to load one from its cache.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.during: Callable[[], AbstractContextManager[Any]] = nullcontext
        self._depth = 0
        self._began = 0.0
        self._entered = ExitStack()

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._began = perf_counter()
            self._entered.enter_context(self.during())

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._entered.close()
            self.seconds += perf_counter() - self._began


class _Compilation(event.Listener):
    """Calls `announce` whenever Numba starts to compile a kernel."""

    def __init__(self) -> None:
        self.announce: Callable[[], None] = lambda: None

    def on_start(self, _: Any) -> None:
        self.announce()

    def on_end(self, _: Any) -> None:
        pass


WORK = _CompilerClock()
COMPILATION = _Compilation()
event.register("numba:compiler_lock", WORK)
event.register("numba:compile", COMPILATION)
