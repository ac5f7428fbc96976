"""Movable antennas: N antennas go anywhere in a square, at least half a wavelength apart."""

import numpy as np

from benchsuite import (
    Answer,
    Count,
    Problem,
    argument,
    at_least,
    constraint,
    family,
    plot,
    run,
    sets,
    solver,
)


class Movable(Problem):
    """Each of K users has L paths, with gains and directions. Lengths are in wavelengths."""

    name = "movable"
    sense = 1
    gains: np.ndarray = argument("K", "L", dtype=complex)
    directions: np.ndarray = argument("K", "L", "D", dtype=float)
    N: Count = argument(default=4)
    width: float = argument(default=3.0, label="Side of the square (wavelengths)")
    power: float = argument(default=10.0)
    axis_labels = {"objective": "Sum rate (bit/s/Hz)"}
    answer_axes = {
        "places": sets.Box("D", "N", low=0, high="width"),
        "W": sets.Beamformers("N", "K", power="power", channel="channel"),
    }

    def channel(self, answer):
        paths = np.exp(2j * np.pi * self.directions @ answer.places)
        return np.sum(self.gains[:, :, None] * paths, axis=1)

    def objective(self, answer):
        heard = np.abs(self.channel(answer) @ answer.W) ** 2
        total = heard.sum(axis=1) + 1
        return np.log2(total / (total - heard.diagonal())).sum()

    @constraint
    def spacing(self, answer):
        first, second = np.triu_indices(self.N, 1)
        apart = answer.places[:, first] - answer.places[:, second]
        return at_least(np.sum(apart**2, axis=0), 0.25, scale=1)


@family("paths", Movable)
def paths(rng, *, K: Count = 4, N: Count = 4, L: Count = 10, width: float = 3.0):
    elevation, azimuth = rng.uniform(0, np.pi, (2, K, L))
    directions = np.stack([np.sin(elevation) * np.cos(azimuth), np.cos(elevation)], axis=-1)
    gains = rng.normal(size=(K, L, 2)) @ [1, 1j] / np.sqrt(2 * L)
    return Movable(gains=gains, directions=directions, N=N, width=width)


@solver("fixed", Movable)
def fixed(problem, ctx):
    """A square array with a spacing of half a wavelength."""
    places = np.array(np.divmod(np.arange(problem.N), np.ceil(np.sqrt(problem.N)))) / 2
    return ctx.solve(problem, "general", start=Answer(places=places), fix="places")


def study(seeds=8, sweep=(0.5, 1, 2, 3)):
    suite = {"problem": Movable, "family": "paths", "width": sweep, "seeds": seeds}
    labels = {"general": "Movable antennas", "fixed": "Fixed antennas"}
    results = run(suite, list(labels), out="runs/movable", repeats=0, bounds=False)
    plot(results, "width", labels=labels, out="movable.pdf")
    return results


if __name__ == "__main__":
    study()
