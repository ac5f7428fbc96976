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

    from benchsuite.report.query import Keywords, Query

Labels = Mapping[AnySolver, str] | Sequence[AnySolver] | None
# Each of these may fix a user's column instead, so they are checked once the table is known.
_KEYWORDS = "math", "average", "failures", "same_draws", "xscale", "yscale", "caption"


def _query(results: Any, labels: Labels, keywords: "Keywords", where: dict[str, Any]) -> "Query":
    from benchsuite.plugins import discovery
    from benchsuite.report.query import Query
    from benchsuite.suites.from_python import specs_of
    from benchsuite.workflow.catalogs import catalog_for

    names: dict[str, Any] = {}
    if isinstance(labels, Mapping):
        specs = specs_of(dict(labels), discovery.built_in())
        names = dict(zip(specs, labels.values(), strict=True))
    elif labels is not None:
        names = dict.fromkeys(specs_of(labels, discovery.built_in()))
    return Query(results, names, keywords, where, lambda stores: catalog_for(stores, ()))


@checking_arguments(skip=_KEYWORDS)
def plot(
    results: "Place | Sequence[Place] | pd.DataFrame",
    x: str,
    y: str = "objective",
    *,
    labels: Labels = None,
    by: str | Sequence[str] = (),
    bound: bool = True,
    best: bool = False,
    intervals: bool = False,
    baseline: AnySolver | None = None,
    average: str | None = None,
    failures: str | float | None = None,
    same_draws: bool | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    math: bool | None = None,
    ax: "Axes | None" = None,
    out: Place | None = None,
    **where: Any,
) -> "Axes":
    """Draw a curve for each solver, as a figure that is one IEEE column wide.

    Args:
        results: One or more result folders, which are verified; or rows of `load_results`.
        x: A parameter, a size, a solver's option, "iteration" or "time". A metric gives a
            trade-off, and "angle" the transmit beampattern.
        y: "objective", "gain", "speedup", a metric, or another column of the table. "cdf" gives
            the distribution of x, which may then be "user_rate" or "user_sinr" too.
        labels: Picks, orders and names the solvers. A key may fix settings: "ris-joint ris=false".
        by: Parameters, settings or options, for each of whose values every solver gets a curve.
        bound: Whether to draw the certified bound.
        best: Whether to draw the best known.
        intervals: Whether to shade the 95 % intervals.
        baseline: The solver that "gain" and "speedup" refer to.
        average: "mean", "db" or "median". By default times have medians, and all else means.
        failures: "skip" averages a solver's feasible draws, and a number stands in for a missing
            value. By default a solver has no point where it failed on a draw.
        same_draws: Whether to keep only the draws that have a solution at every point.
        xscale: "linear" or "log".
        yscale: Likewise.
        math: Whether $…$ in labels is mathematics.
        ax: Axes to draw into. Curves from earlier calls stay, with one legend for all.
        out: A .pdf, .png, .svg or .eps file. The numbers are saved beside it as CSV.
        **where: Fixes other parameters, the `seed`, the `family` or the `problem`. So does a
            keyword from `baseline` to `math`, if the table has a column of its name.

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
    from benchsuite.report.plotting import PlotSpec, chart_of
    from benchsuite.report.query import Keywords

    keywords = Keywords(by, math, baseline, average, failures, same_draws, xscale, yscale)
    query = _query(results, labels, keywords, where)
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


@checking_arguments(skip=_KEYWORDS)
def table(
    results: "Place | Sequence[Place] | pd.DataFrame",
    columns: str | Sequence[str],
    y: str = "objective",
    *,
    labels: Labels = None,
    by: str | Sequence[str] = (),
    baseline: AnySolver | None = None,
    average: str | None = None,
    failures: str | float | None = None,
    same_draws: bool | None = None,
    caption: str | None = None,
    math: bool | None = None,
    out: Place | None = None,
    **where: Any,
) -> "pd.DataFrame":
    """Make a table with a row for each solver, and a column for each quantity or parameter value.

    Args:
        results: One or more result folders, which are verified; or rows of `load_results`.
        columns: A parameter, a size, a setting, a solver's option, or "family". Or a list of
            quantities: those that y may be, and exponents such as "exponent:M".
        y: "objective", "time_s", "gain", "speedup", a metric, or another column of the table.
        labels: Picks, orders and names the solvers, as in `plot`.
        by: Parameters, settings or options, for each of whose values every solver gets a row.
        baseline: The solver that "gain" and "speedup" refer to.
        average: As in `plot`.
        failures: As in `plot`.
        same_draws: As in `plot`.
        caption: The table's title. Its LaTeX label is `tab:` and the stem of `out`.
        math: Whether $…$ in labels and the caption is mathematics.
        out: A .tex file, which is one IEEE column wide; or a .md, .html or .csv file.
        **where: Fixes other parameters, the `family` or the `problem`, as in `plot`.

    Returns:
        The numbers, with times in seconds. A mean is NaN where the solver failed on a draw.

    Raises:
        InputError: If another parameter varies too, since no mean may mix settings.

    Example:
        >>> table(results, "M", "time_s", out="times.tex")  # doctest: +SKIP
        >>> table(results, ["gain", "speedup", "exponent:M"], baseline="rga")  # doctest: +SKIP
    """
    from benchsuite.report import comparison
    from benchsuite.report.query import Keywords
    from benchsuite.report.tabulating import comparison_of

    keywords = Keywords(by, math, baseline, average, failures, same_draws, caption=caption)
    query = _query(results, labels, keywords, where)
    path = None if out is None else comparison.checked_target(as_path("out", out))
    with as_input_errors():
        found = comparison_of(query, columns, y)
        for note in found.notes:
            warnings.warn(note, stacklevel=3)
        if path is not None:
            comparison.save(found, path)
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
    from benchsuite.report.query import given_table
    from benchsuite.workflow.catalogs import catalog_for

    with as_input_errors(), Folders() as folders:
        rows, notes = given_table(results, folders)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        catalog = catalog_for(folders.stores_of(rows), as_paths("solver_path", solver_path))
        yield from solutions(rows, folders, catalog)
