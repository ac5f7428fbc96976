"""A user's files in the checkout behave as they do anywhere else."""

import json

import pytest

from benchsuite.plugins.matlab import interpreter


@pytest.mark.slow
def test_adapters_in_the_checkout_are_the_users_own(contributor):
    user = contributor
    user("new-problem", "my-toy")
    user("new-solver", "in-matlab", "--problem", "my-toy", "--language", "matlab")
    user.write("solvers/broken.py", "import no_such_module")
    user.write("solvers/_helper.py", "def answer(ctx):\n    return ctx.start")
    user.write(
        "solvers/helped.py",
        """
        import _helper, benchsuite, my_toy
        benchsuite.solver("helped", my_toy.MyToy)(lambda problem, ctx: _helper.answer(ctx))
        """,
    )
    user.write("problems/bare.toml", 'problem = "unit-modulus"')
    user.write("problems/torn.toml", "problem = ")
    listed = user("list")
    assert listed.stderr.count("broken.py failed to import: ModuleNotFoundError") == 1
    assert all(name in listed.stdout for name in ("in-matlab", "helped", "bare", "cannot be read"))

    # They are also found from another folder, as by a notebook in examples/.
    user.folder /= "elsewhere"
    user.folder.mkdir()
    user("run", "../problems/my-toy.toml", "--out", "out", "-s", "helped", "-s", "in-matlab")
    found = {(record["solver"], record["status"]) for record in user.records()}
    assert found == {("helped", "ok"), ("in-matlab", "skipped" if interpreter.obstacle() else "ok")}


@pytest.mark.slow
def test_a_problem_in_the_checkout_goes_stale_when_it_is_edited(contributor):
    user = contributor
    user("new-problem", "my-toy")
    user("run", "problems/my-toy.toml", "--out", "out")
    assert all(line["definition"] for line in user.records(name="instances"))

    # As 0.2.0 stored it, which took the problem for one of its own.
    for name, marks in (("instances", {"built_in": True}), ("records", {}), ("references", {})):
        lines = [line | marks | {"definition": None} for line in user.records(name=name)]
        user.write(f"out/{name}.jsonl", "".join(f"{json.dumps(line)}\n" for line in lines))
    assert "not installed" not in user("verify", "out").stdout
