"""A named array in a file. Its shape is known before its numbers are read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchsuite.errors import InputError, describe


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    load: Callable[[], Any] | None = None  # gives a dense or sparse array; None if not numbers
    cells: tuple["Variable", ...] = ()  # the contents of a MATLAB cell, in MATLAB's order
    note: str = ""  # what it is if not numbers, or how it was read

    @property
    def numeric(self) -> bool:
        if self.cells:
            return all(cell.load for cell in self.cells)
        return self.load is not None

    @property
    def is_matrix(self) -> bool:
        if self.cells:
            return self.numeric and any(cell.is_matrix for cell in self.cells)
        return self.numeric and 0 not in self.shape and sum(n > 1 for n in self.shape) > 1

    def __str__(self) -> str:
        size = "×".join(map(str, self.shape)) or ("scalar" if self.numeric else "")
        if self.cells:
            shapes = list(dict.fromkeys("×".join(map(str, c.shape)) or c.note for c in self.cells))
            size = f"cell of {len(self.cells)}: {', '.join(shapes[:4])}{', …' * (len(shapes) > 4)}"
        return f"{self.name} ({', '.join(filter(None, (size, self.note)))})"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in any error. Parsers raise all kinds of exception on a damaged file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:
        reason = getattr(error, "strerror", None) or f"damaged or cut short ({describe(error)})"
        raise InputError(f"cannot read {path}: {reason}") from None
