"""The pictures of `compare`, by name."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from .._measuring import Measured
from .bits import BitsPicture
from .excerpt import excerpt_pictures
from .gap import gap_picture
from .histogram import draw_histogram
from .sheet import Picture
from .style import panels

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

COMPARISON_PICTURES = ("gap", "bits", "level", "frames", "waveform", "spectrum", "histogram")


def comparison_pictures(result: Measured, everything: bool = False, narrow: bool = False) -> dict[str, Picture]:
    """The pictures for a sheet. With `everything`, also those that are empty or that another one holds.

    With `narrow`, as for a page that a phone must show, the histogram stands apart from the gap.
    """
    pictures = {}
    if gap := gap_picture(result, with_histogram=bool(result.amplitudes) and not narrow):
        pictures["gap"] = gap
    if result.amplitudes and (everything or not (gap and gap.wide)):
        pictures["histogram"] = Picture(functools.partial(draw_histogram, result))
    if any(row.segmental_sqnr_db is not None for row in result.overall):
        pictures["bits"] = BitsPicture(result).picture()
    pictures |= excerpt_pictures(result)
    missing = COMPARISON_PICTURES if everything else () if pictures else COMPARISON_PICTURES[:1]
    return {name: Picture(functools.partial(_draw_nothing, name)) for name in missing} | pictures


def _draw_nothing(title: str, place: FigureBase) -> None:
    (axes,) = panels(place, title, 1, "", "")
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, "n/a: too little sound, or no setting to show", ha="center", transform=axes.transAxes)
