"""The exceptions that users meet."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and is shown without a traceback."""


class Skip(Exception):
    """Raised by a solver that declines an instance. The message is the reason."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not in `valid`, with the nearest one if any is near."""
    names = sorted(valid)
    folded = {n.lower(): n for n in names}
    near = get_close_matches(name.lower(), folded, n=1, cutoff=0.5)
    hint = f"; did you mean '{folded[near[0]]}'?" if near else "."
    return InputError(f"unknown {kind} '{name}'{hint} Valid: {', '.join(names) or 'none'}")


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
