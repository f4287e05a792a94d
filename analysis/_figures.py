"""Lays pictures out, alone or on one sheet, and saves them. matplotlib is imported only when drawing."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from splinecodec import OptionError
from splinecodec.streaming._io import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

Picture = Callable[["FigureBase"], None]

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PINK, SKY, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#666666"
_INCHES = (6.4, 4.2)
_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "figure.titlesize": 11,
    "grid.color": "#E4E4E4",
    "legend.fontsize": 8.5,
    "legend.framealpha": 0.9,
    "text.parse_math": False,  # A $ in a file's name is a dollar sign.
    "axes.formatter.use_mathtext": False,
}


def picture_format(path: str) -> str:
    """The format that a picture's name asks for."""
    if (suffix := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise OptionError(f"a picture's name must end in {', '.join('.' + name for name in FORMATS)}, unlike {path}")
    return suffix


def render(pictures: Mapping[str, Picture], format_name: str) -> bytes:
    """The pictures on one sheet, two to a row."""
    from matplotlib import style
    from matplotlib.figure import Figure

    columns = min(2, len(pictures))
    rows = -(-len(pictures) // columns)
    with style.context(["default", _STYLE]):
        sheet = Figure((columns * _INCHES[0], rows * _INCHES[1]), dpi=130, layout="constrained")
        for draw, place in zip(pictures.values(), sheet.subfigures(rows, columns, squeeze=False).flat, strict=False):
            draw(place)
        sheet.savefig(file := io.BytesIO(), format=format_name)
    return file.getvalue()


def axes_in(place: FigureBase, title: str, across: str, up: str) -> Axes:
    """One pair of labelled axes."""
    axes = place.subplots()
    axes.set(title=title, xlabel=across, ylabel=up)
    return axes


def nothing_to_show(title: str, reason: str) -> Picture:
    """A picture that says why it is empty."""

    def draw(place: FigureBase) -> None:
        axes = axes_in(place, title, "", "")
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, f"n/a: {reason}", ha="center", transform=axes.transAxes)

    return draw


def short_name(file: str) -> str:
    """A file's name for a title. What the font lacks is written as an escape."""
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    name = "".join(c if font.get_char_index(ord(c)) else ascii(c)[1:-1] for c in printable(Path(file).name))
    return name if len(name) <= 32 else f"{name[:20]}…{name[-11:]}"
