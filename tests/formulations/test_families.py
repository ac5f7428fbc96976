import json
from pathlib import Path

import numpy as np
import pytest

from benchsuite import generate
from benchsuite.plugins.discovery import built_in
from benchsuite.suites.instance import checksum, same_checksum

# Version 1 of every family. These never change: a changed generator needs a new version.
GOLDEN = json.loads(Path(__file__).with_name("checksums.json").read_text())


@pytest.mark.parametrize(("problem", "family"), built_in().families)
def test_generators_have_not_drifted(problem, family):
    size = {"M" if "M" in built_in().families[problem, family].parameters else "N": 9}
    found = [checksum(generate(problem, family, 0)), checksum(generate(problem, family, 7, **size))]
    assert all(map(same_checksum, found, GOLDEN[f"{problem} {family}"]))


def test_checksum_sees_a_changed_entry_but_not_rounding():
    problem = generate("sum-mi", "point")
    H = problem.H.copy()
    H[3, 5] += 0.01
    changed, rounded = (
        checksum(problem.from_arguments(problem.arguments() | {"H": X}))
        for X in (H, problem.H * (1 + 1e-12))
    )
    assert same_checksum(rounded, checksum(problem))
    assert not same_checksum(changed, checksum(problem))


def test_sweeps_over_snr_and_kappa_keep_their_channels():
    a, b = generate("sum-mi", "multi", 3), generate("sum-mi", "multi", 3, snr_db=0, kappa=0.1)
    assert all(np.array_equal(getattr(a, name), getattr(b, name)) for name in ("H", "FR", "s"))
    assert (a.noise, b.noise) == (1, 10)
    assert not np.allclose(a.H, generate("sum-mi", "multi", 4).H)


@pytest.mark.parametrize(("family", "rank"), [("point", 1), ("multi", 4), ("wishart", 16)])
def test_families_have_their_rank(family, rank):
    assert np.linalg.matrix_rank(generate("unit-modulus", family).C) == rank
