"""Numbers as the reader sees them."""

from dataclasses import dataclass
from math import isfinite, isnan, log, log1p, log10, nan

from benchsuite.contract.argument import DECIBEL_OFFSETS

BLANK = "–"


def significant(value: float, digits: int = 3) -> str:
    if isnan(value):
        return BLANK
    rounded = float(f"{value:.{digits}g}")
    if 10**digits <= abs(rounded) < 1e7:
        return f"{rounded:,.0f}"
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e")


def duration(seconds: float, like: float | None = None) -> str:
    """Write a time with its unit, or without one in the unit of `like`."""
    if not isfinite(seconds):
        return BLANK if isnan(seconds) else "∞"
    size = float(f"{seconds if like is None else like:.3g}")
    scale, unit = 1e6, "µs"
    if size >= 1:
        scale, unit = 1, "s"
    elif size >= 1e-3:
        scale, unit = 1e3, "ms"
    number = significant(seconds * scale)
    return f"{number} {unit}" if like is None else number


def percent(share: float) -> str:
    """Write a share in per cent, without the sign. Below 1e-10 it is rounding, and shows as 0."""
    return significant(0.0 if abs(share) < 1e-10 else 100 * share, 3 if abs(share) > 1e-4 else 1)


@dataclass(frozen=True)
class Units:
    """How objectives and gaps are shown: as they are and in per cent, or both in decibels."""

    decibels: str | None = None  # the objective's unit, if it is one of those
    sense: int = 1

    @property
    def of_gaps(self) -> str:
        return "dB" if self.decibels else "%"

    def heading(self, name: str) -> str:
        """Add the unit to the heading of a column of objectives."""
        return f"{name}, {self.decibels}" if self.decibels else name

    def objective(self, value: float) -> float:
        """Convert an objective to its unit. In decibels, one that is not positive is NaN."""
        if self.decibels is None:
            return value
        return 10 * log10(value) + DECIBEL_OFFSETS[self.decibels] if value > 0 else nan

    def gap(self, share: float) -> float:
        """Convert a relative gap to what is averaged: itself, or the ratio in decibels."""
        if self.decibels is None:
            return share
        if self.sense * share >= 1:
            return nan
        return abs(10 * log1p(-self.sense * share) / log(10))

    def gap_text(self, gap: float) -> str:
        """Write a value of `gap`, without the unit."""
        return percent(gap / 100 if self.decibels else gap)
