"""Gaps that do not depend on the company, and proofs in a folder."""

import subprocess
import sys
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchsuite import SumMI, generate, load_results, package_data, solve
from benchsuite.plugins.discovery import built_in
from benchsuite.records import best_known
from benchsuite.suites import suite

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_a_weak_solver_alone_is_measured_against_the_reference_and_the_bound(user):
    H = generate("sum-mi", "point", 77).H
    np.save(user.folder / "H.npy", H)
    ran = user("solve", "sum-mi", "H.npy", "-s", "mmse-rp", "--set", "max_users=5", "--out", "out")
    assert "gap to best, %" in ran.stdout
    best = solve(SumMI(H, max_users=5), "exhaustive").objective
    row = load_results(user.folder / "out").iloc[0]
    assert row["gap_to_best"] == pytest.approx(1 - row["objective"] / best, abs=2e-3)
    assert 0.1 < row["gap_to_best"] < row["gap"]
    assert f"{100 * row['gap_to_best']:.3g} % from the best known" in user("report", "out").stdout


@pytest.mark.slow
def test_a_proof_is_stored_used_and_checked(user):
    user.suite(
        seeds=[1, 2], M=24, extra='[[instances]]\nproblem = "sum-mi"\nfamily = "point"\nM = 4'
    )
    user.run("power", "mmse")
    ran = user("prove", "out", "--jobs", 2)
    assert "2/2" in ran.stdout
    assert "sum-mi, 1 instance: there is no proof method" in ran.stderr
    assert "proved to 1e-4 on 2 of 2 instances" in user("report", "out").stdout
    references = user.records(name="references")
    user("prove", "out")
    user.run("power", "mmse")
    assert user.records(name="references") == references
    proof = references[-1]
    user.edit("out/references.jsonl", repr(proof["bound"]), repr(proof["objective"]))
    assert "proof: bound is stored as" in user("verify", "out", code=1).stdout


@pytest.mark.slow
def test_ctrl_c_keeps_a_bound_that_holds(user):
    user.suite(seeds=1, M=48)
    user.run("coordinate[restarts=50]")
    user("prove", "out", "--seconds", 0.3)
    process = user.start("prove", "out", "--seconds", 600, "--tol", 1e-9, interruptible=True)
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(30 if sys.platform == "win32" else 8)
    user.interrupt(process)
    assert "are stored" in process.communicate(timeout=60)[1]
    record = user.records()[0]
    _, first, second = user.records(name="references")
    assert record["objective"] < second["bound"] < first["bound"] < record["bound"]
    user("verify", "out")


def test_the_package_has_every_instance_of_the_standard_suites():
    for name in package_data.standard_suites():
        for batch in suite.load(suite.locate(name), built_in()):
            for one in batch.source.instances():
                assert one.key in best_known.published()


@pytest.mark.slow
def test_the_packages_values_are_those_of_the_published_answers():
    command = [sys.executable, "scripts/best_known.py"]
    derived = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    found, shipped = pd.read_csv(StringIO(derived)), pd.read_csv(package_data.BEST_KNOWN)
    pd.testing.assert_frame_equal(found, shipped, rtol=1e-9, atol=0)


def test_a_solver_that_beats_a_published_value_is_told_so(user):
    lower = "import benchsuite.records.best_known as b, dataclasses\nknown = b.published()\n"
    lower += "for key in known:\n    known[key] = dataclasses.replace(known[key], objective=1.0)\n"
    path = user.adapter("mine", "return ctx.start")
    user.suite(M=16)
    assert "beats" not in user.run("mine").stderr
    path.write_text(path.read_text("utf-8") + lower)
    assert "mine beats the project's best known value on 2 instances" in user.run("mine").stderr


@pytest.mark.parametrize(("file", "key"), [("records", "objective"), ("instances", "bound")])
def test_prove_believes_no_stored_number(user, file, key):
    user.write("s.toml", 'problem = "ris-rate"\n[[instances]]\nfamily = "rayleigh"\nM = 4')
    user.run("ris-joint")
    (record,) = user.records()
    other = record["bound" if key == "objective" else "objective"]
    user.edit(f"out/{file}.jsonl", repr(record[key]), repr(other))
    ran = user("prove", "out", code=1)
    assert "0/1" in ran.stdout
    assert "fails its check" in ran.stderr
