"""The picture `bits` of `compare`: codecs against their rate, and below it the quantisers at the same bits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from splinecodec._samples import Floats

from .._measuring import OWN_CODEC, Measured, Measurement
from .sheet import HEIGHT, WIDTH, Picture, stacked
from .style import BLACK, BLUE, GREY, family_of, legend_below, legend_inches, looks, panels, subject_of

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

# The two laws, and the two ADPCMs, land on nearly one point, so of each pair one is an outline and one a cross.
_PEER_LOOKS: dict[str, dict[str, Any]] = {
    "mu-law": {"marker": "o", "ms": 10, "label": "measured: G.711 µ-law"},
    "A-law": {"marker": "+", "ms": 7, "label": "measured: G.711 A-law"},
    "IMA ADPCM": {"marker": "s", "ms": 8, "label": "measured: IMA ADPCM"},
    "G.721": {"marker": "x", "ms": 5, "label": "measured: G.721"},
    "uniform PCM": {"marker": ".", "ls": "-", "lw": 1, "color": GREY, "mfc": GREY, "label": "measured: uniform PCM"},
}
_QUANTISER_THEORY, _PREDICTION_THEORY = "theory: the compandor", "theory: a Gaussian residual"
_STEM_INCHES, _GAP_INCHES, _MARGIN_INCHES = 0.06, 0.17, 0.9


class BitsPicture:
    """The overall rows. Quantisers lie too close for one scale, so above, the first spline stands for them all."""

    def __init__(self, result: Measured) -> None:
        files = result._averaged
        self._what = subject_of(result)
        self._random = all(file._density for file in files)  # Theory speaks of plain SQNR.
        self._measure = "SQNR" if self._random else "segmental SQNR"
        self._firsts: dict[int, Measurement] = {}  # by bits
        self._ours: dict[str, list[Measurement]] = {}
        self._peers: dict[str, list[Measurement]] = {}
        self._quantisers: dict[str, dict[int, Measurement]] = {}  # by name, and then by bits
        for row in result.overall:
            if row.segmental_sqnr_db is None:
                continue
            if row.codec in _PEER_LOOKS:
                self._peers.setdefault(row.codec, []).append(row)
                continue
            if row.codec == OWN_CODEC or not row.bits:
                name = family_of(result, row)
            else:
                name = row.codec.replace("mu-", "µ-") + f", {row.density}" * (len(result._plan.densities) > 1)
            if row.bits:
                self._quantisers.setdefault(name, {})[row.bits] = row
            if not row.bits or self._firsts.setdefault(row.bits, row) is row:
                self._ours.setdefault("measured: " + f"{OWN_CODEC}, " * (row.codec == OWN_CODEC) + name, []).append(row)

    def picture(self) -> Picture:
        """What draws it, and its height."""
        return Picture(self._draw, sum(self._heights()))

    def _heights(self) -> list[float]:
        above = HEIGHT - 0.6 + legend_inches([*self._ours, *self._peers, _QUANTISER_THEORY, _PREDICTION_THEORY], WIDTH)
        if not self._firsts:
            return [above]
        stems = len(self._quantisers) * (_GAP_INCHES + _STEM_INCHES * len(self._firsts))
        return [above, _MARGIN_INCHES + stems + legend_inches(map(_depth_name, self._firsts), WIDTH)]

    def _draw(self, place: FigureBase) -> None:
        places = stacked(place, self._heights())
        self._draw_codecs(places[0])
        if self._firsts:
            self._draw_quantisers(places[1])

    def _draw_codecs(self, place: FigureBase) -> None:
        title = f"SQNR against bits: {self._what}"
        (axes,) = panels(place, title, 1, "bits a sample, container included", f"{self._measure} (dB)")
        for name, look in looks(self._ours).items():
            rates, ratios, theory = self._points(rows := self._ours[name])
            axes.plot(rates, ratios, label=name, zorder=3, **look)
            if np.isfinite(theory).any():
                label = _QUANTISER_THEORY if rows[0].bits else _PREDICTION_THEORY
                axes.plot(rates, theory, "_:", ms=9, lw=1, color=look["color"], label=label)
        for name, rows in self._peers.items():
            style: dict[str, Any] = {"ls": "", "color": BLACK, **_PEER_LOOKS[name]}
            axes.plot(*self._points(rows)[:2], **style)
        legend_below(place, [axes], WIDTH)

    def _draw_quantisers(self, place: FigureBase) -> None:
        """A named row for each, with a stem for each number of bits."""
        from matplotlib import colormaps

        depths = sorted(self._firsts)
        gains = "a gain a frame" if self._firsts[depths[0]].normalized else "one gain for all"
        title = f"Quantisers with the same bits, and {gains}"
        (axes,) = panels(place, title, 1, f"{self._measure} against the first spline (dB)", "")
        spacing = _STEM_INCHES / (_GAP_INCHES + _STEM_INCHES * len(depths))
        for i, bits in enumerate(depths):
            found = [(y, self._ratio(rows[bits])) for y, rows in enumerate(self._quantisers.values()) if bits in rows]
            places, ratios = np.array(found).T
            places += spacing * (i - (len(depths) - 1) / 2)
            distances = ratios - self._ratio(self._firsts[bits])
            colour = colormaps["viridis"](0.85 * i / (len(depths) - 1)) if len(depths) > 1 else BLUE
            axes.hlines(places, 0, distances, lw=1.2, color=colour)
            axes.plot(distances, places, "o", ms=3.5, color=colour, mfc=colour, label=_depth_name(bits))
        if len(depths) == 1:  # Then there is room for the figures themselves.
            axes.secondary_yaxis("right").set_yticks(places, [f"{ratio:.2f} dB" for ratio in ratios])
        axes.axvline(0, color=GREY, lw=1, zorder=1)
        axes.set_yticks(range(len(self._quantisers)), list(self._quantisers))
        axes.set_ylim(len(self._quantisers) - 0.5, -0.5)
        axes.grid(False, axis="y")
        legend_below(place, [axes], WIDTH)

    def _points(self, rows: Iterable[Measurement]) -> Floats:
        """The rates, the measured SQNRs and the theory's, as three rows."""
        points = np.array([(row.bits_per_sample, self._ratio(row), row.theoretical_sqnr_db) for row in rows], float)
        return points[np.argsort(points[:, 0])].T

    def _ratio(self, row: Measurement) -> float:
        return (row.sqnr_db if self._random else row.segmental_sqnr_db) or 0.0


def _depth_name(bits: int) -> str:
    return f"measured: {bits} bits"
