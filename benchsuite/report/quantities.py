"""What axes and curves are called: as the code declares it, or as a result folder has kept it."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchsuite.contract.argument import DECIBEL_OFFSETS
from benchsuite.contract.catalog import Catalog, is_ours
from benchsuite.contract.description import describe
from benchsuite.model.arrays import Array
from benchsuite.records.lines import Plan
from benchsuite.report.formats import Units
from benchsuite.suites.instance import definition_key

_GENERAL = {
    "objective": "Objective",
    "iteration": "Iteration",
    "iterations": "Number of iterations",
    "time": "Time (s)",
    "time_s": "Time (s)",
    "cpu_time_s": "CPU time (s)",
    "solver_time_s": "Time in the back end (s)",
    "modelling_time_s": "Modelling time (s)",
    "gap": "Relative gap to the bound",
    "gap_to_best": "Relative gap to the best known",
    "feasible": "Share of feasible answers",
    "csi_error_db": "CSI error (dB)",
    "outage": "Outage probability",
    "user_rate": "User rate (bit/s/Hz)",
    "user_sinr": "User SINR",
}
ANGLE = "Angle from broadside (degrees)"
GAIN = "Beampattern gain (dB)"
_SUFFIXES = {"_dbm": "dBm", "_db": "dB", "_deg": "degrees", "_hz": "Hz"}


@dataclass(frozen=True)
class Quantity:
    name: str
    label: str
    decibels: str | None = None  # the unit in which a linear quantity is drawn
    root: bool = False  # whether its square root is drawn

    @property
    def symbol(self) -> str:
        """The letter that its label ends with, or else its name."""
        found = re.search(r" ([^\W\d])$", self.label)
        return found[1] if found else self.name

    @property
    def holds_decibels(self) -> bool:
        """Whether its values are decibels already, as its name or its label says."""
        return self.decibels is None and ("(dB" in self.label or "dB" in unit_in(self.name)[1])

    def shown(self, values: Array) -> Array:
        """Convert values to what is drawn. In decibels, one that is not positive is NaN."""
        if self.root:
            return np.sqrt(np.where(values >= 0, values, np.nan))
        if self.decibels is None:
            return values
        positive = np.where(values > 0, values, np.nan)
        return 10 * np.log10(positive) + DECIBEL_OFFSETS[self.decibels]


def is_time(name: str) -> bool:
    return name.endswith("time_s")


def unit_in(name: str) -> tuple[str, str]:
    """Split a name such as `power_dbm` into the quantity and its unit."""
    for suffix, unit in _SUFFIXES.items():
        if name.endswith(suffix) and name != suffix:
            return name.removesuffix(suffix), unit
    return name, ""


def _label_from(name: str) -> str:
    quantity, unit = unit_in(name)
    return f"{quantity} ({unit})" if unit else name


@dataclass(frozen=True)
class Quantities:
    catalog: Catalog
    plans: list[Plan] = field(default_factory=list)

    def _declared(self, problem: str, family: str) -> tuple[dict[str, str], dict[str, str]]:
        labels: dict[str, dict[str, str]] = {}
        units: dict[str, dict[str, str]] = {}
        for plan in self.plans:
            labels |= plan.axis_labels or {}
            units |= plan.decibel_units or {}
        kind = self.catalog.problems.get(problem)
        if kind is not None and not (problem in labels and is_ours(kind)):  # not a namesake
            labels[problem], units[problem] = describe(kind).labels, describe(kind).decibel_units
        key = definition_key(problem, family)
        found = self.catalog.find_family(problem, family)
        if found is not None and not (key in labels and is_ours(found)):
            labels[key] = found.axis_labels
        return labels.get(problem, {}) | labels.get(key, {}), units.get(problem, {})

    def of(self, problem: str, family: str, name: str) -> Quantity:
        labels, units = self._declared(problem, family)
        if name == "nominal" and name not in labels:
            objective = self.of(problem, family, "objective")
            label = f"Nominal {objective.label[:1].lower()}{objective.label[1:]}"
            return Quantity(name, label, objective.decibels)
        label = (_GENERAL | labels).get(name) or _label_from(name)
        if units.get(name) not in DECIBEL_OFFSETS:
            return Quantity(name, label)
        bare = re.sub(r"\s*\([^()]*\)$", "", label)
        return Quantity(name, f"{bare} ({units[name]})", units[name])

    def root_of_objective(self, problem: str) -> str | None:
        """Name the metric that may be the square root of the problem's objective."""
        kind = self.catalog.problems.get(problem)
        return describe(kind).root_of_objective if kind else None

    def on(self, runs: pd.DataFrame, family: str, name: str) -> Quantity:
        """Give a quantity's label for these runs. The objective is a root if all are rooted."""
        problem = runs["problem"].iloc[0]
        root = self.root_of_objective(problem)
        rooted = runs.loc[runs["status"] == "ok", "rooted"]
        if name == "objective" and root and len(rooted) and rooted.all():
            return Quantity(name, self.of(problem, family, root).label, root=True)
        return self.of(problem, family, name)

    def units(self, problem: str, sense: int) -> Units:
        return Units(self.of(problem, "", "objective").decibels, sense)
