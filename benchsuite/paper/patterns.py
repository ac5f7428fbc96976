"""Beam patterns all around the station.

Bearings run clockwise from the +y axis: 0 to 180° is in front, with broadside at 90°.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from benchsuite.contract.description import describe
from benchsuite.model.arrays import Array, pattern
from benchsuite.model.channels import DEFAULT_TARGET, from_broadside
from benchsuite.model.radiation import Radiation
from benchsuite.paper.experiments import SIDES, STAND_INS, R, Results
from benchsuite.report.markup import write_csv
from benchsuite.report.style import Picture, figure, legend_below

BEARINGS = np.arange(0.05, 360, 0.1)
TARGET = 270 + DEFAULT_TARGET
FLOOR_DB = -30
_MARKS: dict[str, dict[str, Any]] = {
    "scheduled user": {"marker": "o", "color": "k"},
    "other user": {"marker": "x", "color": "0.45"},
    "target": {"marker": "*", "color": "#d55e00", "markersize": 9},
}


def _half(sent: Radiation, front: bool) -> Array:
    on_this_side = (BEARINGS < 180) == front
    return pattern(sent.signals, from_broadside(BEARINGS)) * on_this_side


def forward_pattern(sent: dict[str, Radiation]) -> Array:
    return _half(sent["gain"], front=True)


def plate_pattern(sent: dict[str, Radiation], mode: Literal["T", "R"]) -> Array:
    """Give the plate's gain by bearing. T mode radiates to the back, and R mode to the front."""
    return _half(sent["plate_gain"], front=mode == "R")


def beamwidth(M: int, bearing: float) -> float:
    """Give the half-power width of a uniform array's main lobe, in degrees."""
    return float(np.degrees(0.886 * 2 / (M * abs(np.sin(np.radians(bearing))))))


def _polar(path: Path, frame: pd.DataFrame, marks: dict[str, Array]) -> None:
    with figure(path, 3.2) as drawn:
        axes: Any = drawn.add_subplot(projection="polar")
        axes.set(
            theta_zero_location="N",
            theta_direction=-1,
            ylim=(0, 1.15),
            yticks=[0.5, 1],
            rlabel_position=225,
        )
        angle = np.radians(frame["bearing"])
        axes.plot(angle, frame["forward"], color="#0072b2", label="array, forward", linewidth=0.8)
        axes.plot(
            angle, frame["plate"], "--", color="#d55e00", label="plate, T mode", linewidth=0.8
        )
        for name, bearings in marks.items():
            axes.plot(
                np.radians(bearings),
                np.full(len(bearings), 1.08),
                linestyle="",
                label=name,
                **_MARKS[name],
            )
        legend_below(drawn, axes)


def _surface(path: Path, frame: pd.DataFrame, marks: dict[str, Array]) -> None:
    """Draw the pattern over bearing and elevation.

    A linear array sees only the angle to its axis, so its lobes are cones around that axis.
    """
    bearing, elevation = np.meshgrid(BEARINGS[::6], np.arange(0, 81, 2))
    cone = np.degrees(np.arccos(np.cos(np.radians(elevation)) * np.cos(np.radians(bearing))))
    level = frame["forward"] + frame["plate"]
    gain = np.interp(np.where(bearing < 180, cone, 360 - cone), BEARINGS, level)
    decibels = 10 * np.log10(np.maximum(gain, 10 ** (FLOOR_DB / 10)))
    with figure(path, 2.7) as drawn:
        axes: Any = drawn.add_subplot(projection="3d", computed_zorder=False)
        look = {"cmap": "viridis", "linewidth": 0, "antialiased": False, "rasterized": True}
        axes.plot_surface(bearing, elevation, decibels, rstride=1, cstride=1, **look)
        for name, bearings in marks.items():
            points = bearings, 0 * bearings, 0 * bearings
            axes.plot(*points, linestyle="", label=name, zorder=9, **_MARKS[name])
        axes.set(xlabel="Bearing (degrees)", ylabel="Elevation", zlabel="dB", zlim=(FLOOR_DB, 0))
        axes.set(xticks=range(0, 361, 90), yticks=[0, 40, 80], zticks=[FLOOR_DB, FLOOR_DB / 2, 0])
        axes.tick_params(pad=-1)
        axes.yaxis.labelpad = axes.zaxis.labelpad = -4
        axes.view_init(40, -75)
        axes.set_box_aspect((2, 1.2, 0.7), zoom=0.98)
        legend_below(drawn, axes)


def beam_patterns(results: Results, folder: Path) -> Iterator[Picture]:
    for M in SIDES:
        for problem, answer in islice(results.solutions(R, family="line-of-sight", M=M), 1):
            sent = describe(type(problem)).radiation(problem, answer)
            users, served = 90 - sent["gain"].users, answer.alpha > 0.5
            places = users[served], users[~served], 270 + sent["plate_gain"].targets
            marks = dict(zip(_MARKS, places, strict=True))
            shapes = {"forward": forward_pattern(sent), "plate": plate_pattern(sent, "T")}
            frame = pd.DataFrame(
                {"bearing": BEARINGS} | {k: v / v.max() for k, v in shapes.items()}
            )
            setting = f"at M = {M} (US-AGO-R, first draw, each half scaled to its peak). "
            setting += STAND_INS
            path = folder / f"pattern-2d-M{M}.png"
            _polar(path, frame, marks)
            yield Picture(path, f"Beam pattern on a linear scale {setting}")
            path = folder / f"pattern-3d-M{M}.png"
            _surface(path, frame, marks)
            yield Picture(path, f"Beam pattern in dB over bearing and elevation {setting}")
            write_csv(frame.round(6), folder / f"pattern-M{M}.csv")
