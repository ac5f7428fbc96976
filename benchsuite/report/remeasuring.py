"""The commands that measure a report's times again, where they cannot be compared."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchsuite.records.folders import Folders
from benchsuite.records.own_suite import suite_of
from benchsuite.records.provenance import public_word
from benchsuite.records.store import Store

SEPARATE = "Speed-ups marked § compare separate runs. To measure them side by side"
BUSY = "Times marked * were taken on a busy machine. To measure them again once it is idle"


class Advice(NamedTuple):
    opening: str
    folder: Path | None  # whose own suite does it, if one does
    flags: list[str]

    def text(self, public: bool) -> str:
        """Word the advice. A report is `public`, and gives no path away."""
        if self.folder is None:
            return f"{self.opening}, run these solvers from one suite, with --again."
        place = public_word(self.folder) if public else str(self.folder)
        words = ["benchsuite", "run", place, *self.flags, "--again", "--out", place]
        return f"{self.opening}: {shlex.join(words)}"


def _stored_flags(store: Store) -> list[str]:
    """Collect the flags of the folder's commands that its suite does not hold."""
    commands = [str(line.facts.get("command")) for line in store.provenance]
    found = re.findall(r"--solver-path (?:'[^']*'|\S+)", " ".join(commands))
    if all("--no-bounds" in command for command in commands):
        found.append("--no-bounds")
    return shlex.split(" ".join(dict.fromkeys(found)))


def _fit_everywhere(runs: pd.DataFrame, store: Store) -> bool:
    """Tell whether each solver has run on every instance of its problem in this folder."""
    for problem, own in runs.groupby("problem"):
        instances = {name for kind, name in store.instances.all_keys() if kind == problem}
        if any(not instances <= set(part) for _, part in own.groupby("solver")["instance"]):
            return False
    return True


def _advice(opening: str, runs: pd.DataFrame, folders: Folders) -> Advice:
    """Find the command that measures these runs again, and no others.

    A folder's own suite keeps each solver to its instances. With -s, all get every instance.
    """
    folder = runs["folder"].iloc[-1]  # the last one's records are those that count
    store = folders.store(folder)
    if not suite_of(store)["instances"]:
        return Advice(opening, None, [])
    if runs["folder"].nunique() == 1:
        return Advice(opening, folder, _stored_flags(store))
    if not _fit_everywhere(runs, store):
        return Advice(opening, None, [])
    named = [word for solver in runs["solver"].unique() for word in ("-s", solver)]
    return Advice(opening, folder, [*named, *_stored_flags(store)])


def advice_on(table: pd.DataFrame, summary: pd.DataFrame, folders: Folders) -> Iterator[Advice]:
    """Yield one piece of advice for the marks § and one for *, or one for both."""
    measured = table[~table["self_reported"]]
    marked = {
        opening: measured["problem"].isin(summary.loc[summary[mark], "problem"])
        for mark, opening in (("across_runs", SEPARATE), ("disturbed", BUSY))
    }
    apart, busy = marked[SEPARATE], marked[BUSY]
    if apart.any():
        also = "Times marked * were taken on a busy machine. " if busy.any() else ""
        yield _advice(also + SEPARATE, measured[apart | busy], folders)
        return
    for _, runs in measured[busy].groupby("folder", sort=False):
        if runs["disturbed"].any():
            yield _advice(BUSY, runs, folders)
