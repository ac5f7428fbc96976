"""Settings: what a paper varies on the same draws, for any family or file.

A problem has `ris` if it has a method `without_ris`, and `csi_error_db` if it declares an argument
with `csi=`. `bits` is an argument of the built-in problems with phases. A user's argument or
parameter of the same name takes a setting's place.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from math import inf, log10
from numbers import Real
from typing import Any

import numpy as np

from benchsuite.contract.description import describe
from benchsuite.contract.estimated import Estimated, solver_view
from benchsuite.contract.filled import filled_in, without
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError, counted
from benchsuite.model.phases import MOST_BITS
from benchsuite.model.sparse import dense
from benchsuite.model.streams import complex_normal, stream

ERRORS_DB = -200, 200


@dataclass(frozen=True)
class Setting:
    default: Any
    needs: str  # what a problem must have
    belongs_to: Callable[[type[Problem]], bool]
    checked: Callable[[Any], Any]
    applied: Callable[[Problem, Any, int], Problem]  # to a draw, with its value and the seed
    words: Callable[[Any], str]  # for a legend


def _truth_value(value: Any) -> bool:
    if not (isinstance(value, Real | np.bool_) and value in (0, 1)):
        raise InputError(f"ris is true or false, not {value!r:.60}")
    return bool(value)


def _without_ris(problem: Any, value: bool, seed: int) -> Problem:
    """Apply `ris=false` to a problem, or to both problems of an `Estimated` pair."""
    if isinstance(problem, Estimated):
        estimate, truth = (
            _without_ris(one, value, seed) for one in (problem.estimate, problem.truth)
        )
        return Estimated(estimate, truth, problem.csi_error)
    return problem.without_ris()


def _bits(value: Any) -> int:
    if not isinstance(value, Real) or isinstance(value, bool) or value not in range(MOST_BITS + 1):
        raise InputError(
            f"bits is a whole number up to {MOST_BITS}, or 0 for continuous phases, "
            f"not {value!r:.60}"
        )
    return int(float(value))


def _error_db(value: Any) -> float:
    low, high = ERRORS_DB
    if isinstance(value, str) and value == "-inf":  # as JSON holds it
        return -inf
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and (value == -inf or low <= value <= high)):
        raise InputError(
            f"csi_error_db must lie in [{low}, {high}], or be -inf for none, not {value!r:.60}"
        )
    return float(value)


def _require_channels(kind: type[Problem], given: Collection[str]) -> None:
    """Refuse channels that were given through arguments without `csi=`, as they would stay true."""
    channels = describe(kind).channels.keys()
    plain_forms = [form for form in kind.argument_forms if channels.isdisjoint(form)]
    exact = []
    if len(plain_forms) < len(kind.argument_forms):  # so these stand in for a form with a channel
        exact = [name for form in plain_forms for name in form if name in given]
    if exact or channels.isdisjoint(given):
        names = " and ".join(exact) or "the given channels"
        raise InputError(
            f"csi_error_db would leave {names} of {kind.name} exact: declare each channel with "
            'csi="rows" or csi="whole"'
        )


def _with_error(problem: Problem, error_db: float, seed: int) -> Problem:
    """Pair a problem with an estimate whose channels have this error.

    Each link has a stream of its own, so its error keeps its direction under any setting.
    """
    if solver_view(problem) is not problem:
        raise InputError("csi_error_db cannot apply to a problem that is Estimated already")
    ratio, links, given = 10 ** (error_db / 10), {}, problem.arguments()
    _require_channels(type(problem), given)
    for name, csi in describe(type(problem)).channels.items():
        if name in given:
            link = dense(given[name])
            over = tuple(range(1 if csi == "rows" else 0, link.ndim))
            power = np.mean(np.abs(link) ** 2, axis=over, keepdims=True)
            error = complex_normal(stream(seed, f"CSI error in {name}"), *link.shape)
            if describe(type(problem)).arguments[name].dtype is float:
                error = np.sqrt(2) * error.real
            links[name] = link + np.sqrt(ratio * power) * error
    return Estimated(problem.changed(**links), problem, ratio)


SETTINGS = {
    "ris": Setting(
        True,
        "a RIS that can be left out",
        lambda kind: describe(kind).has_ris,
        _truth_value,
        _without_ris,
        lambda value: "with RIS" if value else "no RIS",
    ),
    "bits": Setting(
        0,
        "phases: a field in sets.Phases",
        lambda kind: describe(kind).has_bits,
        _bits,
        lambda problem, value, seed: problem.changed(bits=value),
        lambda value: counted(value, "bit") if value else "continuous",
    ),
    "csi_error_db": Setting(
        -inf,
        "users' channels",
        lambda kind: bool(describe(kind).channels) and "csi_error_db" not in kind.axes,
        _error_db,
        _with_error,
        lambda value: (
            "perfect CSI" if value == -inf else f"CSI error {value:g} dB".replace("-", "−")
        ),
    ),
}


def defaults(kind: type[Problem], taken: Collection[str] = ()) -> dict[str, Any]:
    """Give the defaults of this problem's settings, but for those whose names are taken."""
    return {
        name: setting.default
        for name, setting in SETTINGS.items()
        if setting.belongs_to(kind) and name not in taken
    }


def built_into(problem: Problem, names: Collection[str]) -> dict[str, Any]:
    """Find those of these settings that a user's problem came with, such as no RIS."""
    found: dict[str, Any] = {}
    if "csi_error_db" in names and isinstance(problem, Estimated) and problem.csi_error > 0:
        found["csi_error_db"] = round(10 * log10(problem.csi_error), 10)
    if "ris" in names:
        own: Any = solver_view(problem)
        with suppress(Exception):  # a user's method, which nobody has asked for yet
            given, bare = own.arguments(), own.without_ris().arguments()
            if given.keys() == bare.keys() and all(
                np.array_equal(given[n], bare[n]) for n in given
            ):
                found["ris"] = False
    return found


def reject_unsupported_setting(kind: type[Problem], name: str) -> None:
    """Raise InputError if this name, which the problem does not know, is that of a setting."""
    if name in SETTINGS and name not in kind.axes:
        raise InputError(f"{kind.name} has no setting {name}, which needs {SETTINGS[name].needs}")


def changed(given: dict[str, Any], available: Collection[str]) -> dict[str, Any]:
    """Check the settings among `given`, and return those that differ from their defaults."""
    values = {name: SETTINGS[name].checked(given[name]) for name in available if name in given}
    return {name: value for name, value in values.items() if value != SETTINGS[name].default}


def applied(problem: Problem, values: dict[str, Any], seed: int) -> Problem:
    """Apply settings to a draw. An estimate derives its arguments from its own channels again."""
    filled = (
        filled_in(problem, describe(type(problem)).channels) if "csi_error_db" in values else set()
    )
    for name, value in values.items():
        problem = SETTINGS[name].applied(problem, value, seed)
    if filled and isinstance(problem, Estimated):
        estimate = without(problem.estimate, filled)
        return Estimated(estimate, problem.truth, problem.csi_error)
    return problem
