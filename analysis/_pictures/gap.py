"""The picture `gap` of `compare`: measured minus theory, beside the amplitudes that explain it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._measuring import Measured, Measurement
from .histogram import draw_histogram
from .sheet import HEIGHT, WIDTH, Picture, stacked
from .style import BLACK, family_of, legend_below, legend_inches, looks, panels, subject_of

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_Curves = dict[str, list[int]]  # the places of its rows among a file's measurements, by a curve's name
_THEORY, _FILES = "theory", "measured: single files"
_MOST_SPAN_FOR_TENTHS_DB = 4


def gap_picture(result: Measured, with_histogram: bool) -> Picture | None:
    """None if no setting has a theory. Prediction lies decibels from its own, so it gets a panel to itself."""
    groups: dict[bool, _Curves] = {}
    for i, row in enumerate(result.overall):
        if row.difference_db is not None and (row.segments or row.is_predicted):
            groups.setdefault(row.is_predicted, {}).setdefault(f"measured: {family_of(result, row)}", []).append(i)
    if not groups:
        return None
    heights = [HEIGHT - 0.9 * len(groups) + 0.7 + legend_inches([*c, _THEORY, _FILES], WIDTH) for c in groups.values()]

    def draw(place: FigureBase) -> None:
        left, right = place.subfigures(1, 2, False)[0] if with_histogram else (place, None)
        for part, curves in zip(stacked(left, heights), groups.values(), strict=True):
            _draw_gap(result, curves, part)
        if right:
            draw_histogram(result, right)

    return Picture(draw, sum(heights), wide=with_histogram)


def _draw_gap(result: Measured, curves: _Curves, place: FigureBase) -> None:
    from matplotlib.ticker import MaxNLocator, MultipleLocator

    predicted = result.overall[next(iter(curves.values()))[0]].is_predicted
    title = f"Measured minus theory{', with prediction' * predicted}: {subject_of(result)}"
    up = f"measured − theory, {'segmental ' * predicted}SQNR (dB)"
    (axes,) = panels(place, title, 1, "bits a sample", up)
    for name, look in looks(curves).items():
        points = np.array(sorted(_point(result.overall[i]) for i in curves[name]))
        axes.plot(*points.T, label=name, zorder=3, **look)
        falls = np.diff(points[:, 1], append=np.inf) < 0
        for (x, y), is_above in zip(points, falls, strict=True) if len(curves) == 1 else ():
            axes.annotate(f"{y:+.2f}", (x, y), (7, 4 if is_above else -11), textcoords="offset points", fontsize=8.5)
        if len(result._averaged) > 1:
            rows = (file.measurements[i] for file in result._averaged for i in curves[name])
            each = np.array([_point(row) for row in rows if row.difference_db is not None])
            axes.plot(*each.T, ".", color=look["color"], mfc=look["color"], alpha=0.3, label=_FILES)
    axes.axhline(0, color=BLACK, lw=1, ls="--", label=_THEORY)
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    axes.set(xlim=(left - 0.3, right + 0.5), ylim=(low - 0.1, high + 0.1))
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=not predicted, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10]))
    if high - low < _MOST_SPAN_FOR_TENTHS_DB:
        axes.yaxis.set_minor_locator(MultipleLocator(0.1))
    axes.yaxis.set_major_formatter(lambda db, _: f"{db:+.{1 if high - low > 0.5 else 2}f}" if abs(db) > 1e-9 else "0")
    legend_below(place, [axes], WIDTH)


def _point(row: Measurement) -> tuple[float, float]:
    return row.bits or row.bits_per_sample or 0, row.difference_db or 0
