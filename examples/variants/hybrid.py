"""Hybrid precoding on a millimetre-wave link, with one RF chain for each of S streams."""

import numpy as np

from benchsuite import Answer, Count, Problem, argument, family, plot, run, sets, solver


class Hybrid(Problem):
    """The precoder is A·X at the full power, and the analog combiner is B."""

    name = "hybrid"
    sense = 1
    H: np.ndarray = argument("R", "N", dtype=complex, csi="whole")
    S: Count = argument(default=3)
    power: float = argument(default=1.0)
    axis_labels = {"objective": "Spectral efficiency (bit/s/Hz)", "snr_db": "SNR (dB)"}
    answer_axes = {"A": sets.Phases("N", "S"), "B": sets.Phases("R", "S")}
    answer_axes["X"] = sets.Ball("S", "S", energy=1)

    def objective(self, answer):
        F, Bh = answer.A @ answer.X, answer.B.conj().T
        Y = Bh @ (self.H @ F) * (np.sqrt(self.power) / np.linalg.norm(F))
        gram = Y.conj().T @ np.linalg.pinv(Bh @ answer.B) @ Y
        return np.linalg.slogdet(np.eye(self.S) + gram)[1] / np.log(2)

    def bound(self):
        """Give the rate of a fully digital link with S streams, by water-filling."""
        gains = np.linalg.svdvals(self.H)[: self.S] ** 2
        level = np.min((self.power + np.cumsum(1 / gains)) / np.arange(1, len(gains) + 1))
        return np.log2(np.maximum(level * gains, 1)).sum()


def planar(side, azimuth, elevation):
    """Give a square array's response to each ray, (side², rays)."""
    rows, columns = np.divmod(np.arange(side**2)[:, None], side)
    return np.exp(
        1j * np.pi * (rows * np.sin(azimuth) * np.sin(elevation) + columns * np.cos(elevation))
    )


@family("clusters", Hybrid)
def clusters(rng, *, S: Count = 3, snr_db: float = 0.0, sending: Count = 12, receiving: Count = 6):
    """Five clusters of ten rays, between two square arrays with these sides."""
    spread = rng.laplace(scale=np.radians(10) / np.sqrt(2), size=(4, 5, 10))
    angles = (rng.uniform(0, 2 * np.pi, (4, 5, 1)) + spread).reshape(4, 50)
    gains = rng.normal(size=(50, 2)) @ [1, 1j] / 10
    H = (planar(receiving, *angles[:2]) * gains) @ planar(sending, *angles[2:]).conj().T
    return Hybrid(H=H, S=S, power=10 ** (snr_db / 10))


def factored(V, A):
    """Approximate V by A·X, for phases A and a unitary X, by alternating between the two."""
    for _ in range(500):
        U, _, Vh = np.linalg.svd(A.conj().T @ V)
        X, before = U @ Vh, A
        A = np.exp(1j * np.angle(V @ X.conj().T))
        if np.abs(A - before).max() < 1e-4:
            break
    return A, X


@solver("pe-altmin", Hybrid)
def pe_altmin(problem, ctx):
    """Factor the digital precoder and the digital combiner by phase extraction."""
    U, _, Vh = np.linalg.svd(problem.H, full_matrices=False)
    A, X = factored(Vh[: problem.S].conj().T, ctx.start.A)
    B, _ = factored(U[:, : problem.S], ctx.start.B)
    return Answer(A=A, B=B, X=X / np.linalg.norm(X))


def study(seeds=3, sweep=(-30, -25, -20, -15)):
    suite = {"problem": Hybrid, "family": "clusters", "snr_db": sweep, "seeds": seeds}
    labels = {"general": "Direct ascent", "pe-altmin": "PE-AltMin"}
    results = run(suite, list(labels), out="runs/hybrid", repeats=0)
    plot(results, "snr_db", labels=labels, out="hybrid.pdf")
    return results


if __name__ == "__main__":
    study()
