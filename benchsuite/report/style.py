"""How figures look: one IEEE column wide, and readable without colour."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.transforms import offset_copy
from PIL import Image

from benchsuite import package_data
from benchsuite.errors import InputError

COLUMN = 3.5  # inches
HEIGHT = 2.5
SETTINGS: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # like Times; Matplotlib ships both
    "mathtext.fontset": "stix",
    "font.size": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "legend.fontsize": 8,
    "axes.titlesize": 9,
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.fancybox": False,
    "legend.labelspacing": 0.25,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.0,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "ps.fonttype": 42,
    "savefig.bbox": "standard",
}
# None is grey or black: those are for the bound and the best known.
_COLOURS = [
    *("#d55e00", "#0072b2", "#009e73", "#7b3294", "#e69f00"),
    *("#8c510a", "#56b4e9", "#cc79a7", "#1b2a80", "#8a9a00", "#b2182b"),
]
_MARKERS = "os^Dv*PX<>dph"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]
_LEVEL_DASHES = [":", "-.", (0, (3, 1.5)), (0, (8, 1, 1, 1, 1, 1)), (0, (1, 3))]
_SHADES = [(0, 0.4), (1, 0.35), (0, 0.65), (1, 0.18), (0, 0.2), (1, 0.5)]  # toward black or white
BOUND: dict[str, Any] = {"color": "black", "linestyle": (0, (8, 2)), "linewidth": 0.9}
BEST: dict[str, Any] = {"color": "0.7", "linestyle": "-", "linewidth": 2.2, "zorder": 1.8}
_CORNERS: list[Any] = [
    *("upper left", "upper right", "lower right", "lower left", "center right", "center left"),
]
# Built-in solvers keep their places in the cycles, after a first one for the user's solver.
_PLACES = {
    name: place
    for entry in package_data.entries()
    for names in entry.looks
    for place, name in enumerate(names, 1)
}


def _style(place: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[place % len(_COLOURS)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "linestyle": _DASHES[place % len(_DASHES)],
        "markerfacecolor": "none",
    }


def styles(solvers: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Give each solver of one problem its look. One without a place takes the first free."""
    names = list(dict.fromkeys(solvers))
    holders: dict[int, str] = {}
    for name in filter(_PLACES.__contains__, names):
        holders.setdefault(_PLACES[name], name)
    free = (place for place in count() if place not in holders)
    places = {name: place for place, name in holders.items()}
    return {name: _style(places[name] if name in places else next(free)) for name in names}


def of_setting(place: int) -> dict[str, Any]:
    """Give the look of a curve where one solver is drawn under several settings."""
    return _style(place)


def variant(look: dict[str, Any], number: int) -> dict[str, Any]:
    """Vary a solver's look for another setting: its marker, with other dashes, fill and shade."""
    if not number:
        return look
    toward, share = _SHADES[(number - 1) % len(_SHADES)]
    colour = to_hex((1 - share) * np.array(to_rgb(look["color"])) + share * toward)
    if "marker" not in look:  # a bound or the best known
        dashes = _LEVEL_DASHES[(number - 1) % len(_LEVEL_DASHES)]
        return look | {"linestyle": dashes, "color": f"{0.25 + 0.06 * (number % 6):.2f}"}
    dashes = _DASHES[(_DASHES.index(look["linestyle"]) + number) % len(_DASHES)]
    fill = colour if number % 2 else "none"
    return look | {"color": colour, "linestyle": dashes, "markerfacecolor": fill}


def plain(text: str) -> str:
    """Escape a text, so that Matplotlib neither sets it as mathematics nor hides it."""
    text = " ".join(text.split()).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def with_math(text: str) -> str:
    """Check a text whose $…$ Matplotlib is to set as mathematics."""
    text = " ".join(text.split())
    if len(re.findall(r"(?<!\\)\$", text)) % 2:
        raise InputError(f"the label '{text}' has a $ that is not closed; write \\$ for the sign")
    if re.search(r"\\text\s*\{[^}]*\\[A-Za-z]", text):  # which Matplotlib would not look into
        raise InputError(
            f"cannot set the mathematics in the label '{text}': \\text holds a command"
        )
    try:
        MathTextParser("path").parse(text)
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        raise InputError(f"cannot set the mathematics in the label '{text}': {cause}") from None
    return f" {text}" if text.startswith("_") else text


class Picture(NamedTuple):
    path: Path  # of the PNG; the PDF is beside it
    caption: str


@contextmanager
def settings() -> Iterator[None]:
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class PrintFigure(Figure):
    """Matplotlib reads some settings only as it saves, such as the type of the fonts."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(SETTINGS):
            super().savefig(*arguments, **options)


def new_figure(height: float = HEIGHT, managed: bool = False) -> Figure:
    """Make a figure one column wide. Pyplot knows a `managed` one, so a notebook shows it."""
    options: dict[str, Any] = {"dpi": 150, "facecolor": "white", "layout": "constrained"}
    if managed:
        from matplotlib import pyplot

        try:
            return pyplot.figure(figsize=(COLUMN, height), FigureClass=PrintFigure, **options)
        except Exception as error:  # a window toolkit's own, as on Windows without a desktop
            note = f"Matplotlib has no window for the figure, so it can only be saved: {error}"
            warnings.warn(note, stacklevel=3)
    return PrintFigure((COLUMN, height), **options)


def rendered(drawn: Figure, format: str, dpi: int) -> bytes:
    """Render a figure in memory. On a full disk, Matplotlib's own writing fails obscurely."""
    buffer = io.BytesIO()
    dateless = {"CreationDate": None} if format == "pdf" else None
    with settings():
        drawn.savefig(buffer, format=format, dpi=dpi, metadata=dateless)
    return buffer.getvalue()


@contextmanager
def figure(path: Path, height: float = HEIGHT) -> Iterator[Figure]:
    """Draw in the block; the figure is then saved as PDF and PNG."""
    with settings():
        drawn = new_figure(height)
        yield drawn
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".pdf").write_bytes(rendered(drawn, "pdf", 150))
    drawn.set_layout_engine("none")
    raster = Image.open(io.BytesIO(rendered(drawn, "png", 200)))
    # A palette makes the file a third of the size, and the page holds a copy of each.
    raster.convert("RGB").quantize(256).save(path, dpi=(200, 200))


def _shortened(text: str) -> str:
    has_math = re.search(r"(?<!\\)\$", text)
    return text if has_math or len(text) <= 56 else f"{text[:30]}…{text[-25:]}"


def _entries(axes: Axes) -> tuple[list[Any], list[str]]:
    handles, labels = axes.get_legend_handles_labels()
    return handles, list(map(_shortened, labels))


def _columns(labels: list[str], inches: float) -> int:
    return max(1, min(len(labels), int(inches / (0.48 + 0.052 * max(map(len, labels))))))


def legend_below(drawn: Figure, axes: Axes) -> None:
    """Put the legend below the figure, which grows by its height."""
    handles, labels = _entries(axes)
    if labels:
        width, height = drawn.get_size_inches()
        columns = _columns(labels, width)
        drawn.legend(handles, labels, loc="outside lower center", ncols=columns)
        drawn.set_size_inches(width, height + 0.14 * ceil(len(labels) / columns))


def is_clear(axes: Axes, artist: Artist) -> bool:
    """Tell whether an artist lies off every curve."""
    box = artist.get_window_extent().padded(0.04 * axes.figure.dpi)
    if box.width > axes.bbox.width:
        return False
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() == "None" and not box.count_contains(path.vertices):
            continue
        if box.count_contains(path.vertices) or path.intersects_bbox(box, filled=False):
            return False
    return True


def place_legend(axes: Axes, may_grow: bool = True) -> None:
    """Put the legend where it covers no curve, if need be with more room above, or else below."""
    handles, labels = _entries(axes)
    if not labels:
        return
    drawn: Any = axes.figure
    drawn.draw_without_rendering()
    limits = axes.get_ylim()
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(limits)
    frame: dict[str, Any] = {"frameon": True, "framealpha": 1, "edgecolor": "0.8"}
    rooms = (0, _CORNERS), (0.15, _CORNERS[:2]), (0.35, _CORNERS[:2])
    for room, corners in rooms if may_grow else rooms[:1]:
        axes.set_ylim(limits[0], scale.inverted().transform([high + room * (high - low)])[0])
        for corner in corners:
            legend = axes.legend(handles, labels, loc=corner, **frame)
            legend.get_frame().set_linewidth(0.5)
            if is_clear(axes, legend):
                return
    axes.set_ylim(limits)
    inches = axes.bbox.width / drawn.dpi
    columns = _columns(labels, inches + 0.2)
    below = offset_copy(axes.transAxes, drawn, x=-0.15, y=-0.32)
    place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    axes.legend(handles, labels, loc="upper center", ncols=columns, **place)
    if isinstance(drawn, PrintFigure):
        drawn.set_figheight(drawn.get_figheight() + 0.14 * ceil(len(labels) / columns))
