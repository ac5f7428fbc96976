"""A named array in a file. Its shape is known before its numbers are read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchsuite.errors import InputError, abridged, describe_error


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    load: Callable[[], Any] | None = None  # gives a dense or sparse array; None if not numbers
    cells: tuple["Variable", ...] = ()  # the contents of a MATLAB cell, in MATLAB's order
    note: str = ""  # what it is if not numbers, or how it was read
    load_slices: Callable[[tuple[slice, ...]], Any] | None = None  # if a part can be read alone
    real: bool | None = None  # None if only the numbers can tell
    sparse: bool = False
    draws_first: bool = False  # whether its format has the convention that draws come first
    by_numpy: bool = False  # then draws come first even if an axis might hold two parts
    alternative: bool = False  # whether it is one of several readings of the same numbers
    usual: bool = False  # whether it is the one of those readings that is taken by default
    inside: Callable[[], list["Variable"]] | None = None  # opens a nested struct or cell
    of_structs: bool = False  # whether its cells are one field of the structs in an array
    cell_axes: tuple[int, ...] = ()  # of nested cells: their long axes, as the path names them
    with_draws_first: "Variable | None" = None  # its transpose, should its first axis hold draws

    @property
    def numeric(self) -> bool:
        if self.cells:
            return all(cell.load for cell in self.cells)
        return self.load is not None

    @property
    def long_axes(self) -> tuple[int, ...]:
        """Return the shape without its axes of length 1."""
        return tuple(length for length in self.shape if length != 1)

    @property
    def is_matrix(self) -> bool:
        if self.cells:
            return self.numeric and any(cell.is_matrix for cell in self.cells)
        return self.numeric and 0 not in self.shape and len(self.long_axes) > 1

    @property
    def is_cell_of_vectors(self) -> bool:
        return len(self.cells) > 1 and all(len(cell.long_axes) == 1 for cell in self.cells)

    def values(self) -> Any:
        if self.load is None:
            raise InputError(f"{self} holds no numbers")
        return self.load()

    def _size(self) -> str:
        if self.cells:
            kinds = dict.fromkeys(cell._size() or cell.note for cell in self.cells)
            return f"cell of {len(self.cells)}: {abridged(kinds, 4)}"
        if self.shape:
            return "×".join(map(str, self.shape))
        return "scalar" if self.numeric else ""

    def __str__(self) -> str:
        facts = [fact for fact in (self._size(), self.note) if fact]
        return f"{self.name} ({', '.join(facts)})"


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Name the file in any error. Parsers raise all kinds of exception on a damaged file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:
        reason = (
            getattr(error, "strerror", None) or f"damaged or cut short ({describe_error(error)})"
        )
        raise InputError(f"cannot read {path}: {reason}") from None
