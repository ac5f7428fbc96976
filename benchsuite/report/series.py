"""Which curves a figure with settings has, and what its legend calls them."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchsuite.contract.options import literal
from benchsuite.contract.settings import SETTINGS
from benchsuite.errors import InputError
from benchsuite.report.curves import BEST, BOUND, Curve
from benchsuite.report.quantities import unit_in
from benchsuite.report.selection import matches
from benchsuite.report.solver_columns import UNKNOWN

Values = dict[str, Any]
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


def split_key(key: str) -> tuple[str, Values]:
    name, pairs = re.findall(rf"(?s)^(.*?)({FIXED})\s*$", key)[0]
    return name, {pair.partition("=")[0]: literal(pair.partition("=")[2]) for pair in pairs.split()}


def _is_setting(name: str, value: Any) -> bool:
    """A user's parameter may have the name of one."""
    return name in SETTINGS and isinstance(value, type(SETTINGS[name].default))


def is_default(name: str, value: Any) -> bool:
    return _is_setting(name, value) and value == SETTINGS[name].default


def words(name: str, value: Any) -> str:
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
    """Each combination of these columns' values: defaults first, and then rising.

    Rows may lack the `optional` ones, as a solver may lack an option.
    """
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
    """Each curve with the pick that names it most closely, and the words for its other settings."""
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


def labelled(
    label: Callable[[str], str], found: list[Curve], picks: Sequence[Pick]
) -> Iterator[Curve]:
    """Those that are picked, in that order, with their labels."""
    held: dict[str, list[Values]] = {}
    for curve in found:
        held.setdefault(curve.name, []).append(curve.setting)
    solvers = [pick for pick in picks if pick.name not in (BOUND, BEST)]
    chosen = list(_shared_out(solvers, held))
    shown = [values for _, values, _ in chosen]
    for name in (BEST, BOUND):
        levels = [curve for curve in found if curve.name == name and curve.setting in shown]
        own = [pick for pick in picks if pick.name == name]
        if not any(pick.fixed for pick in own):
            levels = _distinct_levels(levels)
        found = [curve for curve in found if curve.name != name] + levels
        own += [Pick(name, {}, None)] * all(pick.fixed for pick in own)
        chosen += _shared_out(own, {name: [curve.setting for curve in levels]})
    for pick, values, words in chosen:
        curve = next(c for c in found if (c.name, c.setting) == (pick.name, values))
        text = label(pick.name) if pick.text is None else pick.text
        yield replace(curve, label=text + words)


def _distinct_levels(levels: list[Curve]) -> list[Curve]:
    """Without the parameters of `by` on which they do not depend."""
    for name in list(levels[0].setting) if levels else ():
        kept: dict[str, Curve] = {}
        for curve in levels:
            rest = {n: value for n, value in curve.setting.items() if n != name}
            first = kept.setdefault(str(rest), replace(curve, setting=rest))
            if first.y.shape != curve.y.shape or not np.allclose(first.y, curve.y, 1e-9, 0, True):
                break
        else:
            if len(kept) < len(levels):
                levels = list(kept.values())
    return levels
