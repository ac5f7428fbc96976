"""The commands about definitions: `list`, `new-solver`, `new-problem` and `check`."""

import inspect
from collections import Counter
from contextlib import closing
from typing import Annotated

from typer import Argument, Exit, Option

from benchsuite import package_data
from benchsuite.cli import common
from benchsuite.contract import settings
from benchsuite.contract.solvers import Solver
from benchsuite.contract.specs import join
from benchsuite.files.writing import create
from benchsuite.plugins import starters
from benchsuite.running.limits import GB, Limits
from benchsuite.workflow.catalogs import find_definitions
from benchsuite.workflow.words import say


def _print_solver(solver: Solver) -> None:
    summary = (inspect.getdoc(solver.function) or "").partition("\n")[0]
    if solver.missing:
        summary += f" ({solver.missing})"
    print(f"  {solver.name:<16} {summary}")
    if solver.defaults():
        print(f"  {'':<16} {join('', solver.defaults())}")


def list_everything(solver_path: common.SolverPaths = None) -> None:
    """Show the problems, their families and solvers, and the built-in suites."""
    catalog = find_definitions(solver_path)
    for name in catalog.problems:
        print(f"{name}\n  families: {', '.join(catalog.families_of(name)) or 'none'}")
        if own := settings.defaults(catalog.problems[name]):
            print(f"  settings: {', '.join(own)}")
        if parents := catalog.parents(catalog.problems[name]):
            print(f"  baselines: the solvers of {' and '.join(one.name for one in parents)}")
        for solver in catalog.solvers_of(name):
            _print_solver(solver)
        print()
    for solver in catalog.solvers.values():
        if solver.problem_name is None:
            taken = [n for n, kind in catalog.problems.items() if catalog.accepts(solver, kind)]
            print(f"for {', '.join(taken)}")
            _print_solver(solver)
            print()
    print("suites")
    for name, path in package_data.suites().items():
        print(f"  {name:<17} {package_data.description(path)}".rstrip())


def new_solver(
    name: Annotated[str, Argument(help="The solver's name, such as my-method.")],
    problem: Annotated[str, Option(help=common.PROBLEM_HELP)],
    language: Annotated[
        str, Option(metavar="python|matlab", help="What it is written in.")
    ] = "python",
    solver_path: common.SolverPaths = None,
) -> None:
    """Write a working adapter into ./solvers, to be edited."""
    files = starters.new_solver(find_definitions(solver_path), name, problem, language.lower())
    create(files)
    say(f"wrote {', '.join(map(str, files))}. Next: benchsuite check {name}")


def new_problem(
    name: Annotated[str, Argument(help="The problem's name, such as my-problem.")],
) -> None:
    """Write a working problem with a family, a solver and a suite, to be edited."""
    files = starters.new_problem(find_definitions(None), name)
    create(files)
    code, suite = files
    say(f"wrote {code} and {suite}. Next: benchsuite run {suite}")


def check(
    solver: Annotated[str, Argument(help="name or name[option=value,...].")],
    timeout: Annotated[
        float, Option(metavar="SECONDS", callback=common.positive, help="For one solve.")
    ] = 30,
    memory: common.Memory = None,
    solver_path: common.SolverPaths = None,
    problem: Annotated[
        str | None, Option(help="The problem to check it on. By default its own.")
    ] = None,
) -> None:
    """Check that a solver is feasible, honestly timed, repeatable, and sound on odd input."""
    from benchsuite.plugins.discovery import Plugins
    from benchsuite.running.conformance import conformance
    from benchsuite.running.supervisor import Supervisor

    catalog = find_definitions(solver_path)
    kind = None if problem is None else catalog.problem(problem)
    choice = catalog.choose(solver, kind)
    limits = Limits(timeout, None if memory is None else memory * GB)
    verdicts: Counter[str] = Counter()
    with closing(Supervisor(Plugins.of(catalog))) as supervisor:
        for found in conformance(choice, catalog, supervisor, limits, kind):
            detail = f": {found.detail}" if found.detail else ""
            print(f"{found.verdict:<8}{found.name}{detail}")
            verdicts[found.verdict] += 1
    counts = (f"{count} {verdict}" for verdict, count in verdicts.items())
    print(f"{choice.spec}: {', '.join(counts)}")
    raise Exit(1 if verdicts["failed"] else 0)
