"""`run` and its companions, on what a program defines by itself."""

import threading
import tomllib
from dataclasses import replace
from functools import partial
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

import benchsuite as bs
from benchsuite.contract.registry import DEFINED
from benchsuite.plugins.content import Walk

ROOT = Path(__file__).parents[2]
CELLS = """
import time
from functools import cached_property, lru_cache
import numpy as np
from benchsuite import *

class Nearest(Problem):
    name = "nearest"
    sense = -1
    axes = {"a": ("D",)}
    answer_axes = {"x": ("D",)}
    axis_labels = {"objective": "Error power (W)"}
    decibel_units = {"objective": "dBm"}

    @cached_property
    def target(self):
        return self.a
    def check(self, answer):
        pass
    def objective(self, answer):
        return float(np.sum(abs(answer.x - self.target) ** 2))

@family("level", Nearest, axis_labels={"height": "Height (m)"})
def level(rng, *, height=1.0):
    return Nearest(a=np.full(2, height))

SHARE = 0.5

@lru_cache
def helper():
    return SHARE

@solver("part", Nearest)
def part(problem, ctx):
    return Answer(x=helper() * problem.a)

@solver("zero", Nearest)
def zero(problem, ctx, *, sleep=0.0):
    time.sleep(sleep)
    return Answer(x=0 * problem.a)
"""


def cells(text=CELLS):
    names = {"__name__": "__main__"}
    exec(compile(text, "<cell>", "exec"), names)
    return names


pytestmark = pytest.mark.usefixtures("notebook")


@pytest.mark.slow
def test_cells_run_in_workers_resume_and_go_stale(user):
    def run(names):
        suite = {"problem": names["Nearest"], "family": names["level"], "height": np.arange(1, 3)}
        suite["labels"] = {names["part"]: "Half_way"}
        solvers = [names["part"], names["zero"], partial(names["zero"], sleep=9)]
        return bs.run(suite, solvers, out="out", jobs=2, timeout=0.5)

    table = run(cells()).set_index(["solver", "height"]).sort_index()
    assert table.loc["part", "objective"].tolist() == [0.5, 2]
    assert set(table.loc["zero[sleep=9]", "status"]) == {"timeout"}
    run(cells("# moved down\n" + CELLS))
    assert len(user.records()) == 6
    table = run(cells(CELLS.replace("SHARE = 0.5", "SHARE = 0.75")))
    assert [record["solver"] for record in user.records()[6:]] == ["part"] * 2
    assert sorted(table.query("solver == 'part'")["objective"]) == [0.125, 0.5]
    assert bs.verify("out") == []
    assert r"Half\_way" in bs.write_report("out").with_name("tables.tex").read_text()
    for path in Path("out").glob("*.*"):
        assert not any(word in path.read_bytes() for word in (b"SHARE", b"_make_function")), path

    # Without the cells, the folder still knows its axes.
    drawn = user("plot", "out", "--x", "height", "--out", "figure.svg")
    assert "Not verified" in drawn.stderr
    assert all(t in Path("figure.svg").read_text() for t in ("Error power (dBm)", "Height (m)"))
    numbers = pd.read_csv("figure.csv").query("solver == 'zero'")
    assert numbers["mean"].tolist() == pytest.approx(10 * np.log10([2e3, 8e3]))
    cells(CELLS.replace("** 2", "** 4"))
    assert "has been edited since" in bs.verify("out")[0]


@pytest.mark.parametrize(
    "text",
    [
        "A = np.arange(3) + {}\ndef f(): return A",
        "def g(n): return g(n - 1) if n else {}\ndef f(): return [g(k) for k in range(2)]",
        "class B:\n    @staticmethod\n    def v(): return {}\nb = B()\ndef f(): return b.v()",
        "def make(c): return lambda: c\nf = make({{'a', {}}})",
        "import numba\n@numba.njit\ndef g(): return {}\ndef f(): return g()",
        "from scipy.sparse import csr_array\nS = csr_array([[{}]])\ndef f(*, s=S): return s",
        "from dataclasses import dataclass\n@dataclass\nclass B:\n    v: int = {}\nf = lambda: B",
        "def g(): return g.scale\ng.scale = {}\ndef f(): return g()",
        "class W:\n    def __init__(self, g): self.__wrapped__, self.v = g, {}\nf = W(len)",
        "from functools import *\nf = update_wrapper(partial(round, ndigits={}), round)",
    ],
)
def test_the_hash_follows_whatever_a_function_refers_to(text):
    one, same, other = (
        Walk().digest(cells("import numpy as np\n" + text.format(n))["f"]) for n in (1, 1, 2)
    )
    assert one == same != other


def test_a_list_of_problems_is_swept_stored_and_run_again_by_one_command(user, rng):
    draws = [bs.RisRate(Hr=rng.normal(size=(1, 3)), G=rng.normal(size=(3, 1))) for _ in range(2)]
    problems = [replace(draw, power=power) for power in (1, 4) for draw in draws]
    table = bs.run(problems, "ris-joint")
    exact = [np.log2(1 + p.power * (abs(p.Hr) @ abs(p.G)).item() ** 2) for p in problems]
    assert table["objective"].tolist() == pytest.approx(exact)
    line = bs.plot(table, "power").lines[0]
    assert line.get_ydata() == pytest.approx(np.reshape(exact, (2, 2)).mean(axis=1))
    user("run", table.attrs["folder"], "--out", "again")
    assert bs.load_results("again")["objective"].tolist() == table["objective"].tolist()
    assert bs.verify("again") == []


def test_a_folder_holds_its_suite_and_spares_a_users_file(user):
    user.write("inner.toml", user.suite(extra="repeats = 0").read_text())
    user.write("s.toml", 'include = "inner.toml"\nlabels = { rga = "A \\"b\\"" }')
    for name in ("rga", "power"):
        first = bs.run("s.toml", name, out="out")
    held = tomllib.loads(Path("out/suite.toml").read_text())
    entry = {"problem": "unit-modulus", "family": "wishart", "seeds": 2, "repeats": 0}
    assert held["instances"] == [entry | {"set": {"M": 6}, "solvers": ["rga", "power"]}]
    assert held["labels"] == {"rga": 'A "b"'}
    own = user.write("copy/suite.toml", "# mine")
    assert bs.run("out", out="copy")["objective"].tolist() == first["objective"].tolist()
    assert own.read_text() == "# mine"


def test_wrong_arguments_are_input_errors():
    names = cells()
    old, problem = names["part"], names["Nearest"](a=[1.0])
    lock = threading.Lock()

    @bs.solver("locked", names["Nearest"])
    def locked(problem, ctx):
        return lock

    class Nameless(bs.UnitModulus):
        pass

    bs.solver("part", names["Nearest"])(lambda problem, ctx: None)
    for call, cause in (
        (lambda: bs.run(3), "a suite is a name"),
        (lambda: bs.run([]), "empty"),
        (lambda: bs.run([np.eye(2)], "rga"), "item 0 .* ndarray"),
        (lambda: bs.run([Nameless(np.eye(2))], "rga"), "name .* of its own"),
        (lambda: bs.run([problem]), "no solver is named"),
        (lambda: bs.run([problem], [len]), "len is neither"),
        (lambda: bs.run([problem], old), "defined again"),
        (lambda: bs.run([problem], locked), "'locked' .* cannot be sent"),
        (lambda: bs.run({"problem": "nearest", "family": "level", "hight": 1}), "'height'"),
        (lambda: bs.run("quick", jobs=0), "jobs"),
        (lambda: bs.run("quick", timeout=np.nan), "timeout"),
        (lambda: bs.run("quick", out=3), "out must be a path"),
        (lambda: bs.verify("nowhere"), "not a result folder"),
        (lambda: bs.write_report("nowhere", target=0), "target"),
        (lambda: bs.score(problem, np.ones(1)), "must be an Answer"),
        (lambda: bs.solve(problem, 3), "3 is neither"),
        (lambda: bs.solve(problem, "zero", start={"x": [1, 2]}), "start is not feasible"),
        (lambda: bs.solve(problem, "zero", start={"y": [1]}), "unknown field"),
    ):
        with pytest.raises(bs.InputError, match=cause):
            call()
    assert not Path("runs").exists()


def test_a_cell_declares_files_in_the_working_folder():
    Path("table.txt").write_text("1")
    text = "from benchsuite import *\nsolver('a', RisRate, files='table.txt')(print)"
    exec(compile(text, "/ipykernel_1/2.py", "exec"), {})
    assert DEFINED[-1].files == (Path.cwd() / "table.txt",)


def test_score_checks_and_bounds_without_a_time():
    problem = bs.UnitModulus(np.ones((3, 3)))
    result = bs.score(problem, {"theta": [1, 1, -1]})
    assert (result.objective, result.bound, result.time_s) == (1, pytest.approx(9), None)
    assert bs.score(problem, bs.Answer(theta=[1, 1, 2])).status == "infeasible"


@pytest.mark.parametrize(
    ("problem", "family", "spec"),
    [
        ("ris-rate", "rayleigh", "ris-joint[starts=1]"),
        ("ris-rate", "rayleigh", "ris-ao[max_rounds=1]"),
        ("sum-mi", "multi", "joint[candidates=1]"),
        ("unit-modulus", "wishart", "power"),
    ],
)
def test_a_warm_start_is_not_lost(problem, family, spec):
    for seed in range(3):
        instance = bs.generate(problem, family, seed, **({} if family == "wishart" else {"K": 12}))
        best = bs.score(instance, instance.reference(np.random.default_rng(0)))
        assert bs.solve(instance, spec, start=best.answer).objective >= best.objective * (1 - 1e-7)


def test_a_trace_is_numbered_whole_at_first_and_in_the_result():
    @bs.solver("counting", bs.UnitModulus)
    def counting(problem, ctx):
        ctx.record(theta=ctx.start.theta, iterations=0)
        for n in range(1, 2000):
            ctx.record(theta=[1, np.exp(1j * n)] if n != 7 else [0, 0])
        return ctx.start

    trace = bs.solve(bs.UnitModulus(np.ones((2, 2))), counting).trace
    assert trace[:499, 0].tolist() == [*range(7), *range(8, 500)]
    assert 1900 < trace[-1, 0] < 2000 and len(trace) < 550
    assert trace[1:, 2] == pytest.approx(2 + 2 * np.cos(trace[1:, 0]))
    assert (np.diff(trace[:, 1]) >= 0).all()


def test_results_and_problems_show_as_tables_of_text():
    page = bs.Result("error", message="<b>")._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert "100 × 4, complex" in bs.generate("ris-rate", "standard")._repr_html_()


@pytest.mark.slow
def test_the_example_notebook_draws_both_figures_in_a_kernel(tmp_path):
    book = nbformat.read(ROOT / "examples/paper-figures.ipynb", 4)
    code = [cell for cell in book.cells if cell.cell_type == "code"]
    assert sum(bool(line.strip()) for cell in code for line in cell.source.splitlines()) <= 25
    for cell in code:
        cell.source = cell.source.replace('"seeds": 10', '"seeds": 2')
    nbclient.NotebookClient(book, timeout=300).execute()
    assert all("image/png" in cell.outputs[-1].data for cell in code[-2:])
    rate, steps = pd.read_csv("rate.csv"), pd.read_csv("convergence.csv")
    ends = steps.groupby("label", sort=False)["mean"].last()
    assert ends.tolist() == pytest.approx(rate.query("power_dbm == 5")["mean"].tolist())
    assert len(ends) == 3
