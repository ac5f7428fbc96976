"""The layout of docs/reference/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import benchsuite
from benchmarks.sweeps import solver_names, sweeps
from benchsuite.plugins.discovery import built_in

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "benchsuite"
ORDER = [
    "early_interrupts",
    *(
        "errors",
        "package_data",
        "system",
        "earlier",
        "model",
        "autodiff",
        "contract",
        "sets",
        "formulations",
        "files",
    ),
    *("suites", "plugins", "records", "running", "report", "paper", "workflow", "cli"),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def parts(path):
    return [name.split(".")[1] for name in imports(path) if name.startswith("benchsuite.")]


def test_each_folder_imports_only_those_above_it():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not own.startswith("__"):
            below = [part for part in parts(path) if ORDER.index(part) > ORDER.index(own)]
            assert below == [], path


def test_no_imports_form_a_circle_even_from_inside_functions():
    files = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}
    graph = {
        module: {m for name in imports(path) for m in (name, name.rpartition(".")[0]) if m in files}
        for module, path in files.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(files)


def words(path):
    """The names and the strings of the code. Comments and docstrings may give examples."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Constant) and node not in docstrings:
            yield str(node.value)
        for field in ("id", "attr", "name", "arg", "module"):
            yield str(getattr(node, field, ""))


HARNESS = (
    "contract",
    "files",
    "suites",
    "plugins",
    "records",
    "running",
    "report",
    "workflow",
    "cli",
)
# Other things of these names: a type variable, a flag of `re`, a metavar and Matplotlib's opacity.
HOMONYMS = re.compile(r'TypeVar\("L"|re\.M\b|metavar="N"|"alpha": 0')


def names_of_problems():
    """Every field and axis of a built-in problem, but for T, which also transposes."""
    names = {"user", "antenna"}
    for kind in built_in().problems.values():
        names |= {*kind.answer_axes, *(axis for axes in kind.axes.values() for axis in axes)}
    return names - {"*", "T"}


def known_names(source, names):
    """Those of the names that the code looks up, as a string or as an attribute."""
    nodes = list(ast.walk(ast.parse(HOMONYMS.sub(lambda found: found[0].swapcase(), source))))
    strings = {node.value for node in nodes if isinstance(node, ast.Constant)}
    return names & (strings | {node.attr for node in nodes if isinstance(node, ast.Attribute)})


def test_the_harness_knows_no_problems_field_or_axis():
    names = names_of_problems()
    beamformers = (PACKAGE / "model/radiation.py").read_text(encoding="utf-8")
    assert known_names(beamformers, names) == {"W", "N"}  # so the check can fail
    for path in (path for folder in HARNESS for path in PACKAGE.glob(f"{folder}/**/*.py")):
        assert known_names(path.read_text(encoding="utf-8"), names) == set(), path


def test_only_the_description_reads_a_problems_private_hooks():
    hooks = {"_per_user", "_radiation", "_levels", "_may_be_empty", "_root_of_objective"}
    hooks |= {"_file_layout", "_declarations"}
    paths = (path for folder in HARNESS for path in PACKAGE.glob(f"{folder}/**/*.py"))
    readers = {path.name for path in paths if known_names(path.read_text("utf-8"), hooks)}
    assert readers == {"description.py", "inheritance.py"}  # the second compares two classes
    assert len(benchsuite.RisRate.__mro__) <= 8


def test_built_in_problems_have_the_constructor_that_users_get():
    for kind in built_in().problems.values():
        assert (kind.__init__, kind.sizes) == (
            benchsuite.Problem.__init__,
            benchsuite.Problem.sizes,
        )


def test_the_machinery_names_no_problem():
    problems = built_in().problems
    names = [*problems, *(kind.__name__ for kind in problems.values())]
    names += [name.replace("-", "_") for name in problems]
    for path in PACKAGE.glob("*/**/*.py"):
        if path.relative_to(PACKAGE).parts[0] not in ("formulations", "paper", "earlier"):
            text = " ".join(words(path)).replace("isac-benchsuite", "")
            assert re.findall("|".join(names), text) == [], path


def test_the_asv_benchmarks_use_public_names():
    used = {part for path in ROOT.glob("benchmarks/*.py") for part in parts(path)}
    assert used - set(benchsuite.__all__) == {"instances"}  # `generate` of 0.1.0


def test_asv_finds_the_solvers_that_the_suite_finds():
    catalog = built_in()
    for tool in ("asv", "pytest"):
        found = {sweep.problem: set(solver_names(sweep)) for sweep in sweeps(tool)}
        for name in catalog.problems:
            own = {solver.name for solver in catalog.solvers_of(name)}
            assert found[name] & catalog.solvers.keys() == own


def test_the_public_names():
    assert set(benchsuite.__all__) == {
        *("Answer", "Context", "Result", "InputError", "Skip", "solve", "solver", "load_results"),
        *("UnitModulus", "WmmseStep", "SumMI", "RisRate", "MinPower", "MimoRate", "Isac"),
        *("generate", "family", "prove", "sets", "constraint", "at_least", "at_most"),
        *("Proof", "NoSolution", "run", "score", "verify", "write_report", "plot"),
        *(
            "Problem",
            "answers",
            "table",
            "argument",
            "Estimated",
            "Infeasible",
            "Count",
            "Tolerance",
            "NonNegativeInt",
            "NonNegativeFloat",
        ),
    }


def outputs():
    """The files that show numbers, outside the summary and its mathematics."""
    for folder in ("report", "paper", "workflow", "cli"):
        for path in PACKAGE.glob(f"{folder}/*.py"):
            if path.name not in ("statistics.py", "scaling.py"):
                yield path


def test_no_output_computes_an_average_of_its_own():
    averages = {"mean", "nanmean", "median", "nanmedian", "quantile", "std", "fit_exponent"}
    averages |= {"ratio_of_means", "geometric_ratio"}
    for path in outputs():
        calls = (n.func for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.Call))
        assert averages.isdisjoint(ast.unparse(call).split(".")[-1] for call in calls), path


def test_only_the_summary_reads_in_which_run_a_time_was_taken():
    readers = [path.name for path in outputs() if '["run"]' in path.read_text(encoding="utf-8")]
    assert readers == []
