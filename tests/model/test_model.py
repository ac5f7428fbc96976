import numpy as np
import pytest

from benchsuite.model import beams, channels
from benchsuite.model.arrays import illuminate, pattern, phase, plate_channel, steering
from benchsuite.model.streams import complex_normal


def test_steering_at_30_degrees_turns_by_quarters():
    assert steering(4, 30)[:, 0] == pytest.approx([1, 1j, -1, -1j])


def test_plate_channel_is_a_spherical_wave():
    G, r = plate_channel(3, 5), np.sqrt(2)  # two elements apart is one wavelength
    assert G[1, 1] == pytest.approx(1 / (4 * np.pi))
    assert G[2, 4] == pytest.approx(np.exp(-2j * np.pi * r) / (4 * np.pi * r))


@pytest.mark.parametrize(("M", "N"), [(1, 1), (5, 9), (33, 4), (64, 64)])
def test_fft_equals_the_matrix_product(rng, M, N):
    v = complex_normal(rng, N)
    assert illuminate(M, v) == pytest.approx(plate_channel(M, N) @ v)


def test_phase_of_zero_is_one():
    assert phase(np.array([0, -2j])) == pytest.approx([1, -1j])


def test_pattern_of_a_uniform_array_has_its_peak_and_first_null():
    assert pattern(np.ones(4), [0, 30]) == pytest.approx([16, 0])


def test_users_have_unit_power_per_antenna(rng):
    H = channels.saleh_valenzuela(rng, 3000, 8)
    assert np.mean(np.abs(H) ** 2) == pytest.approx(1, rel=0.04)


@pytest.mark.parametrize(("target", "count"), [("point", 1), ("multi", 4), ("extended", 32)])
def test_target_has_its_gain_on_the_diagonal(rng, target, count):
    F = channels.target_factor(6, channels.scatterers(rng, target), n_rx=3, gain_db=10)
    assert F.shape == (6, count)
    assert np.diag(F @ F.conj().T) == pytest.approx(30)


@pytest.mark.parametrize("ridge", [0, 0.7])
def test_zero_forcing_equals_its_formula(rng, ridge):
    H = complex_normal(rng, 3, 5)
    W = H.conj().T @ np.linalg.inv(H @ H.conj().T + ridge * np.eye(3))
    assert beams.zero_forcing(H, ridge, 4) == pytest.approx(2 * W / np.linalg.norm(W))
