"""The pictures of `compare`, and the two of them that sum up all files."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from splinecodec._compandor import DENSITIES, LAPLACIAN
from splinecodec._errors import as_typed

from .._measuring import EDGES, OWN_CODEC, Measured, Measurement
from .._theory import RIVALS
from .excerpt import excerpt_pictures
from .sheet import HEIGHT, WIDTH, Picture
from .style import BLACK, GREEN, GREY, RED, SKY, legend_below, legend_inches, looks, panels, short_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

COMPARISON_PICTURES = ("bits", "histogram", "level", "frames", "waveform", "spectrum")
# The two laws, and the two ADPCMs, land on nearly one point, so of each pair one is an outline and one a cross.
_PEER_LOOKS: dict[str, dict[str, Any]] = {
    "mu-law": {"marker": "o", "ms": 10, "label": "G.711 µ-law"},
    "A-law": {"marker": "+", "ms": 7, "label": "G.711 A-law"},
    "IMA ADPCM": {"marker": "s", "ms": 8, "label": "IMA ADPCM"},
    "G.721": {"marker": "x", "ms": 5, "label": "G.721"},
    "uniform PCM": {"marker": ".", "ls": "-", "lw": 1, "color": GREY, "mfc": GREY, "label": "uniform PCM"},
}
_QUANTISER_THEORY, _PREDICTION_THEORY = "theory of the compandor", "bound, if residual Gaussian"
_RIVAL_MARKERS = dict(zip(RIVALS, "D^vs", strict=True))
_RIVAL_COLOURS = "#8C6D31", "#7B4173", "#637939", "#393B79"  # by density; dark, to stay apart from our own
_RIVALS_INCHES = 1.8


def comparison_pictures(result: Measured) -> dict[str, Picture]:
    """Each picture by its name."""
    pictures = {name: Picture(functools.partial(_draw_nothing, name)) for name in COMPARISON_PICTURES}
    if any(row.segmental_sqnr_db is not None for row in result.overall):
        pictures["bits"] = _Bits(result).picture()
    if result.amplitudes:
        pictures["histogram"] = Picture(functools.partial(_draw_histogram, result))
    return pictures | excerpt_pictures(result)


class _Bits:
    """Codecs against their rate; and below, by their distance from the first, the quantisers, which lie too close."""

    def __init__(self, result: Measured) -> None:
        self._files = result._averaged
        self._peers: dict[str, list[Measurement]] = {}
        self._series: dict[str, list[Measurement]] = {}
        self._random = all(file._density for file in self._files)  # Theory speaks of plain SQNR.
        for row in result.overall:
            if row.bits_per_sample is None or row.segmental_sqnr_db is None:
                continue
            if row.codec == OWN_CODEC:
                name = f"{OWN_CODEC} {as_typed(result._plan.settings[row.setting].family)}"
            else:
                name = row.codec.replace("mu-", "µ-") + f", {row.density}" * (len(result._plan.densities) > 1)
            if row.codec in _PEER_LOOKS:
                self._peers.setdefault(row.codec, []).append(row)
            else:
                self._series.setdefault(name, []).append(row)
        self._looks = looks(name for name, rows in self._series.items() if rows[0].codec == OWN_CODEC)
        for name, (row, *_) in self._series.items():
            if row.codec != OWN_CODEC:
                colour = _RIVAL_COLOURS[[density.name for density in result._plan.densities].index(row.density or "")]
                self._looks[name] = {"marker": _RIVAL_MARKERS[row.codec], "color": colour, "mfc": colour}
        # At each number of bits the first of our rows stands for all quantisers.
        self._firsts = {row.bits: row for row in reversed(result.overall) if row.bits and row.sqnr_db is not None}

    def picture(self) -> Picture:
        labels = [*self._series, *self._peers, _QUANTISER_THEORY, _PREDICTION_THEORY]
        return Picture(self._draw, HEIGHT - 0.4 + _RIVALS_INCHES * bool(self._firsts) + legend_inches(labels, WIDTH))

    def _draw(self, place: FigureBase) -> None:
        what = short_name(self._files[0].file) if len(self._files) == 1 else f"{len(self._files)} files"
        place.suptitle(f"SQNR against bits: {what}")
        heights = [2, 1] if self._firsts else [1]
        all_axes = place.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        self._draw_codecs(all_axes[0])
        if self._firsts:
            self._draw_quantisers(all_axes[1])
        legend_below(place, all_axes, WIDTH)

    def _draw_codecs(self, axes: Axes) -> None:
        axes.set(
            xlabel="bits a sample, container included", ylabel=("" if self._random else "segmental ") + "SQNR (dB)"
        )
        for name, all_rows in self._series.items():
            if rows := [row for row in all_rows if not row.bits or row is self._firsts[row.bits]]:
                rates, ratios, theory = self._points(rows)
                axes.plot(rates, ratios, label=name, zorder=3, **self._looks[name])
                if np.isfinite(theory).any():
                    label = _QUANTISER_THEORY if rows[0].bits else _PREDICTION_THEORY
                    axes.plot(rates, theory, "_:", ms=9, lw=1, color=self._looks[name]["color"], label=label)
        for name, rows in self._peers.items():
            style: dict[str, Any] = {"ls": "", "color": BLACK, **_PEER_LOOKS[name]}
            axes.plot(*self._points(rows)[:2], **style)

    def _draw_quantisers(self, axes: Axes) -> None:
        depths = sorted(self._firsts)
        series = {name: rows for name, rows in self._series.items() if rows[0].bits}
        for shift, (name, rows) in zip(np.linspace(-0.3, 0.3, len(series)), series.items(), strict=True):
            places = [depths.index(row.bits or 0) + shift for row in rows]
            distances = [self._ratio(row) - self._ratio(self._firsts[row.bits or 0]) for row in rows]
            axes.vlines(places, 0, distances, lw=0.8, color=self._looks[name]["color"])
            axes.plot(places, distances, ls="", label=name, **self._looks[name])
        axes.axhline(0, color=GREY, lw=1)
        axes.set_xticks(range(len(depths)), map(str, depths))
        axes.grid(False, axis="x")
        axes.set(xlim=(-0.5, len(depths) - 0.5), xlabel="bits an index, with the same gains for all")
        axes.set_ylabel("against the spline\nabove (dB)")

    def _points(self, rows: Iterable[Measurement]) -> Any:
        points = [(row.bits_per_sample, self._ratio(row), row.theoretical_sqnr_db) for row in rows]
        return np.array(sorted(points, key=lambda point: point[0] or 0), float).T

    def _ratio(self, row: Measurement) -> float:
        return (row.sqnr_db if self._random else row.segmental_sqnr_db) or 0.0


def _draw_histogram(result: Measured, place: FigureBase) -> None:
    assert result._histogram is not None
    counts, known = result._histogram, [file._density for file in result._averaged if file._density]
    per_frame = result._plan.normalize and not known
    title = "Amplitudes " + ("after each frame is normalised" if per_frame else "with one gain for the whole clip")
    (axes,) = panels(place, title, 1, f"magnitude ({'frame' if per_frame else 'clip'} RMS)", "probability density")
    edges, x = np.linspace(0, 8, 65), np.linspace(0.02, 8, 400)
    heights = np.diff(np.interp(edges, EDGES, np.append(0, np.cumsum(counts)))) / counts.sum() / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=SKY, alpha=0.6, label="these samples")
    shown = {LAPLACIAN, DENSITIES["gaussian"], *result._plan.densities, *known}
    for density, line, colour in zip(
        DENSITIES.values(), ("-", "--", "-.", ":"), (RED, GREY, GREEN, BLACK), strict=True
    ):
        if density in shown:
            axes.plot(x, density.pdf(x), line, color=colour, label=density.title)
    axes.set(yscale="log", ylim=(1e-5, max(2, 1.5 * heights.max())), xlim=(0, 8))
    axes.yaxis.set_major_formatter("{x:g}")
    legend_below(place, [axes], WIDTH)


def _draw_nothing(title: str, place: FigureBase) -> None:
    (axes,) = panels(place, title, 1, "", "")
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, "n/a: no file has enough sound", ha="center", transform=axes.transAxes)
