"""Which series a figure or a table with settings has, and what they are called."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from benchsuite.contract.options import literal
from benchsuite.contract.settings import SETTINGS
from benchsuite.errors import InputError
from benchsuite.report.columns import matches
from benchsuite.report.markup import without_math
from benchsuite.report.quantities import unit_in
from benchsuite.report.solver_columns import UNKNOWN

BOUND, BEST = "[bound]", "[best]"  # no solver has such a name
Values = dict[str, Any]
Level = TypeVar("Level", bound=Any)  # a curve of the bound or of the best known
FIXED = r"(?:\s+\w+=[^\s=\[\]]+)*"  # what may follow a solver's name in a key of `labels`


@dataclass(frozen=True)
class Pick:
    """A key of `labels`, such as "ris-joint ris=false", with its text."""

    name: str
    fixed: Values
    text: str | None

    def covers(self, values: Values) -> bool:
        fixed = self.fixed.items()
        return all(n in values and matches(pd.Series([values[n]]), v).all() for n, v in fixed)


@dataclass(frozen=True)
class Series:
    """One curve of a figure, or one row of a table: a solver under a setting."""

    name: str
    setting: Values = field(default_factory=dict)  # its value of each name in `by`
    place: int = 0  # of that setting among the others
    label: str = ""
    plain_label: str = ""  # its name with the words for its setting


def split_key(key: str) -> tuple[str, Values]:
    name, pairs = re.findall(rf"(?s)^(.*?)({FIXED})\s*$", key)[0]
    return name, {pair.partition("=")[0]: literal(pair.partition("=")[2]) for pair in pairs.split()}


def _is_setting(name: str, value: Any) -> bool:
    """Tell a setting's value from that of a user's parameter of the same name."""
    return name in SETTINGS and isinstance(value, type(SETTINGS[name].default))


def is_default(name: str, value: Any) -> bool:
    return _is_setting(name, value) and value == SETTINGS[name].default


def words(name: str, value: Any) -> str:
    """Put a parameter's value into words for a legend."""
    if _is_setting(name, value):
        return SETTINGS[name].words(value)
    if not isinstance(value, int | float) or isinstance(value, bool):
        return value if isinstance(value, str) and value != UNKNOWN else f"{name} = {value}"
    quantity, unit = unit_in(name)
    return f"{quantity} = {value:.10g} {unit}".strip().replace("-", "−")


class Part(NamedTuple):
    values: Values
    rows: pd.Index
    place: int  # among the parts that have values for the same names


def parts(table: pd.DataFrame, by: Sequence[str], optional: Collection[str] = ()) -> list[Part]:
    """Split the rows by these columns' values: defaults first, and then rising.

    Rows may lack the `optional` ones, as a solver may lack an option.
    """
    if not by:
        return [Part({}, table.index, 0)]
    for name in by:
        if name not in optional and table[name].isna().any():
            raise InputError(f"some of these runs have no {name}, so it cannot tell curves apart")
    rows: dict[tuple[Any, ...], list[Any]] = {}
    for place, *values in table[list(by)].itertuples():
        own = (value.item() if isinstance(value, np.generic) else value for value in values)
        given = tuple(pair for pair in zip(by, own, strict=True) if pd.notna(pair[1]))
        rows.setdefault(given, []).append(place)

    def order(pairs: tuple[Any, ...]) -> tuple[Any, ...]:
        return -len(pairs), [
            (not is_default(n, v), (0, v) if isinstance(v, int | float) else (1, str(v)))
            for n, v in pairs
        ]

    found: list[Part] = []
    for pairs in sorted(rows, key=order):
        place = sum(part.values.keys() == dict(pairs).keys() for part in found)
        found.append(Part(dict(pairs), pd.Index(rows[pairs]), place))
    return found


def _shared_out(
    picks: Sequence[Pick], held: dict[str, list[Values]]
) -> Iterator[tuple[Pick, Values, str]]:
    """Yield each series with the pick that names it most closely, and words for its settings."""
    for pick in picks:
        rivals = [
            one for one in picks if one.name == pick.name and len(one.fixed) > len(pick.fixed)
        ]
        covered = [values for values in held.get(pick.name, []) if pick.covers(values)]
        own = [values for values in covered if not any(one.covers(values) for one in rivals)]
        if pick.fixed and not covered:
            wanted = " and ".join(f"{name} = {value}" for name, value in pick.fixed.items())
            raise InputError(f"{pick.name} has no runs with {wanted} in this figure")
        for values in own:
            brief = len(own) == 1 or len(values) > 1
            told = [
                words(name, value)
                for name, value in values.items()
                if name not in pick.fixed or pick.text is None
                if not (brief and is_default(name, value))
            ]
            yield pick, values, "".join(f", {text}" for text in told)


def picked(
    candidates: Sequence[Series], picks: Sequence[Pick], labels: dict[str, str], math: bool
) -> list[Series]:
    """List the series that are picked, in that order, with their labels."""
    held: dict[str, list[Values]] = {}
    for one in candidates:
        held.setdefault(one.name, []).append(one.setting)
    found = []
    for pick, values, told in _shared_out([p for p in picks if p.name not in (BOUND, BEST)], held):
        one = next(c for c in candidates if (c.name, c.setting) == (pick.name, values))
        text = (
            labels.get(pick.name, without_math(pick.name, math)) if pick.text is None else pick.text
        )
        plain = ", ".join([pick.name, *(words(name, value) for name, value in values.items())])
        found.append(replace(one, label=text + without_math(told, math), plain_label=plain))
    return found


def labelled_levels(
    found: Sequence[Level], picks: Sequence[Pick], label: Callable[[str], str], math: bool
) -> Iterator[Level]:
    """Label the best known and the bound. Settings that leave one alike share its curve."""
    for name in (BEST, BOUND):
        levels = [level for level in found if level.name == name]
        own = [pick for pick in picks if pick.name == name]
        if not any(pick.fixed for pick in own):
            levels = _distinct_levels(levels)
        if all(pick.fixed for pick in own):
            own.append(Pick(name, {}, None))
        for pick, values, told in _shared_out(own, {name: [level.setting for level in levels]}):
            level = next(level for level in levels if level.setting == values)
            text = label(name) if pick.text is None else pick.text
            yield replace(level, label=text + without_math(told, math))


def _distinct_levels(levels: list[Level]) -> list[Level]:
    """Drop the parameters of `by` on which they do not depend."""
    for name in list(levels[0].setting) if levels else ():
        kept: dict[str, Level] = {}
        for curve in levels:
            rest = {n: value for n, value in curve.setting.items() if n != name}
            first = kept.setdefault(str(rest), replace(curve, setting=rest))
            if first.y.shape != curve.y.shape or not np.allclose(first.y, curve.y, 1e-9, 0, True):
                break
        else:
            if len(kept) < len(levels):
                levels = list(kept.values())
    return levels
