"""Tracing a function, and comparing the trace with the plain code."""

import linecache
from collections.abc import Callable, Sequence
from pathlib import Path
from traceback import walk_tb
from typing import Any

import numpy as np

from benchsuite.autodiff.graph import Array, Node
from benchsuite.autodiff.tape import Tape
from benchsuite.autodiff.traced import Traced, Untraceable, lifted

AGREEMENT = 1e-6  # relative, between the trace and the plain code
_PACKAGES = tuple(str(Path(file).parents[0]) for file in (np.__file__, Path(__file__).parent))
Function = Callable[..., Sequence[Any]]


def _is_users(module: str, file: str) -> bool:
    return not file.startswith(_PACKAGES) and module.partition(".")[0] != "scipy"


def _place(error: BaseException) -> str:
    """Name the last line of the user's code that led to an error, or else the first line."""
    frames = list(walk_tb(error.__traceback__))[1:]
    own = [
        (frame, line)
        for frame, line in frames
        if _is_users(frame.f_globals.get("__name__", ""), frame.f_code.co_filename)
    ]
    frame, line = own[-1] if own else frames[0]
    code = linecache.getline(frame.f_code.co_filename, line).strip()
    return f"{Path(frame.f_code.co_filename).name}, line {line}" + (
        f", `{code:.100}`" if code else ""
    )


def _cause(error: BaseException) -> str:
    """Give the fix, which NumPy may have wrapped in an error of its own."""
    for one in (error, error.__cause__, error.__context__):
        if isinstance(one, Untraceable):
            return str(one)
    return f"{type(error).__name__} while it was traced: {error}"


def _agree(plain: Any, replayed: Array) -> bool:
    if np.shape(plain) != replayed.shape:
        return False
    size = np.abs(plain).max(initial=0, where=np.isfinite(plain))
    return bool(np.allclose(replayed, plain, AGREEMENT, AGREEMENT * size, equal_nan=True))


def trace(function: Function, points: Sequence[Array]) -> Tape:
    """Trace a function of arrays that returns a list of arrays.

    `points` holds a batch of examples for each argument. The function is traced at the first, and
    the trace is compared with the plain code at all of them.

    Raises:
        Untraceable: With the file, the line and the fix.
    """
    count = len(points[0])
    plain = [function(*(batch[place].copy() for batch in points)) for place in range(count)]
    inputs = [Node.input(batch[0]) for batch in points]
    try:
        outputs = [lifted(output).node for output in function(*map(Traced, inputs))]
    except MemoryError:
        raise
    except Exception as error:
        raise Untraceable(f"{_place(error)}: {_cause(error)}") from None
    tape = Tape(inputs, outputs)
    replayed = tape.outputs(tape.forward(points))
    for place, expected in enumerate(plain):
        if not all(
            _agree(one, batch[place]) for one, batch in zip(expected, replayed, strict=True)
        ):
            raise Untraceable(
                "its trace gives other values than the code itself. Does it write through a view, "
                "as in `row = Y[0]; row *= 2`, draw random numbers, or keep a value between "
                "calls? Write `Y[0] *= 2`, and make random draws an argument"
            )
    return tape
