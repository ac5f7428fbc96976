"""What the result folders of earlier releases stored differently."""

from pathlib import Path
from typing import Any

from benchsuite import package_data

NO_SUITE = "{} is from 0.1.0, which kept no suite. It was made by: {}"
NO_ITERATIONS = "traces of 0.1.0 have no iteration numbers: draw them against time, or run again"
VERSION_WITHOUT_A_NAME = "0.1.0"  # it had no `__version__`


def may_be_stored_as_ours(file: Path) -> bool:
    """Up to 0.2.0, a user's definition in the checkout's `solvers/` counted as built in."""
    return file.parent == package_data.ADAPTERS


def was_stored_without_a_bound(record: Any) -> bool:
    """0.1.0 had no bound for one problem, whose instances have been given one since."""
    return record.bound is None and record.run is None


def was_hashed_without_files(record: Any) -> bool:
    """Tell a record of the first release, whose fingerprint left out the files of options."""
    return record.run is None and record.provenance is not None


def has_gap_to_zero(record: Any, bound: float | None) -> bool:
    """0.1.0 divided by the bound even where rounding is all that is left of it."""
    if bound is None or record.objective is None:
        return False
    if bound == 0:
        return record.gap is None
    return record.gap == abs(bound - record.objective) / abs(bound)


def may_lack_a_scale(line: Any, best: float | None, bound: float | None) -> bool:
    """0.1.0 stored none. It matters only where the optimum may be zero."""
    return line.scale is None and best is not None and best * (bound or 0) <= 0
