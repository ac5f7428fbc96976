"""The RIS's part of the compiled ascents, against NumPy and finite differences."""

import numpy as np
import pytest

from benchsuite.formulations.ris.ascent import _cosine_and_sine, channel, parts_of, phase_slopes
from benchsuite.formulations.ris.links import Links
from benchsuite.model.streams import complex_normal


@pytest.mark.parametrize("size", [1e-9, 1, 10, 1e4])
def test_the_cosine_and_the_sine_are_the_librarys(size):
    angles = np.r_[np.random.default_rng(0).uniform(-size, size, 999), np.arange(-8, 9) * np.pi / 4]
    cosines, sines = _cosine_and_sine(angles)
    assert np.abs(cosines + 1j * sines - np.exp(1j * angles)).max() < 1e-14 * max(size, 1)


@pytest.mark.parametrize(("K", "M", "N"), [(1, 1, 1), (3, 7, 2), (2, 9, 5), (2, 0, 3)])
def test_the_channel_and_its_slopes_in_the_phases(K, M, N):
    rng = np.random.default_rng(M)
    Hd, Hr, G, S = (complex_normal(rng, *shape) for shape in ((K, N), (K, M), (M, N), (K, N)))
    phases, parts = rng.uniform(-9, 9, M), parts_of(Links(Hd, Hr, G.T))

    def expected(phases):
        return Hd + Hr @ np.diag(np.exp(1j * phases)) @ G

    turned, H = channel(Hd, parts, phases)
    np.testing.assert_allclose(H, expected(phases), atol=1e-12)
    gradient, curvature = np.empty((2, M))
    phase_slopes(parts, turned, S, gradient, curvature)
    changes = [expected(phases + step) - expected(phases - step) for step in 1e-6 * np.eye(M)]
    np.testing.assert_allclose(gradient, [np.sum(S * c).real / 2e-6 for c in changes], atol=1e-7)
    assert (curvature >= abs(gradient)).all()
