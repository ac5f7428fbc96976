"""Writing a report: Markdown, LaTeX, CSV, figures and one HTML page."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import jinja2

from benchsuite.harness.options import name_of
from benchsuite.harness.store import Line
from benchsuite.harness.table import machine_name
from benchsuite.report import figures, markup, runs, scaling, tables
from benchsuite.report.markup import Table, markdown_text
from benchsuite.report.style import Picture
from benchsuite.report.summary import summarise


def _facts(line: Line, solvers: set[str]) -> dict[str, str]:
    facts = {"date": line["date"], "command": line["command"]}
    if "machine" in line:
        adapters = {
            s["file"]: s["source"] for name, s in line["solvers"].items() if name in solvers
        }
        facts |= {
            "machine": machine_name(line),
            "threads": f"{line['threads']} for each solve; BLAS: {line['blas']}",
            "benchsuite": f"{line['benchsuite']}, commit {line['commit'] or 'unknown'}",
            "libraries": ", ".join(
                map(" ".join, ({"Python": line["python"]} | line["libraries"]).items())
            ),
            "adapters": ", ".join(map(" ".join, adapters.items())),
        }
    return facts


def markdown_sections(made: Sequence[Table], pictures: Sequence[Picture], out: Path) -> list[str]:
    parts = [f"## {markdown_text(table.title)}\n\n{markup.markdown(table)}" for table in made]
    parts += ["## Figures\n"] * bool(pictures)
    for path, caption in pictures:
        parts.append(
            f"![{markdown_text(path.stem)}]({path.relative_to(out)})\n\n{markdown_text(caption)}\n"
        )
    return parts


def build(
    folders: Sequence[Path],
    out: Path,
    *,
    baselines: Sequence[str] = (),
    target: float = 0.01,
    only: str = "",
    command: str = "",
) -> list[str]:
    """Returns the conclusions and the notes."""
    loaded = runs.load(folders, only)
    summary = summarise(loaded.table, baselines, target)
    sweeps = list(scaling.sweeps(loaded.table))
    fits = tables.fit_frame(sweeps)
    made = [*tables.summary_tables(summary), *tables.fit_tables(fits)]
    title = "Solver comparison: " + ", ".join(folder.resolve().name for folder in folders)
    conclusions, legend = list(tables.conclusions(summary, target)), tables.legend(target)
    out.mkdir(parents=True, exist_ok=True)
    pictures = list(figures.draw(loaded.table, summary, sweeps, target, out / "figures"))

    markup.write_csv(summary, out / "summary.csv")
    if len(fits):
        markup.write_csv(fits, out / "scaling.csv")
    explained = [
        replace(t, note=" ".join([t.note, *[legend] * (n == 0), *loaded.notes]))
        for n, t in enumerate(made)
    ]
    (out / "tables.tex").write_text(markup.latex_file(explained), encoding="utf-8")
    opening = [f"# {markdown_text(title)}\n", *(f"- {markdown_text(s)}" for s in conclusions), ""]
    opening += [f"{markdown_text(text)}\n" for text in (*loaded.notes, legend)]
    text = "\n".join([*opening, *markdown_sections(made, pictures, out)])
    (out / "report.md").write_text(text, encoding="utf-8")

    solvers = {name_of(spec) for spec in loaded.table["solver"]}
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        title=title,
        conclusions=conclusions,
        notes=loaded.notes,
        legend=legend,
        tables=made,
        pictures=[(b64encode(path.read_bytes()).decode(), caption) for path, caption in pictures],
        provenance=[_facts(line, solvers) for line in loaded.provenance],
        commands=dict.fromkeys([*(line["command"] for line in loaded.provenance), command]),
    )
    (out / "index.html").write_text(page, encoding="utf-8")
    return [*conclusions, *loaded.notes]
