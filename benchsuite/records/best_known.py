"""The best objective that is known for an instance, and its tightest bound."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from benchsuite import package_data
from benchsuite.errors import WrongInstance
from benchsuite.model.streams import has_known_streams
from benchsuite.records.lines import Key, Record, Reference, StoredInstance
from benchsuite.records.scoring import (
    NO_SOLUTION,
    START_IS_FEASIBLE,
    beats,
    is_zero,
    relative_gap,
    size_of,
)
from benchsuite.suites.instance import same_checksum

COLUMNS = ("problem", "instance", "checksum", "objective", "bound", "finder")
REAL_LEAD = 1e-6  # relative; a smaller lead may come from tolerances alone


@dataclass(frozen=True)
class Published:
    """The project's values for an instance of a standard suite."""

    checksum: float
    objective: float
    bound: float
    finder: str = ""  # who sent in the best answer, if it is not the project's


@dataclass(frozen=True)
class BestKnown:
    sense: int
    best: float | None
    bound: float | None
    known: bool  # False if `best` is only the best of the folder's own solvers
    scale: float | None
    counts: bool = True  # False if it is said to have no solution, and none is known

    @property
    def unit(self) -> float:
        """The divisor of a gap to the best: its size, or the scale if the optimum is zero."""
        open_gap = self.gap(self.best)
        optimal = open_gap is not None and open_gap <= REAL_LEAD
        if optimal and self.bound is not None and is_zero(self.bound, self.scale):
            return size_of(self.bound, self.scale)
        return size_of(self.best or 0.0, self.scale)

    def gap(self, objective: float | None) -> float | None:
        """Return the relative gap between an objective and the bound."""
        return relative_gap(self.bound, objective, self.scale)

    def loss(self, objective: float | None) -> float | None:
        """Return the relative gap between an objective and the best known one."""
        if objective is None or self.best is None:
            return None
        behind = max(self.sense * (self.best - objective), 0.0)
        unit = self.unit
        return behind / unit if unit else float(behind > 0)


@cache
def published() -> dict[Key, Published]:
    """Read the best known values that come with the package, by instance."""
    with package_data.BEST_KNOWN.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return {
        (problem, instance): Published(float(checksum), float(objective), float(bound), finder)
        for problem, instance, checksum, objective, bound, finder in rows
    }


def cause_of_mismatch(line: StoredInstance) -> str:
    """Explain why an instance may differ from its checksum."""
    if line.definition is not None and has_known_streams():
        return (
            "Its family gives other numbers now: it opens a file that has changed and is not in "
            "its `files=`, or it draws from something other than its rng"
        )
    return "Perhaps this NumPy draws other random numbers (it does not promise stable streams)"


def require_checksum(line: StoredInstance, other: float, where: str) -> None:
    """Raise WrongInstance if the line's checksum differs from `other`."""
    if line.checksum is not None and not same_checksum(line.checksum, other):
        raise WrongInstance(
            f"{line.instance} differs from its known checksum {where}. {cause_of_mismatch(line)}. "
            "The instance is refused, and nothing is renewed"
        )


def require_published_checksum(line: StoredInstance) -> None:
    known = None if line.definition else published().get(line.key)  # a user's namesake has none
    if known:
        require_checksum(line, known.checksum, "in the package")


def published_for(line: StoredInstance) -> Published | None:
    """Return the published values for an instance, if its checksum matches theirs."""
    known = None if line.definition else published().get(line.key)  # a user's namesake has none
    if known and line.checksum is not None and same_checksum(known.checksum, line.checksum):
        return known
    return None


def beats_published(line: StoredInstance, sense: int, record: Record) -> bool:
    known = published_for(line)
    if known is None or record.objective is None:
        return False
    return beats(sense, record.objective, known.objective, REAL_LEAD)


def best_of(sense: int, values: Iterable[float | None]) -> float | None:
    """Return the largest value if `sense` is 1, or the smallest if -1. None is ignored."""
    return max((v for v in values if v is not None), key=lambda v: sense * v, default=None)


def best_known_of(
    line: StoredInstance, sense: int, references: Iterable[Reference], records: Iterable[Record]
) -> BestKnown:
    """Find the best objective and tightest bound in records, references and published values."""
    references, records = list(references), list(records)
    outside: list[Reference | Published] = list(references)
    known = published_for(line)
    if known and not line.bound_skipped:  # else only a few draws would use published values
        outside.append(known)
    independent = best_of(sense, (one.objective for one in outside))
    best = best_of(sense, [independent, *(r.objective for r in records if r.status == "ok")])
    bounds = [one.bound for one in outside]
    if best is not None:  # `verify` names a proof that a later answer has shown to be wrong
        bounds = [bound for bound in bounds if not beats(sense, best, bound, scale=line.scale)]
    bound = best_of(-sense, [line.bound, *bounds])
    said = any(r.status == NO_SOLUTION for r in records) or any(r.no_solution for r in references)
    solvable = best is not None or any(r.metrics.get(START_IS_FEASIBLE) for r in records)
    return BestKnown(sense, best, bound, independent is not None, line.scale, solvable or not said)
