"""The leaderboard as Markdown, and as one static page."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan
from pathlib import Path
from urllib.parse import quote

import jinja2

from benchsuite import package_data
from benchsuite.errors import InputError, counted
from benchsuite.files.writing import replacing
from benchsuite.report import markup
from benchsuite.report.formats import BLANK, significant
from benchsuite.report.leaderboard.boards import Board, credits_of
from benchsuite.report.leaderboard.entries import CONTRIBUTED, Suite
from benchsuite.report.markup import Cell, Table, markdown_text
from benchsuite.report.summary import timing
from benchsuite.report.summary.ranks import Place, decimals
from benchsuite.report.summary.timing import Obstacle

SIGNATURE = "<!-- Written by benchsuite leaderboard. Do not edit. -->"
BY_AUTHORS = "°"
OPENING = (
    "Every answer behind these tables has been checked and scored again. Solvers are ranked by "
    "their mean gap to the best known answer. The optimum lies between that answer and any "
    "bound. A solver's name leads to its full report, if it has one."
)
LEGEND = (
    "Gaps are means over the suite's instances. A run without a feasible answer counts as a gap of "
    "at least 100 % or 3 dB. A gap within one last digit of a rank's best shares that rank.",
    "Verified is the share of a solver's runs that gave a feasible answer.",
    "Speed is the geometric mean of the baseline's time over the solver's, both from one result "
    "folder. Above 1× the solver is faster. It has no speed if it failed where the baseline "
    "did not.",
    f"To add a row, run the suite with your solver and the baseline into {CONTRIBUTED}/NAME. Put "
    "your names into a file credit.toml there, and run benchsuite leaderboard again.",
)
# Where a folder's report may lie, by the page that links to it. That of `paper` has no HTML.
_REPORTS = {
    "README.md": ("report/report.md", "report.md"),
    "index.html": ("report/index.html", "report/report.md", "report.md"),
}


@dataclass(frozen=True)
class Section:
    title: str
    anchor: str
    description: str
    tables: list[Table]
    notes: list[str]


def _report_link(folder: Path, page: Path) -> str | None:
    reports = (folder / name for name in _REPORTS[page.name])
    report = next(filter(Path.is_file, reports), None)
    if report is None:
        return None
    return quote(os.path.relpath(report.resolve(), page.parent.resolve()).replace(os.sep, "/"))


def _gap(value: float, board: Board) -> Cell:
    return Cell(BLANK if isnan(value) else f"{abs(value):.{decimals(board.units)}f}")


def _share(value: float) -> Cell:
    """Write a share in per cent. It is not rounded up to 100."""
    return Cell(significant(100 * (min(value, 0.999) if value < 1 else value)))


def _speed(place: Place, is_own: bool) -> Cell:
    if not place.speedup > 0:
        return Cell(f"{BLANK} {timing.marks_of(place.obstacles)}".strip())
    marks = timing.marks_of(place.obstacles) + ("" if is_own else BY_AUTHORS)
    return Cell(f"{significant(place.speedup, 2)}× {marks}".strip())


def _cells(place: Place, board: Board, suite: Suite, page: Path) -> dict[str, Cell]:
    credit = credits_of(suite)[place.folder].of_solver(place.solver)
    best = "best known" if board.has_references else "best here"
    return {
        "rank": Cell(str(place.rank or BLANK)),
        "solver": Cell(place.solver, link=_report_link(place.folder, page)),
        "source": Cell(credit.text or BLANK, link=credit.link),
        "instances": Cell(f"{place.attempts} of {board.instances}"),
        f"gap to {best}, {board.units.of_gaps}": _gap(place.gap_to_best, board),
        f"gap to bound, {board.units.of_gaps}": _gap(place.gap, board),
        "verified, %": _share(place.verified),
        "speed": _speed(place, place.folder == suite.own.store.folder.resolve()),
    }


def _notes(places: list[Place], suite: Suite) -> Iterator[str]:
    others = [place for place in places if place.folder != suite.own.store.folder.resolve()]
    if any(place.speedup > 0 for place in others):
        yield f"{BY_AUTHORS} Measured by its authors, on their machine."
    found = {obstacle for place in places for obstacle in place.obstacles}
    yield from (f"{one.mark} {one.note}" for one in Obstacle if one in found)
    for place in others:
        if not place.has_baseline and not place.obstacles:
            who = f"{place.solver} from {place.folder.name}"
            yield f"{who} has no speed, as its folder has no answer of the baseline."


def _tables(board: Board, suite: Suite, page: Path) -> Iterator[Table]:
    """Make the table of the ranked solvers, and that of the others."""
    title = f"{board.problem}, {counted(board.instances, 'instance')}."
    if board.baseline:
        title += f" The baseline is {board.baseline}."
    ranked = [place for place in board.places if place.rank]
    if ranked:
        rows = [_cells(place, board, suite, page) for place in ranked]
        header = [name for name in rows[0] if name != "instances"]
        note = " ".join([*_notes(ranked, suite), *board.notes])
        yield Table(title, header, [[row[name] for name in header] for row in rows], note, 3)
    apart = [place for place in board.places if not place.rank]
    if apart:
        rows = [_cells(place, board, suite, page) for place in apart]
        header = ["solver", "source", "instances", "verified, %", "speed"]
        note = " ".join([*_notes(apart, suite), *([] if ranked else board.notes)])
        title = "" if ranked else title
        title += " Without a rank, as they did not run on every instance:"
        yield Table(title.strip(), header, [[row[n] for n in header] for row in rows], note, 2)


def _description(suite: Suite) -> str:
    """Give the description of the built-in suite that made the folder, if one did."""
    names = {plan.suite for plan in suite.own.store.plans}
    paths = [path for name, path in package_data.suites().items() if names == {name}]
    return package_data.description(paths[0]) if paths else ""


def _sections(boards: list[tuple[Suite, list[Board]]], page: Path) -> Iterator[Section]:
    for suite, its_boards in boards:
        tables = [table for board in its_boards for table in _tables(board, suite, page)]
        entries = suite.own, *suite.contributed
        notes = [f"{e.store.folder.resolve().name}: {note}" for e in entries for note in e.notes]
        anchor = re.sub(r"[^\w -]", "", suite.name.lower()).replace(" ", "-")  # as GitHub's
        yield Section(suite.name, anchor, _description(suite), tables, notes)


def _markdown(sections: list[Section], further: list[Cell]) -> Iterator[str]:
    """Yield the paragraphs of README.md."""
    yield from (SIGNATURE, "# Leaderboard", markdown_text(OPENING))
    yield " · ".join(markup.markdown_cell(Cell(s.title, link=f"#{s.anchor}")) for s in sections)
    for section in sections:
        yield from (f"## {markdown_text(section.title)}", markdown_text(section.description))
        for table in section.tables:
            yield markup.markdown_with_title(table).strip()
        yield from map(markdown_text, section.notes)
    if further:
        yield "## Further reports"
        yield "\n".join(f"- {markup.markdown_cell(cell)}" for cell in further)
    yield "## About the tables"
    yield "\n".join(f"- {markdown_text(line)}" for line in LEGEND)


def _html(sections: list[Section], further: list[Cell]) -> str:
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        signature=SIGNATURE, opening=OPENING, sections=sections, further=further, legend=LEGEND
    )


def require_room(out: Path) -> None:
    """Raise InputError if a page would replace a file that no leaderboard wrote."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, not a folder")
    for page in (out / name for name in _REPORTS):
        if page.exists() and not (page.is_file() and SIGNATURE.encode() in page.read_bytes()[:200]):
            raise InputError(
                f"{page} is no leaderboard, and would be overwritten; choose another folder with "
                "--out"
            )


def write(boards: list[tuple[Suite, list[Board]]], reports: dict[str, Path], out: Path) -> None:
    """Write both pages. `reports` are the folders that have a report but no records, by name."""
    out.mkdir(parents=True, exist_ok=True)
    for page in (out / name for name in _REPORTS):
        sections = list(_sections(boards, page))
        further = [Cell(name, link=_report_link(folder, page)) for name, folder in reports.items()]
        if page.suffix == ".md":
            text = "\n\n".join(filter(None, _markdown(sections, further)))
        else:
            text = _html(sections, further)
        with replacing(page) as file:
            file.write(f"{text}\n".encode(errors="replace"))
