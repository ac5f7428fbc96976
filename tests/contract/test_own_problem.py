"""Users' own problems and families, as the guides show them."""

import json
import re
import shutil
from itertools import product
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from scipy.io import savemat

from benchsuite import Answer, Infeasible, InputError, generate, load_results, prove, solve


def examples(guide, language):
    page = (Path(__file__).parents[2] / "docs/guides" / guide).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


BIT_PHASES = Path(__file__).with_name("bit_phases.py.txt").read_text(encoding="utf-8")
DECLARED = examples("problem.md", "python")
SWITCHED, POWER_CONTROL = (
    (Path(__file__).parents[2] / "examples" / name).read_text(encoding="utf-8")
    for name in ("switched.py", "power_control.py")
)
(RICIAN,) = examples("channels.md", "python")
_, RICIAN_SUITE = examples("channels.md", "toml")
TOY = "solvers/my_toy.py"


@pytest.fixture(scope="module")
def bit_phases(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "bits.py"
    path.write_text(BIT_PHASES)
    names = {"__name__": "example"}
    exec(compile(BIT_PHASES, path, "exec"), names)
    return names["BitPhases"]


@pytest.fixture(scope="module")
def toy_run(module_user):
    module_user("new-problem", "my-toy")
    module_user("run", "problems/my-toy.toml", "--out", "out")
    return module_user.folder


@pytest.fixture
def owner(toy_run, user):
    shutil.copytree(toy_run, user.folder, dirs_exist_ok=True)
    return user


@pytest.mark.parametrize(("M", "bits"), [(10, 1), (6, 2), (4, 3)])
def test_rounding_against_brute_force(bit_phases, M, bits):
    grid = np.array(list(product(np.exp(2j * np.pi * np.arange(2**bits) / 2**bits), repeat=M)))
    shares = []
    for seed in range(8):
        problem = generate("bit-phases", "wishart", seed, M=M, bits=bits)
        optimum = np.einsum("si,ij,sj->s", grid.conj(), problem.C, grid).real.max()
        result = solve(problem, "rounding")
        assert result.objective <= optimum * (1 + 1e-12)
        assert optimum <= result.bound
        shares.append(result.objective / optimum)
    assert np.mean(shares) > 0.93
    assert max(shares) == pytest.approx(1)


def test_the_pages_example_against_its_closed_form(user):
    user.write("solvers/switched.py", SWITCHED)
    np.save(user.folder / "F.npy", [[1], [-4], [2j], [3]])
    user("solve", "switched", "F.npy", "--set", "active=2", "-s", "thinning", "--out", "out")
    (record,) = user.records()
    assert [record["objective"], record["bound"]] == pytest.approx([49, 100])
    user("check", "thinning")


def test_one_bit_is_max_cut(bit_phases):
    ring = np.roll(np.eye(5), 1, axis=0)
    problem = bit_phases((2 * np.eye(5) - ring - ring.T) / 4, bits=1)
    result = solve(problem, "rounding")
    assert [result.objective, result.bound] == pytest.approx([4, 5 * np.cos(np.pi / 10) ** 2])
    with pytest.raises(Infeasible, match="off the grid"):
        problem.accept(Answer(theta=np.full(5, 1j)))
    assert "no proof method" in prove(problem).message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"C": np.ones((2, 3))}, "M × M with M = 2"),
        ({"C": np.eye(2), "bits": 1.5}, "whole number"),
        ({"bits": 1}, "also needs C"),
        ({"C": np.eye(2), "bit": 1}, "did you mean 'bits'"),
    ],
)
def test_the_constructor_checks_its_arguments(bit_phases, arguments, cause):
    with pytest.raises(InputError, match=cause):
        bit_phases(**arguments)


@pytest.mark.slow
def test_a_family_gives_the_built_in_solvers_a_channel_model(user):
    user.write("solvers/rician.py", RICIAN)
    user.write("s.toml", RICIAN_SUITE)
    user.run(flags=["--jobs", 2])
    assert [record["status"] for record in user.records()] == ["ok"] * 30
    user("report", "out")
    assert list(user.summary()["label"].unique()[1:]) == [
        f"rician[K=4,N=8,factor={factor}]" for factor in (0, 3, 10)
    ]
    assert list(user.folder.glob("out/report/figures/*sweep-factor*.png"))


@pytest.mark.slow
def test_a_new_problem_gets_every_command(owner, rng):
    owner.forks = None  # each command must import what it needs
    assert "30 of 30 runs are verified" in owner("report", "out").stdout
    owner("verify", "out")
    assert "no proof method" in owner("prove", "out").stderr
    owner("new-solver", "second", "--problem", "my-toy")
    assert "failed" not in owner("check", "second").stdout
    owner("export", "problems/my-toy.toml", "--out", "instances", "--format", "mat")
    paths = sorted((owner.folder / "instances").iterdir())
    ran = owner("solve", "my-toy", paths[0], "-s", "my-toy-ascent", "--json", "--save", "w.npz")
    assert json.loads(ran.stdout)["objective"] == owner.records()[1]["objective"]
    (owner.folder / "answers").mkdir()
    for path in paths:
        savemat(owner.folder / "answers" / path.name, {"w": np.load(owner.folder / "w.npz")["w"]})
    owner("score", "problems/my-toy.toml", "answers", "--name", "elsewhere", "--out", "out")
    owner("verify", "out")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [("/ np.sqrt(2)", "/ 2"), ("return np.min(np.abs", "return 0.5 * np.min(np.abs")],
)
def test_an_edited_family_or_objective_makes_records_stale(owner, old, new):
    owner.edit(TOY, old, new)
    assert "has been edited since" in owner("verify", "out", code=1).stdout
    ran = owner("run", "problems/my-toy.toml", "--out", "out", "-s", "my-toy-ascent")
    assert "15 records of my-toy-ascent[steps=10]" in ran.stderr
    with pytest.warns(UserWarning, match="has changed since"):
        table = load_results(owner.folder / "out")
    assert table["objective"].tolist() == pytest.approx(
        [r["objective"] / 2 for r in owner.records()[1:30:2]]
    )
    owner("verify", "out")


@pytest.mark.slow
def test_an_edited_solver_leaves_the_instances_alone(owner):
    owner.edit(TOY, "in ever smaller steps", "step by step")
    owner("run", "problems/my-toy.toml", "--out", "out", "-s", "my-toy-ascent")
    assert len(owner.records(name="instances")) == 15
    assert len(load_results(owner.folder / "out")) == 30


@pytest.mark.slow
def test_a_folder_without_its_problem_reports_as_not_verified_and_runs_nothing(owner):
    owner.edit(TOY, "import numpy as np", "import numpy as np\nopen('ran', 'w')")
    shutil.move(owner.folder / "solvers", owner.folder / "out")
    owner.folder /= "out"
    said = owner("report", ".").stdout
    assert "0 of 30 runs are verified" in said
    assert "the problem 'my-toy' is not installed" in said
    assert owner.summary(".")["objective"].notna().any()
    assert "not installed" in owner("verify", ".", code=1).stdout
    assert len(load_results(owner.folder)) == 30
    assert not (owner.folder / "ran").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("def objective", "def goal", "my_toy.py lacks the method objective(self, answer)"),
        ("sense = 1", "pass", "my_toy.py lacks sense"),
        ('name = "my-toy"', "", 'MyToy in my_toy.py lacks name = "..."'),
        ('{"w": ("N",)}', '{"w": ("L",)}', "my_toy.py gives w the axis 'L'"),
        ("(rng: np.random.Generator, *, K", "(*, K", "rng as its first argument (my_toy.py"),
        ("return MyToy(H=H)", "return H", "in my_toy.py returned ndarray, not MyToy"),
        ("return MyToy(H=H)", "return 1 / 0", "division by zero (my_toy.py, line"),
        ("self.power / self.N", "self.power", "my_toy.py: the start is not feasible"),
        ("return np.min(np.abs", "return np.sort(np.abs", "my_toy.py: the objective must be one"),
        ("return self.power * np.min", "return 0.01 * np.min", "beats the bound, so my_toy.py is"),
    ],
)
def test_a_mistake_in_a_definition_names_the_file(owner, old, new, cause):
    owner.edit(TOY, old, new)
    assert cause in owner("run", "problems/my-toy.toml", "--out", "new", code=(1, 2)).stderr


@pytest.mark.slow
@pytest.mark.parametrize("body", ["1 / 0", "__import__('os').abort()", "Answer(w=[9] * self.N)"])
def test_a_reference_that_fails_does_not_fail_the_run(owner, body):
    owner.edit(
        TOY,
        "    def bound(",
        f"    def reference(self, rng):\n        return {body}\n\n    def bound(",
    )
    owner.edit("problems/my-toy.toml", "seeds = 5", "seeds = 1")
    assert "best here" in owner("run", "problems/my-toy.toml", "--out", "new").stdout
    assert [line["objective"] for line in owner.records("new", "references")] == [None] * 3
    owner("verify", "new")


@pytest.mark.slow
def test_the_guides_variants_run_in_a_notebook_and_draw_their_figures(user):
    cells = [
        nbformat.v4.new_code_cell(text.replace('"seeds": 5', '"seeds": 1')) for text in DECLARED
    ]
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(notebook, resources={"metadata": {"path": user.folder}}).execute()
    assert float(notebook.cells[-1].outputs[0]["text"]) == pytest.approx(1, rel=1e-5)
    drawn = [pd.read_csv(user.folder / f"{name}.csv") for name in ("fair", "star")]
    assert [len(numbers) for numbers in drawn] == [12, 6]
    records = "".join(path.read_text() for path in user.folder.glob("runs/*/records.jsonl"))
    statuses = re.findall(r'"solver":"general[^"]*","status":"(\w+)"', records)
    assert statuses == ["ok"] * 11
