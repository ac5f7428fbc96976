"""Print problems/best-known.csv, from the answers and proofs that results/ holds.

Usage: python scripts/best_known.py [FOLDER ...]. Each FOLDER is a result folder, or holds answers
named like exported instances. Those that beat the best known, also from results/contributed, are
first copied to results/answers. The authors in their folder's credit.toml are kept as the finders.
`make best-known` verifies the published folders before it calls this.
"""

import csv
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from benchsuite import Answer, InputError, Result
from benchsuite.files import export
from benchsuite.package_data import standard_suites
from benchsuite.plugins.discovery import built_in
from benchsuite.records.best_known import COLUMNS, REAL_LEAD, best_of
from benchsuite.records.checks import instance_of, rebuild
from benchsuite.records.contents import Contents, InstanceRecords
from benchsuite.records.credits import Credit, credit_of
from benchsuite.records.lines import Key, StoredInstance
from benchsuite.records.scoring import beats, score
from benchsuite.records.store import Store
from benchsuite.report.leaderboard.entries import result_folders
from benchsuite.report.markup import inert

RESULTS = Path(__file__).resolve().parents[1] / "results"


class Offers:
    """The answers in a folder. Nothing that is said about them is used."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.finder = (credit_of(folder) or Credit()).authors
        self._recorded: dict[Key, list[Answer]] = {}
        if (folder / "records.jsonl").is_file():
            with Store(folder) as store:
                for line in (*store.records, *store.references):
                    answer = Answer.from_arrays(store.arrays_at(line.arrays))
                    self._recorded.setdefault(line.key[:2], []).append(answer)

    def scored(self, store: Store, line: StoredInstance, bound: float | None) -> Iterator[Result]:
        stem = instance_of(store, line).stem
        files = [self._folder / f"{stem}{suffix}" for suffix in export.SUFFIXES]
        kind = built_in().problem(line.problem)
        answers = [export.load_answer(file, kind)[0] for file in files if file.is_file()]
        recorded = self._recorded.get(line.key, [])
        if answers or recorded:
            problem = rebuild(store, line, built_in())
            for answer in (*answers, *recorded):
                result = score(problem, answer, bound)
                if result.status == "ok":
                    yield result
                elif answer in answers or result.status == "error":
                    print(f"{stem} in {self._folder}: {result.message}", file=sys.stderr)


def _keep(answer: Answer, finder: str, stem: Path) -> None:
    """Store an answer, and beside it the name of its finder, if it has one."""
    stem.parent.mkdir(exist_ok=True)
    export.save(Path(f"{stem}.npz"), answer.arrays())
    Path(f"{stem}.txt").unlink(missing_ok=True)
    if finder:
        Path(f"{stem}.txt").write_text(f"{finder}\n", encoding="utf-8")


def _finder(stem: Path) -> str:
    file = Path(f"{stem}.txt")
    return file.read_text(encoding="utf-8").strip() if file.is_file() else ""


def _row(store: Store, entry: InstanceRecords, kept: Path, offers: Sequence[Offers]) -> list[Any]:
    line = entry.instance
    sense, stem = line.sense or 1, kept / instance_of(store, line).stem
    references = list(store.references_of(line).values())
    bound = best_of(-sense, [line.bound, *(reference.bound for reference in references)])

    def kept_objective() -> float | None:
        return best_of(sense, (one.objective for one in Offers(kept).scored(store, line, bound)))

    published: list[Any] = [*entry.records, *references]
    best = best_of(sense, [kept_objective(), *(one.objective for one in published)])
    for offer in offers:
        for result in offer.scored(store, line, bound):
            objective = result.objective
            if result.answer and objective and beats(sense, objective, best, REAL_LEAD):
                print(f"{line.instance}: {objective:.9g} beats {best:.9g}", file=sys.stderr)
                _keep(result.answer, offer.finder, stem)
                best = kept_objective()  # as it reads back
    is_kept = best is not None and not beats(sense, best, kept_objective(), REAL_LEAD)
    return [*line.key, line.checksum, best, bound, inert(_finder(stem)) if is_kept else ""]


def rows(folders: Sequence[Path], kept: Path, offered: Sequence[Path]) -> Iterator[list[Any]]:
    for folder in offered:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder")
    offers = [Offers(folder) for folder in offered]
    for folder in folders:
        with Store(folder) as store:
            for entry in Contents(store):
                yield _row(store, entry, kept, offers)


def main() -> None:
    folders = [RESULTS / name for name in standard_suites()]
    try:
        _, contributed = result_folders(RESULTS)
        found = list(rows(folders, RESULTS / "answers", [*contributed, *map(Path, sys.argv[1:])]))
    except InputError as error:
        sys.exit(f"error: {error}")
    csv.writer(sys.stdout, lineterminator="\n").writerows([COLUMNS, *found])


if __name__ == "__main__":
    main()
