"""Writing a report: Markdown, LaTeX, CSV, figures and one HTML page."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import jinja2
import pandas as pd

from benchsuite.contract.specs import name_of
from benchsuite.errors import counted
from benchsuite.files.writing import publishing
from benchsuite.records.lines import Provenance
from benchsuite.records.provenance import machine_name, scrub
from benchsuite.report import figures, markup, remeasuring, sentences, sweeps, tables
from benchsuite.report.loading import Loaded
from benchsuite.report.markup import Table, markdown_text
from benchsuite.report.quantities import Quantities
from benchsuite.report.style import Picture
from benchsuite.report.summary.standings import ALL, summarise

MOST_FAULTS = 10


@dataclass(frozen=True)
class ReportRequest:
    baselines: Sequence[str] = ()
    target: float = 0.01
    command: str = ""


@dataclass(frozen=True)
class Section:
    """All about one problem."""

    problem: str
    conclusion: str
    standing: str
    overall: Table
    tables: list[Table]
    gallery: figures.Gallery
    fits: pd.DataFrame


@dataclass(frozen=True)
class Written:
    lines: list[str]  # for the terminal
    passed: bool


def _section(
    table: pd.DataFrame, summary: pd.DataFrame, quantities: Quantities, target: float, out: Path
) -> Section:
    found = list(sweeps.sweeps(table))
    solvable = table[table["has_solution"]]
    fits = tables.fit_frame(found)
    overall, *families = (
        tables.summary_table(part, table["units"].iloc[0])
        for _, part in summary.groupby("family", sort=False)
    )
    return Section(
        problem=table["problem"].iloc[0],
        conclusion=sentences.conclusion(solvable, summary[summary["group"] == ALL], target),
        standing=sentences.standing(table),
        overall=overall,
        tables=[*families, *tables.fit_tables(found)],
        gallery=figures.draw(table, summary, found, quantities, target, out / "figures"),
        fits=fits,
    )


def _facts(line: Provenance, solvers: set[str]) -> dict[str, str]:
    known = line.facts
    facts: dict[str, str] = {
        name: str(known[name]) for name in ("date", "command", "interpreter") if name in known
    }
    with suppress(KeyError, TypeError, AttributeError):  # scored answers have none of these
        libraries = {"Python": known["python"]} | known["libraries"]
        adapters = {
            s["file"]: s["source"] for name, s in known["solvers"].items() if name in solvers
        }
        facts |= {
            "machine": machine_name(line),
            "threads": f"{known['threads']} for each solve; BLAS: {known['blas']}",
            "benchsuite": f"{known['benchsuite']}, commit {known['commit'] or 'unknown'}",
            "libraries": ", ".join(f"{name} {version}" for name, version in libraries.items()),
            "adapters": ", ".join(f"{file} {source}" for file, source in adapters.items()),
        }
    return facts


def markdown_table(table: Table, level: int = 2) -> str:
    return f"{'#' * level} {markdown_text(table.title)}\n\n{markup.markdown(table)}"


def markdown_picture(picture: Picture) -> str:
    path, caption = picture
    return f"![{markdown_text(path.stem)}](figures/{path.name})\n\n{markdown_text(caption)}\n"


def _markdown(
    title: str, sections: Sequence[Section], notes: Sequence[str], legend: str
) -> Iterator[str]:
    """Yield the paragraphs of report.md."""
    yield f"# {markdown_text(title)}\n"
    for note in notes:
        yield f"{markdown_text(note)}\n"
    for section in sections:
        yield f"## {markdown_text(section.problem)}\n"
        yield f"{markdown_text(section.conclusion)}\n"
        yield from map(markdown_picture, section.gallery.lead)
        yield markup.markdown(section.overall)
        yield f"{markdown_text(section.standing)}\n"
        yield from map(markdown_picture, section.gallery.curves)
    yield f"## In detail\n\n{markdown_text(legend)}\n"
    for section in sections:
        for table in section.tables:
            yield markdown_table(table, level=3)
        yield from map(markdown_picture, section.gallery.others)


def _page(
    title: str, sections: Sequence[Section], loaded: Loaded, request: ReportRequest, **texts: object
) -> str:
    solvers = {name_of(spec) for spec in loaded.table["solver"]}
    provenance = [_facts(line, solvers) for line in loaded.provenance]
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        title=title,
        sections=sections,
        encoded=lambda path: b64encode(path.read_bytes()).decode(),
        provenance=provenance,
        commands=dict.fromkeys(
            [*(facts.get("command", "") for facts in provenance), request.command]
        ),
        **texts,
    )


def _alarms(faults: Sequence[str]) -> list[str]:
    if not faults:
        return []
    opening = f"These results fail their check, with {counted(len(faults), 'fault')}:"
    more = ["`benchsuite verify` lists them all."] if len(faults) > MOST_FAULTS else []
    return [opening, *map(scrub, faults[:MOST_FAULTS]), *more]


def build(loaded: Loaded, out: Path, request: ReportRequest) -> Written:
    summary = summarise(loaded.table, request.baselines, request.target)
    folders = loaded.table["folder"].unique()
    title = "Solver comparison: " + ", ".join(folder.resolve().name for folder in folders)
    legend = tables.legend(request.target)
    alarms = _alarms(loaded.faults)
    advice = list(remeasuring.advice_on(loaded.table, summary, loaded.folders))
    notes = loaded.notes + [one.text(public=True) for one in advice]

    with publishing(out) as staged:
        sections = [
            _section(
                table,
                summary[summary["problem"] == problem],
                loaded.quantities,
                request.target,
                staged,
            )
            for problem, table in loaded.table.groupby("problem", sort=False)
        ]
        markup.write_csv(tables.as_stored(summary), staged / "summary.csv")
        fits = [section.fits for section in sections if len(section.fits)]
        if fits:
            markup.write_csv(pd.concat(fits), staged / "scaling.csv")
        every = [table for section in sections for table in (section.overall, *section.tables)]
        every = [replace(t, note=" ".join([t.note, *alarms[:1], *loaded.notes])) for t in every]
        every[0] = replace(every[0], note=f"{every[0].note} {legend}")
        texts = {
            "tables.tex": markup.latex_file(every),
            "report.md": "\n".join(_markdown(title, sections, [*alarms, *notes], legend)),
            "index.html": _page(
                title, sections, loaded, request, alarms=alarms, notes=notes, legend=legend
            ),
        }
        for name, text in texts.items():
            (staged / name).write_text(text, encoding="utf-8", errors="replace")

    lines = [f"{s.problem}: {s.conclusion} {s.standing}" for s in sections] + loaded.notes
    lines += [one.text(public=False) for one in advice]
    return Written(lines + alarms, passed=not loaded.faults)
