"""The `solve` command: a user's own file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from benchsuite.cli import common
from benchsuite.contract.description import describe
from benchsuite.errors import InputError, abridged
from benchsuite.workflow.catalogs import find_definitions
from benchsuite.workflow.words import command_line, say

if TYPE_CHECKING:
    from benchsuite.suites.batch import Batch


def _pairs(flag: str, given: Sequence[str] | None, default: str = "") -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            name, value = default, name
        if not (name and value):
            raise InputError(f"cannot read {flag} {text}: write {flag} NAME=VALUE")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice")
    return pairs


def _setting(name: str, text: str) -> Any:
    from benchsuite.files.text import number

    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    values = []
    for field in text.strip("[]").split(","):
        value = number(field.strip())
        if value is None:
            raise InputError(f"--set {name}={text}: '{field}' is not a number")
        values.append(value if value.imag else value.real)
    return values if len(values) > 1 else values[0]


def _check_target(save: Path, files: Sequence[Path]) -> None:
    from benchsuite.files import export

    export.check_target(save)
    for file in files:
        if save.exists() and file.exists() and save.samefile(file):
            raise InputError(f"--save would overwrite the input file {file}")


def _save(folder: Path, batch: "Batch", save: Path) -> None:
    from benchsuite.files import export
    from benchsuite.records.answers import gather
    from benchsuite.records.store import Store

    with Store(folder) as store:
        arrays = gather(store, batch)
    export.save(save, arrays)
    say(f"wrote {save}: {abridged(arrays, 12)}")


def solve(
    problem: Annotated[str, Argument(help=common.PROBLEM_HELP)],
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help=".mat, .h5, .npy, .npz, .mtx or text; one or several."),
    ],
    solver: common.Solvers = None,
    var: Annotated[
        list[str] | None,
        Option(metavar="H=NAME", help="Read this variable, and none unnamed. H=RE,IM joins two."),
    ] = None,
    axes: Annotated[
        list[str] | None,
        Option(
            metavar="[NAME=]AXES",
            help="The axes in the file of the main matrix, or of NAME, as in draw,antenna,user.",
        ),
    ] = None,
    layout: Annotated[
        str | None,
        Option(metavar="sionna|deepmimo|maxcut", help="That simulator's axes, or an edge list."),
    ] = None,
    draws: Annotated[
        str | None, Option(metavar="FIRST:STOP", help="Take these draws: 3:5 is draws 3 and 4.")
    ] = None,
    columns: Annotated[
        bool,
        Option("--columns", help="A column for each user, who gets hd_kᴴ + hr_kᴴ·diag(θ)·G."),
    ] = False,
    no_conjugate: Annotated[
        bool, Option("--no-conjugate", help="Swap antenna × user without conjugating, for hᵀw.")
    ] = False,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="An argument or a setting: power=10, sinr_db=5, ris=false.",
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, help="For the start and the solver's random stream.")] = 0,
    repeats: common.Repeats = None,
    bounds: common.Bounds = None,
    save: Annotated[
        Path | None, Option(help="Write the answers to this .npz or .mat file.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Keep the records here.")] = None,
    jobs: common.Jobs = 1,
    timeout: common.Timeout = None,
    memory: common.Memory = None,
    solver_path: common.SolverPaths = None,
    json: common.Json = False,
    again: common.Again = False,
) -> None:
    """Solve the problem in a file, or each draw of a stack."""
    from benchsuite.plugins.processes import ProcessGroup
    from benchsuite.running.worker_process import early_worker

    with early_worker() as worker, ProcessGroup(scratch=True) as scratch:
        from benchsuite.files.selection import Selection, split_axes
        from benchsuite.running.runner import Request
        from benchsuite.suites import batch
        from benchsuite.workflow.execution import Execution

        catalog = find_definitions(solver_path)
        kind = catalog.problem(problem)
        specs = [catalog.choose(spec, kind).spec for spec in solver or ()]
        if save:
            _check_target(save, files)
        sweep = {name: [_setting(name, text)] for name, text in _pairs("--set", settings).items()}
        variables = _pairs("--var", var, describe(kind).default_argument)
        main_axes, axes_of = split_axes(axes or ())
        selection = Selection(
            variables, main_axes, draws, not no_conjugate, columns, axes_of, layout
        )
        name = "+".join(file.name for file in files)
        source = batch.stored(kind, files, name, selection, sweep, [seed])
        say(source.description)
        reading: dict[str, Any] = {"var": var, "axes": axes, "layout": layout, "draws": draws}
        reading |= {"columns": columns, "no_conjugate": no_conjugate}
        choices = {"set": settings, "seed": seed or None, "again": again}
        command = command_line(
            "solve",
            problem,
            *files,
            s=solver,
            **reading,
            **choices,
            out=out,
            solver_path=solver_path,
        )
        request = Request(command, again=again, keep_data=out is not None, bounds=bounds)
        folder = out or scratch.folder
        execution = Execution(
            catalog,
            jobs,
            timeout,
            memory,
            worker=worker,
            again=common.typed_again(),
            repeats=repeats,
        )
        batches = batch.with_solvers([batch.Batch(kind, source, specs)], catalog)
        with common.stoppable(common.RESUMES if out else ""):
            done = execution.run(batches, folder, request, json=json, table=not json)
        if save:
            _save(folder, done.batches[0], save)
    raise Exit(0 if done.passed else 1)
