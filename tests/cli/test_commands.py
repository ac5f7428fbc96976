import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import benchsuite
from benchsuite import SumMI, solve
from benchsuite.model.streams import complex_normal
from benchsuite.package_data import entries
from benchsuite.plugins.discovery import built_in

KEYS = {
    "format",
    "problem",
    "instance",
    "solver",
    "status",
    "objective",
    "bound",
    "gap",
    "time_s",
    "metrics",
    "message",
}
FAMILIES = {
    key[0]: key[1]
    for key, family in reversed(built_in().families.items())
    if "M" in family.parameters
}
SOLVERS = {entry.problem: entry.ours for entry in entries()}


def printed(ran):
    return [json.loads(line) for line in ran.stdout.splitlines()]


def test_list_imports_nothing_heavy(user):
    command = [sys.executable, "-X", "importtime", "-m", "benchsuite", "list"]
    ran = subprocess.run(command, cwd=user.folder, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {
        "cvxpy",
        "numba",
        "pandas",
        "matplotlib",
        "scipy",
        "pymanopt",
        "distributed",
    }
    assert all(name in ran.stdout for name in ("us-ago-r", "wishart", "scaling-k"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run quik", "did you mean 'quick'"),
        ("run quick -s rag", "did you mean 'rga'"),
        ("run unit-modulus -s dual", "solves wmmse-step"),
        ("run quick --timeout 0", "not a positive number"),
        ("run quick --out H.csv", "is a file"),
        ("run quick --solver-path gone", "does not exist"),
        ("solve unit-modulus gone.mat -s rga", "No such file"),
        ("solve unit-modulus H.csv -s rga", "H.csv: C is not Hermitian"),
        ("solve unit-modulus H.csv -s rga --var X=table", "unknown unit-modulus argument"),
        ("solve sum-mi H.csv", "give one with -s"),
        ("solve sum-mi H.csv -s mmse --set kappa=2", "kappa must lie in [0, 1]"),
        ("solve sum-mi H.csv -s mmse --set powr=2", "did you mean 'power'"),
        ("solve sum-mi H.csv -s mmse --set power=high", "not a number"),
        ("solve sum-mi H.csv -s mmse --save x.txt", ".npz or .mat"),
        ("export quick --out x --format csv", "unknown format"),
        ("report .", "not a result folder"),
        ("new-solver ../up --problem sum-mi", "may hold only"),
        ("new-solver rga --problem unit-modulus", "exists already"),
    ],
)
def test_bad_input_gets_one_message_and_exit_code_2(user, words, cause):
    user.write("H.csv", "1,2\n3,4")
    ran = user(*words.split(), code=2)
    assert cause in ran.stderr
    assert ran.stdout == ""
    assert [path.name for path in user.folder.iterdir()] == ["H.csv"]


def test_solve_reads_a_matlab_stack_and_saves_the_answers(user, rng):
    H = complex_normal(rng, 3, 2, 4)
    savemat(user.folder / "work.mat", {"H_all": H.conj().T, "G": np.eye(9), "P": np.int32(4)})
    flags = (
        "--var H=H_all --var power=P --axes antenna,user,draw --set kappa=1 --json --save out.mat"
    )
    ran = user("solve", "sum-mi", "work.mat", "-s", "mmse", *flags.split())
    expected = [solve(SumMI(X, power=4, kappa=1), "mmse", seed=n) for n, X in enumerate(H)]
    assert "H from H_all (4×2×3) as antenna × user × draw, conjugate-transposed" in ran.stderr
    assert printed(ran)[0].keys() >= KEYS
    assert [record["objective"] for record in printed(ran)] == pytest.approx(
        [r.objective for r in expected]
    )
    assert loadmat(user.folder / "out.mat")["W"] == pytest.approx(
        np.array([r.answer.W for r in expected])
    )
    assert (
        "overwrite"
        in user("solve", "sum-mi", "work.mat", "-s", "mmse", "--save", "work.mat", code=2).stderr
    )


@pytest.mark.slow
@pytest.mark.parametrize("problem", FAMILIES)
def test_exported_instances_solve_to_the_same_result(user, problem):
    user.write(
        "s.toml",
        f'problem = "{problem}"\n[[instances]]\nfamily = "{FAMILIES[problem]}"\nM = 6\nseeds = [3]',
    )
    (ran,) = printed(user.run(SOLVERS[problem], flags=["--json"]))
    for form in ("npz", "mat"):
        user("export", "s.toml", "--out", form, "--format", form)
        (path,) = (user.folder / form).iterdir()
        (again,) = printed(user("solve", problem, path, "-s", SOLVERS[problem], "--json"))
        assert (again["objective"], again["bound"]) == (ran["objective"], ran["bound"])


@pytest.mark.slow
@pytest.mark.parametrize("problem", FAMILIES)
def test_a_new_solver_conforms_and_joins_the_table(user, problem):
    user("new-solver", "my-idea", "--problem", problem)
    assert "failed" not in user("check", "my-idea").stdout
    user.write(
        "s.toml", f'problem = "{problem}"\n[[instances]]\nfamily = "{FAMILIES[problem]}"\nM = 6'
    )
    rows = [
        line for line in user.run("my-idea", SOLVERS[problem]).stdout.splitlines() if "1 ok" in line
    ]
    assert ["my-idea" in row for row in rows] == [True, False]


@pytest.mark.slow
def test_adapters_are_found_three_ways_and_a_broken_one_hides_no_other(user):
    user.suite(seeds=1)
    for name, place in (("by-path", "elsewhere/x.py"), ("installed", "site/plugin.py")):
        user.write(place, (path := user.adapter(name, "return ctx.start")).read_text())
        path.unlink()
    user.write("site/plugin-1.dist-info/METADATA", "Name: plugin\nVersion: 1\n")
    user.write(
        "site/plugin-1.dist-info/entry_points.txt", "[benchsuite.solvers]\nplugin = plugin\n"
    )
    user.search_first("site")
    user.adapter("local", "return ctx.start")
    user.adapter("rga", "raise ValueError")
    user.write("solvers/broken.py", "import no_such_library")
    user.write("solvers.py", "raise SystemExit('a file of the user that is no adapter')")
    ran = user.run("local", "by-path", "installed", "rga", flags=["--solver-path", "elsewhere"])
    assert "broken.py failed to import" in ran.stderr
    assert "reuses the name 'rga'" in ran.stderr
    assert [record["status"] for record in user.records()] == ["ok"] * 4


@pytest.mark.slow
def test_vector_settings_and_extreme_data_leave_a_folder_that_verifies(user):
    user.write("H.csv", "1,2\n3,4")
    user(
        "solve",
        "sum-mi",
        "H.csv",
        "-s",
        "mmse",
        "--set",
        "s=1,-i",
        "--set",
        "weights=1,2",
        "--out",
        "out",
    )
    user.write("C.csv", "1e308,1e308\n1e308,1e308")
    user("solve", "unit-modulus", "C.csv", "-s", "power", "--out", "out", code=1)
    assert [record["status"] == "ok" for record in user.records()] == [True, False]
    user("verify", "out")


def test_the_version_is_that_of_the_distribution(user):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert user("--version").stdout == f"benchsuite {project['version']}\n"
    assert benchsuite.__version__ == project["version"] != "0.1.0"
