"""Which runs the figures need, and looking those runs up again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchsuite.contract.answer import Answer
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.specs import name_of
from benchsuite.errors import InputError, unknown
from benchsuite.formulations.sum_mi.problem import SumMI
from benchsuite.model.arrays import Array
from benchsuite.plugins.discovery import built_in
from benchsuite.records.checks import rebuild
from benchsuite.records.store import Store
from benchsuite.report.quantities import Quantity
from benchsuite.report.summary.measures import Measure
from benchsuite.report.summary.points import Summary, at_points
from benchsuite.suites.instance import label
from benchsuite.suites.writing import as_toml

PROBLEM = SumMI
R = "us-ago-r[step=dual]"
S = "us-ago-s[phase=sdr-lowrank,step=dual]"
# It stops as US-AGO does, so that the two differ in their scheduling alone.
STRONGEST = "strongest-wmmse[epsilon=0.01]"
# From the uniform start all users tie, and the step's solver decides among them: keep the paper's.
UNIFORM = "us-ago-r[start=uniform]"
NAMES = {
    **{R: "US-AGO-R", S: "US-AGO-S", UNIFORM: "US-AGO-R, uniform start"},
    STRONGEST: "strongest-wmmse",
    **{spec: spec.upper() for spec in ("mmse", "if", "mmse-rp", "if-rp")},
}
STAND_INS = "In US-AGO, the exact step=dual and (for -S) phase=sdr-lowrank stand in for CVXPY."
SCHEMES = [R, S, "mmse", "if", "mmse-rp", "if-rp", STRONGEST, "joint"]
SNRS = [0, 5, 10, 15, 20]
RIVALS = {5: ["mmse", "if"], 10: ["mmse-rp", "if-rp"]}  # the paper's comparisons, by SNR
USERS = [6, 8, 12]
SIDES = [8, 64]
BINS = 12
KAPPAS = [0, 0.05, 0.15, 0.3, 0.5, 0.75, 1]
OPEN_CHOICES: dict[str, dict[str, Any]] = {
    **{f"target gain {gain} dB": {"gain_db": gain} for gain in (0, 10, 30)},
    **{f"{target} target": {"family": target} for target in ("extended", "multi")},
}


def _entries(draws: int, added: Sequence[str]) -> Iterator[dict[str, Any]]:
    half, quarter = (max(min(draws, 10), draws // share) for share in (2, 4))
    yield {"solvers": list(dict.fromkeys([*SCHEMES, *added])), "snr_db": SNRS}
    yield {"solvers": [UNIFORM, "exhaustive"], "snr_db": list(RIVALS)}
    yield {"solvers": [R, S], "K": [K for K in USERS if K != 8], "seeds": half}
    yield {"solvers": [R], "family": "line-of-sight", "M": SIDES, "seeds": quarter}
    bins = {"bins": BINS, "bin": list(range(BINS)), "antenna": ["plate", "conventional"]}
    yield {"solvers": [R], "family": "coverage", "K": 1, **bins, "seeds": quarter}
    yield {"solvers": [R, "joint"], "kappa": [k for k in KAPPAS if k != 0.5], "seeds": quarter}
    for choice in OPEN_CHOICES.values():
        for snr, rivals in RIVALS.items():
            yield {"solvers": [R, *rivals], **choice, "snr_db": snr, "seeds": half}


def checked_labels(
    given: dict[str, str | None], added: Sequence[str], catalog: Catalog
) -> dict[str, str]:
    """Key each label by a solver of these experiments. `us-ago-r` stands for our set-up of it."""
    solvers = [*SCHEMES, UNIFORM, "exhaustive", *added]
    by_name = {name_of(solver): solver for solver in reversed(SCHEMES)}
    labels = {}
    for key, text in given.items():
        if not text:
            raise InputError(f"cannot read --label {key}: write --label SOLVER=TEXT")
        spec = catalog.choose(key, PROBLEM).spec
        if spec not in solvers and spec not in by_name:
            raise unknown("solver among these experiments", key, solvers)
        labels[spec if spec in solvers else by_name[spec]] = text
    return labels


def suite_text(draws: int, added: Sequence[str] = (), labels: dict[str, str] | None = None) -> str:
    """Write the suite. Side experiments take a half or a quarter of the draws.

    Times play no part here, so solves are not repeated; and answers are kept in single precision,
    which halves the folder.
    """
    top = {"format": 1, "problem": SumMI.name, "seeds": draws, "repeats": 0, "precision": "single"}
    entries = [{"family": "point"} | entry for entry in _entries(draws, added)]
    return as_toml(top | ({"labels": labels} if labels else {}) | {"instances": entries})


@dataclass(frozen=True)
class Results:
    store: Store
    table: pd.DataFrame  # rows of `load_results`
    derived: pd.DataFrame  # the same rows, as `runs_of` derives them
    added: Sequence[str]  # the user's solvers
    labels: dict[str, str]

    def label(self, solver: str) -> str:
        return self.labels.get(solver, solver)

    def runs(self, solver: str, family: str = "point", **parameters: Any) -> pd.DataFrame:
        """Give one solver's runs on one group, by seed. A failed run has NaN for its numbers."""
        identity = built_in().family(SumMI.name, family).identity(parameters)
        group = self.table["group"] == label(family, identity)
        return self.table[group & (self.table["solver"] == solver)].sort_values("seed")

    def summary(
        self,
        column: str,
        solvers: Sequence[str],
        axis: str,
        points: Sequence[float],
        draws: int | None = None,
    ) -> Summary:
        """Summarise a column along a parameter, over all draws or over the first ones."""
        parts = []
        for (number, solver), point in product(enumerate(solvers), points):
            where: dict[str, Any] = {axis: point}
            rows = self.runs(solver, **where)[:draws]
            y = rows[column].where(rows["status"] == "ok") if column in rows else np.nan
            parts.append(self.derived.loc[rows.index].assign(series=number, point=point, y=y))
        measure = Measure(Quantity(column, PROBLEM.axis_labels[column]))
        return at_points(
            pd.concat(parts).assign(setting=0), list(map(self.label, solvers)), measure
        )

    def values(self, column: str, solver: str, **where: Any) -> Array:
        return self.runs(solver, **where)[column].to_numpy(float)

    def solutions(self, solver: str, **where: Any) -> Iterator[tuple[Any, Answer]]:
        """Yield the problem and the answer of each verified run."""
        for run in self.runs(solver, **where).query("status == 'ok'").itertuples():
            line = self.store.instances.get(run.problem, run.instance)
            if line is not None:
                problem = rebuild(self.store, line, built_in())
                yield problem, problem.accept(Answer.from_arrays(self.store.arrays_at(run.arrays)))
