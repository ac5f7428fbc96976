"""A user's adapters in the checkout, under pytest-benchmark and under asv."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks import history, measures, survey
from benchmarks.sweeps import ROOT, Sweep, solver_names
from benchsuite.plugins.matlab import interpreter

ENTRY = """
[benchmarks]
class = "MyToy"
asv = [{ family = "rayleigh", axis = "N", sizes = [4, 6], also = ["own_poor[size=2]"] }]
pytest = [{ family = "rayleigh", axis = "N", sizes = [4], gap = 0 }]
"""
ADAPTER = """
import time, benchsuite, my_toy

@benchsuite.solver("{name}", my_toy.MyToy)
def solve(problem, ctx, *, size: int = 1):
    print("{name}", problem.N, size, file=open({log!r}, "a"))
    {body}
    return ctx.start
"""
REMEMBERS = """key = problem.H.tobytes().hex()
    if key not in vars(solve):
        vars(solve)[key] = sum(n * n for n in range(100_000))"""


@pytest.fixture
def author(contributor):
    """The sweeps are on a problem of the user's own, which needs no compiling."""
    contributor("new-problem", "my-toy")
    suite = contributor.folder / "problems/my-toy.toml"
    suite.write_text(suite.read_text() + ENTRY)
    return contributor


def adapter(user, name, body="pass"):
    log = str(user.folder / "calls")
    user.write(f"solvers/{name}.py", ADAPTER.format(name=name, body=body, log=log))


def call(user, *words):
    return subprocess.run(words, cwd=user.folder, env=user.env, capture_output=True, text=True)


@pytest.mark.slow
def test_pytest_times_a_poor_adapter_and_fails_a_wrong_one(author):
    shutil.copytree(Path(__file__).parent, author.folder / "cases")
    adapter(author, "own_poor")
    adapter(author, "own_wrong", "return benchsuite.Answer()")
    adapter(author, "own_torn", "(")
    adapter(author, "own_cache", REMEMBERS)
    author.edit("problems/my-toy.toml", "gap = 0 }", 'gap = 0, also = ["own_poor[size=2]"] }')
    author("new-solver", "own-matlab", "--problem", "my-toy", "--language", "matlab")
    flags = "--benchmark-only", "-k", "own", "-rA", "--benchmark-json", "times.json"
    said = call(author, sys.executable, "-m", "pytest", "cases/test_solvers.py", *flags).stdout
    verdicts = {name: word for word, name in re.findall(r"^(\w+) \S+\[(own\S+)-N4", said, re.M)}
    expected = {"own_poor": "PASSED", "own_wrong": "FAILED", "own_torn": "FAILED"}
    expected |= {"own_poor[size=2]": "PASSED", "own_cache": "FAILED"}
    assert verdicts == expected | ({} if interpreter.obstacle() else {"own-matlab": "PASSED"})
    timed = json.loads((author.folder / "times.json").read_text())["benchmarks"]
    assert all(case["stats"]["min"] > 0 and case["extra_info"]["objective"] for case in timed)


@pytest.mark.slow
def test_pytest_shows_the_saved_objective_and_fails_a_worse_one_on_request(author):
    shutil.copytree(Path(__file__).parent, author.folder / "cases")
    command = sys.executable, "-m", "pytest", "cases/test_solvers.py", "--benchmark-only", "-kown"
    best = "return max((problem.start(ctx.rng) for _ in range(50)), key=problem.objective)"
    for name in ("own_kept", "own_cut"):
        adapter(author, name, best)
    assert call(author, *command, "--benchmark-autosave").returncode == 0
    adapter(author, "own_cut", best.replace("max", "min"))

    shown = call(author, *command, "--benchmark-compare")
    assert (shown.returncode, "saved objective" in shown.stdout) == (0, True)
    assert re.findall(r"^(own_\w+) .* worse$", shown.stdout, re.M) == ["own_cut"]
    failed = call(author, *command, "--benchmark-compare", "--benchmark-compare-fail=min:99.0")
    assert failed.returncode == 1
    assert re.findall(r"^FAILED \S+\[(\w+)-", failed.stdout, re.M) == ["own_cut"]


def test_benchmarks_are_refused_under_xdist():
    command = sys.executable, "-m", "pytest", "--benchmark-only", "-n", "1", "-k", "nothing"
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == pytest.ExitCode.USAGE_ERROR
    assert "leave out -n" in ran.stderr


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("asv"), reason="asv is in the extra 'dev'")
def test_asv_flags_a_timeout_a_skip_and_a_file_that_no_longer_loads(author):
    author.env["HOME"] = author.env["ASV_PYTHONPATH"] = str(author.folder)
    author.env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{author.env['PATH']}"
    shutil.copy(ROOT / "asv.conf.json", author.folder)
    shutil.copytree(ROOT / "results/asv", author.folder / "results/asv")
    author.edit("benchmarks/survey.py", f"TIMEOUT = {survey.TIMEOUT}", "TIMEOUT = 2.0")
    git = "git", "-c", "user.name=A", "-c", "user.email=a@example.org"
    call(author, *git, "init")
    call(author, "asv", "machine", "--yes")
    changes = {
        "hangs": "time.sleep(60 * (problem.N == 6))",
        "skips": "raise benchsuite.Skip('no')",
        "torn": "(",
    }
    wanted = r"MyToyN(Time.*(hangs|torn)|Quality.track_(declined.*skips|objective.*size)).*6"
    for bodies in (dict.fromkeys([*changes, "unasked", "own_poor"], "pass"), changes):
        for name, body in bodies.items():
            adapter(author, name, body)
        call(author, *git, "commit", "--allow-empty", "-m", "Change")
        commit = call(author, *git, "rev-parse", "HEAD").stdout.strip()
        flags = "--python=same", "--quick", "--set-commit-hash", commit
        call(author, "asv", "run", *flags, "--bench", wanted)
    calls = (author.folder / "calls").read_text()
    assert "unasked" not in calls
    assert "own_poor 6 2" in calls

    page = (ROOT / "docs/guides/benchmarks.md").read_text(encoding="utf-8")
    command = re.findall(r"^asv compare.*", page, re.M)[0]
    compared = call(author, "sh", "-c", f"{command} --python=same")
    worse = re.findall(r"^\| [!+] .*\('(\w+)', 6\)", compared.stdout, re.M)
    assert sorted(worse) == sorted(changes), compared.stdout + compared.stderr


def test_asv_finds_solvers_however_they_are_declared(user):
    user.write("a.py", "from benchsuite import SumMI as S\nsolver(problem=S, name='turned')(f)")
    user.write("b.py", "# @solver('commented', SumMI)\nsolver('other', RisRate)(f)")
    user.write("lab/in_matlab.m", "function a = in_matlab(p)\n% benchsuite: sum-mi() steps=2")
    user.write("_old/hidden.m", "% benchsuite: sum-mi")
    sweep = Sweep("sum-mi", "SumMI", "point", "M", [4])
    assert solver_names(sweep, user.folder) == ["in-matlab", "turned"]


def test_the_benchmarks_keep_the_names_of_the_committed_history():
    files = list(ROOT.glob("results/asv/reference/*-virtualenv-*.json"))
    assert files
    for name in {name for file in files for name in json.loads(file.read_text())["results"]}:
        _, owner, method = name.split(".")
        assert issubclass(getattr(history, owner), measures._Benchmark)
        assert hasattr(getattr(history, owner), method)
