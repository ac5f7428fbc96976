"""The commands about solvers: `list`, `new-solver` and `check`."""

import inspect
import re
import tomllib
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from benchsuite import shipped
from benchsuite.cli import common
from benchsuite.cli.common import find_solvers, say
from benchsuite.errors import InputError
from benchsuite.formulations import PROBLEMS, problem_named
from benchsuite.harness.limits import GB, Limits
from benchsuite.harness.options import join
from benchsuite.harness.registry import check_name


def list_everything(solver_path: common.SolverPaths = None) -> None:
    """Show the problems, their families and solvers, and the built-in suites."""
    from benchsuite.instances.families import FAMILIES

    registry = find_solvers(solver_path)
    for name, kind in PROBLEMS.items():
        print(f"{name}\n  families: {', '.join(FAMILIES[name])}")
        for solver in registry.solvers.values():
            if solver.problem is kind:
                summary = (inspect.getdoc(solver.function) or "").partition("\n")[0]
                print(
                    f"  {solver.name:<16} {summary}{f' ({solver.missing})' * bool(solver.missing)}"
                )
                if defaults := solver.defaults():
                    print(f"  {'':<16} {join('', defaults)}")
        print()
    print("suites")
    for name, path in shipped.suites().items():
        print(f"  {name:<16} {tomllib.loads(path.read_text(encoding='utf-8'))['description']}")


def new_solver(
    name: Annotated[str, Argument(help="The solver's name, such as my-method.")],
    problem: Annotated[str, Option(help="unit-modulus, wmmse-step or sum-mi.")],
) -> None:
    """Write a working adapter into ./solvers, to be edited."""
    check_name(name)
    template = Path(__file__).parent / "templates" / f"{problem_named(problem).name}.txt"
    if name in find_solvers(None).solvers:
        raise InputError(f"a solver named '{name}' exists already; choose another name")
    path = Path("solvers", re.sub(r"\W", "_", name) + ".py")
    path.parent.mkdir(exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(template.read_text(encoding="utf-8").replace("NAME", name))
    say(f"wrote {path}. Next: benchsuite check {name}")


def check(
    solver: Annotated[str, Argument(help="name or name[option=value,...].")],
    timeout: Annotated[
        float, Option(metavar="SECONDS", callback=common.positive, help="For one solve.")
    ] = 30,
    memory: common.Memory = None,
    solver_path: common.SolverPaths = None,
) -> None:
    """Check that a solver is feasible, repeatable, unaffected by scale and sound on odd input."""
    from benchsuite.harness.conformance import conformance
    from benchsuite.harness.supervisor import Supervisor

    registry, verdicts = find_solvers(solver_path), []
    choice = registry.choose(solver)
    with closing(Supervisor(registry.files)) as supervisor:
        for found in conformance(choice, supervisor, Limits(timeout, memory and memory * GB)):
            print(f"{found.verdict:<8}{found.name}{f': {found.detail}' * bool(found.detail)}")
            verdicts.append(found.verdict)
    counts = (f"{verdicts.count(verdict)} {verdict}" for verdict in dict.fromkeys(verdicts))
    print(f"{choice.spec}: {', '.join(counts)}")
    raise Exit(1 if "failed" in verdicts else 0)
