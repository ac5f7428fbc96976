"""Writing the figures and tables of the paper's experiments into their result folder."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchsuite.harness.store import Store
from benchsuite.harness.table import results_table
from benchsuite.instances.batch import Batch
from benchsuite.paper import claims, curves, patterns
from benchsuite.paper.experiments import Results
from benchsuite.report import markup
from benchsuite.report.build import markdown_sections
from benchsuite.report.markup import Table


def build(out: Path, batches: Sequence[Batch], added: Sequence[str]) -> Table:
    """Uses the runs of these batches alone, whatever else the folder holds. Returns the claims."""
    wanted = {(i.id, spec) for b in batches for i in b.source.instances() for spec in b.solvers}
    table, folder = results_table(out), out / "figures"
    table = table[[run in wanted for run in zip(table["instance"], table["solver"], strict=True)]]
    with Store(out) as store:
        results = Results(store, table)
        made = {
            one.__name__: one(results)
            for one in (claims.claims, claims.sensitivity, claims.scheduling)
        }
        pictures = [
            curves.convergence(results, folder),
            *curves.against_snr(results, folder, added),
            *patterns.beam_patterns(results, folder),
            curves.coverage(results, folder),
            curves.trade_off(results, folder),
        ]
    for name, one in made.items():
        texts = [[cell.text for cell in row] for row in one.rows]
        markup.write_csv(pd.DataFrame(texts, columns=one.header), out / f"{name}.csv")
    tables = list(made.values())
    (out / "tables.tex").write_text(markup.latex_file(tables), encoding="utf-8")
    sections = [
        "# The experiments of arXiv:2601.12281\n",
        *markdown_sections(tables, pictures, out),
    ]
    (out / "report.md").write_text("\n".join(sections), encoding="utf-8")
    return made["claims"]
