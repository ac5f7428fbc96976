"""Maximise a concave f(H Hᴴ) over relaxed RIS phases. The bound uses the gradient there."""

from collections.abc import Callable

import numpy as np

from benchsuite.formulations.ris.links import Links, first_relaxed_phases
from benchsuite.model.arrays import Array

# Maps H (K, n) to the value in nats and Γ H, where the value changes by tr(Γ dA), with A = H Hᴴ.
Concave = Callable[[Array], tuple[float, Array]]
TOL = 1e-6


def best_relaxed_phases(
    links: Links, concave: Concave, evaluations: int, start: Array | None = None
) -> Array:
    """Maximise `concave` by L-BFGS over relaxed phases V (M + 1, p) with unit rows. Returns V.

    Rotating V does not change the value, so its last row stays fixed.
    """
    from scipy.optimize import minimize

    K, M = links.Hr.shape
    V = first_relaxed_phases(M) if start is None else start.copy()
    Gh, Hrh = links.G.conj().T, links.Hr.conj().T[:, :, None]

    def set_rows(x: Array) -> Array:
        """Set the first M rows of V to the normalised rows of x. Returns their lengths in x."""
        rows = x.reshape(M, -1)
        lengths = np.sqrt(np.einsum("mc,mc->m", rows, rows))[:, None]
        np.divide(rows, lengths, out=V[:-1].view(float))
        return lengths

    def loss(x: Array) -> tuple[float, Array]:
        lengths = set_rows(x)
        value, slope = concave(links.stacked(V))
        if not np.isfinite(value):
            return np.inf, 0 * x
        back = (slope.reshape(-1, len(Gh)) @ Gh).reshape(K, -1, M)
        gradient = links.slope_in_phases(np.einsum("mk,kpm->mp", Hrh[..., 0], back, order="C"))
        rows = V[:-1].view(float)
        radial = np.einsum("mc,mc->m", gradient, rows)[:, None]
        return first - value - 1, ((radial * rows - gradient) * (2 / lengths)).ravel()

    first = concave(links.stacked(V))[0]
    if np.isfinite(first):
        limits = {"maxfun": evaluations, "ftol": TOL, "gtol": 0, "maxcor": 8}
        x = V[:-1].view(float).ravel().copy()
        set_rows(minimize(loss, x, jac=True, method="L-BFGS-B", options=limits).x)
    return V
