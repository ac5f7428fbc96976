"""Public functions refuse bad arguments by name, and huge ones before they build anything."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import benchsuite as bs
from benchsuite import Isac

H = np.eye(2, 4)
SUITE = {"problem": "unit-modulus", "family": "wishart", "M": [2, 4], "repeats": 0}


@pytest.fixture(scope="module")
def results(module_user):
    module_user.suite(M=[2, 4], extra="repeats = 0")
    module_user.run("power")
    return bs.load_results(module_user.folder / "out")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: Isac.for_targets(H, [0], receivers=2.5), "receivers must be a valid integer"),
        (lambda _: Isac.for_targets(H, [0], receivers="4"), "receivers"),
        (lambda _: Isac.for_targets(H, [0], snapshots=None), "snapshots"),
        (lambda _: Isac.for_targets(H, [0], noise="1"), "noise"),
        (lambda _: Isac.for_beams(H, [0, 30], width_deg=[10, 20]), "width_deg"),
        (lambda _: Isac.for_beams(H, [0], step_deg=np.nan), "step_deg"),
        (lambda _: Isac.for_directions(None, [0], antennas=-1), "antennas"),
        (lambda _: bs.generate("isac", "point", seed=np.arange(3)), "seed"),
        (lambda _: bs.generate("isac", "point", 1.5), "seed"),
        (lambda _: bs.solve(bs.UnitModulus(np.eye(2)), "power", np.arange(3)), "seed"),
        (lambda _: bs.prove(bs.UnitModulus(np.eye(2)), seconds=np.ones(2)), "seconds"),
        (lambda _: bs.run(SUITE, "power", memory=10**400), "memory"),
        (lambda _: bs.run(SUITE, "power", again="no"), "again"),
        (lambda _: bs.run(SUITE, "power", scheduler=8786), "scheduler"),
        (lambda _: bs.run("~nobody-here/s.toml"), "does not exist"),
        (lambda _: bs.plot("~nobody-here/out", "M"), "not a result folder"),
        (lambda results: bs.table(results, "M", by=1), "unknown by '1'"),
        (lambda results: bs.plot(results, "M", by={"K"}), "unknown by"),
        (lambda results: bs.plot(results, "M", bound="no"), "bound"),
        (lambda results: bs.table(results.astype({"solver": "category"}), "M"), "categorical"),
    ],
)
def test_a_bad_argument_is_named(results, notebook, call, cause):
    with pytest.raises(bs.InputError, match=cause):
        call(results)


def test_numbers_may_come_as_numpy_and_matlab_hold_them():
    plain = Isac.for_targets(H, [0], receivers=3, snapshots=2)
    for receivers, snapshots in ((3.0, np.float32(2)), (np.int8(3), np.array([[2.0]]))):
        given = Isac.for_targets(H, [0], receivers=receivers, snapshots=snapshots)
        assert given.echo == pytest.approx(plain.echo)
    assert np.array_equal(*(bs.generate("isac", "point", seed).H for seed in (np.int64(2), 2)))


@pytest.mark.parametrize(
    "call",
    [
        lambda: Isac.for_targets(np.ones((2, 3000)), [0]),
        lambda: Isac.for_targets(H, [0], receivers=10**7),
        lambda: Isac.for_directions(None, [0], antennas=10**7),
        lambda: Isac.for_beams(H, [0], step_deg=1e-4),
        lambda: bs.generate("isac", "targets", T=8, N=1024),
        lambda: bs.run(SUITE | {"seeds": range(3 * 10**6)}, "power"),
        lambda: bs.run(SUITE | {"M": range(10**30)}, "power"),
    ],
)
def test_what_is_past_the_limits_is_refused_before_it_is_built(notebook, call):
    tracemalloc.start()
    try:
        with pytest.raises(bs.InputError, match="limit"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()


INTERRUPTS_NUMPY = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupting:
    def find_spec(self, name, *_):
        if name == "numpy":
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupting())
"""


def test_ctrl_c_during_the_imports_ends_the_command_quietly_and_a_program_as_usual(user):
    user.write("site/sitecustomize.py", INTERRUPTS_NUMPY)
    user.search_first("site")
    assert user("list", code=130).stderr == ""
    program = [sys.executable, "-c", "import benchsuite"]
    said = subprocess.run(program, env=user.env, capture_output=True, text=True).stderr
    assert "KeyboardInterrupt" in said
