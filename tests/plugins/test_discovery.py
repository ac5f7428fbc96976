"""Files that misbehave as they are imported."""

import subprocess
import sys

import pytest

START = "return ctx.start"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import os; os._exit(0)", "exited with code 0"),
        ("import ctypes; ctypes.string_at(0)", "SIGSEGV"),
        ("import time; time.sleep(999)", "more than 3 s"),
        ("input()", "EOFError"),
        ("raise KeyboardInterrupt", "SIGINT"),
    ],
)
def test_such_a_file_is_named_and_hides_no_other(user, code, cause):
    user.env["BENCHSUITE_IMPORT_SECONDS"] = "3"
    user.suite(seeds=1)
    user.write("solvers/bad.py", code)
    user.adapter("above", START)
    user.adapter("below", START)
    warning = user.run("above", "below").stderr.splitlines()[0]
    assert "bad.py failed to import" in warning
    assert cause in warning
    assert [record["status"] for record in user.records()] == ["ok", "ok"]


def test_a_change_of_folder_moves_only_that_files_solvers(user):
    user.suite(seeds=1)
    user.write("data/weights.txt", "1")
    path = user.adapter("mover", f"open('weights.txt')\n{START}")
    path.write_text(path.read_text() + "os.chdir('data')\nos.write(1, b'noise')")
    user.adapter("other", f"os.chdir('/')\n{START}")
    ran = user.run("mover", "other", "mover", flags=["--json"])
    assert "mover.py changes the working folder" in ran.stderr
    assert "noise" not in ran.stdout
    assert [record["status"] for record in user.records()] == ["ok", "ok"]


def test_a_script_among_the_adapters_runs_once_in_each_process(user):
    user.suite(seeds=1)
    path = user.adapter("script", START)
    experiment = "import benchsuite\nprint(1, file=open('runs', 'a'))\n"
    experiment += "print(benchsuite.solve(UnitModulus(np.eye(2)), 'script').status)\n"
    path.write_text(path.read_text() + experiment)
    assert "script.py solves a problem whenever it is imported" in user.run("script").stderr
    assert (user.folder / "runs").read_text().count("1") == 3
    alone = subprocess.run([sys.executable, path], cwd=user.folder, capture_output=True, text=True)
    assert alone.stdout == "ok\n"
    assert (user.folder / "runs").read_text().count("1") == 4


def test_a_file_that_starts_a_command_does_not_recurse(user):
    user.write(
        "solvers/launch.py",
        "import os, sys\nos.system(f'{sys.executable} -m benchsuite list >>said')",
    )
    user("list")
    assert (user.folder / "said").read_text().count("suites") == 1
