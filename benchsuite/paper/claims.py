"""The paper's claims beside our values, and the tables on what the paper leaves open."""

from collections.abc import Iterator
from itertools import product
from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np

from benchsuite.contract.description import describe
from benchsuite.formulations.sum_mi.us_ago import Start, first_point, rounded
from benchsuite.paper import experiments as ex
from benchsuite.paper import patterns
from benchsuite.paper.curves import sensing_by_bin
from benchsuite.paper.experiments import NAMES, STAND_INS, STRONGEST, UNIFORM, R, Results, S
from benchsuite.report.formats import BLANK
from benchsuite.report.markup import Cell, Table
from benchsuite.report.statistics import Interval
from benchsuite.report.summary.averages import average, change, percentage

Claim = tuple[str, str, str, str]  # what, the paper's value, ours, and the verdict
UNDECIDED = "undecided: too few draws"


class Gain(NamedTuple):
    """One of the paper's percentages: US-AGO against a rival."""

    column: str
    rival: str
    snr: int
    claimed: float

    def __str__(self) -> str:
        measure = "sum-MI" if self.column == "objective" else "sum-NMSE"
        return f"{measure} against {NAMES[self.rival]} at {self.snr} dB, %"

    def measure(self, results: Results, solver: str = R, **where: Any) -> Interval:
        pair = (
            results.values(self.column, name, snr_db=self.snr, **where)
            for name in (solver, self.rival)
        )
        return change(*pair)


GAINS = [
    *(Gain("objective", "mmse", 5, 13.1), Gain("objective", "if", 5, 20.8)),
    *(Gain("objective", "mmse-rp", 10, 37.4), Gain("objective", "if-rp", 10, 46.7)),
    *(Gain("sum_nmse", rival, 5, -20.8) for rival in ex.RIVALS[5]),
    *(Gain("sum_nmse", rival, 10, -87.4) for rival in ex.RIVALS[10]),
]


def _shown(interval: Interval, form: str = ".1f") -> str:
    if isnan(interval.value):
        return BLANK
    value, low, high = (format(x, form.replace(".", "z.")) for x in interval)  # z: no -0.0
    return value if isnan(interval.low) else f"{value} ({low} to {high})"


def _verdict(ours: Interval, least: float = -inf, most: float = inf, otherwise: str = "no") -> str:
    """Judge the claim that a value lies between two limits, as far as our interval decides it."""
    if least < ours.low and ours.high < most:
        return "yes"
    return otherwise if ours.high < least or ours.low > most else UNDECIDED


def _verdict_on_percentage(ours: Interval, claimed: float) -> str:
    if not ours.high - ours.value <= abs(claimed) / 4:
        return UNDECIDED
    if ours.low <= claimed <= ours.high:
        return "yes"
    if ours.value * claimed <= 0:
        return "no: opposite sign"
    return f"no: ours is {'larger' if abs(ours.value) > abs(claimed) else 'smaller'}"


def _percentages(results: Results) -> Iterator[Claim]:
    for gain in GAINS:
        ours = gain.measure(results)
        verdict = _verdict_on_percentage(ours, gain.claimed)
        yield str(gain), f"{gain.claimed:+}", _shown(ours, "+.1f"), verdict


def _convergence(results: Results) -> Iterator[Claim]:
    for snr in ex.SNRS[::2]:
        ours = average(results.values("iterations", R, snr_db=snr))
        verdict = _verdict(ours, most=5.5, otherwise="no: ours are more")
        yield f"outer iterations at {snr} dB", "within about 5", _shown(ours), verdict
    ours = change(results.values("objective", S), results.values("objective", R))
    yield (
        "sum-MI of -S against -R at 10 dB, %",
        "equal",
        _shown(ours, "+.2f"),
        _verdict(ours, -1, 1),
    )


def _beams(results: Results) -> Iterator[Claim]:
    for M in ex.SIDES:
        served, errors = [], []
        for problem, answer in results.solutions(R, family="line-of-sight", M=M):
            served.append(np.sum(np.linalg.norm(answer.W, axis=0) ** 2 > 0.01 * problem.power))
            gain = patterns.plate_pattern(describe(type(problem)).radiation(problem, answer), "T")
            peak = patterns.BEARINGS[gain.argmax()]
            errors.append(abs(peak - patterns.TARGET))
        ours = average(served)
        verdict = _verdict(ours, 4.5, otherwise="no: some scheduled beams are empty")
        yield f"users of 8 with over 1 % of the power, M = {M}", "5", _shown(ours, ".2f"), verdict
        ours = average(errors)
        verdict = _verdict(ours, most=patterns.beamwidth(M, patterns.TARGET) / 2)
        yield f"plate's beam off the target, M = {M}, degrees", "on target", _shown(ours), verdict


def _coverage(results: Results) -> Iterator[Claim]:
    for antenna, claimed in (("plate", 360), ("conventional", 180)):
        bins = [average(values) for values in sensing_by_bin(results, antenna)]
        sensed = [one for one in bins if one.value > 0]
        covered, weakest = 360 * len(sensed) // ex.BINS, min(sensed, default=Interval())
        ours = f"{covered}; weakest bin {_shown(weakest)} bit"
        verdict = UNDECIDED if isnan(weakest.low) else "yes" if covered == claimed else "no"
        yield f"{antenna} coverage, degrees", str(claimed), ours, verdict


def _table(title: str, header: list[str], rows: Any, note: str) -> Table:
    return Table(title, header, [[Cell(text) for text in row] for row in rows], note)


def claims(results: Results) -> Table:
    return _table(
        "The paper's claims",
        ["claim", "paper", "ours (95 % interval)", "reproduced"],
        [row for part in (_percentages, _convergence, _beams, _coverage) for row in part(results)],
        f"From {len(results.runs(R))} draws. A percentage is reproduced if it lies in our "
        "interval. It is undecided if the interval's half-width is over a quarter of it, and any "
        "other claim if the interval holds values for and against it. Counts are compared "
        "after rounding, 'equal' means within 1 %, and 'on target' within half a beamwidth. "
        "A bin is covered if its sensing MI is above 0, which "
        "the model's geometry decides: both of the plate's modes share one equation. " + STAND_INS,
    )


def sensitivity(results: Results) -> Table:
    """Tabulate the paper's percentages under each choice that it leaves open."""

    def row(name: str, solver: str = R, **where: Any) -> list[str]:
        found = (gain.measure(results, solver, **where) for gain in GAINS)
        texts = (f"{one.value:+.1f} ± {one.high - one.value:.1f}" for one in found)
        return [name, *(text.replace("nan", BLANK) for text in texts)]

    header = [f"{'MI' if g.column == 'objective' else 'NMSE'}: {NAMES[g.rival]}" for g in GAINS]
    rows = [
        ["the paper", *(f"{gain.claimed:+}" for gain in GAINS)],
        row("ours: point, 20 dB, ranked"),
        *(row(name, **where) for name, where in ex.OPEN_CHOICES.items()),
        row("uniform start", UNIFORM),
        *(row(f"{results.label(solver)} in its place", solver) for solver in results.added),
    ]
    note = (
        "US-AGO-R against each baseline in percent, with 95 % intervals: at 5 dB for MMSE and IF, "
        "and at 10 dB for the -RP schemes. Each row changes one choice. "
        f"{STAND_INS} The uniform start keeps CVXPY."
    )
    return _table(
        "How the percentages move with what the paper leaves open", ["setting", *header], rows, note
    )


def _moved(results: Results, solver: str, snr: int) -> str:
    if solver not in (R, UNIFORM):
        return BLANK
    start: Start = "ranked" if solver == R else "uniform"
    moved = [
        (rounded(problem, first_point(problem, end.theta, start)).alpha != end.alpha).any()
        for problem, end in results.solutions(solver, snr_db=snr)
    ]
    return f"{sum(moved)} of {len(moved)}"


def scheduling(results: Results) -> Table:
    rows, shares = [], []
    for snr in ex.RIVALS:
        solvers = ("mmse", STRONGEST, R, UNIFORM, "joint", "exhaustive", *results.added)
        found = {solver: results.values("objective", solver, snr_db=snr) for solver in solvers}
        rows += [
            [
                f"{results.label(solver)}, {snr} dB",
                _shown(average(values), ".2f"),
                *(
                    _shown(change(values, found[other]), "+.1f")
                    for other in (STRONGEST, "exhaustive")
                ),
                _moved(results, solver, snr),
            ]
            for solver, values in found.items()
        ]
        share = percentage(found[R] - found[STRONGEST], found[R] - found["mmse"])
        shares.append(f"{_shown(share)} % at {snr} dB")
    header = [
        "scheme",
        "sum-MI",
        "against strongest-wmmse, %",
        "against exhaustive, %",
        "schedule changed",
    ]
    note = (
        "Of US-AGO-R's gain over MMSE, the share that simply serving the strongest users does not "
        f"also give is {' and '.join(shares)}. The last column counts the draws on which the final "
        "schedule differs from the starting one. "
        f"{STAND_INS} The uniform start keeps CVXPY."
    )
    return _table("What US-AGO's scheduling contributes", header, rows, note)


def own_solvers(results: Results) -> Table:
    """Compare each of the user's solvers with US-AGO-R at every SNR."""
    rows = []
    for solver, snr in product(results.added, ex.SNRS):
        (own, base), errors = (
            [results.values(column, name, snr_db=snr) for name in (solver, R)]
            for column in ("objective", "sum_nmse")
        )
        figures = _shown(average(own), ".2f"), _shown(change(own, base), "+.2f")
        rows.append(
            [f"{results.label(solver)}, {snr} dB", *figures, _shown(change(*errors), "+.1f")]
        )
    base_name = results.label(R)
    header = ["scheme", "sum-MI", f"gain over {base_name}, %", "change in sum-NMSE, %"]
    notes = results.summary("objective", results.added, "snr_db", ex.SNRS).notes
    method = "With 95 % intervals. As in the paper, a percentage compares two means over the draws."
    return _table(
        f"Added solvers against {base_name}", header, rows, " ".join([method, STAND_INS, *notes])
    )
