"""The user's choices about how runs become numbers."""

from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

from benchsuite.errors import InputError

AVERAGES = "mean", "db", "median"
SKIP = "skip"


@dataclass(frozen=True)
class Rules:
    average: str | None = None  # None stands for the median of a time, and the mean of the rest
    failures: Any = None  # None, SKIP, or a number that stands in for a missing value

    def __post_init__(self) -> None:
        if not isinstance(self.average, str | None) or self.average not in (None, *AVERAGES):
            raise InputError(f'average must be "mean", "db" or "median", not {self.average!r:.60}')
        is_word = isinstance(self.failures, str | None) and self.failures in (None, SKIP)
        if not (is_word or (self.has_stand_in and isfinite(self.failures))):
            raise InputError(
                f'failures must be "skip" or a finite number, not {self.failures!r:.60}'
            )

    @property
    def has_stand_in(self) -> bool:
        return isinstance(self.failures, Real) and not isinstance(self.failures, bool)


USUAL = Rules()
