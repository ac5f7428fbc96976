import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from benchsuite import load_results
from benchsuite.plugins.discovery import built_in
from benchsuite.records.packing import pack
from benchsuite.records.store import Store
from benchsuite.records.verify import Audit

PUBLISHED = sorted(
    path.parent for path in Path(__file__).parents[2].glob("results/*/records.jsonl")
)
SUITE = """
    seeds = 2
    instances = [
        {problem = "unit-modulus", family = "wishart", M = 6, solvers = ["rga"]},
        {problem = "wmmse-step", family = "tied-g", M = 4, solvers = ["dual"]},
        {problem = "sum-mi", family = "multi", M = 4, solvers = ["mmse"], precision = "single"},
    ]
"""


@pytest.fixture(scope="module")
def honest(module_user):
    module_user.write("s.toml", SUITE)
    module_user.run()
    assert "6 of 6 records checked, 0 differ" in module_user("verify", "out").stdout
    return module_user.folder / "out"


@pytest.fixture
def folder(honest, user):
    return shutil.copytree(honest, user.folder / "out")


def edit(path, row, change):
    lines = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    lines[row] |= change(lines[row])
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))


def faults(folder, every=1):
    with Store(folder, tolerant=True) as store:
        audit = Audit(store, built_in())
        list(audit.instances(every=every))
    return audit.faults


@pytest.mark.slow
@pytest.mark.parametrize("row", [1, 3, 5])
def test_an_edited_objective_is_named(user, folder, row):
    edit(folder / "records.jsonl", row, lambda line: {"objective": line["objective"] * (1 + 1e-7)})
    record = user.records()[row]
    assert (
        f"{record['instance']} {record['solver']}: objective"
        in user("verify", "out", code=1).stdout
    )


@pytest.mark.parametrize(
    ("file", "row", "change", "cause"),
    [
        (
            "records",
            0,
            lambda line: {"bound": 2 * line["objective"], "gap": 0.5},
            "bound is stored as",
        ),
        ("records", 4, lambda line: {"bound": 20}, "bound is stored as"),
        ("records", 0, lambda line: {"gap": 0.5}, "gap is stored as"),
        (
            "records",
            0,
            lambda line: {"objective": "high"},
            "line 1 is damaged (objective cannot be",
        ),
        ("records", 0, lambda line: {"metrics": []}, "metrics cannot be"),
        ("records", 0, lambda line: {"time_s": -1}, "not positive"),
        ("records", 0, lambda line: {"time_s": None}, "has no time"),
        ("records", 0, lambda line: {"time_s": float("nan")}, "time_s cannot be NaN"),
        ("records", 0, lambda line: {"digest": "0123"}, "that of no stored instance"),
        ("records", 4, lambda line: {"bound": None, "gap": None}, "bound is stored as"),
        ("instances", 0, lambda line: {"digest": "0123"}, "have been changed"),
        ("instances", 0, lambda line: {"sizes": {"M": 600}}, "its sizes"),
        ("instances", 0, lambda line: {"sense": -1}, "its sense"),
        ("instances", 4, lambda line: {"bound": None}, "its bound"),
        ("references", 0, lambda line: {"objective": 1.0}, "reference: objective"),
        ("references", 0, lambda line: {"bound": line["objective"]}, "reference: bound"),
        ("plans", 1, lambda line: {"entries": []}, "changed the plan"),
        ("records", 0, lambda line: {"status": "skipped"}, "has an answer"),
        ("records", 4, lambda line: {"metrics": line["metrics"] | {"sum_nmse": 0}}, "sum_nmse"),
        ("records", 0, lambda line: {"arrays": [1, 50]}, "damaged"),
        ("instances", 2, lambda line: {"bound": line["bound"] + 0.01}, "its bound"),
        ("instances", 0, lambda line: {"checksum": 0}, "checksum"),
        ("instances", 0, lambda line: {"seed": 9}, "have been changed"),
    ],
)
def test_other_edits_are_caught(folder, file, row, change, cause):
    edit(folder / f"{file}.jsonl", row, change)
    assert any(cause in fault for fault in faults(folder))


@pytest.mark.parametrize(
    ("factor", "cause"), [(1j, "objective is stored as"), (2, "is infeasible")]
)
def test_an_edited_answer_is_caught(folder, factor, cause):
    with Store(folder, write=True) as store:
        record = next(iter(store.records))
        theta = store.arrays_at(record.arrays)["theta"] * [factor, 1, 1, 1, 1, 1]
        store.add(store.records, record, pack({"theta": theta}))
    assert [cause in fault for fault in faults(folder)] == [True]


@pytest.mark.parametrize("name", ["records", "instances", "references", "provenance", "plans"])
@pytest.mark.parametrize("kept", [slice(0), slice(1, None), slice(-1)])
def test_whatever_is_deleted_from_a_finished_run_is_missed(folder, name, kept):
    path = folder / f"{name}.jsonl"
    lines = path.read_text("utf-8").splitlines(keepends=True)[kept]
    path.write_text("".join(lines))
    one_of_two_copies = name == "plans" and lines
    assert bool(faults(folder)) != bool(one_of_two_copies)


def test_an_unfinished_run_is_no_failure_and_a_resumed_one_is_whole(user, folder):
    for name, count in (("plans", 1), ("records", 4)):
        path = folder / f"{name}.jsonl"
        path.write_text("".join(path.read_text("utf-8").splitlines(keepends=True)[:count]))
    assert "unfinished: 2 runs of mmse to go" in user("verify", "out").stdout
    user.write("s.toml", SUITE)
    user.run()
    assert "unfinished" not in user("verify", "out").stdout


def test_a_deleted_record_is_made_good_by_running_again(user, folder):
    path = folder / "records.jsonl"
    path.write_text("".join(path.read_text("utf-8").splitlines(keepends=True)[1:]))
    assert "rga: its record is missing" in user("verify", "out", code=1).stdout
    user.write("s.toml", SUITE)
    user.run()
    user("verify", "out")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "verified", "other"),
    [
        (lambda f: (f / "arrays.bin").unlink(), 0, "2 not verified"),
        (lambda f: edit(f / "records.jsonl", 0, lambda _: {"objective": 1e9}), 1, "1 wrong"),
        (lambda f: edit(f / "records.jsonl", 0, lambda _: {"metrics": 3}), 1, ""),
    ],
)
def test_report_checks_what_it_calls_verified(user, folder, spoil, verified, other):
    spoil(folder)
    assert "fail their check" in user("report", "out", "--only", "wishart", code=1).stdout
    row = user.summary().astype({"other": object}).fillna({"other": ""}).iloc[0]
    assert (row["verified"], row["other"]) == (verified, other)
    assert "fail their check" in (folder / "report/index.html").read_text("utf-8")


def test_answers_from_elsewhere_join_the_tables_as_self_reported(user):
    user.suite(seeds=3)
    user.run("power")
    user("export", "s.toml", "--out", "instances", "--format", "mat")
    (user.folder / "answers").mkdir()
    first, second, _ = sorted((user.folder / "instances").iterdir())
    savemat(
        user.folder / "answers" / first.name,
        {"theta": np.ones((6, 1)), "time_s": 1e-9, "objective": 1e9},
    )
    savemat(user.folder / "answers" / second.name, {"theta": 2 * np.ones(6)})
    assert (
        "measured records"
        in user("score", "s.toml", "answers", "--name", "power", "--out", "out", code=2).stderr
    )
    for _ in range(2):
        user("score", "s.toml", "answers", "--name", "CVX", "--out", "out", code=1)
    table = load_results(user.folder / "out").query("self_reported")
    assert len(user.records()) == 6
    assert table["status"].tolist() == ["ok", "infeasible", "error"]
    assert table["objective"].iloc[0] == pytest.approx(loadmat(first)["C"].sum().real)
    user("verify", "out")
    user("report", "out")
    assert "CVX †" in (user.folder / "out/report/report.md").read_text("utf-8")


@pytest.mark.parametrize("published", PUBLISHED, ids=lambda path: path.name)
def test_a_sample_of_the_published_results_verifies(published):
    assert faults(published, every=17) == []


def test_a_published_folder_verifies_after_a_checkout_with_windows_line_ends(user):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    source = user.folder / "source"
    published = next(path for path in PUBLISHED if path.name == "wmmse-step")
    shutil.copytree(published, source / "results")
    shutil.copy(published.parents[1] / ".gitattributes", source)
    git = ["git", "-c", "core.autocrlf=true", "-C", source]
    for words in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=../copy/"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    copy = user.folder / "copy/results"
    for path in filter(Path.is_file, published.rglob("*")):
        assert (copy / path.relative_to(published)).read_bytes() == path.read_bytes()
    for path in copy.glob("*.jsonl"):  # as in a repository without our attributes
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert faults(copy, every=17) == []
