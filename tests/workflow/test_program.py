"""`run` computes what the program would, and reuses only what is still true."""

import importlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import benchsuite as bs
from benchsuite.plugins.content import Walk, is_own
from benchsuite.running import rechecking

pytestmark = pytest.mark.usefixtures("notebook")

# The objective is whatever a solver computes.
ECHO = """
import time
import numpy as np
from benchsuite import *

class Echo(Problem):
    name = "echo"
    sense = 1
    axes = {"a": ("D",)}
    answer_axes = {"x": ("D",)}
    def check(self, answer):
        pass
    def objective(self, answer):
        return float(answer.x.real.sum())

@family("ones", Echo)
def ones(rng, *, height=1.0):
    return Echo(a=[height])
"""
SUITE = {"problem": "echo", "family": "ones", "seeds": 2, "repeats": 0}


def cell(text, names=None):
    names = names or {"__name__": "__main__"}
    exec(compile(text, "<cell>", "exec"), names)
    return names


def echoes(name, value, more=""):
    head = f"@solver({name!r}, Echo{more})\ndef {name}(problem, ctx):\n"
    return f"{head}    return Answer(x=problem.a * ({value}))\n"


def values(table):
    return table.groupby("solver")["objective"].mean().to_dict()


LAB = """
import functools, threading
MARGIN, LOCK = 1, threading.Lock()
class Settings:
    margin = 1
    @staticmethod
    def read():
        return Settings.margin
def scaled(by=1):
    return by * scaled.factor
scaled.factor = 1
class Counted:
    def __init__(self, function):
        functools.update_wrapper(self, function)
        self.gain = 1
    def __call__(self):
        return self.gain * self.__wrapped__()
@Counted
def wrapped():
    return 1
"""
CHANGES = {
    "constant": ("lab.tools.MARGIN", "lab.tools.MARGIN = 2"),
    "late": ("__import__('lab.tools').tools.MARGIN + 0 * lab.tools.MARGIN", ""),
    "attribute": ("Settings.read()", "Settings.margin = 3"),
    "function": ("lab.tools.scaled()", "lab.tools.scaled.factor = 4"),
    "wrapper": ("lab.tools.wrapped()", "lab.tools.wrapped.gain = 5"),
    "untouched": ("lab.tools.LOCK.locked() + 7", ""),
}


@pytest.mark.slow
def test_workers_get_the_users_modules_as_they_stand(user):
    user.write("lab/__init__.py", "")
    user.write("lab/tools.py", LAB)
    body = "from lab import tools\nreturn Answer(theta=[1, (-1) ** tools.MARGIN])"
    user.adapter("in_a_file", body)
    names = cell(ECHO + "import lab.tools\nfrom lab.tools import Settings\n")
    for name, (value, _) in CHANGES.items():
        cell(echoes(name, value), names)
    assert set(values(bs.run(SUITE, list(CHANGES), out="out")).values()) == {1, 7}
    for _, change in CHANGES.values():
        cell(change, names)
    found = values(bs.run(SUITE, list(CHANGES), out="out"))
    assert found == {name: bs.solve(names["Echo"]([1]), name).objective for name in CHANGES}
    assert sorted(found.values()) == [2, 2, 3, 4, 5, 7]
    assert [r["solver"] for r in user.records()].count("untouched") == 2
    assert values(bs.run([bs.UnitModulus(np.ones((2, 2)))], "in_a_file")) == {"in_a_file": 4}


@pytest.mark.slow
def test_an_edit_counts_once_it_is_reloaded_as_for_solve(user, capfd):
    user.write("lab/tools.py", "import threading\nHELD = [threading.Lock()]\ndef f(): return 1")
    names = cell(ECHO + "import lab.tools\n" + echoes("mine", "lab.tools.f()"))
    user.edit("lab/tools.py", "return 1", "return 22")
    assert values(bs.run(SUITE, "mine")) == {"mine": 1}
    importlib.reload(names["lab"].tools)
    assert values(bs.run(SUITE, "mine")) == {"mine": 22}
    cell("lab.tools.HELD.append(1)\n" + echoes("mine", "len(lab.tools.HELD)"), names)
    bs.run(SUITE, "mine")
    assert "uses lab.tools.HELD, which differs from what its file sets" in capfd.readouterr().err


STAND_INS = {
    "jax": """
        class config:
            jax_enable_x64 = False
            update = classmethod(setattr)
    """,
    "torch": """
        float32, float64, held = "torch.float32", "torch.float64", ["torch.float32"]
        set_default_dtype, get_default_dtype = held.append, lambda: held[-1]
    """,
}


def test_the_precision_of_jax_and_pytorch_travels(user, monkeypatch):
    for name, text in STAND_INS.items():
        user.write(f"target/{name}.py", text)  # as after `pip install --target`
        user.write(f"target/{name}-1.dist-info/RECORD", f"{name}.py,,")
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.syspath_prepend(user.folder / "target")
    names = cell(ECHO + "import jax, torch\n" + echoes("a", "32 << jax.config.jax_enable_x64"))
    cell(echoes("b", "int(torch.get_default_dtype()[-2:])"), names)
    assert values(bs.run(SUITE, ["a", "b"])) == {"a": 32, "b": 32}
    cell("jax.config.update('jax_enable_x64', True)\ntorch.set_default_dtype(torch.float64)", names)
    assert values(bs.run(SUITE, ["a", "b"])) == {"a": 64, "b": 64}
    assert not is_own("torch")


@pytest.mark.slow
def test_a_cluster_gets_a_cells_helpers_and_files(user, cluster):
    user.write("lab/__init__.py", "from .tools import MARGIN")
    user.write("lab/tools.py", "MARGIN = 1")
    user.write("data/gain.txt", "3")
    user.write("data/height.txt", "5")
    names = cell(ECHO + "import lab\nlab.MARGIN = 2\n")
    cell(
        echoes("mine", "lab.MARGIN * np.loadtxt('data/gain.txt')", ", files='data/gain.txt'"), names
    )
    family = "@family('read', Echo, files='data/height.txt')\ndef read(rng):\n"
    cell(family + "    return Echo(a=[np.loadtxt('data/height.txt')])", names)
    suite = SUITE | {"family": "read"}
    assert values(bs.run(suite, "mine", out="out", scheduler=cluster)) == {"mine": 30}
    bs.run(suite, "mine", out="out")  # the same fingerprints here as there
    assert len(user.records()) == 2


@pytest.mark.slow
def test_a_file_that_a_solver_opens_unannounced_makes_its_records_stale(user, capfd):
    user.write("gain.txt", "2")
    cell(ECHO + echoes("reads", "np.loadtxt('gain.txt')") + echoes("other", "9"))
    bs.run(SUITE | {"seeds": 3}, ["reads", "other"], out="out")
    user.write("gain.txt", "3")
    with pytest.warns(UserWarning, match="solver has changed since: 3 records of reads"):
        assert values(bs.run(SUITE | {"seeds": 3}, "other", out="out")) == {"other": 9}
    assert "reads now gives 3 on ones/v1/" in capfd.readouterr().err
    assert bs.run(SUITE | {"seeds": 3}, "reads", out="out")["objective"].sum() == 3 * (3 + 9)
    bs.run(SUITE | {"seeds": 3}, ["reads", "other"], out="out")
    assert len(user.records()) == 9
    assert bs.verify("out") == []


@pytest.mark.slow
@pytest.mark.parametrize("reader", ["family", "declaring family", "problem"])
def test_so_does_a_file_that_a_family_or_a_problem_opens(user, capfd, reader):
    user.write("gain.txt", "2")
    old, new = {"problem": ("sum())", "sum() * GAIN)")}.get(reader, ("[height]", "[GAIN]"))
    text = ECHO.replace(old, new).replace("GAIN", "np.loadtxt('gain.txt')")
    if reader == "declaring family":
        text = text.replace('"ones", Echo', '"ones", Echo, files="gain.txt"')
    cell(text + echoes("mine", "1"))
    bs.run(SUITE, "mine", out="out")
    user.write("gain.txt", "3")
    faults = bs.verify("out")
    assert faults and not any("NumPy" in fault for fault in faults)
    for _ in range(2):
        assert bs.run(SUITE, "mine", out="out")["objective"].tolist() == [3, 3]
    assert ("All its records are stale" in capfd.readouterr().err) == (reader != "declaring family")
    assert len(user.records()) == 4
    assert bs.verify("out") == []


def test_a_slow_or_unrepeatable_solver_is_trusted_with_a_note(user, capfd, monkeypatch):
    monkeypatch.setattr(rechecking, "QUICK", 0.25)
    cell(ECHO + echoes("slow", "time.sleep(0.3) or 1") + echoes("wild", "np.random.rand()"))
    for _ in range(2):
        bs.run(SUITE | {"seeds": 1}, ["slow", "wild"], out="out")
    said = capfd.readouterr().err
    assert "records of slow are used without repeating one, as it takes too long" in said
    assert "records of wild are used without repeating one, as it is not repeatable" in said
    assert len(user.records()) == 2


IDENTITY = """
import inspect, scipy.sparse, scipy.stats
from functools import cached_property
from benchsuite.plugins.content import Walk

class Labelled(RisRate):
    name = "labelled"
    gain: float = 2.0
    def objective(self, answer):
        return self.gain

class Model:
    @cached_property
    def size(self):
        return len(SPARSE.data)

SPARSE = scipy.sparse.csr_matrix(([1.0, 2.0], ([0, 1], [1, 0])))
FROZEN, MODEL, WORDS = scipy.stats.norm(0, 2), Model(), {w: 1 for w in {"a", "b", "c"}}

@solver("uses", Echo)
def uses(problem: Echo, ctx, *, steps: Count = 1):
    gain = scipy.stats.norm.cdf(0) + FROZEN.cdf(0) + MODEL.size + abs(SPARSE + SPARSE).max()
    return Answer(x=problem.a * gain * ("a" in {"a", "b"}) * len(WORDS) * norm.cdf(0))

norm = scipy.stats.norm
print(Walk().digest([Echo, Labelled, ones, uses]))
assert solve(Echo([1]), uses).status == "ok"
for kind in (Echo, Labelled, Model):
    inspect.get_annotations(kind), kind.__annotations__
np.random.rand(), SPARSE.sum_duplicates(), SPARSE.has_sorted_indices
print(Walk().digest([Echo, Labelled, ones, uses]))
"""


@pytest.mark.slow
def test_a_cells_identity_holds_across_restarts_and_after_a_solve():
    def digests(seed):
        command, env = [sys.executable, "-c", ECHO + IDENTITY], {"PYTHONHASHSEED": str(seed)}
        return subprocess.check_output(command, env=os.environ | env, text=True).split()

    with ThreadPoolExecutor(2) as pool:
        found = [digest for pair in pool.map(digests, range(10)) for digest in pair]
    assert (len(found), len(set(found))) == (20, 1)


def test_a_solver_that_was_not_run_again_is_left_out_until_it_is_current(user):
    names = cell(ECHO + "GAIN = 1\n" + echoes("a", "GAIN") + echoes("b", "GAIN") + echoes("c", "1"))
    bs.run(SUITE, ["a", "b", "c"], out="out")
    names["GAIN"] = 4
    with pytest.warns(UserWarning, match="2 records of b"):
        assert values(bs.run(SUITE, "a", out="out")) == {"a": 4, "c": 1}
    with pytest.warns(UserWarning, match="2 records of b"):
        assert values(bs.load_results("out")) == {"a": 4, "c": 1}
    names["GAIN"] = 1
    assert values(bs.run(SUITE, "a", out="out")) == {"a": 1, "b": 1, "c": 1}


def test_a_vector_of_equal_entries_is_a_parameter_and_others_are_said_to_be_pooled(capfd):
    table = bs.run([bs.MinPower(Hd=np.eye(2), sinr=s) for s in (1, 100)], "power-zf")
    assert "pooled" not in capfd.readouterr().err
    line = bs.plot(table, "sinr").lines[0]
    pyplot.close("all")
    assert line.get_xydata() == pytest.approx(10 * np.log10([[1, 2e3], [100, 2e5]]))
    bs.run([bs.MinPower(Hd=np.eye(2), sinr=[1, s]) for s in (2, 3)], "power-zf")
    assert "differ in sinr are pooled" in capfd.readouterr().err


@pytest.mark.slow
def test_studies_get_their_own_folders_and_a_report_shows_its_tables_rows():
    def reported(table):
        summary = pd.read_csv(bs.write_report(table).with_name("summary.csv"))
        return summary.query("group != 'all instances'")["objective"].tolist()

    names = cell(ECHO + "GAIN = 1\n" + echoes("mine", "GAIN"))
    lists = [[2], [300], [2, 4]]
    first, second, longer = (bs.run([names["Echo"]([a]) for a in own], "mine") for own in lists)
    assert first["folder"][0] == longer["folder"][0] != second["folder"][0]
    low, high = (bs.run(SUITE | {"height": height}, "mine") for height in (5, 6))
    assert low["folder"][0] != high["folder"][0]

    names["GAIN"] = 10
    bs.run(SUITE | {"height": 7}, "mine", out=low["folder"][0])
    bs.run(SUITE | {"height": 5}, "mine", out=low["folder"][0])
    assert reported(pd.concat([first, low])) == [2, 5]
    with pytest.raises(bs.InputError, match="is not one that"):
        bs.write_report(low.assign(objective=0.0))


@pytest.mark.slow
def test_plot_names_a_solver_that_it_leaves_out_and_minds_the_users_names():
    text = ECHO.replace("height", "y").replace("        pass\n", "        pass\n" + METRICS)
    names = cell(text + echoes("a", "3") + echoes("b", "1"))
    swept = bs.run(SUITE | {"y": [1, 2]}, "a")
    both = pd.concat([swept, bs.run([names["Echo"]([1])], "b")])
    with pytest.warns(UserWarning, match="Left out, as they have no runs.*: b"):
        assert bs.plot(both, "y").lines[0].get_xydata().tolist() == [[1, 3], [2, 6]]
    for name in ("has_solution", "best", "folder", "sense"):
        assert bs.plot(swept, "y", name).lines[0].get_ydata().tolist() == [0.5, 0.5]
    assert bs.plot(swept, "y", best=True).lines[1].get_ydata().tolist() == [3, 6]
    pyplot.close("all")
    assert bs.write_report(swept).exists()


METRICS = """    def metrics(self, answer):
        return dict.fromkeys(["has_solution", "best", "folder", "sense", "key"], 0.5)
"""


@pytest.mark.parametrize(
    ("problem", "family", "sizes"),
    [
        ("mimo-rate", "rayleigh", {"K": 1024, "R": 4, "N": 4096 + 1}),
        ("mimo-rate", "rayleigh", {"K": 1024, "R": 64, "N": 4096}),
        ("mimo-rate", "link", {"M": 65536, "N": 4096}),
        ("ris-rate", "standard", {"M": 65536, "K": 1024}),
        ("min-power", "rayleigh", {"M": 65536, "N": 4096}),
    ],
)
def test_a_family_past_the_size_limits_is_refused_before_anything_runs(problem, family, sizes):
    with pytest.raises(bs.InputError, match=r"limit|less than"):
        bs.run({"problem": problem, "family": family, "solvers": [], **sizes})
    assert not Path("runs").exists()


DECLARED = """
import numpy as np
from benchsuite import *

class Mine(RisRate):
    name = "mine"
    share: float = argument(default=0.5, label="Share")
    floor: float = argument()
    def objective(self, answer: Answer):
        return self.share
"""


def hash_of_class(text):
    return Walk().digest(cell(text)["Mine"])


def test_a_cells_hash_leaves_out_what_the_suite_adds_to_its_class(monkeypatch):
    before = hash_of_class(DECLARED)
    monkeypatch.setattr(bs.RisRate, "axis_labels", bs.RisRate.axis_labels | {"x": "New"})
    noise = replace(bs.RisRate._declarations["noise"], label="Noise")
    monkeypatch.setitem(bs.RisRate._declarations, "noise", noise)
    monkeypatch.setattr(bs.Answer, "__module__", "benchsuite")
    monkeypatch.setattr(bs.RisRate, "__module__", "benchsuite")
    assert hash_of_class(DECLARED) == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("default=0.5", "default=0.6"),
        ("argument()", "argument(dtype=int)"),
        ("floor: float", "floor: Count"),
        ("(RisRate)", "(MimoRate)"),
        ("return self.share\n", "return self.share\nMine.share = 0.6"),
        ("return self.share\n", "return self.share\nMine.bound = RisRate.bound"),
    ],
)
@pytest.mark.parametrize("later", ["", "\nMine.floor = 1.0"])
def test_a_cells_hash_follows_all_that_the_user_sets(old, new, later):
    assert hash_of_class(DECLARED.replace(old, new) + later) != hash_of_class(DECLARED + later)
