"""The measurements of `isac`."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchsuite import Isac, MinPower, generate, solve
from benchsuite.model.streams import stream
from benchsuite.report.formats import duration, significant
from scripts.measured.tools import Row, paired, peak_megabytes, ratio

OURS, TEXTBOOK, COMPACT = "isac-ipm", "isac-sdr", "isac-sdr[form=compact]"
FAMILIES = "point", "targets", "extended", "pattern", "gain"
HARD_SEEDS = range(10_000, 10_500)


def speed(runs: pd.DataFrame) -> Iterator[Row]:
    for family in FAMILIES:
        part = paired(runs[runs["family"] == family], OURS, TEXTBOOK, COMPACT)
        own = part["time_s", OURS]
        ratios = [ratio(part["solver_time_s", peer], own) for peer in (TEXTBOOK, COMPACT)]
        apart = (part["objective", TEXTBOOK] / part["objective", OURS] - 1).abs().max()
        yield (
            f"`{OURS}` against Clarabel's own time, `{family}`, N = 16",
            f"{ratios[0]}, and {ratios[1]} on the compact form; equal to {significant(apart, 1)}, "
            f"certified to {significant(part['gap', OURS].max(), 1)}",
        )
    times = []
    for family in FAMILIES:
        seconds = solve(generate("isac", family, N=256, K=8), OURS, bounds=False).time_s or 0
        times.append(f"`{family}` {duration(seconds)}")
    peak = max(peak_megabytes(OURS, "isac", family, N=256, K=8) for family in FAMILIES)
    yield f"`{OURS}`, N = 256, K = 8", f"{', '.join(times)}; at most {peak:.0f} MB"


def hard_draw(seed: int) -> Isac:
    """Targets of up to 50 dB, more users than antennas, or nearly parallel channels.

    The budget lies between just below the least power that the users need, and far above it.
    """
    rng = stream(seed, "hard")
    N = int(rng.choice([4, 8, 16]))
    crowded = rng.random() < 0.3
    K = int(rng.integers(N + 1, N + 5) if crowded else rng.integers(1, min(N, 8) + 1))
    share = rng.uniform(0.5, 1.02) * N / K  # γ/(1 + γ), whose sum must stay below N
    given = {
        "N": N,
        "K": K,
        "sinr_db": 10 * np.log10(share / (1 - share))
        if crowded
        else rng.choice([10.0, 30.0, 50.0]),
        "correlation": rng.choice([0.0, 0.9, 0.99, 0.9999]),
        "budgets": int(rng.choice([1, 1, 2, N])),
    }
    family = FAMILIES[rng.integers(len(FAMILIES))]
    problem = generate("isac", family, seed, **given, **({"T": 2} if family == "targets" else {}))
    users = MinPower(Hd=problem.H, sinr=problem.sinr, noise=problem.noise)
    least = solve(users, "power-joint", bounds=False, repeats=0).objective or 1.0
    total = least * (0.9 if rng.random() < 0.05 else 1 + 10 ** rng.uniform(-3, 3))
    return problem.changed(power=problem.power * total / problem.power.sum())


def bounds() -> Iterator[Row]:
    counts: Counter[str] = Counter()
    worst = 0.0
    for seed in HARD_SEEDS:
        result = solve(hard_draw(seed), OURS, repeats=0)
        if result.status == "ok":
            worst = max(worst, np.inf if result.gap is None else result.gap)
            is_certified = result.gap is not None and result.gap <= 1e-6
            counts["certified to 1e-6" if is_certified else "with a wider gap"] += 1
        elif "proved" in result.message:
            counts["proved infeasible"] += 1
        else:
            counts["beat the bound" if "beats" in result.message else "without an answer"] += 1
    told = ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
    yield f"`{OURS}` on {len(HARD_SEEDS)} hard draws", f"{told}; widest gap {significant(worst, 2)}"
