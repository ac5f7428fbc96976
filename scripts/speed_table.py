"""The solvers' table in docs/speed.md, from the records of `benchsuite run speed`.

Usage: python scripts/speed_table.py runs/speed
"""

import subprocess
import sys
from collections.abc import Iterator
from time import perf_counter

import numpy as np
import pandas as pd

from benchsuite import load_results
from benchsuite.report.formats import significant
from benchsuite.report.scaling import fit_exponent
from benchsuite.report.statistics import geometric_ratio, mean

QICS = "sdr[backend=qics]"
Row = tuple[str, str]  # what is compared, and what was measured


def paired(runs: pd.DataFrame, *solvers: str) -> pd.DataFrame:
    """A row for each instance that all of these solvers were given; columns (measure, solver)."""
    own = runs[runs["solver"].isin(solvers)]
    own = own[own.groupby("instance")["solver"].transform("size") == len(solvers)]
    if own.empty or (own["status"] != "ok").any():
        sys.exit(f"the runs of {', '.join(solvers)} are missing or not all verified")
    measures = ["objective", "gap", "gap_to_best", "time_s", "solver_time_s", "converged"]
    return own.pivot(
        index=["family", "M", "snr_db", "instance"], columns="solver", values=measures
    ).astype(float)


def ratio(slow: pd.Series, fast: pd.Series) -> str:
    found = geometric_ratio(slow.to_numpy(), fast.to_numpy())
    return "{}× ({} to {})".format(*map(significant, found))


def exponent(runs: pd.DataFrame, times: pd.Series, size: str = "M") -> str:
    fit = fit_exponent(runs[size], times, window=5)
    assert fit is not None
    return "{:.2f} ({:.2f} to {:.2f})".format(*fit.exponent)


def decibels(ratios: pd.Series) -> pd.Series:
    return 10 * np.log10(ratios)


def peak_megabytes(solver: str, problem: str, family: str, **parameters: object) -> float:
    """Of a whole process that generates, bounds and solves one instance. Needs Linux."""
    code = (
        "from benchsuite import generate, solve; "
        f"problem = generate({problem!r}, {family!r}, **{parameters!r}); "
        f"assert solve(problem, {solver!r}).status == 'ok'; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) * 1024 / 1e6


def phases(runs: pd.DataFrame) -> Iterator[Row]:
    peers = ["pymanopt-cg", "pymanopt-tr"]
    for M, part in paired(runs, "coordinate", *peers).groupby("M"):
        speed = ratio(part["time_s"][peers].min(axis=1), part["time_s", "coordinate"])
        means = part["objective"].groupby("family").mean()
        worst = (means["coordinate"] / means[peers].max(axis=1)).min() - 1
        name = f"`coordinate` against the faster pymanopt solver, M = {M}"
        yield name, f"{speed}; worst family's mean {100 * worst:+.2f} %"

    ours = "coordinate[restarts=20]"
    part = paired(runs, ours, QICS)
    share = (part["objective", ours] >= part["objective", QICS] * (1 - 1e-9)).mean()
    speed = ratio(part["solver_time_s", QICS], part["time_s", ours])
    yield f"`{ours}` against QICS's own time, M = 64", f"{speed}; as high on {100 * share:.0f} %"

    factored = runs[runs["form"] == "factored"]
    peak = peak_megabytes("coordinate", "unit-modulus", "multi", M=16384)
    name = "`coordinate` on a factor of rank 4, M = 1024 to 16,384"
    yield name, f"exponent {exponent(factored, factored['time_s'])}; {peak:.0f} MB"

    for M, part in paired(runs, "sdr-lowrank", QICS).groupby("M"):
        speed = ratio(part["time_s", QICS], part["time_s", "sdr-lowrank"])
        solved = f"{part['converged', 'sdr-lowrank'].sum():.0f} of {len(part)}"
        yield f"`sdr-lowrank` against `{QICS}`, M = {M}", f"{speed}; certified to 1e-6 on {solved}"


def steps(runs: pd.DataFrame) -> Iterator[Row]:
    for N, part in paired(runs, "dual", "cvxpy").groupby("M"):
        speed = ratio(part["solver_time_s", "cvxpy"], part["time_s", "dual"])
        gap = significant(part["gap", "dual"].max(), 1)
        yield (
            f"`dual` against Clarabel's own time, N = {N:.0f}, K = {N / 2:.0f}",
            f"{speed}; worst gap {gap}",
        )


def designs(runs: pd.DataFrame) -> Iterator[Row]:
    fast = "us-ago-r[step=dual]"
    part = paired(runs, "joint", "us-ago-r", fast)
    means = part["objective"].groupby("snr_db").mean()
    lead = 100 * (means["joint"] / means["us-ago-r"] - 1)
    speed = ratio(part["time_s", "us-ago-r"], part["time_s", "joint"])
    yield (
        "`joint` against `us-ago-r`, 0 to 20 dB",
        f"{speed}; {lead.min():+.1f} to {lead.max():+.1f} %",
    )

    apart = 100 * (means[fast] / means["us-ago-r"] - 1).abs().max()
    speed = ratio(part["time_s", "us-ago-r"], part["time_s", fast])
    yield f"`{fast}` against `us-ago-r`", f"{speed}; means within {apart:.2f} % at each SNR"

    share = 100 * (1 - paired(runs, "joint", "exhaustive")["gap_to_best", "joint"])
    name = f"`joint` against the best known, {len(share)} instances of all families, κ and SNRs"
    yield name, f"{share.mean():.3f} % on average; {share.min():.2f} % at worst"

    for K, name in ((64, "M = 256, K = 64, N_S = 16"), (128, "N_S = K = 128, N = 16")):
        part = paired(runs[runs["K"] == K], "joint", "strongest-wmmse")
        lead = 100 * (part["objective", "joint"] / part["objective", "strongest-wmmse"] - 1)
        measured = f"{lead.mean():+.1f} % on average, {lead.min():+.3f} % at worst"
        slowest = part["time_s", "joint"].max()
        yield f"`joint` against `strongest-wmmse`, {name}", f"{measured}; at most {slowest:.2f} s"


def surfaces(runs: pd.DataFrame) -> Iterator[Row]:
    usual, many = "ris-ao[phase=pymanopt-cg]", "ris-joint[starts=200]"
    part = paired(runs, usual, "ris-random", "ris-joint", many)
    means = part["objective"].mean()
    speed = ratio(part["time_s", usual], part["time_s", "ris-joint"])
    lead = 100 * (means["ris-joint"] / means[usual] - 1)
    yield f"`ris-joint` against `{usual}`, M = 100", f"{speed}; mean {lead:+.2f} %"

    share = 100 * part["objective", "ris-joint"] / part["objective", many]
    measured = f"{share.mean():.3f} % on average; {share.min():.2f} % at worst"
    yield "`ris-joint` against the best of 200 starts", measured

    large = runs[runs["M"] >= 256]
    whole = exponent(large, large["time_s"])
    each = exponent(large, large["time_s"] / large["iterations"])
    peak = peak_megabytes("ris-joint", "ris-rate", "standard", M=4096)
    yield (
        "`ris-joint`, M = 256 to 4096",
        f"exponent {whole}, and {each} an iteration; {peak:.0f} MB",
    )

    nats = part["objective"] * np.log(2)
    for solver in ("ris-random", usual, "ris-joint"):
        interval = "{:.3f} ({:.3f} to {:.3f})".format(*mean(nats[solver]))
        yield f"`{solver}` on the standard scenario, in nats", interval


def annealing(runs: pd.DataFrame) -> Iterator[Row]:
    restarts = "coordinate[restarts=2000]"
    for (family, M), part in paired(runs, "anneal", restarts).groupby(["family", "M"]):
        speed = ratio(part["time_s", restarts], part["time_s", "anneal"])
        gaps = 100 * part["gap_to_best"].mean()
        measured = (
            f"{speed}; {gaps['anneal']:.3f} % from the best known, against {gaps[restarts]:.3f} %"
        )
        yield f"`anneal` against `{restarts}`, `{family}`, M = {M}", measured


def powers(runs: pd.DataFrame) -> Iterator[Row]:
    ours, many = "power-joint", "power-joint[starts=200]"
    part = paired(runs, ours, "power-socp")
    speed = ratio(part["solver_time_s", "power-socp"], part["time_s", ours])
    apart = (part["objective", "power-socp"] / part["objective", ours] - 1).abs().max()
    measured = f"{speed}; equal to {significant(apart, 1)}, certified to "
    name = f"`{ours}` against Clarabel's own time, no surface, N = 16, K = 8"
    yield name, measured + significant(part["gap", ours].max(), 1)

    part = paired(runs, ours, "power-ao")
    saved = decibels(part["objective", "power-ao"] / part["objective", ours])
    speed = ratio(part["time_s", "power-ao"], part["time_s", ours])
    measured = f"{speed}; {saved.mean():.2f} dB less power on average, {saved.min():.2f} at least"
    yield f"`{ours}` against `power-ao` on QICS, M = 32", measured

    part = paired(runs, ours, many)
    lost = decibels(part["objective", ours] / part["objective", many])
    measured = f"{lost.mean():.4f} dB on average, {lost.max():.3f} at worst; "
    measured += f"{decibels(1 + part['gap', ours]).mean():.2f} dB from the bound"
    yield f"`{ours}` against the best of 200 starts, M = 100, 10 dB", measured

    began = perf_counter()
    peak = peak_megabytes(ours, "min-power", "standard", M=4096)
    yield f"`{ours}` and the bound, M = 4096", f"{perf_counter() - began:.1f} s; {peak:.0f} MB"


def antennas(runs: pd.DataFrame) -> Iterator[Row]:
    ours = "mimo-joint"
    for own, peer in ((ours, "mimo-wmmse"), (ours, "mimo-pg"), (f"{ours}[starts=1]", "mimo-pg")):
        for group in runs.loc[runs["solver"] == peer, "group"].unique():
            part = paired(runs[runs["group"] == group], own, peer)
            speed = ratio(part["time_s", peer], part["time_s", own])
            lead = 100 * (part["objective", own].mean() / part["objective", peer].mean() - 1)
            gap = 100 * part["gap", own].mean()
            measured = f"{speed}; mean {lead:+.4f} %; {gap:.1f} % from the bound"
            yield f"`{own}` against `{peer}`, `{group}`", measured

    for group, own_runs in runs[(runs["K"] > 4) & (runs["solver"] == ours)].groupby("group"):
        interval = "{:.2f} ({:.2f} to {:.2f})".format(*mean(own_runs["objective"]))
        yield f"`{ours}` on `{group}`, in bit/s/Hz", interval

    large = runs[(runs["K"] == 16) & (runs["solver"] == ours)]
    name = f"`{ours}`, K = 16, R = 4, N = 128 to 1024"
    yield name, f"exponent {exponent(large, large['time_s'], 'N')}"


def main(folder: str) -> None:
    table = load_results(folder)
    table = table.reindex(columns=list({*table, "M", "snr_db", "solver_time_s"}))
    table = table.fillna({"snr_db": 10, "M": 0}).astype({"M": int})
    sections = [
        ("unit-modulus", phases),
        ("unit-modulus", annealing),
        ("wmmse-step", steps),
        ("sum-mi", designs),
        ("ris-rate", surfaces),
        ("min-power", powers),
        ("mimo-rate", antennas),
    ]
    print("| comparison | measured |\n|---|---|")
    for problem, rows in sections:
        runs = table[table["problem"] == problem]
        for name, measured in rows(runs) if len(runs) else ():
            print(f"| {name} | {measured} |")


if __name__ == "__main__":
    main(sys.argv[1])
