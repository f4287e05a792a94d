"""Lays pictures out, alone or on one sheet, and saves them."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from splinecodec import OptionError
from splinecodec._errors import one_of

from .style import STYLE, fonts_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

FORMATS = ("png", "svg", "pdf")
WIDTH, HEIGHT = 6.4, 4.4  # of a plain picture, in inches


@dataclass(frozen=True)
class Picture:
    """What draws it, and the room that it needs."""

    draw: Callable[[FigureBase], None]
    height: float = HEIGHT
    wide: bool = False  # as two plain ones


def picture_format(path: str) -> str:
    """The format that a picture's name asks for."""
    if (suffix := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise OptionError(f"a picture's name must end in {', '.join('.' + name for name in FORMATS)}, unlike {path}")
    return suffix


def figure_of(pictures: Mapping[str, Picture], name: str | None) -> Figure:
    """The picture of this name, or all on one sheet."""
    from matplotlib import style
    from matplotlib.text import Text

    from .notebook import NotebookFigure

    chosen = list(pictures.values()) if name is None else [pictures[one_of("name", name, pictures)]]
    bands = _bands(chosen)
    heights = [max(map(_height, columns)) for columns in bands]
    width = WIDTH if len(chosen) == 1 and not chosen[0].wide else 2 * WIDTH
    with style.context(["default", STYLE]):
        figure = NotebookFigure((width, sum(heights)), dpi=130, layout="constrained")
        for band, columns in zip(stacked(figure, heights), bands, strict=True):
            sides = band.subfigures(1, 2, False)[0] if len(columns) > 1 else [band]
            for side, column in zip(sides, columns, strict=True):
                for place, picture in zip(stacked(side, [each.height for each in column]), column, strict=True):
                    picture.draw(place)
    for text in figure.findobj(Text):
        if not text.get_text().isascii():  # A file's name may be in any script.
            text.set_fontfamily(fonts_for(text.get_text()) or text.get_fontfamily())
    return figure


def stacked(place: FigureBase, heights: list[float]) -> list[FigureBase]:
    """A place cut into parts with heights in this proportion, from the top down."""
    return list(place.subfigures(len(heights), 1, False, height_ratios=heights)[:, 0]) if heights[1:] else [place]


def _bands(pictures: list[Picture]) -> list[list[list[Picture]]]:
    """A sheet's bands, each a list of columns. A wide picture is a band, and the others share the last."""
    columns: list[list[Picture]] = [[], []]
    for picture in pictures:
        if not picture.wide:
            min(columns, key=_height).append(picture)
    bands = [[[picture]] for picture in pictures if picture.wide] + [[column for column in columns if column]]
    return [band for band in bands if band]


def _height(column: list[Picture]) -> float:
    return sum(picture.height for picture in column)


def saved(figure: Figure, format_name: str) -> bytes:
    """The bytes of its file, whatever the user's matplotlib settings are."""
    from matplotlib import style

    with style.context(["default", STYLE]):
        figure.savefig(file := io.BytesIO(), format=format_name)
    return file.getvalue()
