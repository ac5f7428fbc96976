"""The functions of the Python API that make a paper's figures and tables.

Every command imports this file, so what only these functions need is imported inside them.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from benchsuite.contract.answer import Answer
from benchsuite.contract.public import checking_arguments
from benchsuite.errors import InputError
from benchsuite.workflow.keywords import AnySolver, Place, as_input_errors, as_path, as_paths

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from benchsuite.workflow.choosing import Query

Labels = Mapping[AnySolver, str] | Sequence[AnySolver] | None


def _query(results: Any, labels: Labels, by: Any, math: Any, where: dict[str, Any]) -> "Query":
    from benchsuite.plugins import discovery
    from benchsuite.suites.from_python import specs_of
    from benchsuite.workflow.choosing import Query

    names: dict[str, Any] = {}
    if isinstance(labels, Mapping):
        specs = specs_of(dict(labels), discovery.built_in())
        names = dict(zip(specs, labels.values(), strict=True))
    elif labels is not None:
        names = dict.fromkeys(specs_of(labels, discovery.built_in()))
    each = tuple(by) if isinstance(by, list | tuple) else () if by is None else (by,)
    return Query(results, names, each, where, math)


@checking_arguments(skip=("math",))  # which may fix a user's parameter
def plot(
    results: "Place | pd.DataFrame",
    x: str,
    y: str = "objective",
    *,
    labels: Labels = None,
    by: str | Sequence[str] = (),
    bound: bool = True,
    best: bool = False,
    intervals: bool = False,
    math: bool | None = None,
    ax: "Axes | None" = None,
    out: Place | None = None,
    **where: Any,
) -> "Axes":
    """Draw a curve for each solver, as a figure that is one IEEE column wide.

    Args:
        results: A result folder, which is verified, or rows of `load_results`.
        x: A parameter, a size, a solver's option, "iteration" or "time". A metric gives a
            trade-off, and "angle" the transmit beampattern.
        y: "objective", a metric, or another column of the table; their mean is drawn. "cdf" gives
            the distribution of x, which may then be "user_rate" or "user_sinr" too.
        labels: Picks, orders and names the solvers. A key may fix settings: "ris-joint ris=false".
        by: Parameters, settings or options, for each of whose values every solver gets a curve.
        bound: Whether to draw the certified bound.
        best: Whether to draw the best known.
        intervals: Whether to shade the 95 % intervals.
        math: Whether $…$ in labels is mathematics.
        ax: Axes to draw into. Curves from earlier calls stay, with one legend for all.
        out: A .pdf, .png, .svg or .eps file. The numbers are saved beside it as CSV.
        **where: Fixes other parameters, the `seed`, the `family` or the `problem`.

    Returns:
        The Matplotlib axes.

    Raises:
        InputError: If another parameter varies too, since no mean may mix settings.

    Example:
        >>> plot(results, "M", labels={"ris-joint": "Proposed"}, out="rate.pdf")  # doctest: +SKIP
        >>> plot(results, "min_rate", "cdf", M=64)  # doctest: +SKIP
    """
    from matplotlib.axes import Axes

    from benchsuite.report import drawing, style
    from benchsuite.report.curves import PlotSpec
    from benchsuite.workflow.plotting import chart_of

    query = _query(results, labels, by, math, where)
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    path = None if out is None else drawing.checked_target(as_path("out", out))
    with as_input_errors():
        chart, notes = chart_of(query, PlotSpec(x, y, bound, best))
        for note in notes:
            warnings.warn(note, stacklevel=3)
        if ax is None:
            drawn = style.new_figure(managed=True)
            with style.settings():
                ax = drawn.subplots()
                drawing.draw(ax, chart, intervals)
        else:
            is_ours = isinstance(ax.figure, style.PrintFigure)
            with style.settings() if is_ours else nullcontext():
                drawing.draw(ax, chart, intervals)
        if path is not None:
            drawing.save(ax, path)
    return ax


@checking_arguments(skip=("math",))
def table(
    results: "Place | pd.DataFrame",
    columns: str,
    y: str = "objective",
    *,
    labels: Labels = None,
    by: str | Sequence[str] = (),
    math: bool | None = None,
    out: Place | None = None,
    **where: Any,
) -> "pd.DataFrame":
    """Tabulate one quantity, with a row for each solver and a column for each value of a parameter.

    Args:
        results: A result folder, which is verified, or rows of `load_results`.
        columns: A parameter, a size, a setting, a solver's option, or "family".
        y: "objective", "time_s", a metric, or another column of the table.
        labels: Picks, orders and names the solvers, as in `plot`.
        by: Parameters, settings or options, for each of whose values every solver gets a row.
        math: Whether $…$ in labels is mathematics.
        out: A .tex file, which is one IEEE column wide; or a .md or .csv file.
        **where: Fixes other parameters, the `family` or the `problem`.

    Returns:
        The means, or the median times in seconds. A mean is NaN where the solver failed on a draw.

    Raises:
        InputError: If another parameter varies too, since no mean may mix settings.

    Example:
        >>> table(results, "M", "time_s", out="times.tex")  # doctest: +SKIP
    """
    from benchsuite.workflow import tabulating

    query = _query(results, labels, by, math, where)
    path = None if out is None else tabulating.checked_target(as_path("out", out))
    with as_input_errors():
        found, notes = tabulating.comparison_of(query, columns, y)
        for note in notes:
            warnings.warn(note, stacklevel=3)
        if path is not None:
            tabulating.save(found, path)
    return found.frame()


def answers(
    results: "Place | pd.DataFrame", *, solver_path: Sequence[Place] | Place = ()
) -> Iterator[tuple[Any, Answer | None]]:
    """Yield the problem and the stored answer of each row, for figures of your own.

    Args:
        results: A result folder, or rows of `load_results`.
        solver_path: Files or folders that define its problems and families.

    Yields:
        `(problem, answer)`, in the order of the rows. The answer is None if the run has none, and
        so is the problem if it could not be built. With imperfect CSI it is an `Estimated` pair.

    Raises:
        InputError: If an answer does not give its stored objective, or the folder has lost it.

    Example:
        >>> powers = [abs(answer.W) ** 2 for _, answer in answers(results)]  # doctest: +SKIP
    """
    from benchsuite.records.folders import Folders
    from benchsuite.records.solutions import solutions
    from benchsuite.workflow.catalogs import catalog_for
    from benchsuite.workflow.choosing import given_table

    with as_input_errors(), Folders() as folders:
        notes: list[str] = []
        rows = given_table(results, folders, notes)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        catalog = catalog_for(folders.stores_of(rows), as_paths("solver_path", solver_path))
        yield from solutions(rows, folders, catalog)
