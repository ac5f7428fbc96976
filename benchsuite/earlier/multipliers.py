"""How each bound's multipliers lie in one array of floats, as 0.2.0 returned and stored them.

For each problem, `join` packs the named parts, and `split` returns views of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt
from typing import Any

import numpy as np

from benchsuite.earlier.floats import NamedFloats, Parts


@dataclass(frozen=True)
class Layout:
    join: Callable[[Parts], Any]
    split: Callable[[Any, Any], Parts]  # from the floats and the problem

    def packed(self, parts: Parts, problem: Any) -> Any:
        """Make what a problem's `multipliers` returns."""
        if not parts:
            return np.empty(0)
        floats = np.ascontiguousarray(self.join(parts), float)
        return NamedFloats.of(floats, self.split(floats, problem))


def _floats(parts: Parts, *names: str) -> Any:
    """Concatenate those of these parts that there are. A complex number is two floats."""
    present = [np.ravel(parts[name]) for name in names if name in parts]
    doubles = [part.astype(np.result_type(part, float)).view(float) for part in present]
    return np.concatenate([np.empty(0), *doubles])


def _split_streams(flat: Any, problem: Any) -> Parts:
    """Split into y for each user, and one or more complex N × N matrices."""
    if not len(flat):
        return {}
    y, L = np.split(flat, [problem.K * ((problem.M or 0) + 1)])
    L = L.view(complex).reshape(-1, problem.N, problem.N)
    return {"streams_y": y.reshape(problem.K, -1), "streams_L": L}


def _join_wmmse_step(parts: Parts) -> Any:
    return _floats(parts, "mu", "tau")


def _split_wmmse_step(flat: Any, problem: Any) -> Parts:
    return {"mu": flat[0, ...], "tau": flat[1, ...]}


def _join_sum_mi(parts: Parts) -> Any:
    rows = np.column_stack([parts["places"], parts["q"]])
    return np.r_[_floats(parts, "d", "beta", "c"), rows.ravel(), parts["exact"]][None]


def _split_sum_mi(flat: Any, problem: Any) -> Parts:
    """Split the one row of 0.2.0. A vector is from 0.1.0, where all had the largest weight."""
    k = min(problem.max_users, problem.K)
    d, echo, rest = np.split(flat.ravel(), [problem.M, problem.M + 2])
    rows = rest[: len(rest) - len(rest) % (k + 1)].reshape(-1, k + 1)
    parts = {
        "d": d,
        "beta": echo[0, ...],
        "c": echo[1, ...],
        "places": rows[:, 0],
        "q": rows[:, 1:],
    }
    if rows.size < len(rest):
        parts["exact"] = rest[-1, ...]
    if flat.ndim == 1:
        parts["largest_weight"] = np.array(True)
    return parts


def _join_ris_rate(parts: Parts) -> Any:
    flags = [name in parts for name in ("gains", "mu", "streams_y")]
    return np.r_[flags, _floats(parts, "gains", "power", "mu", "y", "streams_y", "streams_L")]


def _split_ris_rate(flat: Any, problem: Any) -> Parts:
    """Split by the three flags at the start. A matrix is from 0.1.0, which had the gains alone."""
    K, M = problem.K, problem.M or 0
    if flat.ndim == 2:
        return {"gains": flat}
    ends = np.cumsum(flat[:2].astype(bool) * [K * (M + 1), K + M + 2])
    gains, shared, streams = np.split(flat[3:], ends)
    parts = {}
    if len(gains):
        parts["gains"] = gains.reshape(K, -1)
    if len(shared):
        parts |= {"power": shared[0, ...], "mu": shared[1 : K + 1], "y": shared[K + 1 :]}
    return parts | _split_streams(streams, problem)


def _join_min_power(parts: Parts) -> Any:
    shared = _floats(parts, "mu", "D", "y")
    return np.r_[len(shared), shared, _floats(parts, "known", "streams_y", "streams_L")]


def _split_min_power(flat: Any, problem: Any) -> Parts:
    """Split into the second bound's part, whose length stands first, and the third bound's."""
    K = problem.K
    shared, third = np.split(flat[1:], [round(flat[0])])
    parts: Parts = {}
    if len(shared):
        mu, D, y = np.split(shared, [K, K + 2 * K * K])
        parts |= {"mu": mu, "D": D.view(complex).reshape(K, K)} | ({"y": y} if len(y) else {})
    if len(third):
        streams = _split_streams(third[1:], problem)
        parts |= streams | {"streams_L": streams["streams_L"][0], "known": third[0, ...]}
    return parts


def _join_mimo_rate(parts: Parts) -> Any:
    gains, streams = _floats(parts, "gains"), _floats(parts, "uplink", "streams_y", "streams_L")
    return np.r_[len(gains), len(streams), gains, streams, _floats(parts, "power", "y", "B")]


def _split_mimo_rate(flat: Any, problem: Any) -> Parts:
    """Split into three parts. The lengths of the first two stand at the start."""
    K, R = problem.K, problem.R
    gains, streams, shared = np.split(flat[2:], flat[:2].round().astype(int).cumsum())
    if problem.G is None:
        r = isqrt(len(streams) // (2 * K))
        return {"uplink": streams.view(complex).reshape(K, r, r)} if r else {}
    parts = {"gains": gains.reshape(K, -1)} if len(gains) else {}
    parts |= _split_streams(streams, problem)
    if len(shared):
        power, y, B = np.split(shared, [1, problem.M + 2])
        parts |= {"power": power[0, ...], "y": y, "B": B.view(complex).reshape(K, R, R)}
    return parts


WMMSE_STEP = Layout(_join_wmmse_step, _split_wmmse_step)
SUM_MI = Layout(_join_sum_mi, _split_sum_mi)
RIS_RATE = Layout(_join_ris_rate, _split_ris_rate)
MIN_POWER = Layout(_join_min_power, _split_min_power)
MIMO_RATE = Layout(_join_mimo_rate, _split_mimo_rate)
