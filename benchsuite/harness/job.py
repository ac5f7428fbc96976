"""The unit of work, one instance with its solvers, and what comes back from it."""

from dataclasses import dataclass, field
from typing import Any

from benchsuite.formulations import Problem
from benchsuite.harness.limits import Limits
from benchsuite.harness.measure import REPEATS, Result, certify
from benchsuite.harness.store import FORMAT, Line, pack
from benchsuite.instances.instance import Instance, checksum


@dataclass(frozen=True)
class Job:
    instance: Instance
    solvers: tuple[str, ...]
    limits: Limits
    repeats: int = REPEATS
    precision: str = "double"
    known: Line | None = None  # the instance's stored line, which spares computing its bound
    keep_data: bool = True


@dataclass(frozen=True)
class Built:
    """An instance's line, and its packed multipliers and file data."""

    line: Line
    packed: bytes | None = None


@dataclass(frozen=True)
class Solved:
    solver: str
    result: Result  # without its answer, which is in `packed` with the trace
    packed: bytes | None = None
    uses: tuple[str, ...] = ()  # the inner solvers that it called
    environment: dict[str, Any] = field(default_factory=dict)


def certified(instance: Instance, problem: Problem, keep_data: bool = True) -> Built:
    bound, multipliers = certify(problem)
    arrays = {} if multipliers is None else {"multipliers": multipliers}
    arrays |= (keep_data and instance.data) or {}
    facts = {"sizes": problem.sizes, "checksum": checksum(problem), "bound": bound}
    return Built({"format": FORMAT} | instance.describe() | facts, pack(arrays) if arrays else None)


def record_of(instance: Instance, solver: str, result: Result) -> Line:
    names = ("status", "objective", "bound", "gap", "time_s", "metrics", "message")
    record = {
        "format": FORMAT,
        "problem": instance.problem,
        "instance": instance.id,
        "solver": solver,
    }
    record |= {name: getattr(result, name) for name in names}
    return record | ({"digest": instance.digest} if instance.digest else {})
