"""Writing the figures and tables of the paper's experiments into their result folder."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchsuite.files.writing import publishing
from benchsuite.paper import claims, curves, patterns
from benchsuite.paper.experiments import NAMES, Results
from benchsuite.plugins.discovery import built_in
from benchsuite.records.folders import Folders
from benchsuite.records.store import Store
from benchsuite.report import markup
from benchsuite.report.build import markdown_picture, markdown_table
from benchsuite.report.markup import Table
from benchsuite.report.runs import runs_of
from benchsuite.report.summary.notes import on_convergence


def _notes(results: Results) -> list[str]:
    return list(on_convergence(results.derived, results.derived["solver"].map(results.label)))


def draw(out: Path, table: pd.DataFrame, added: Sequence[str], suite: str) -> list[Table]:
    """Draw the folder's runs that are in the table. Return the tables for the terminal."""
    with Store(out) as store, Folders(store) as folders, publishing(out) as staged:
        runs = runs_of(table, folders, built_in())
        labels = NAMES | tomllib.loads(suite).get("labels", {})
        results = Results(store, table, runs.table, added, labels)
        made = {
            "claims": claims.claims(results),
            "sensitivity": claims.sensitivity(results),
            "scheduling": claims.scheduling(results),
        }
        if added:
            made["added"] = claims.own_solvers(results)
        folder = staged / "figures"
        pictures = [
            curves.convergence(results, folder),
            *curves.against_snr(results, folder),
            *patterns.beam_patterns(results, folder),
            curves.coverage(results, folder),
            curves.trade_off(results, folder),
        ]
        for name, one in made.items():
            cells = [[cell.text for cell in row] for row in one.rows]
            markup.write_csv(pd.DataFrame(cells, columns=one.header), staged / f"{name}.csv")
        sections = [
            "# The experiments of arXiv:2601.12281\n",
            *(f"{markup.markdown_text(note)}\n" for note in _notes(results)),
            *map(markdown_table, made.values()),
            "## Figures\n",
            *map(markdown_picture, pictures),
        ]
        texts = {
            "paper.toml": suite,
            "tables.tex": markup.latex_file(list(made.values())),
            "report.md": "\n".join(sections),
        }
        for name, text in texts.items():
            (staged / name).write_text(text, encoding="utf-8")
    return [made[name] for name in ("claims", "added") if name in made]
