"""The measurements of `min-power`."""

from collections.abc import Iterator
from time import perf_counter

import pandas as pd

from benchsuite.report.formats import significant
from scripts.measured.tools import Row, decibels, gaps_of_families, paired, peak_megabytes, ratio


def speed(runs: pd.DataFrame) -> Iterator[Row]:
    ours, many = "power-joint", "power-joint[starts=200]"
    part = paired(runs, ours, "power-socp")
    speed = ratio(part["solver_time_s", "power-socp"], part["time_s", ours])
    apart = (part["objective", "power-socp"] / part["objective", ours] - 1).abs().max()
    measured = f"{speed}; equal to {significant(apart, 1)}, certified to "
    name = f"`{ours}` against Clarabel's own time, no RIS, N = 16, K = 8"
    yield name, measured + significant(part["gap", ours].max(), 1)

    for peer, backend in (("power-sca", "Clarabel"), ("power-ao", "QICS")):
        part = paired(runs, ours, peer)
        saved = decibels(part["objective", peer] / part["objective", ours])
        speed = ratio(part["time_s", peer], part["time_s", ours])
        less = f"{saved.mean():.3f} dB less power on average, {saved.min():.3f} at least"
        yield f"`{ours}` against `{peer}` on {backend}, M = 32", f"{speed}; {less}"

    part = paired(runs, ours, many)
    lost = decibels(part["objective", ours] / part["objective", many])
    measured = f"{lost.mean():.4f} dB on average, {lost.max():.3f} at worst"
    yield f"`{ours}` against the best of 200 starts, M = 100, 10 dB", measured

    began = perf_counter()
    peak = peak_megabytes(ours, "min-power", "standard", M=4096)
    yield f"`{ours}` and the bound, M = 4096", f"{perf_counter() - began:.1f} s; {peak:.0f} MB"


def bounds() -> Iterator[Row]:
    return gaps_of_families(
        "min-power",
        ("standard", 100, {}),
        ("standard", 10, {"N": 8}),
        ("standard", 3, {"M": 4096}),
        ("rayleigh", 10, {}),
    )
