"""The exceptions that users meet, and the wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from traceback import extract_tb

UNCACHED = (
    "compiled code cannot be cached, so every run compiles it again. Set NUMBA_CACHE_DIR to a "
    "folder with a short path that you can write to."
)


class InputError(ValueError):
    """Bad input. The message names the cause, and commands show it without a traceback.

    Example:
        >>> try:
        ...     UnitModulus(np.ones((2, 3)))
        ... except InputError as error:
        ...     print("square" in str(error))
        True
    """


class WrongInstance(InputError):
    """An instance comes out other than it is known to be, so nothing may be stored about it."""


class Skip(Exception):
    """Raised by a solver that declines an instance. The message is the reason.

    Example:
        >>> def matched_filter(problem, ctx):
        ...     if problem.K > 1:
        ...         raise Skip("it is for one user")
    """


class NoSolution(Exception):
    """Raised by a solver, or by a problem's `reference`, that has found no feasible answer.

    Example:
        >>> def zero_forcing(problem, ctx):
        ...     if problem.K > problem.N:
        ...         raise NoSolution("there are more users than antennas")
    """


class Infeasible(Exception):
    """Raised by a problem for an answer that breaks a constraint. The message says which.

    Example:
        >>> def check(self, answer):
        ...     if np.linalg.norm(answer.W) ** 2 > self.power * (1 + 1e-6):
        ...         raise Infeasible("W exceeds the power limit")
    """


class SolverError(Exception):
    """A failure whose message already names its file and line, as one in another interpreter."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """End a sentence about an unknown name: with the nearest valid one, or a full stop."""
    by_lower_case = {candidate.lower(): candidate for candidate in sorted(valid)}
    near = get_close_matches(name[:200].lower(), by_lower_case, n=1, cutoff=0.5)
    if near:
        return f"; did you mean '{by_lower_case[near[0]]}'?"
    return "."


def unknown(kind: str, given: object, valid: Iterable[str]) -> InputError:
    """Make the error for a name that is not in `valid`."""
    name, names = str(given), sorted(valid)
    listed = ", ".join(names) or "none"
    return InputError(f"unknown {kind} '{name:.200}'{suggestion(name, names)} Valid: {listed}")


def describe_error(error: BaseException, *files: Path) -> str:
    """Give an error's type and message, and the last line of any of `files` that led to it."""
    if isinstance(error, SolverError):
        return str(error)
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = [frame for frame in extract_tb(error.__traceback__) if Path(frame.filename) in files]
    if frames:
        text += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
    return text


def describe_failure(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in `1 draw` and `2 draws`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def abridged(items: Iterable[str], most: int) -> str:
    """List the first `most` items for a sentence."""
    listed = list(items)
    if len(listed) > most:
        listed = [*listed[:most], "…"]
    return ", ".join(listed)
