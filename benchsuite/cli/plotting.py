"""The commands `plot` and `table`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from benchsuite.cli import common
from benchsuite.contract.options import literal
from benchsuite.errors import InputError
from benchsuite.workflow.catalogs import catalog_for
from benchsuite.workflow.words import say

if TYPE_CHECKING:
    from benchsuite.report.query import Keywords, Query


def _condition(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise InputError(f"cannot read --where {text}: write --where NAME=VALUE")
    return name.strip(), literal(value.strip())


Folders = Annotated[list[Path], Argument(metavar="DIR...", help="Result folders.")]
Labels = Annotated[
    list[str] | None,
    Option(metavar="SOLVER=TEXT", help="Picks, orders and names the solvers; repeatable."),
]
Where = Annotated[
    list[str] | None,
    Option("--where", "--set", metavar="NAME=VALUE", help="Fix a parameter, or the family."),
]
By = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Show each value of this parameter or option; repeatable."),
]
Math = Annotated[bool, Option("--math", help="Set $…$ in labels as mathematics.")]
Baseline = Annotated[
    str | None, Option(metavar="SOLVER", help="What the quantities gain and speedup refer to.")
]
Average = Annotated[
    str | None, Option(metavar="mean|db|median", help="By default, times alone have medians.")
]
Failures = Annotated[
    str | None,
    Option(metavar="skip|NUMBER", help="Skip a solver's failed draws, or count them as this."),
]
SameDraws = Annotated[
    bool, Option("--same-draws", help="Keep only the draws with a solution at every point.")
]
Scale = Annotated[str | None, Option(metavar="linear|log", help="The scale of that axis.")]


def _query(
    folders: list[Path],
    label: Labels,
    keywords: "Keywords",
    where: Where,
    paths: common.SolverPaths,
) -> "Query":
    from benchsuite.report.query import Query

    names, conditions = dict(map(common.label, label or ())), dict(map(_condition, where or ()))
    definitions = partial(catalog_for, paths=paths)
    return Query(folders, names, keywords, conditions, definitions, has_flags=True)


def plot(
    folders: Folders,
    x: Annotated[
        str,
        Option(metavar="NAME", help="A parameter, an option, a metric, iteration, time or angle."),
    ],
    out: Annotated[
        Path, Option(metavar="FILE", help=".pdf, .png, .svg or .eps; a CSV goes beside it.")
    ],
    y: Annotated[
        str, Option(metavar="METRIC", help="The objective, a metric, gain, speedup or cdf.")
    ] = "objective",
    label: Labels = None,
    where: Where = None,
    by: By = None,
    bound: Annotated[bool, Option(help="Draw the certified bound.")] = True,
    best: Annotated[bool, Option("--best", help="Draw the best known.")] = False,
    intervals: Annotated[bool, Option("--intervals", help="Shade the 95 % intervals.")] = False,
    baseline: Baseline = None,
    average: Average = None,
    failures: Failures = None,
    same_draws: SameDraws = False,
    xscale: Scale = None,
    yscale: Scale = None,
    math: Math = False,
    solver_path: common.SolverPaths = None,
) -> None:
    """Draw means, a CDF, a trade-off or beampatterns as a figure for a paper."""
    from benchsuite.report import drawing, style
    from benchsuite.report.plotting import PlotSpec, chart_of
    from benchsuite.report.query import Keywords

    drawing.checked_target(out)
    stand_in = failures and literal(failures)
    keywords = Keywords(by, math, baseline, average, stand_in, same_draws, xscale, yscale)
    query = _query(folders, label, keywords, where, solver_path)
    chart, notes = chart_of(query, PlotSpec(x, y, bound, best))
    with style.settings():
        axes = style.new_figure().subplots()
        drawing.draw(axes, chart, intervals)
    drawing.save(axes, out)
    for note in notes:
        say(note)
    say(f"wrote {out} and {out.with_suffix('.csv')}")


def table(
    folders: Folders,
    columns: Annotated[
        list[str],
        Option(
            metavar="NAME",
            help="A parameter, a setting, an option or family. Or repeat it for quantities, such "
            "as objective, gain, time_s, speedup and exponent:M.",
        ),
    ],
    y: Annotated[
        str, Option(metavar="METRIC", help="The objective, time_s, gain, speedup or a metric.")
    ] = "objective",
    out: Annotated[Path | None, Option(metavar="FILE", help=".tex, .md, .html or .csv.")] = None,
    label: Labels = None,
    where: Where = None,
    by: By = None,
    baseline: Baseline = None,
    average: Average = None,
    failures: Failures = None,
    same_draws: SameDraws = False,
    caption: Annotated[str | None, Option(metavar="TEXT", help="The table's title.")] = None,
    math: Math = False,
    solver_path: common.SolverPaths = None,
) -> None:
    """Make a table for a paper: solvers against a parameter, or against several quantities."""
    from rich.text import Text

    from benchsuite.report import comparison
    from benchsuite.report.query import Keywords
    from benchsuite.report.tabulating import comparison_of
    from benchsuite.workflow.display import print_table

    if out is not None:
        comparison.checked_target(out)
    stand_in = failures and literal(failures)
    keywords = Keywords(by, math, baseline, average, stand_in, same_draws, caption=caption)
    found = comparison_of(_query(folders, label, keywords, where, solver_path), columns, y)
    shown = found.table()
    rows = ([Text(cell.text, "bold" if cell.bold else "") for cell in row] for row in shown.rows)
    print_table(shown.title, shown.header, rows, 1)
    print(shown.note)
    for note in found.notes:
        say(note)
    if out is not None:
        comparison.save(found, out)
        say(f"wrote {out}")
