"""The pictures of `theory`, and the two that `compare` draws in the same way."""

from __future__ import annotations

import functools
import io
from typing import TYPE_CHECKING

import numpy as np

import splinecodec
from splinecodec import Compandor
from splinecodec._compandor import MAX_BITS, METHODS, MIN_BITS, last_segment_distortion, optimal_compressor
from splinecodec._samples import Floats, convert

from ._figures import BLUE, GREEN, GREY, ORANGE, RED, Picture, axes_in
from ._theory import Theory, TheoryRow, lloyd_max_sqnr_db

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

NAMES = ("support", "compressor", "bits", "level")
_MOST_PANELS = 4


def theory_pictures(result: Theory) -> dict[str, Picture]:
    """Each picture by its name."""
    last = result.rows[-1]
    noise = np.random.default_rng(0).laplace(size=64000)
    level = functools.partial(draw_level, noise, 8000, Compandor.design(last.bits, last.segments), "Laplacian noise")
    pictures = (functools.partial(draw, result.rows) for draw in (_draw_support, _draw_compressor, _draw_bits))
    return dict(zip(NAMES, (*pictures, level), strict=True))


def draw_level(x: Floats, samplerate: int, compandor: Compandor, source: str, place: FigureBase) -> None:
    """SQNR as the same audio is scaled over 80 dB."""
    import soundfile

    unit, levels_db, design_db = x / np.sqrt(np.mean(x**2)), np.arange(-80, 1, 2.0), -26
    design_rms = 10 ** (design_db / 20)
    normalised, fixed, mu_law = [], [], []
    for level_db in levels_db:
        scaled = unit * 10 ** (level_db / 20)
        coded = splinecodec.encode(scaled, samplerate, compandor=compandor)
        normalised.append(splinecodec.sqnr_db(scaled, splinecodec.decode(coded)[0]))
        fixed.append(splinecodec.sqnr_db(scaled, design_rms * compandor.quantize(scaled / design_rms)))
        soundfile.write(file := io.BytesIO(), convert(scaled, np.int16), samplerate, "ULAW", format="WAV")
        mu_law.append(splinecodec.sqnr_db(scaled, soundfile.read(io.BytesIO(file.getvalue()))[0]))
    axes = axes_in(place, f"SQNR against input level: {source}", "RMS level (dBFS)", "SQNR (dB)")
    axes.plot(levels_db, normalised, color=BLUE, lw=2, label=f"{compandor.bits} bits, each frame normalised")
    axes.plot(levels_db, fixed, color=RED, label=f"{compandor.bits} bits, gain fixed for {design_db} dBFS")
    theory_db = compandor.sqnr_db(10 ** ((levels_db - design_db) / 10))
    axes.plot(levels_db, theory_db, ":", color=GREY, label="the same in theory, Laplacian")
    axes.plot(levels_db, mu_law, color=ORANGE, label="µ-law, 8 bits")
    axes.set_ylim(bottom=-14)
    axes.legend(loc="lower right", ncols=2)


def _draw_support(rows: tuple[TheoryRow, ...], place: FigureBase) -> None:
    """The paper's Figs. 1 and 2."""
    shown = rows[-_MOST_PANELS:]
    place.suptitle("The last segment's distortion against the support (eq. 22)")
    panels = place.subplots(-(-len(shown) // 2), min(2, len(shown)), squeeze=False).ravel()
    for axes in panels[len(shown) :]:
        axes.remove()
    for row, axes in zip(shown, panels, strict=False):
        start, best = Compandor.design(row.bits, row.segments).knots[-2:]
        curve = functools.partial(last_segment_distortion, start=start, cells=2**row.bits // row.segments - 1)
        reach = max(0.45 * (best - start), 1.1 * abs(row.formula_support - best))
        supports = np.linspace(max(best - 0.8 * reach, start), best + reach, 200)
        axes.plot(supports, curve(supports), color=BLUE)
        axes.plot(best, curve(best), "o", color=RED, label=f"minimum at {best:.2f}")
        axes.plot(
            row.formula_support, curve(row.formula_support), "s", color=GREY, label=f"eq. 7: {row.formula_support:.2f}"
        )
        axes.set(xlabel=f"support, with {row.bits} bits and {row.segments} segments", ylabel="distortion")
        axes.ticklabel_format(axis="y", scilimits=(-2, 2))
        axes.legend(loc="upper center")


def _draw_compressor(rows: tuple[TheoryRow, ...], place: FigureBase) -> None:
    bits, support = rows[-1].bits, rows[-1].formula_support
    axes = axes_in(
        place, f"The optimal compressor and its spline, {bits} bits", "input (standard deviations)", "output"
    )
    x = np.linspace(0, support, 300)
    axes.plot(x, optimal_compressor(x, support), color=GREY, lw=4, alpha=0.35, label="optimal compressor (eq. 6)")
    for row, colour in zip([row for row in rows if row.bits == bits], (RED, BLUE, GREEN, ORANGE), strict=False):
        spline = Compandor.design(bits, row.segments, "formula")
        axes.plot(
            spline.knots,
            spline.compress(spline.knots),
            "o-",
            ms=4,
            lw=1.1,
            color=colour,
            label=f"{row.segments} segments",
        )
        axes.plot(row.optimized_support, support, "x", color=colour, label="its last knot, optimized")
    axes.legend(loc="lower right")


def _draw_bits(rows: tuple[TheoryRow, ...], place: FigureBase) -> None:
    """The designs lie too close for one scale, so they are drawn by their distance from the best."""
    place.suptitle("SQNR against bits, on a Laplacian source")
    top, bottom = place.subplots(2, sharex=True)
    depths, segments = range(MIN_BITS, MAX_BITS + 1), rows[-1].segments
    best = np.array([lloyd_max_sqnr_db(bits) for bits in depths])
    top.plot(depths, best, color=GREY, label="Lloyd-Max")
    top.plot([row.bits for row in rows], [row.measured_sqnr_db for row in rows], "o", color=BLUE, label="measured")
    for method, colour in zip(METHODS, (RED, BLUE, GREEN), strict=True):
        designs = [Compandor.design(bits, min(segments, 2 ** (bits - 1)), method).sqnr_db() for bits in depths]
        bottom.plot(depths, designs - best, ".-", color=colour, label=method)
    top.set(ylabel="SQNR (dB)")
    bottom.set(xlabel="bits a sample", ylabel="against Lloyd-Max (dB)", xticks=depths)
    top.legend()
    bottom.legend(title=f"{segments} segments, or as many as fit", title_fontsize=8.5, ncols=3)
