"""The users' rates that are stored with an answer."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import benchsuite as bs
from benchsuite.records import checks
from benchsuite.records.packing import pack
from benchsuite.records.store import Store

SUITE = 'problem = "ris-rate"\n[[instances]]\nfamily = "rayleigh"\nM = 4\nseeds = 3\n'


@pytest.fixture(scope="module")
def honest(module_user):
    module_user.write("s.toml", SUITE + "csi_error_db = -5\n")
    module_user.run("ris-random", flags=["--no-bounds"])
    return module_user.folder / "out"


def rewritten(honest, folder, change):
    """Copy the folder, with other arrays for its last record."""
    with Store(shutil.copytree(honest, folder), write=True) as store:
        record = list(store.records)[-1]
        arrays = change(store.arrays_at(record.arrays))
        store.add(store.records, replace(record, arrays=None), pack(arrays))
    return folder


def steps(folder, name):
    return bs.plot(bs.load_results(folder), name, "cdf").get_lines()[0].get_xdata()


@pytest.mark.parametrize("name", ["user_rate", "user_sinr"])
def test_a_cdf_builds_no_draw_and_equals_that_from_the_answers(honest, tmp_path, monkeypatch, name):
    older = rewritten(honest, tmp_path / "older", lambda a: {"W": a["W"], "theta": a["theta"]})
    from_answers = steps(older, name)
    monkeypatch.delattr(checks, "rebuild")
    np.testing.assert_allclose(steps(honest, name), from_answers, rtol=1e-9)
    assert len(set(from_answers)) >= 10


def test_verify_names_rates_that_the_answer_does_not_give(honest, user):
    def raised(arrays):
        return arrays | {"each user_rate": 1.01 * arrays["each user_rate"]}

    user("verify", honest)
    rewritten(honest, user.folder / "edited", raised)
    said = user("verify", "edited", code=1).stdout
    assert "/2 ris-random: the stored user_rate is not what the answer gives" in said
