"""What the result folders of earlier releases stored differently."""

from pathlib import Path
from typing import Any

from benchsuite import package_data

NO_SUITE = "{} is from 0.1.0, which kept no suite. It was made by: {}"
NO_ITERATIONS = "traces of 0.1.0 have no iteration numbers: draw them against time, or run again"
VERSION_WITHOUT_A_NAME = "0.1.0"  # it had no `__version__`


def may_be_stored_as_ours(file: Path) -> bool:
    """Tell whether a user's file lies in the checkout's `solvers/`, which 0.2.0 took for ours."""
    return file.parent == package_data.ADAPTERS


def was_stored_without_a_bound(record: Any) -> bool:
    """Tell whether a record is from 0.1.0, for the one problem that had no bound then."""
    return record.bound is None and record.run is None


def was_hashed_without_files(record: Any) -> bool:
    """Tell a record of the first release, whose fingerprint left out the files of options."""
    return record.run is None and record.provenance is not None


def has_gap_to_zero(record: Any, bound: float | None) -> bool:
    """Tell whether a gap is that of 0.1.0, which divided even by a bound of rounding size."""
    if bound is None or record.objective is None:
        return False
    if bound == 0:
        return record.gap is None
    return record.gap == abs(bound - record.objective) / abs(bound)


def may_lack_a_scale(line: Any, best: float | None, bound: float | None) -> bool:
    """Tell whether an instance needs the scale that 0.1.0 did not store: its optimum may be 0."""
    return line.scale is None and best is not None and best * (bound or 0) <= 0
