"""The commands that move results in and out, check them and publish them."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from benchsuite.cli import common
from benchsuite.errors import InputError, describe_error, unknown
from benchsuite.workflow.catalogs import catalog_for, find_definitions
from benchsuite.workflow.words import command_line, say

Folders = Annotated[list[Path], Argument(metavar="DIR...", help="Result folders.")]


def export(
    suite: common.Suite,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the files.")],
    format: Annotated[str, Option(metavar="npz|mat", help="The files' format.")] = "npz",
    stack: Annotated[
        bool, Option("--stack", help="One file for each point, with the draws as the first axis.")
    ] = False,
    solver_path: common.SolverPaths = None,
) -> None:
    """Write a suite's instances as files."""
    from benchsuite.files.export import SUFFIXES, save_problem, save_stack
    from benchsuite.files.variable import reading
    from benchsuite.model.threads import one_thread
    from benchsuite.suites.points import points_of
    from benchsuite.workflow.suites import open_suite

    if f".{format}" not in SUFFIXES:
        raise unknown("format", format, (suffix[1:] for suffix in SUFFIXES))
    catalog = find_definitions(solver_path)
    points = points_of(open_suite(suite, catalog).batches)
    out.mkdir(parents=True, exist_ok=True)
    written = 0
    used: dict[str, Path] = {}

    def new_file(stem: str) -> Path:
        path = out / f"{stem}.{format}"
        earlier = used.setdefault(stem.casefold(), path)
        if earlier.name != path.name and path.exists() and path.samefile(earlier):
            raise InputError(
                f"{path.name} would replace {earlier.name}, as this file system ignores the case "
                "of letters. Export them to different folders"
            )
        return path

    for point in points:
        problems = []
        for instance in point.draws:
            try:
                with one_thread():
                    problem = instance.build(catalog)
            except Exception as error:
                say(f"{instance.id} could not be built: {describe_error(error, *catalog.files)}")
                continue
            if stack:
                problems.append(problem)
            else:
                save_problem(new_file(instance.stem), problem, instance.seed)
                written += 1
        if stack and len(problems) < len(point.draws):
            say(f"{point.prefix} is not written, as its stack would lack draws")
        elif stack:
            path = new_file(point.stem)
            with reading(path):
                save_stack(path, problems, point.seeds)
            say(f"wrote {path}")
            written += len(problems)
    say(f"wrote {written} instances to {out}")
    raise Exit(0 if written == sum(len(point.draws) for point in points) else 1)


def score(
    suite: common.Suite,
    answers: Annotated[
        Path, Argument(help="A folder of files named like the exported ones, or one stacked file.")
    ],
    name: Annotated[str, Option(help="What the tables call the solver.")],
    out: common.Out = None,
    json: common.Json = False,
    bounds: common.Bounds = None,
    solver_path: common.SolverPaths = None,
) -> None:
    """Score answers that were computed elsewhere. Their times are marked as self-reported."""
    from benchsuite.records.plans import with_distinct_names
    from benchsuite.records.store import Store
    from benchsuite.running.external import match, score_answers
    from benchsuite.running.runner import Request
    from benchsuite.suites.batch import count_runs
    from benchsuite.workflow import display
    from benchsuite.workflow.closing import conclude
    from benchsuite.workflow.suites import open_suite

    if not name.strip():
        raise InputError("--name is empty")
    catalog = find_definitions(solver_path)
    opened = open_suite(suite, catalog, out)
    batches, offers = match(opened.batches, answers, name)
    out = opened.out
    flags = {"name": name, "out": out, "bounds": bounds, "no_bounds": bounds is False}
    request = Request(command_line("score", suite, answers, **flags), opened.name, bounds=bounds)
    with Store(out, write=True) as store:
        batches = with_distinct_names(batches, store)
        runs = score_answers(store, catalog, batches, offers, request)
        followed = display.follow(runs, count_runs(batches), json)
        found_all = conclude(store, batches, catalog, table=not json).found_all
    followed.tell()
    raise Exit(0 if followed.passed and found_all else 1)


def report(
    folders: Folders,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default, report/ in the first DIR.")
    ] = None,
    baseline: Annotated[
        list[str] | None, Option(metavar="SOLVER", help="What speed-ups refer to; one a problem.")
    ] = None,
    target: Annotated[
        float,
        Option(callback=common.positive, help="The gap to the best known that counts as solved."),
    ] = 0.01,
    only: Annotated[
        str, Option(metavar="TEXT", help="Keep the groups whose name holds this.")
    ] = "",
    solver_path: common.SolverPaths = None,
) -> None:
    """Check result folders, and turn them into tables, figures and one HTML page."""
    from benchsuite.workflow.checking import report_on

    out, written = report_on(folders, out, baseline or [], target, only, solver_path)
    print("\n".join(written.lines))
    say(f"The report is in {out}; open index.html.")
    raise Exit(0 if written.passed else 1)


def verify(
    folders: Folders,
    every: Annotated[int, Option(min=1, metavar="N", help="Check only every N-th instance.")] = 1,
    solver_path: common.SolverPaths = None,
) -> None:
    """Score the stored answers again, check the bounds, and check that nothing is missing."""
    from benchsuite.records.store import Store
    from benchsuite.records.verify import audited

    passed = True
    with ExitStack() as opened:
        stores = [opened.enter_context(Store(folder, tolerant=True)) for folder in folders]
        catalog = catalog_for(stores, solver_path)
        for store in stores:
            audit = audited(store, catalog, every)
            for line in (*audit.faults, *audit.notes):
                print(line)
            checked = f"{audit.checked} of {len(store.records)} records checked"
            print(f"{store.folder}: {checked}, {len(audit.faults)} differ")
            passed &= not audit.faults and not audit.absent
    raise Exit(0 if passed else 1)


def leaderboard(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="It holds result folders, and others' in contributed/.")
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="By default, DIR itself.")] = None,
    solver_path: common.SolverPaths = None,
) -> None:
    """Check the result folders below DIR, and rank their solvers in README.md and index.html."""
    from benchsuite.workflow.checking import leaderboard_of

    print("\n".join(leaderboard_of(folder, out or folder, solver_path)))
    say(f"The leaderboard is in {out or folder}; open index.html.")
