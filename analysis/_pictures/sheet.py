"""Lays pictures out, alone or on one sheet, and saves them."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from splinecodec import OptionError
from splinecodec._errors import one_of

from .style import STYLE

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

    from .notebook import NotebookFigure

    chosen = list(pictures.values()) if name is None else [pictures[one_of("name", name, pictures)]]
    plain = [picture for picture in chosen if not picture.wide]
    rows = [[picture] for picture in chosen if picture.wide] + [plain[i : i + 2] for i in range(0, len(plain), 2)]
    heights = [max(picture.height for picture in row) for row in rows]
    width = WIDTH if len(chosen) == len(plain) == 1 else 2 * WIDTH
    with style.context(["default", STYLE]):
        figure = NotebookFigure((width, sum(heights)), dpi=130, layout="constrained")
        if len(chosen) == 1:
            chosen[0].draw(figure)
            return figure
        grid = figure.add_gridspec(len(rows), 2, height_ratios=heights)
        for i, row in enumerate(rows):
            for j, picture in enumerate(row):
                picture.draw(figure.add_subfigure(grid[i, :] if picture.wide else grid[i, j]))
    return figure


def saved(figure: Figure, format_name: str) -> bytes:
    """The bytes of its file, whatever the user's matplotlib settings are."""
    from matplotlib import style

    with style.context(["default", STYLE]):
        figure.savefig(file := io.BytesIO(), format=format_name)
    return file.getvalue()
