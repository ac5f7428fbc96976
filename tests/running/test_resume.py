"""What counts as new work, and what is served from stored records."""

import getpass
import socket

import numpy as np
import pytest

from benchsuite import InputError, load_results

START = "return ctx.start"


def new_runs(user, *solvers, **options):
    before = len(user.records())
    user.run(*solvers, **options)
    return [(record["instance"][-1], record["solver"]) for record in user.records()[before:]]


def test_only_new_solvers_seeds_and_options_run(user):
    user.suite(seeds=1)
    assert new_runs(user, "rga") == [("0", "rga")]
    assert new_runs(user, "rga") == []
    user.suite(seeds=2)
    assert new_runs(user, "rga", "rga[tol=0.1]") == [
        ("0", "rga[tol=0.1]"),
        ("1", "rga"),
        ("1", "rga[tol=0.1]"),
    ]
    assert (
        len((user.folder / "out/instances.jsonl").read_text("utf-8").splitlines()) == 2
    )  # one bound each


@pytest.mark.slow
def test_a_changed_adapter_helper_or_inner_solver_runs_again(user):
    user.forks = None  # forks share their seed of `hash`, on which no fingerprint may depend
    user.suite(seeds=1)
    user.adapter("outer", "return ctx.solve(problem, 'inner')")
    user.adapter("inner", f"import _helper\n{START}")
    user.write("solvers/_helper.py", "x = 1")
    assert len(new_runs(user, "outer", "rga")) == 2
    user.write("solvers/_helper.py", "x = 2")
    assert new_runs(user, "outer", "rga") == [("0", "outer")]
    user.adapter("inner", "return Answer(theta=np.ones(problem.M))")
    assert new_runs(user, "outer", "rga") == [("0", "outer")]
    table = load_results(user.folder / "out").set_index("solver")
    assert len(table) == 2
    assert (
        table.loc["outer", "objective"]
        == user.records()[-1]["objective"]
        != user.records()[0]["objective"]
    )


def test_a_timeout_in_an_inner_solver_is_tried_again_once_that_is_mended(user):
    user.suite(seeds=1, M=5)
    user.adapter("outer", "return ctx.solve(problem, 'inner')")
    user.adapter("inner", f"time.sleep(99 * (problem.M == 5))\n{START}")
    user.run("outer", flags=["--timeout", 0.5], code=1)
    user.adapter("inner", START)
    assert new_runs(user, "outer", flags=["--timeout", 0.5]) == [("0", "outer")]


@pytest.mark.slow
def test_a_new_version_of_a_wrapped_library_runs_again(user):
    user.suite(seeds=1)
    user.adapter("wrapper", f"import wrapped\n{START}")
    user.write("site-packages/wrapped.py", "")
    user.search_first("site-packages")
    for version, count in (("1", 1), ("1", 0), ("2", 1)):
        user.write(
            "site-packages/wrapped.dist-info/METADATA", f"Name: wrapped\nVersion: {version}\n"
        )
        assert len(new_runs(user, "wrapper")) == count


def test_a_changed_data_file_hides_every_old_record(user):
    user.write("s.toml", 'problem = "unit-modulus"\n[[instances]]\nfile = "C.npy"')
    np.save(user.folder / "C.npy", [np.eye(2), np.eye(2)])
    user.run("rga", "power")
    np.save(user.folder / "C.npy", [np.eye(2), 3 * np.eye(2)])
    assert new_runs(user, "rga") == [("1", "rga")]
    table = load_results(user.folder / "out")
    assert table["objective"].tolist() == pytest.approx([2, 2, 6])
    (user.folder / "C.npy").unlink()
    user("verify", "out")  # the folder holds the numbers itself


def test_a_folder_names_no_path_host_or_user(user):
    suite = user.suite(seeds=1)
    adapter = user.adapter("mine", "raise ValueError(__file__)")
    user("run", suite, "-s", "mine", "--solver-path", adapter, "--out", user.folder / "out", code=1)
    text = "".join(path.read_text("utf-8") for path in (user.folder / "out").glob("*.jsonl"))
    assert "mine.py" in text
    for private in (str(user.folder.parent), f'"{socket.gethostname()}"', f"/{getpass.getuser()}/"):
        assert private not in text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('"status"', "status", "line 1 is damaged"), ('"format":1', '"format":2', "format 2")],
)
def test_a_folder_that_cannot_be_read_is_left_as_it_is(user, old, new, cause):
    user.suite()
    user.run("power")
    path = user.folder / "out/records.jsonl"
    path.write_text(text := path.read_text("utf-8").replace(old, new, 1))
    assert cause in user.run("power", code=2).stderr
    assert path.read_text("utf-8") == text
    with pytest.raises(InputError, match=cause):
        load_results(path.parent)


def test_entries_that_overlap_run_and_count_once(user):
    user.suite(seeds=3, extra='[[instances]]\nfamily = "wishart"\nM = 6\nrepeats = 0')
    assert "3 ok" in user.run("power").stdout
    assert len(user.records()) == 3


def test_a_stored_objective_is_not_replaced_without_a_word(user):
    user.suite(seeds=2)
    user.adapter("mine", START)
    user.run("mine")
    user.adapter("mine", f"# the same answer\n{START}")
    assert "Replaced" not in user.run("mine").stderr
    user.adapter("mine", "return Answer(theta=np.ones(problem.M))")
    said = user.run("mine").stderr
    old, new = (user.records()[n]["objective"] for n in (2, 4))
    assert (
        f"2 stored objectives of mine by a different result, such as {old:.12g} by {new:.12g}"
        in said
    )
