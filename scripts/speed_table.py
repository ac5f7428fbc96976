"""The table of docs/speed.md, from the records of `benchsuite run speed`.

Usage: python scripts/speed_table.py runs/speed
"""

import subprocess
import sys
from collections.abc import Iterator

import pandas as pd

from benchsuite import load_results
from benchsuite.report.formats import significant
from benchsuite.report.scaling import fit_exponent
from benchsuite.report.statistics import geometric_ratio

QICS = "sdr[backend=qics]"
Row = tuple[
    str, str, str, bool
]  # what is compared, the target, what was measured, whether it is met


def paired(runs: pd.DataFrame, *solvers: str) -> pd.DataFrame:
    """A row for each instance that all of these solvers were given; columns (measure, solver)."""
    own = runs[runs["solver"].isin(solvers)]
    own = own[own.groupby("instance")["solver"].transform("size") == len(solvers)]
    if own.empty or (own["status"] != "ok").any():
        sys.exit(f"the runs of {', '.join(solvers)} are missing or not all verified")
    measures = ["objective", "gap", "time_s", "solver_time_s", "converged"]
    return own.pivot(
        index=["family", "M", "snr_db", "instance"], columns="solver", values=measures
    ).astype(float)


def ratio(slow: pd.Series, fast: pd.Series) -> tuple[float, str]:
    found = geometric_ratio(slow.to_numpy(), fast.to_numpy())
    return found.value, "{}× ({} to {})".format(*map(significant, found))


def peak_megabytes(solver: str, problem: str, family: str, **parameters: object) -> float:
    """Of a whole process that generates, bounds and solves one instance. Needs Linux."""
    code = (
        "from benchsuite import solve; from benchsuite.instances.families import generate; "
        f"problem = generate({problem!r}, {family!r}, **{parameters!r}); "
        f"assert solve(problem, {solver!r}).status == 'ok'; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) * 1024 / 1e6


def phases(runs: pd.DataFrame) -> Iterator[Row]:
    peers = ["pymanopt-cg", "pymanopt-tr"]
    for M, part in paired(runs, "coordinate", *peers).groupby("M"):
        value, text = ratio(part["time_s"][peers].min(axis=1), part["time_s", "coordinate"])
        means = part["objective"].groupby("family").mean()
        worst = (means["coordinate"] / means[peers].max(axis=1)).min() - 1
        name = f"`coordinate` against the faster pymanopt solver, M = {M}"
        measured = f"{text}; worst family's mean {100 * worst:+.2f} %"
        yield name, "20×; mean within 0.5 %", measured, value >= 20 and worst > -0.005
    part = paired(runs, ours := "coordinate[restarts=20]", QICS)
    share = (part["objective", ours] >= part["objective", QICS] * (1 - 1e-9)).mean()
    value, text = ratio(part["solver_time_s", QICS], part["time_s", ours])
    name, target = f"`{ours}` against QICS's own time, M = 64", "20×; as high on 95 %"
    yield name, target, f"{text}; as high on {100 * share:.0f} %", value >= 20 and share >= 0.95
    factored = runs[runs["form"] == "factored"]
    fit = fit_exponent(factored["M"], factored["time_s"], window=5)
    assert fit is not None
    peak = peak_megabytes("coordinate", "unit-modulus", "multi", M=16384)
    measured = "{:.2f} ({:.2f} to {:.2f})".format(*fit.exponent) + f"; {peak:.0f} MB"
    name = "`coordinate` on a factor of rank 4, M = 1024 to 16,384"
    yield name, "exponent 1.2; 500 MB", measured, fit.exponent.value <= 1.2 and peak < 500
    for M, part in paired(runs, "sdr-lowrank", QICS).groupby("M"):
        value, text = ratio(part["time_s", QICS], part["time_s", "sdr-lowrank"])
        solved = part["converged", "sdr-lowrank"]
        name, measured = (
            f"`sdr-lowrank` against `{QICS}`, M = {M}",
            f"{text}; certified on {solved.sum():.0f} of {len(part)}",
        )
        yield name, "15×; certified to 1e-6", measured, value >= 15 and solved.all()


def steps(runs: pd.DataFrame) -> Iterator[Row]:
    for N, part in paired(runs, "dual", "cvxpy").groupby("M"):
        value, text = ratio(part["solver_time_s", "cvxpy"], part["time_s", "dual"])
        gap, wanted = part["gap", "dual"].max(), {16: 20, 64: 500}[N]
        name = f"`dual` against Clarabel's own time, N = {N}, K = {N // 2}"
        yield (
            name,
            f"{wanted}×; gap 1e-8",
            f"{text}; worst gap {significant(gap, 1)}",
            value >= wanted and gap <= 1e-8,
        )


def designs(runs: pd.DataFrame) -> Iterator[Row]:
    part = paired(runs, "joint", "us-ago-r", fast := "us-ago-r[step=dual]")
    value, text = ratio(part["time_s", "us-ago-r"], part["time_s", "joint"])
    means = part["objective"].groupby("snr_db").mean()
    lead = 100 * (means["joint"] / means["us-ago-r"] - 1)
    name, measured = (
        "`joint` against `us-ago-r`, 0 to 20 dB",
        f"{text}; {lead.min():+.1f} to {lead.max():+.1f} %",
    )
    yield name, "50×; higher at every SNR", measured, value >= 50 and lead.min() > 0
    apart = 100 * (means[fast] / means["us-ago-r"] - 1).abs().max()
    text = ratio(part["time_s", "us-ago-r"], part["time_s", fast])[1]
    measured = f"{apart:.2f} % at the worst SNR; {text}"
    yield f"`{fast}` against `us-ago-r`", "means within 0.5 %", measured, apart <= 0.5
    for name, chosen in {
        "0 to 20 dB": "family == 'point' and M == 16 and snr_db <= 20",
        "κ = 0.2, extended target": "family == 'extended'",
        "N_S = 5, N = 6": "M == 6",
        "40 dB": "snr_db == 40",
    }.items():
        found = paired(runs.query(chosen), "joint", "exhaustive")["objective"]
        share = 100 * found["joint"] / found["exhaustive"]
        measured, met = (
            f"{share.mean():.2f} %; {share.min():.2f} %",
            share.mean() >= 99.9 and share.min() >= 98,
        )
        yield (
            f"`joint` against `exhaustive`, {name}",
            "99.9 % on average; 98 % at worst",
            measured,
            met,
        )
    part = paired(runs, "joint", "strongest-wmmse")
    means, slowest = part["objective"].mean(), part["time_s", "joint"].max()
    lead = 100 * (means["joint"] / means["strongest-wmmse"] - 1)
    peak = peak_megabytes("joint", "sum-mi", "point", M=256, K=64, max_users=16)
    name = "`joint` against `strongest-wmmse`, M = 256, K = 64, N_S = 16"
    measured = f"{lead:+.1f} %; at most {slowest:.2f} s; {peak:.0f} MB"
    yield name, "higher; 1 s; 500 MB", measured, lead > 0 and slowest < 1 and peak < 500


def main(folder: str) -> None:
    table = load_results(folder).fillna({"snr_db": 10})
    print("| comparison | target | measured | met |\n|---|---|---|---|")
    for problem, rows in (("unit-modulus", phases), ("wmmse-step", steps), ("sum-mi", designs)):
        for *texts, met in rows(table[table["problem"] == problem]):
            print("|", " | ".join([*texts, "yes" if met else "**no**"]), "|")


if __name__ == "__main__":
    main(sys.argv[1])
