"""Whether times may be compared. `obstacles` alone decides that, for every output."""

from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchsuite.errors import InputError

STRAY_MARKS = 0.25  # up to this share of a solver's runs, the mark "parallel" is noise
COLUMNS = ["key", "status", "machine", "run", "jobs", "self_reported", "disturbed", "parallel"]


class Caveat(NamedTuple):
    mark: str  # beside a number in a table
    note: str


class Obstacle(Caveat, Enum):
    MACHINES = "@", "These times come from different machines."
    SELF_REPORTED = "†", "Self-reported times are not ranked."
    SEPARATE_RUNS = "§", "These times come from separate runs; --again measures them side by side."
    TOGETHER = "‡", "These solves ran several at once, which disturbs their times."
    PARALLEL = "¶", "Some of these times are of solves in several threads or processes."
    BUSY = "*", "Some of these times are from a busy machine; --again measures them afresh."


def obstacles(
    *sets: Mapping[str, Any] | pd.DataFrame, across_instances: bool = False
) -> set[Obstacle]:
    """Find what stands against comparing the times of these sets of runs.

    Times are compared on each instance, unless `across_instances`, as in the fit of an exponent.
    """
    runs = {name: np.concatenate([np.asarray(one[name]) for one in sets]) for name in COLUMNS}
    measured = ~runs["self_reported"]
    timed = measured & (runs["status"] == "ok")
    instances = np.zeros(timed.sum()) if across_instances else runs["key"][timed]
    found = {
        Obstacle.MACHINES: len(set(runs["machine"][measured])) > 1,
        Obstacle.SELF_REPORTED: not measured.all(),
        Obstacle.SEPARATE_RUNS: (
            len(set(zip(instances, runs["run"][timed], strict=True))) > len(set(instances))
        ),
        Obstacle.TOGETHER: (runs["jobs"] > 1).any(),
        Obstacle.PARALLEL: any(
            np.sum(one["parallel"]) > STRAY_MARKS * len(one["parallel"]) for one in sets
        ),
        Obstacle.BUSY: runs["disturbed"].any(),
    }
    return {obstacle for obstacle, holds in found.items() if holds}


def marks_of(found: Collection[Obstacle]) -> str:
    return "".join(obstacle.mark for obstacle in Obstacle if obstacle in found)


def notes_on(found: Collection[Obstacle]) -> list[str]:
    """Give a sentence for each obstacle. Raise InputError for times of different machines."""
    if Obstacle.MACHINES in found:
        raise InputError("these times come from different machines; fix `machine`")
    return [obstacle.note for obstacle in Obstacle if obstacle in found]


def by_machine(runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Split the runs into sets whose times may share a figure. Self-reported ones are in none."""
    for _, own in runs[~runs["self_reported"]].groupby("machine", sort=False):
        yield own
