"""Progress on standard error, and tables on standard output."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import inf
from time import monotonic

from rich.box import SIMPLE_HEAD
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn
from rich.table import Table
from rich.text import Text

from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.errors import counted
from benchsuite.records.lines import to_json
from benchsuite.records.scoring import NO_SOLUTION
from benchsuite.report.formats import Units
from benchsuite.running.runner import Finished
from benchsuite.workflow.words import say

MOST_MESSAGES = 20


def units_of(kind: type[Problem]) -> Units:
    return Units(describe(kind).decibel_units.get("objective"), kind.sense)


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str | Text]], labels: int
) -> None:
    """Print a table. Nothing is cut short: a narrow terminal wraps the lines instead."""
    table = Table(box=SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for position, name in enumerate(header):
        table.add_column(Text(name), justify="left" if position < labels else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    console = Console(width=100_000, highlight=False, force_jupyter=False)
    with console.capture() as captured:
        console.print(Text(title, "bold"), table, "", sep="\n")
    # A script's piped output may be in an encoding that lacks some of the characters.
    print(captured.get().encode(console.encoding, "replace").decode(console.encoding), end="")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    _, *columns = Progress.get_default_columns()
    with Progress(
        TextColumn("{task.description}", markup=False),
        *columns,
        MofNCompleteColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
        refresh_per_second=2,
    ) as progress:
        yield progress


@dataclass
class Followed:
    """What a run's records say, beside their numbers."""

    counts: Counter[str] = field(default_factory=Counter)
    messages: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    replaced: Counter[str] = field(default_factory=Counter)  # stored objectives, by solver
    examples: dict[str, Finished] = field(default_factory=dict)  # the first of each solver's

    @property
    def passed(self) -> bool:
        counts = self.counts
        excused = counts["ok"] + counts["skipped"] + counts[NO_SOLUTION]
        return excused == counts["new"] + counts["stored"]

    def add(self, finished: Finished) -> None:
        record = finished.record
        self.counts.update([record.status, "new" if finished.new else "stored"])
        self.counts["disturbed"] += record.metrics.get("disturbed") is True
        key = record.solver, record.status, record.message
        if record.message and (key in self.messages or len(self.messages) < MOST_MESSAGES):
            self.messages[key] += 1
        if finished.replaced is not None:
            self.replaced[record.solver] += 1
            self.examples.setdefault(record.solver, finished)

    def tell(self, again: str | None = None) -> None:
        """Print what the records said. `again` is the command that measures them afresh."""
        for (solver, status, message), count in self.messages.items():
            say(f"{solver}: {count} {status}: {message}")
        for solver, example in self.examples.items():
            record = example.record
            now = record.status if record.objective is None else f"{record.objective:.12g}"
            say(
                f"Replaced {counted(self.replaced[solver], 'stored objective')} of {solver} by a "
                f"different result, such as {example.replaced:.12g} by {now} on {record.instance}. "
                "The earlier lines stay in records.jsonl."
            )
        if self.counts["disturbed"] and again:
            say(
                f"The machine was busy during {counted(self.counts['disturbed'], 'run')}, whose "
                f"times are marked as disturbed. To measure them again once it is idle: {again}"
            )
        if self.counts["stored"]:
            new, stored = self.counts["new"], self.counts["stored"]
            say(f"{new} runs are new, and {stored} were already stored.")


@contextmanager
def _counter(total: int) -> Iterator[Callable[[int, int], None]]:
    """Provide a function that shows how many of the runs are done."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(shell, "kernel"):
        with progress_bar() as progress:
            task = progress.add_task("solving", total=total)
            yield lambda done, total: progress.update(task, completed=done, total=total)
        return
    # In a notebook. Rich would need ipywidgets there.
    handle = sys.modules["IPython.display"].DisplayHandle()
    handle.display({"text/plain": f"solving 0/{total}"}, raw=True)
    last = -inf

    def show(done: int, total: int) -> None:
        nonlocal last
        if done == total or monotonic() > last + 0.5:
            last = monotonic()
            text = f"solving {done}/{total}"
            bar = f'<progress value="{done}" max="{total}"></progress> {text}'
            handle.update({"text/plain": text, "text/html": bar}, raw=True)

    yield show


def follow(runs: Iterable[Finished], total: int, json: bool) -> Followed:
    """Show the progress of these runs, and collect what their records say."""
    followed = Followed()
    done = 0
    with _counter(total) as show:
        for done, finished in enumerate(runs, 1):
            show(done, total)
            followed.add(finished)
            if json:
                print(to_json(finished.record), flush=True)
        show(done, done)  # entries may overlap
    return followed
