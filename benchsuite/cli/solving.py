"""The `solve` command: a user's own file."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from typer import Argument, Exit, Option

from benchsuite.cli import common
from benchsuite.cli.common import command_line, find_solvers, say
from benchsuite.cli.running import Execution
from benchsuite.errors import InputError
from benchsuite.formulations import problem_named


def _pairs(flag: str, given: Sequence[str] | None, default: str = "") -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        name, value = (name, value) if equals else (default, name)
        if not (name and value):
            raise InputError(f"cannot read {flag} {text}: write {flag} NAME=VALUE")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice")
    return pairs


def _setting(name: str, text: str) -> Any:
    from benchsuite.instances.files.text import number

    values = []
    for field in text.strip("[]").split(","):
        if (value := number(field.strip())) is None:
            raise InputError(f"--set {name}={text}: '{field}' is not a number")
        values.append(value if value.imag else value.real)
    return values if len(values) > 1 else values[0]


def solve(
    problem: Annotated[str, Argument(help="unit-modulus, wmmse-step or sum-mi.")],
    file: Annotated[Path, Argument(help="A .mat, .npy, .npz, .mtx or delimited text file.")],
    solver: common.Solvers = None,
    var: Annotated[
        list[str] | None, Option(metavar="H=NAME", help="Read this variable, and none unnamed.")
    ] = None,
    axes: Annotated[
        str | None, Option(help="The main matrix's axes in the file, as in draw,antenna,user.")
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set an argument: power=10.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="For the start and the solver's random stream.")] = 0,
    save: Annotated[
        Path | None, Option(help="Write the answers to this .npz or .mat file.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Keep the records here.")] = None,
    jobs: common.Jobs = 1,
    timeout: common.Timeout = None,
    memory: common.Memory = None,
    solver_path: common.SolverPaths = None,
    json: common.Json = False,
) -> None:
    """Solve the problem in a file, or each draw of a stack."""
    from benchsuite.harness.answers import gather
    from benchsuite.harness.runner import plan
    from benchsuite.instances import batch, export

    kind, registry = problem_named(problem), find_solvers(solver_path)
    specs = [registry.choose(spec, kind).spec for spec in solver or ()]
    if save:
        export.check_target(save)
        if save.exists() and file.exists() and save.samefile(file):
            raise InputError(f"--save would overwrite the input file {file}")
    sweep = {name: [_setting(name, text)] for name, text in _pairs("--set", settings).items()}
    names = _pairs("--var", var, kind.main[0])
    source = batch.stored(
        kind, file, name=file.name, var=names, axes=axes, sweep=sweep, seeds=[seed]
    )
    say(source.description)
    batches = plan([batch.Batch(kind, source, specs)], registry)
    options = {"s": solver, "var": var, "axes": axes, "set": settings, "seed": seed, "out": out}
    command = command_line("solve", problem, file, **options, solver_path=solver_path)
    with TemporaryDirectory() as scratch:
        folder, execute = out or Path(scratch), Execution(registry, jobs, timeout, memory)
        passed = execute(batches, folder, command, json=json, keep_data=out is not None)
        if save:
            export.save(save, arrays := gather(folder, batches[0]))
            say(f"wrote {save}: {', '.join(list(arrays)[:12])}{', …' * (len(arrays) > 12)}")
    raise Exit(0 if passed else 1)
