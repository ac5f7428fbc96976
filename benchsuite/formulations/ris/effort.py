"""The number of starts for an instance. Starts go on until enough agree, or many gain nothing.

Local optima differ in the users who are served, and in whom the RIS favours. So more starts must
agree where the users' channels overlap, and where the RIS carries much of the signal.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from math import exp
from typing import NamedTuple

import numpy as np

from benchsuite.formulations.ris.links import Links
from benchsuite.formulations.shared.restarts import Restarts
from benchsuite.model.arrays import Array, energy

SAME_OPTIMUM_TOL = 1e-3  # relative: values this close count as one optimum
USUAL_OVERLAP = 1.7  # that of as many independent users as antennas, at 10 dB
MOST_AGREEING = 24
MOST_STARTS = 128
PATIENCE = 3  # starts in a row that gain nothing, for each that would have to agree
WORK_BUDGET = 1e7  # starts times the multiplications of one iteration: a tenth of a second or so


class Effort(NamedTuple):
    least: int
    most: int
    agreeing: int = 1

    @classmethod
    def fixed(cls, starts: int) -> "Effort":
        return cls(starts, starts)

    def spend(self, starts: Iterable[Array], search: Restarts) -> Iterator[Array]:
        """Yield starts until enough agree on the best value, or many in a row gain nothing.

        The caller must let `search` ascend from each start before it takes the next.
        """
        for count, x in enumerate(islice(starts, self.most), 1):
            yield x
            if count >= self.least:
                near = search.value - SAME_OPTIMUM_TOL * abs(search.value)
                agree = [place for place, value in enumerate(search.values) if value > near]
                since_best = len(search.values) - 1 - agree[0] if agree else 0
                if len(agree) >= self.agreeing or since_best >= PATIENCE * self.agreeing:
                    return


def overlap(H: Array) -> float:
    """Return the factor of SNR that a row of H loses to the other rows.

    It is a geometric mean over the rows, and at least 1.
    """
    Hh = H.conj().T
    A = H @ Hh if len(H) <= len(Hh) else Hh @ H
    A.flat[:: len(A) + 1] += 1
    alone = np.log1p(np.vecdot(H, H).real).sum()
    return exp(min((alone - np.linalg.slogdet(A)[1]) / len(H), 50))


@lru_cache(maxsize=8)
def _chirp(M: int) -> Array:
    return np.exp(1j * np.arange(M) ** 2.0)


def unaligned_channel(links: Links) -> Array:
    """Return H at fixed phases that favour no direction."""
    if not links.Hr.size:
        return links.Hd
    return links.Hd + (links.Hr * _chirp(len(links.G))) @ links.G


def effort_for(
    links: Links, overlapping: float, least: int, agreeing: float, iteration: float
) -> Effort:
    """Choose the number of starts for this channel.

    `overlapping` is the result of `overlap`. On an easy channel, `agreeing` starts must agree.
    `iteration` is the number of multiplications in one iteration.
    """
    scattered = energy(links.Hr) * energy(links.Gt) / max(len(links.G), 1)
    share = scattered / (scattered + energy(links.Hd) or 1.0)
    needed = agreeing * (1 + 1.5 * share) * max(1.0, overlapping / USUAL_OVERLAP) ** 4
    most = min(max(int(WORK_BUDGET / iteration), 2 * least), MOST_STARTS)
    return Effort(least, most, round(min(needed, MOST_AGREEING)))
