"""What a folder holds after its suite, its data or its surroundings have changed."""

import errno
import sys

import numpy as np
import pytest

from benchsuite import InputError, generate, load_results
from benchsuite.model import streams
from benchsuite.records.store import Store
from benchsuite.system import current as system

START = "return ctx.start"


def full_disk():
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))


def solve(user, file, *flags):
    return user("solve", "unit-modulus", file, "-s", "power", "--out", "out", *flags)


@pytest.mark.slow
def test_the_draws_of_a_replaced_file_are_left_out(user):
    np.save(user.folder / "C.npy", np.arange(1, 5)[:, None, None] * np.eye(3))
    solve(user, "C.npy", "--draws", ":3")
    solve(user, "C.npy", "--draws", "3:")
    assert len(load_results(user.folder / "out")) == 4
    np.save(user.folder / "C.npy", [np.eye(3), 9 * np.eye(3)])
    assert "earlier version of their file: 2 instances" in solve(user, "C.npy").stderr
    assert "earlier version" in user("report", "out").stdout
    assert user.summary()[["attempts", "objective"]].iloc[1].tolist() == pytest.approx([2, 15])
    user("verify", "out")


@pytest.mark.slow
def test_two_files_of_one_name_stay_apart(user):
    for scale, folder in enumerate("ab", 1):
        (user.folder / folder).mkdir()
        np.save(user.folder / folder / "C.npy", scale * np.eye(2))
        user("solve", "unit-modulus", f"{folder}/C.npy", "-s", "power", "--out", f"out-{folder}")
    for folder in "abab":
        solve(user, f"{folder}/C.npy")
    assert [(r["instance"], round(r["objective"])) for r in user.records()] == [
        ("C.npy/0", 2),
        ("b/C.npy/0", 4),
    ]
    assert "kept apart" in user("report", "out-a", "out-b").stdout
    assert user.summary("out-a")["objective"].tolist()[1:] == pytest.approx([2, 4])


@pytest.mark.slow
def test_an_entry_that_leaves_its_suite_leaves_the_tables_with_a_word(user):
    user.suite(M=[4, 5])
    user.run("power")
    user.suite(M=4)
    user.run("power")
    assert "no longer in their suite: 2 instances of wishart[M=5]" in user("report", "out").stdout
    assert set(user.summary()["group"]) == {"all instances", "wishart[M=4]"}
    user.suite(M=[4, 5])
    assert "0 runs are new" in user.run("power").stderr


@pytest.mark.parametrize("name", ["records.jsonl", "instances.jsonl", "arrays.bin"])
@pytest.mark.parametrize("text", ["my notes", '{"mine": 1}\n'])
def test_run_refuses_a_folder_with_the_users_own_files(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name} was not written by benchsuite"):
        Store(tmp_path, write=True).__enter__()
    assert (tmp_path / name).read_text("utf-8") == text


@pytest.mark.slow
def test_a_report_overwrites_only_an_earlier_report(user):
    user.suite()
    user.run("power")
    page = user.write("index.html", "<!doctype html>\n<title>Mine</title>")
    assert "would overwrite index.html" in user("report", "out", "--out", ".", code=2).stderr
    assert sorted(path.name for path in user.folder.iterdir()) == ["index.html", "out", "s.toml"]
    page.unlink()
    mine = user.write("figures/mine.png", "mine")
    user("report", "out", "--out", ".")
    before = page.read_text("utf-8")
    if sys.platform == "win32":  # it has no limit on a file's size, but an open file does as well
        with page.open():
            said = user("report", "out", "--out", ".", code=2).stderr
    else:
        said = user("report", "out", "--out", ".", code=2, preexec_fn=full_disk).stderr
    assert "cannot write" in said
    assert page.read_text("utf-8") == before
    user("report", "out", "--out", ".")
    assert mine.read_text("utf-8") == "mine"


@pytest.mark.posix("limit on the size of files")
@pytest.mark.parametrize("words", ["new-solver x --problem sum-mi", "new-problem x"])
def test_a_full_disk_leaves_no_half_file(user, words):
    assert "cannot write" in user(*words.split(), code=2, preexec_fn=full_disk).stderr
    assert [path for path in user.folder.rglob("*") if path.is_file()] == []


def test_an_error_is_tried_again(user):
    user.suite(seeds=1)
    user.adapter("needy", f"open('licence')\n{START}")
    user.run("needy", code=1)
    user.run("needy", code=1)
    user.write("licence", "")
    user.run("needy")
    assert [record["status"] for record in user.records()] == ["error", "ok"]


def test_a_declared_file_is_watched(user):
    user.suite(seeds=1)
    user.adapter("trained", START)
    user.edit("solvers/trained.py", "UnitModulus)", "UnitModulus, files=['../model'])")
    assert "does not exist" in user.run("trained", code=2).stderr
    for weights, count in (("1", 1), ("1", 1), ("2", 2)):
        user.write("model/weights.txt", weights)
        user.run("trained")
        assert len(user.records()) == count


def test_a_file_system_without_locks_still_has_one_writer(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(system, "lock", unsupported)
    with Store(tmp_path, write=True):
        owner = (tmp_path / ".writing").read_text("utf-8")
        with pytest.raises(InputError, match="another run"):
            Store(tmp_path, write=True).__enter__()
    (tmp_path / ".writing").write_text(f"{owner.split()[0]} {2**22 + 1}")  # left by kill -9
    with Store(tmp_path, write=True):
        assert (tmp_path / ".writing").read_text("utf-8") == owner


def test_an_instance_that_differs_from_its_checksum_is_refused(user):
    user.suite(seeds=1)
    user.run("power")
    checksum = user.records(name="instances")[0]["checksum"]
    user.edit("out/instances.jsonl", repr(checksum), "1.5")
    before = user.records(), user.records(name="instances")
    assert "NumPy draws other random numbers" in user.run("rga", "power", code=2).stderr
    assert (user.records(), user.records(name="instances")) == before


def test_a_numpy_with_other_streams_is_refused(monkeypatch):
    monkeypatch.setattr(streams, "_probe", lambda: 1.0)
    with pytest.raises(InputError, match="draws other random numbers"):
        generate("unit-modulus", "wishart")
