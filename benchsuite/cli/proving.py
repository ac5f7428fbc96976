"""The `prove` command."""

from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from benchsuite.cli import common
from benchsuite.contract.catalog import Catalog
from benchsuite.errors import counted
from benchsuite.workflow.catalogs import catalog_for
from benchsuite.workflow.words import say, say_compiling

if TYPE_CHECKING:
    from benchsuite.running.proving import ProofProgress, Prover


def _follow(prover: "Prover") -> "list[ProofProgress]":
    from benchsuite.workflow.display import progress_bar

    wanted = prover.stored_instances()
    ended = []
    with progress_bar() as progress, closing(prover.run(wanted)) as states:
        task = progress.add_task("proving", total=len(wanted))
        for state in states:
            gap = state.gap
            text = f"{state.instance.instance}: " + (
                "no bound" if gap is None else f"gap {gap:.1e}"
            )
            progress.update(task, description=text, advance=state.final)
            if state.final:
                ended.append(state)
            if state.final and state.nodes and not progress.console.is_terminal:
                say(f"{len(ended)}/{len(wanted)} {text} after {counted(state.nodes, 'node')}")
        progress.update(task, description="proving")
    return ended


def _print(ended: "list[ProofProgress]", tol: float, catalog: Catalog) -> None:
    from benchsuite.report.formats import BLANK, significant
    from benchsuite.suites.instance import label
    from benchsuite.workflow.display import print_table, units_of

    groups: dict[tuple[str, str], list[ProofProgress]] = {}
    for state in ended:
        line = state.instance
        groups.setdefault((line.problem, label(line.family, line.parameters)), []).append(state)
    rows = []
    for names, own in groups.items():
        gaps = [one.gap for one in own]
        proved = sum(gap is not None and gap <= tol for gap in gaps)
        numbers = [BLANK] * 3
        if None not in gaps:
            best = fmean(one.objective or 0 for one in own)
            bound = fmean(one.bound or 0 for one in own)
            widest = max(gap or 0 for gap in gaps)
            units = units_of(catalog.problem(names[0]))
            numbers = [significant(units.objective(value), 7) for value in (best, bound)]
            numbers.append(significant(units.gap(widest), 2))
            if units.decibels:
                suffixes = units.decibels, units.decibels, units.of_gaps
                numbers = [" ".join(pair) for pair in zip(numbers, suffixes, strict=True)]
        rows.append([*names, f"{proved}/{len(own)}", *numbers])
    header = ["problem", "instances", "proved", "mean best", "mean bound", "widest gap"]
    print_table(f"Optima proved to {tol:g}", header, rows, 2)
    reasons = Counter((one.instance.problem, one.message) for one in ended if one.message)
    for (problem, message), count in reasons.items():
        say(f"{problem}, {counted(count, 'instance')}: {message}")


def prove(
    folder: Annotated[Path, Argument(metavar="DIR", help="A result folder.")],
    tol: Annotated[
        float, Option(callback=common.positive, help="The relative gap that counts as proved.")
    ] = 1e-4,
    seconds: Annotated[float, Option(callback=common.positive, help="For one instance.")] = 60,
    jobs: Annotated[int, Option(min=1, max=1024, help="Instances at once.")] = 1,
    solver_path: common.SolverPaths = None,
) -> None:
    """Prove the optima of a folder's instances, and store the better bounds and answers there."""
    from benchsuite.records.aliases import with_folder_hashes
    from benchsuite.records.store import Store
    from benchsuite.running.pool import LocalPool
    from benchsuite.running.proving import Prover

    with ExitStack() as stack:
        stack.enter_context(common.stoppable("The bounds that were reached hold, and are stored."))
        store = stack.enter_context(Store(folder, write=True, existing=True))
        catalog = catalog_for([store], solver_path)
        pool = stack.enter_context(closing(LocalPool(catalog, jobs)))
        environment = with_folder_hashes(store, pool.environment())
        prover = Prover(store, pool, catalog, environment, tol, seconds, say_compiling)
        ended = _follow(prover)
    _print(ended, tol, catalog)
    raise Exit(1 if any(state.failed for state in ended) else 0)
