"""What all pictures share: colours, panels, legends and titles."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from splinecodec.streaming._io import printable

from .._measuring import OWN_CODEC, Measured, Measurement

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PINK, SKY, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#666666"
BLACK = "#000000"
STYLE: dict[str, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "grid.color": "#E4E4E4",
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.markerfacecolor": "none",  # Open markers let those behind them show.
    "lines.markersize": 5,
    "text.parse_math": False,  # A $ in a file's name is a dollar sign.
    "axes.formatter.use_mathtext": False,
}
_USUAL_FONT = "DejaVu Sans"
_MARKERS = "osD^v<>ph"
_LEGEND_ROW_INCHES = 0.19
_LEGEND_LETTERS_PER_INCH, _LEGEND_HANDLE_LETTERS = 15, 8


def looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each name, as keywords for `plot`. No two have both the same."""
    distinct = list(dict.fromkeys(names))
    colours: list[Any] = [BLUE, RED, GREEN, PINK, SKY, ORANGE]
    if len(distinct) > len(colours):
        from matplotlib import colormaps

        rainbow = colormaps["turbo"](np.linspace(0.03, 0.97, len(distinct)))[:, :3]
        colours = list(map(tuple, 0.85 * rainbow))  # Darkened, for its yellow is too pale for thin lines.
    return {name: {"color": colours[i], "marker": _MARKERS[i % len(_MARKERS)]} for i, name in enumerate(distinct)}


def nested_size(place: int, count: int) -> float:
    """The size of a curve's markers. Each is smaller than the last, so that where curves coincide all still show."""
    return 8 - min(2.5 * place, 5 * place / max(1, count - 1))


def grid_of(count: int) -> tuple[int, int]:
    """The rows and columns of so many panels."""
    columns = count if count <= 3 else 2 if count == 4 else 3
    return math.ceil(count / columns), columns


def panels(place: FigureBase, title: str, count: int, across: str, up: str) -> list[Axes]:
    """So many pairs of labelled axes under one title."""
    place.suptitle(title)
    rows, columns = grid_of(count)
    made = [place.add_subplot(rows, columns, i + 1, xlabel=across) for i in range(count)]
    for axes in made[::columns]:
        axes.set_ylabel(up)
    return made


def legend_inches(labels: Iterable[str], width: float) -> float:
    """The height that `legend_below` takes for these labels."""
    return _LEGEND_ROW_INCHES * _legend_rows(set(labels), width)


def legend_below(place: FigureBase, all_axes: Iterable[Axes], width: float) -> None:
    """One legend for all axes, where it covers nothing."""
    entries: dict[str, Any] = {}
    for axes in all_axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        columns = math.ceil(len(entries) / _legend_rows(entries, width))
        place.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def short_name(file: str) -> str:
    """A file's name for a title, unless no font on this machine can write it."""
    name = printable(Path(file).name)
    name = name if len(name) <= 32 else f"{name[:20]}…{name[-11:]}"
    return name if name and fonts_for(name) else "the recording"


def subject_of(result: Measured) -> str:
    """What the overall rows cover, for a title."""
    files = result._averaged
    return short_name(files[0].file) if len(files) == 1 else f"{len(files)} files"


def family_of(result: Measured, row: Measurement) -> str:
    """The name of the curve that one of our rows lies on. A file that came coded has its own."""
    is_planned = row.delay_samples is None and row.codec == OWN_CODEC and row.setting in result._plan.settings
    return result._plan.settings[row.setting].family if is_planned else row.setting or row.codec


@functools.lru_cache
def fonts_for(text: str) -> list[str]:
    """Installed families that together have all of its letters, the usual one first; or none."""
    from matplotlib import font_manager

    families, missing = [_USUAL_FONT], set(text) - {"\n"}
    upright = (font for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400))
    others = sorted({font.name for font in upright if "Last Resort" not in font.name})
    for family in _USUAL_FONT, *others:
        font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        if found := {letter for letter in missing if font.get_char_index(ord(letter))}:
            families, missing = [*families, family], missing - found
        if not missing:
            return families
    return []


def _legend_rows(labels: Collection[str], width: float) -> int:
    longest = max(map(len, labels), default=0)
    most_columns = max(1, int(width * _LEGEND_LETTERS_PER_INCH / (longest + _LEGEND_HANDLE_LETTERS)))
    return math.ceil(len(labels) / most_columns)
