"""What one solve shares with its inner solves: the clock, the trace and the notes."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import Catalog, Choice, is_ours
from benchsuite.contract.problem import Problem


@dataclass
class Stopwatch:
    """The time of one solve, without what the suite itself does in between."""

    began: float = 0.0
    excluded: float = 0.0  # seconds off the clock
    cpu_excluded: float = 0.0  # this thread's CPU time in them
    elsewhere: float = 0.0  # seconds on the clock that another interpreter worked for
    cpu_elsewhere: float = 0.0  # and the CPU time that it took for them
    queued_elsewhere: float = 0.0  # and those of them in which it had no processor

    def start(self) -> None:
        self.began = perf_counter()

    def elapsed(self) -> float:
        return perf_counter() - self.began - self.excluded

    def set_to(self, seconds: float) -> None:
        """Take off the clock whatever has happened since it showed this time."""
        self.excluded = perf_counter() - self.began - seconds


@dataclass
class Session:
    """What one solve and its inner solves share."""

    catalog: Catalog
    rng: np.random.Generator
    memory_limit: float
    on_inner: Callable[[str], None]  # is told the name of each inner solver before it runs
    preparing: Callable[[], AbstractContextManager[Any]] = nullcontext  # suspends the limits
    watch: Stopwatch = field(default_factory=Stopwatch)
    solver_time: float | None = None
    trace: list[tuple[int, float, float]] = field(default_factory=list)  # see `Result.trace`
    notes: dict[str, None] = field(default_factory=dict)  # for the record's message
    interpreter: str | None = None  # that ran any part of it, if not Python
    backend: str | None = None  # if the solver chose one by itself, so that its name does not tell
    csi_error: float = 0.0
    iterates: list[Answer] | None = None  # those of the trace, if it is to be scored on the truth
    shapes: set[tuple[Any, ...]] | None = None  # if wanted: those that users' solvers have met

    def note(self, text: str) -> None:
        """Add a remark to the record's message, once."""
        self.notes[text] = None

    def note_shape(self, choice: Choice, problem: Problem) -> None:
        """Note the array shapes and whole numbers for which a user's solver may compile."""
        if self.shapes is not None and not is_ours(choice.solver):
            values = vars(problem)["_sealed_data"].values()
            sizes = [v if type(v) is int else getattr(v, "shape", None) for v in values]
            self.shapes.add((choice.solver, choice.spec, *sizes))
