"""The measurements of `sum-mi`."""

import os
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

from benchsuite import SumMI, generate, prove
from benchsuite.report.formats import duration
from scripts.measured.tools import (
    SEEDS,
    Row,
    gap_to_bound,
    paired,
    ratio,
    summary,
    timed_proofs,
)


def speed(runs: pd.DataFrame) -> Iterator[Row]:
    fast = "us-ago-r[step=dual]"
    part = paired(runs, "us-ago-r", fast)
    means = part["objective"].groupby("snr_db").mean()
    apart = 100 * (means[fast] / means["us-ago-r"] - 1).abs().max()
    speed = ratio(part["time_s", "us-ago-r"], part["time_s", fast])
    yield f"`{fast}` against `us-ago-r`", f"{speed}; means within {apart:.2f} % at each SNR"

    share = 100 * (1 - paired(runs, "joint", "exhaustive")["gap_to_best", "joint"])
    name = f"`joint` against the best known, {len(share)} instances of all families, κ and SNRs"
    yield name, f"{share.mean():.3f} % on average; {share.min():.2f} % at worst"

    names = {64: "M = 256, K = 64, `max_users` = 16", 128: "`max_users` = K = 128, N = 16"}
    for K, name in names.items():
        part = paired(runs[runs["K"] == K], "joint", "strongest-wmmse")
        lead = 100 * (part["objective", "joint"] / part["objective", "strongest-wmmse"] - 1)
        measured = f"{lead.mean():+.1f} % on average, {lead.min():+.3f} % at worst"
        slowest = part["time_s", "joint"].max()
        yield f"`joint` against `strongest-wmmse`, {name}", f"{measured}; at most {slowest:.2f} s"


def bounds() -> Iterator[Row]:
    prove(generate("sum-mi", "point", 1000, M=4, kappa=1))
    problems = [generate("sum-mi", "point", seed, kappa=1) for seed in SEEDS]
    yield "`sum-mi` at κ = 1, the paper's size, to 1e-4", summary(problems, 1e-4)
    folder = os.environ.get("BENCHSUITE_REFERENCE_DATA")
    if folder:
        draws = np.load(Path(folder, "miso", "H_K4_N4_100.npy"))
        results, seconds = timed_proofs([SumMI(H, kappa=1, split=1) for H in draws], 1e-3)
        proved = sum(result.gap is not None and result.gap <= 1e-3 for result in results)
        low = fmean(result.objective or 0 for result in results)
        high = fmean(result.bound or 0 for result in results)
        measured = f"{proved} of {len(draws)} proved in {duration(sum(seconds))} in all"
        yield "`H_K4_N4_100.npy`, to 1e-3", f"{measured}; the mean lies in {low:.4f} to {high:.4f}"

    for snr in (0, 10, 20):
        problems = [generate("sum-mi", "point", seed, snr_db=snr) for seed in range(100)]
        yield f"Mean gap of the `sum-mi` bound, the paper's size, {snr} dB", gap_to_bound(problems)
    rng = np.random.default_rng(0)
    problems = [generate("sum-mi", "point", seed) for seed in range(100)]
    weighted = [problem.changed(weights=rng.uniform(1, 2, problem.K)) for problem in problems]
    yield "The same at 10 dB, with weights between 1 and 2", gap_to_bound(weighted)
