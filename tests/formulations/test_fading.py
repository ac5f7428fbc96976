"""Correlated and Rician channels, and how the solvers fare on them."""

import numpy as np
import pytest

import benchsuite as bs
from benchsuite.formulations.ris.effort import Effort, overlap
from benchsuite.formulations.shared.restarts import Restarts
from benchsuite.model.arrays import angles_of
from benchsuite.model.streams import stream


def covariance(link, axis):
    rows = np.moveaxis(link, axis, 0).reshape(link.shape[axis], -1)
    return rows @ rows.conj().T / rows.shape[1]


def test_each_array_has_the_exponential_correlation():
    problem = bs.generate("mimo-rate", "correlated", K=1000, R=3, N=4, M=4, correlation=0.7)
    links = [(problem.Hd, 1), (problem.Hd, 2), (2 * problem.Hr, 1), (2 * problem.Hr, 2)]
    G = np.array(
        [bs.generate("ris-rate", "correlated", n, M=3, correlation=0.7).G for n in range(600)]
    )
    for link, axis in [*links, (G, 1), (G, 2)]:
        places = np.arange(link.shape[axis])
        expected = 0.7 ** np.abs(places[:, None] - places)
        np.testing.assert_allclose(covariance(link, axis), expected, atol=0.08)


@pytest.mark.parametrize("problem", ["ris-rate", "min-power"])
def test_without_correlation_or_sight_they_are_rayleighs_draws(problem):
    plain = bs.generate(problem, "rayleigh", 3)
    for family, parameters in (("correlated", {"correlation": 0}), ("rician", {"factor": 0})):
        other = bs.generate(problem, family, 3, **parameters)
        for link in ("Hd", "Hr", "G"):
            np.testing.assert_allclose(getattr(other, link), getattr(plain, link))


def test_rician_users_stand_in_their_sector_with_their_spread_of_gains():
    given = {"K": 500, "N": 8, "M": 2, "sector_deg": 40}
    sight = bs.generate("ris-rate", "rician", factor=1e14, spread_db=30, **given).Hd
    angles, gains = angles_of(sight.conj().T), 20 * np.log10(abs(sight[:, 0]))
    assert len(angles) == 500 and [angles.min(), angles.max()] == pytest.approx([-20, 20], abs=0.5)
    assert [gains.min(), gains.max()] == pytest.approx([-15, 15], abs=0.5)
    faded = bs.generate("ris-rate", "rician", factor=3, **given).Hd
    assert np.mean(faded / (sight / abs(sight))) == pytest.approx(0.75**0.5, abs=0.03)
    assert np.mean(abs(faded) ** 2) == pytest.approx(1, abs=0.05)


def test_starts_go_on_until_enough_of_them_agree():
    def spent(values, effort):
        search = Restarts(None, None, 10, 1000)
        starts = effort.spend((np.array([value]) for value in values), search)
        search.screen(lambda x, *_: (x[0], 1), starts, 0)
        return len(search.values)

    assert spent([5.0] * 20, Effort(4, 10, 2)) == 4
    assert spent([5.0, 5, 6, 5, 5, 6.001, 6, 7], Effort(3, 10, 3)) == 7
    assert spent([-5.0, -6, -5, -5, -4], Effort(1, 10, 3)) == 4
    assert spent(np.arange(20.0), Effort(3, 10, 2)) == 10
    assert spent([9.0, *[1] * 20], Effort(3, 20, 2)) == 7  # six in a row gain nothing
    assert spent([8.0, 1, 1, 9, *[1] * 20], Effort(3, 20, 2)) == 10
    assert overlap(np.diag([1.0, 30])) == pytest.approx(1)
    assert overlap(np.full((2, 1), 3.0)) == pytest.approx(10 / 19**0.5)


@pytest.mark.parametrize(
    ("problem", "solver", "parameters"),
    [
        ("ris-rate", "ris-joint", {"M": 16}),
        ("min-power", "power-joint", {"M": 16}),
        ("mimo-rate", "mimo-joint", {"ris": False, "weights": "random"}),
    ],
)
def test_the_defaults_reach_the_reference_on_correlated_channels(once, problem, solver, parameters):
    shares = []
    for seed in range(12):
        instance = bs.generate(problem, "correlated", seed, **parameters)
        reference = instance.objective(instance.reference(stream(seed, "reference")))
        shares.append((once(instance, solver, seed)[0].objective / reference) ** instance.sense)
    assert np.mean(shares) > 0.998


@pytest.mark.parametrize("solver", ["mimo-wmmse", "ris-random"])
def test_wmmse_does_not_starve_the_strong_users(once, solver):
    H = np.diag(10 ** (np.array([-9, 3, 48, 48]) / 20))
    problem = bs.MimoRate(Hd=H[:, None], power=1) if "mimo" in solver else bs.RisRate(Hd=H, power=1)
    gains = np.diag(H) ** 2
    level = min((1 + np.sum(1 / gains[-n:])) / n for n in range(1, 5))  # water-filling
    best = np.log2(np.maximum(level * gains, 1)).sum()
    assert once(problem, f"{solver}[max_rounds=50]")[0].objective == pytest.approx(best, rel=0.05)


def test_the_convex_approximation_reaches_the_optimum_for_one_user_and_ours_for_three(once):
    one = bs.generate("min-power", "rayleigh", M=6, N=1, K=1)
    aligned = abs(one.Hd).sum() + abs(one.Hr[0] * one.G[:, 0]).sum()
    assert once(one, "power-sca")[0].objective == pytest.approx(10 / aligned**2, rel=1e-3)
    three = bs.generate("min-power", "standard", M=8, K=3)
    result, trace = once(three, "power-sca")
    assert result.objective == pytest.approx(once(three, "power-joint")[0].objective, rel=2e-3)
    assert trace[0, 1] > trace[-1, 1] == pytest.approx(result.objective, rel=1e-3)
