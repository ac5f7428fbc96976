"""Multipliers serve as floats, as in 0.2.0, and by name, as in 0.3.0."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import benchsuite as bs
from benchsuite.earlier.multipliers import Layout

CASES = {
    "wmmse-step": ("wmmse-step", "middle", {"M": 4, "K": 3}, ("mu", "tau")),
    "sum-mi": ("sum-mi", "point", {"M": 6}, ("d", "beta", "c", "places", "q", "exact")),
    "ris-rate": (
        *("ris-rate", "rayleigh", {"M": 4, "K": 3}),
        ("gains", "power", "mu", "y", "streams_y", "streams_L"),
    ),
    "ris-rate without a RIS": ("ris-rate", "rayleigh", {"K": 3, "ris": False}, None),
    "min-power": ("min-power", "standard", {"M": 6}, None),
    "min-power without a RIS": ("min-power", "no-surface", {}, ("mu", "D")),
    "mimo-rate": ("mimo-rate", "standard", {"M": 6}, None),
    "mimo-rate without a RIS": ("mimo-rate", "rayleigh", {"K": 2, "N": 4}, ("uplink",)),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    name, family, sizes, names = CASES[request.param]
    problem = bs.generate(name, family, **sizes)
    return problem, problem.multipliers(), names


def test_they_are_floats(case):
    problem, y, _ = case
    assert y.dtype == float
    assert type(np.append(y, 1.0)) is type(2 * y) is np.ndarray
    saved = io.BytesIO()
    np.save(saved, y)
    same = np.append(y, 1.0)[:-1].reshape(y.shape), y * 1, np.array(y.tolist()), y.astype(float)
    for floats in (*same, np.load(io.BytesIO(saved.getvalue()))):
        assert problem.bound(floats) == problem.bound(y)
    assert problem.bound(np.array(y, dtype=y.dtype)) == problem.bound(y)
    assert pd.DataFrame(y).size == np.ma.masked_invalid(y).count() == y.size
    savemat(io.BytesIO(), {"y": y})
    assert y.sum() == pytest.approx(sum(y.ravel().tolist()))
    assert repr(y) == repr(np.array(y))
    assert np.all(y[0] + 1 == np.array(y)[0] + 1)


def test_they_have_names(case):
    problem, y, names = case
    assert y.dtype.names == y[0].dtype.names == (names or y.dtype.names)
    fields = [(name, y[name].dtype, y[name].shape[1:]) for name in y.dtype.names]
    rebuilt = np.array([tuple(y[0][name] for name in y.dtype.names)], fields)
    assert problem.bound(rebuilt) == problem.bound(y)
    name, before = y.dtype.names[0], np.array(y)
    for changed in (y.copy(), copy.deepcopy(y), np.copy(y), pickle.loads(pickle.dumps(y))):
        changed[name] = 0.5 * y[name]
        rebuilt[name] = 0.5 * y[name]
        assert problem.bound(changed) == problem.bound(rebuilt)
        assert not np.array_equal(changed, before)
    assert np.array_equal(y, before)


def edited_by_name(y):
    changed = np.zeros_like(y)
    changed["mu"], changed["tau"] = y["mu"], y[0]["tau"]
    return changed


@pytest.mark.parametrize("read", [lambda y: (y[0], y[1]), edited_by_name])
def test_a_users_bound_gets_them_back_from_a_folder(notebook, read):
    class Own(bs.WmmseStep):
        name = "own"

        def bound(self, y):
            return bs.WmmseStep.bound(self, np.array(read(y)))

    @bs.solver("stay", Own)
    def stay(problem, ctx):
        return ctx.start

    step = bs.generate("wmmse-step", "middle", M=4, K=3)
    table = bs.run([Own(**step.arguments())], stay, out="out", repeats=0)
    assert table["bound"].item() == pytest.approx(step.bound(step.multipliers()))
    assert bs.verify("out") == []


@pytest.mark.parametrize("kind", [bs.WmmseStep, bs.SumMI, bs.RisRate, bs.MinPower, bs.MimoRate])
def test_no_part_is_lost_among_the_floats(kind, monkeypatch):
    searched, packed = {}, Layout.packed

    def noting(layout, parts, problem):
        searched.update(parts)
        return packed(layout, parts, problem)

    monkeypatch.setattr(Layout, "packed", noting)
    for sample in kind.samples().values():
        for problem in (sample, *sample.special_cases().values(), *sample.degenerate().values()):
            searched.clear()
            y = problem.multipliers()
            assert set(y.dtype.names or ()) == set(searched)
            assert all(np.array_equal(y[0][name], part) for name, part in searched.items())
