"""Progress on standard error, and the closing table on standard output."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf, nan
from statistics import fmean, median
from typing import TYPE_CHECKING

from rich.box import SIMPLE_HEAD
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from benchsuite.cli.common import say
from benchsuite.harness.store import Line, as_json
from benchsuite.instances.instance import label
from benchsuite.report.formats import BLANK, duration, significant

if TYPE_CHECKING:
    from benchsuite.harness.runner import Finished

MOST_MESSAGES = 20


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], labels: int
) -> None:
    """Names and numbers are never cut short: a narrow terminal wraps the lines instead."""
    table = Table(box=SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for position, name in enumerate(header):
        table.add_column(name, justify="left" if position < labels else "right", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=100_000, highlight=False)
    console.print(Text(title, "bold"), table, "", sep="\n")


@dataclass
class _Tally:
    """One solver on one group. The rules for failures are those of the reports."""

    statuses: Counter[str] = field(default_factory=Counter)
    columns: dict[str, "array[float]"] = field(default_factory=dict)

    def add(self, record: Line) -> None:
        self.statuses[record["status"]] += 1
        values = {name: record[name] for name in ("objective", "bound", "gap", "time_s")}
        values["solver_time_s"] = record["metrics"].get("solver_time_s")
        if record["status"] != "ok":
            values["time_s"] = inf
        for name, value in values.items():
            self.columns.setdefault(name, array("d")).append(nan if value is None else value)

    def cells(self) -> list[str]:
        status = ", ".join(f"{count} {name}" for name, count in self.statuses.items())
        means = [significant(fmean(self.columns[name]), 7) for name in ("objective", "bound")]
        names = ("time_s", "solver_time_s")
        times = [duration(median(self.columns[n])) if self.statuses["ok"] else BLANK for n in names]
        return [status, *means, significant(fmean(self.columns["gap"]), 2), *times]


def _print_tallies(tallies: dict[str, dict[str, dict[str, _Tally]]]) -> None:
    header = ["instances", "solver", "status", "objective", "bound", "gap", "time", "in back end"]
    for problem, groups in tallies.items():
        rows = [
            [group * (position == 0), solver, *tally.cells()]
            for group, solvers in groups.items()
            for position, (solver, tally) in enumerate(solvers.items())
        ]
        kept = [n for n in range(len(header)) if n < 7 or any(row[n] != BLANK for row in rows)]
        title = f"{problem}: mean objective and gap, median time"
        print_table(title, [header[n] for n in kept], ([row[n] for n in kept] for row in rows), 3)


def follow(
    runs: "Iterable[Finished]", total: int, *, json: bool = False, table: bool = True
) -> bool:
    """Show the runs as they finish. Returns whether all were verified or skipped."""
    tallies: dict[str, dict[str, dict[str, _Tally]]] = {}
    messages: Counter[tuple[str, str, str]] = Counter()
    counts: Counter[str] = Counter()
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, redirect_stdout=False, refresh_per_second=2
    ) as progress:
        task = progress.add_task("solving", total=total)
        for instance, record, new in runs:
            progress.advance(task)
            counts.update([record["status"], "new" if new else "stored"])
            key = record["solver"], record["status"], record["message"]
            if record["status"] != "ok" and (key in messages or len(messages) < MOST_MESSAGES):
                messages[key] += 1
            if json:
                print(as_json(record), flush=True)
            elif table:
                groups = tallies.setdefault(instance.problem, {})
                solvers = groups.setdefault(label(instance.family, instance.parameters), {})
                solvers.setdefault(record["solver"], _Tally()).add(record)
        progress.update(task, total=counts["new"] + counts["stored"])  # entries may overlap
    _print_tallies(tallies)
    for (solver, status, message), count in messages.items():
        say(f"{solver}: {count} {status}: {message}")
    if counts["stored"]:
        say(f"{counts['new']} runs are new, and {counts['stored']} were already stored.")
    return counts["ok"] + counts["skipped"] == counts["new"] + counts["stored"]
