"""The commands `plot` and `table`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from benchsuite.cli import common
from benchsuite.contract.options import literal
from benchsuite.errors import InputError
from benchsuite.workflow.words import say

if TYPE_CHECKING:
    from benchsuite.workflow.choosing import Query


def _label(text: str) -> tuple[str, str | None]:
    """`SOLVER=TEXT`, where the solver's options and fixed settings hold = too; or no text."""
    from benchsuite.report.series import FIXED

    fixing = re.fullmatch(rf"(?s)\s*((?:[^\s=\[]|\[.*?\])+(?=\s+\w+=){FIXED})(?:=(.*))?", text)
    if fixing:
        return fixing[1], fixing[2]
    for place, character in enumerate(text):
        if character == "=" and text.count("[", 0, place) == text.count("]", 0, place):
            return text[:place].strip(), text[place + 1 :]
    return text.strip(), None


def _condition(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise InputError(f"cannot read --where {text}: write --where NAME=VALUE")
    return name.strip(), literal(value.strip())


Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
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


def _query(
    folder: Path, label: Labels, by: By, where: Where, math: bool, paths: common.SolverPaths
) -> "Query":
    from benchsuite.workflow.choosing import Query

    names, conditions = dict(map(_label, label or ())), dict(map(_condition, where or ()))
    return Query(folder, names, by or (), conditions, math or None, paths or ())


def plot(
    folder: Folder,
    x: Annotated[
        str,
        Option(metavar="NAME", help="A parameter, an option, a metric, iteration, time or angle."),
    ],
    out: Annotated[
        Path, Option(metavar="FILE", help=".pdf, .png, .svg or .eps; a CSV goes beside it.")
    ],
    y: Annotated[
        str, Option(metavar="METRIC", help="The objective, a metric, cdf, or gain against angle.")
    ] = "objective",
    label: Labels = None,
    where: Where = None,
    by: By = None,
    bound: Annotated[bool, Option(help="Draw the certified bound.")] = True,
    best: Annotated[bool, Option("--best", help="Draw the best known.")] = False,
    intervals: Annotated[bool, Option("--intervals", help="Shade the 95 % intervals.")] = False,
    math: Math = False,
    solver_path: common.SolverPaths = None,
) -> None:
    """Draw means, a CDF, a trade-off or beampatterns as a figure for a paper."""
    from benchsuite.report import drawing, style
    from benchsuite.report.curves import PlotSpec
    from benchsuite.workflow.plotting import chart_of

    drawing.checked_target(out)
    query = _query(folder, label, by, where, math, solver_path)
    chart, notes = chart_of(query, PlotSpec(x, y, bound, best))
    with style.settings():
        axes = style.new_figure().subplots()
        drawing.draw(axes, chart, intervals)
    drawing.save(axes, out)
    for note in notes:
        say(note)
    say(f"wrote {out} and {out.with_suffix('.csv')}")


def table(
    folder: Folder,
    columns: Annotated[
        str, Option(metavar="NAME", help="A parameter, a setting, an option, or family.")
    ],
    y: Annotated[
        str, Option(metavar="METRIC", help="The objective, time_s or a metric.")
    ] = "objective",
    out: Annotated[Path | None, Option(metavar="FILE", help=".tex, .md or .csv.")] = None,
    label: Labels = None,
    where: Where = None,
    by: By = None,
    math: Math = False,
    solver_path: common.SolverPaths = None,
) -> None:
    """Tabulate one quantity for a paper: solvers against a parameter."""
    from rich.text import Text

    from benchsuite.workflow import tabulating
    from benchsuite.workflow.display import print_table

    if out is not None:
        tabulating.checked_target(out)
    query = _query(folder, label, by, where, math, solver_path)
    found, notes = tabulating.comparison_of(query, columns, y)
    shown = found.table()
    rows = ([Text(cell.text, "bold" if cell.bold else "") for cell in row] for row in shown.rows)
    print_table(shown.title, shown.header, rows, 1)
    print(shown.note)
    for note in notes:
        say(note)
    if out is not None:
        tabulating.save(found, out)
        say(f"wrote {out}")
