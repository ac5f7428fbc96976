"""After a file of a result folder is cut short, a run redoes what was lost and keeps the rest."""

import os
import shutil

import pytest

import benchsuite as bs


def cut(path, share):
    os.truncate(path, int(share * path.stat().st_size))


@pytest.fixture(scope="module")
def whole(module_user):
    module_user.suite(seeds=6, M=4, extra="repeats = 0")
    module_user.run("power")
    module_user.run("power", "rga")
    return module_user


@pytest.mark.parametrize(
    "share", [0.4, *(pytest.param(s, marks=pytest.mark.slow) for s in (0, 0.95))]
)
@pytest.mark.parametrize(
    "name",
    ["arrays.bin", "provenance.jsonl", "plans.jsonl", "instances.jsonl", "references.jsonl"],
)
def test_a_run_mends_the_folder(whole, user, name, share):
    shutil.copytree(whole.folder, user.folder, dirs_exist_ok=True)
    cut(user.folder / "out" / name, share)
    before = user.records()
    size = (user.folder / "out/arrays.bin").stat().st_size
    said = user.run("power", "rga").stderr
    assert bs.verify(user.folder / "out") == []
    redone = {(r["instance"], r["solver"]) for r in user.records()[len(before) :]}
    if name == "arrays.bin":
        assert redone == {(r["instance"], r["solver"]) for r in before if sum(r["arrays"]) > size}
        assert f"had lost {len(redone)} record" in said
    if share == 0.95:
        assert len(redone) <= 6


def test_arrays_that_come_later_never_stand_in_for_lost_ones(whole, user):
    shutil.copytree(whole.folder, user.folder, dirs_exist_ok=True)
    end = (user.folder / "out/arrays.bin").stat().st_size
    cut(user.folder / "out/arrays.bin", 0.5)
    user.run("rga[tol=0.1]", flags=["--no-bounds"])
    assert min(record["arrays"][0] for record in user.records()[-6:]) >= end
    user.run("power", "rga", flags=["--no-bounds"])
    assert bs.verify(user.folder / "out") == []


@pytest.mark.slow
def test_a_lost_proof_is_dropped_and_can_be_made_again(user):
    user.suite(seeds=[1], M=24, extra="repeats = 0")
    user.run("power")
    user("prove", "out")
    assert user.records(name="references")[-1]["kind"] == "proof"
    os.truncate(user.folder / "out/arrays.bin", user.records(name="references")[-1]["arrays"][0])
    assert "had lost 1 proof" in user.run("power").stderr
    user("prove", "out")
    assert user.records(name="references")[-1]["bound"] is not None
    assert (len(user.records()), bs.verify(user.folder / "out")) == (1, [])
