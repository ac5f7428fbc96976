"""What is different on Windows, tested on every system."""

import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from benchsuite.files.export import file_name
from benchsuite.running import measuring, usage

STAND_IN = """
# Answers as benchsuite_serve.m does, for a function that returns its start.
import os, sys, time
from pathlib import Path
import numpy as np
from scipy.io import loadmat, savemat

assert sys.argv[1:3] == ["-singleCompThread", "-batch"] and "benchsuite_serve" in sys.argv[3]
home = Path(os.environ["BENCHSUITE_SCRATCH"])
text = lambda words: np.frombuffer(words.encode(), np.uint8)
reply, served = {"version": text("stand-in")}, 0
while True:
    savemat(home / "reply.mat", reply)
    with (home / "done").open("ab") as done:
        done.write(b"1")
    while (home / "go").stat().st_size == served:
        time.sleep(0.002)
    served += 1
    request = loadmat(home / "request.mat", simplify_cells=True)
    if "names" in request:
        reply = {"known": np.zeros(100)}
        continue
    folder = Path(request["folders"].tobytes().decode())
    assert (folder / "still.m").is_file()
    theta = request["ctx"]["start"]["theta"]
    if len(theta) == 5:
        Path(os.environ["HUNG"]).write_text(str(os.getpid()))
        time.sleep(999)
    reply = {"count": 1, "name1": text("theta"), "class1": text("double"), "value1": theta}
    reply |= {"trace": np.empty(0, object), "seconds": 1e-3, "cpu": 1e-3}
"""


@pytest.mark.slow
def test_an_interpreter_is_launched_asked_and_ended_with_its_launcher(user, wait_for):
    import psutil

    script = user.write("stand_in.py", STAND_IN)
    if sys.platform == "win32":
        launcher = user.write("my bin/matlab.bat", f'@"{sys.executable}" "{script}" %*\n')
    else:
        launcher = user.write("my bin/matlab", f'#!/bin/sh\n"{sys.executable}" "{script}" "$@"\n')
        launcher.chmod(0o755)
    user.env |= {"BENCHSUITE_MATLAB": str(launcher), "HUNG": str(user.folder / "hung")}
    folder = f"odd{os.pathsep}name"
    user.write(f"{folder}/still.m", "function a = still(p, ctx)\n% benchsuite: unit-modulus\nend\n")
    user.suite(seeds=1, M=[7, 5], extra="repeats = 0")
    user.run("still", flags=["--solver-path", folder, "--timeout", 3], code=1)
    answered, hung = user.records()
    assert (answered["status"], answered["interpreter"]) == ("ok", "MATLAB stand-in")
    assert hung["status"] == "timeout"
    wait_for(lambda: not psutil.pid_exists(int((user.folder / "hung").read_text("utf-8"))))


@pytest.mark.parametrize("encoding", ["", "cp1252", "ascii"])
def test_piped_output_survives_any_encoding(user, encoding):
    user.env |= {"PYTHONIOENCODING": encoding, "LC_ALL": "C", "PYTHONUTF8": "0"}
    user.env["PYTHONCOERCECLOCALE"] = "0"
    said = user.start("solve", "--help").stdout.buffer.read()
    # Typer takes ASCII for a mistake, and writes UTF-8.
    assert (b"\\u03b8" if encoding == "cp1252" else "θ".encode()) in said


def test_file_names_are_valid_on_windows():
    names = [
        file_name(text) for text in ("con", "NUL.txt", "a.", 'a:b<c>|"d?*\\e', "com1", "conic")
    ]
    assert len(set(names)) == 6 and names[-1] == "conic"
    for name in names:
        assert name.partition(".")[0].lower() not in ("con", "nul", "com1")
        assert not name.endswith(".") and not set(name) & set(':<>|"?*\\/')


def test_exports_whose_names_differ_only_in_case_do_not_replace_each_other(user):
    family = """
        import numpy as np
        from benchsuite import UnitModulus, family

        @family("tagged", UnitModulus)
        def tagged(rng, *, tag: str = "x"):
            return UnitModulus(np.eye(2) * ord(tag))
    """
    user.write("solvers/tagged.py", family)
    entry = '[[instances]]\nfamily = "tagged"\ntag = ["a", "A"]\nseeds = 1\n'
    user.write("s.toml", f'problem = "unit-modulus"\nsolvers = ["power"]\n{entry}')
    ignores_case = (user.folder / "S.TOML").exists()
    said = user("export", "s.toml", "--out", "files", code=2 if ignores_case else 0).stderr
    kept = [np.load(file)["C"][0, 0] for file in (user.folder / "files").iterdir()]
    assert ("ignores the case" in said) == ignores_case
    assert set(kept) == ({97} if ignores_case else {97, 65})


def test_memory_that_cannot_be_read_is_no_crash_of_the_solver():
    def refuse():
        raise OSError("invalid handle")

    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=7), memory_full_info=refuse)
    starting = SimpleNamespace(memory_info=refuse, memory_full_info=refuse)
    assert usage.memory_of(process, [process, starting]) == 14


def test_a_cpu_time_below_its_clocks_reach_is_left_out(once, monkeypatch):
    from benchsuite import UnitModulus

    monkeypatch.setattr(measuring.system, "COUNTS_ENDED_CHILDREN", True)
    for step, is_there in ((0.0, True), (1e3, False)):
        monkeypatch.setattr(measuring.system, "CPU_STEP", step)
        assert ("cpu_time_s" in once(UnitModulus(np.eye(2)), "power")[0].metrics) == is_there


def test_a_run_goes_on_while_its_files_are_open_elsewhere(user):
    user.suite(seeds=1)
    user.run("power")
    with (user.folder / "out/suite.toml").open(), (user.folder / "out/records.jsonl").open():
        user.run("power", "rga")
    assert [record["solver"] for record in user.records()] == ["power", "rga"]
