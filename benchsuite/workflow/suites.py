"""Opening whatever may stand for a suite."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.problem import Problem
from benchsuite.earlier import records as earlier
from benchsuite.errors import InputError
from benchsuite.files.export import file_name
from benchsuite.records.checks import instance_of
from benchsuite.records.contents import Contents
from benchsuite.records.lines import OWN_SUITE
from benchsuite.records.own_suite import suite_of
from benchsuite.records.plans import suite_name
from benchsuite.records.store import Store
from benchsuite.suites import from_python, suite
from benchsuite.suites.batch import Batch, Generated
from benchsuite.suites.instance import Instance
from benchsuite.system.home import expanded
from benchsuite.workflow.words import say


@dataclass(frozen=True)
class Opened:
    batches: list[Batch]
    out: Path
    name: str  # in the folder's plans


def _stored_in(folder: Path, problem: str, prefixes: list[str]) -> list[Instance]:
    with Store(folder) as store:
        found = [
            instance_of(store, line)
            for line in (held.instance for held in Contents(store))
            if line.problem == problem and line.version is None and line.arrays is not None
            if line.instance.rpartition("/")[0] in prefixes
        ]
    if not found:
        raise InputError(f"{folder} does not hold the numbers of {', '.join(prefixes)}")
    return found


def _of_folder(folder: Path, catalog: Catalog, out: Path | None) -> Opened:
    with Store(folder) as store:
        table = suite_of(store)
        commands = dict.fromkeys(str(line.facts.get("command")) for line in store.provenance)
    if not table["instances"]:
        raise InputError(earlier.NO_SUITE.format(folder, "; ".join(commands)))
    out = out or Path("runs", folder.resolve().name)
    name = OWN_SUITE if out.resolve() == folder.resolve() else suite_name(folder, out)
    return Opened(suite.from_table(table, folder, catalog, _stored_in), out, name)


def _of_name(name: str, catalog: Catalog, out: Path | None) -> Opened:
    folder = expanded(name)
    if name not in package_data.suites() and (folder / "records.jsonl").is_file():
        return _of_folder(folder, catalog, out)
    path = suite.locate(name)
    out = out or Path("runs", path.stem)
    return Opened(suite.load(path, catalog, _stored_in), out, suite_name(path, out))


def _holds_another_study(folder: Path, batches: Sequence[Batch]) -> bool:
    """Tell whether a folder holds other instances than these batches.

    A longer or a shorter sweep, and other seeds or solvers, leave it the same study.
    """
    if not (folder / "records.jsonl").is_file():
        return False
    with Store(folder, tolerant=True) as store:
        held = {(e.problem, e.prefix) for plan in store.plans for e in plan.entries}
        wanted = {(b.problem.name, group.prefix) for b in batches for group in b.source.groups()}
        if not (held <= wanted or wanted <= held):
            return True
        with_data = (batch for batch in batches if not isinstance(batch.source, Generated))
        for instance in (one for batch in with_data for one in batch.source.instances()):
            line = store.instances.get(*instance.key)
            if line is not None and line.digest != instance.digest:
                return True
    return False


def _of_program(batches: list[Batch], out: Path | None) -> Opened:
    """Open a program's batches, in a folder that is named after what is swept.

    The name gets a number if another study has it.
    """
    words: dict[str, None] = {}
    for batch in batches:
        points = batch.source.shown
        swept = [n for p in points for n in p if any(q.get(n) != p[n] for q in points[:2])]
        words |= dict.fromkeys([batch.problem.name, batch.source.name, *sorted(swept)])
    name = file_name("-".join(words))
    folders = (Path("runs", name if n == 1 else f"{name}-{n}") for n in count(1))
    out = out or next(folder for folder in folders if not _holds_another_study(folder, batches))
    return Opened(batches, out, "python")


def open_suite(given: Any, catalog: Catalog, out: Path | None = None) -> Opened:
    if isinstance(given, str | PathLike):
        opened = _of_name(fspath(given), catalog, out)
    elif isinstance(given, dict):
        table = from_python.as_table(given, catalog)
        opened = _of_program(suite.from_table(table, Path(), catalog), out)
    elif isinstance(given, list | tuple | Problem):
        problems = [given] if isinstance(given, Problem) else given
        opened = _of_program(from_python.listed(problems, catalog), out)
    else:
        raise InputError(
            f"a suite is a name, a path, a dict or a list of problems, not {type(given).__name__}"
        )
    for description in dict.fromkeys(batch.source.description for batch in opened.batches):
        if description:
            say(description)
    return opened
