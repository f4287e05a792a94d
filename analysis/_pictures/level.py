"""SQNR as the same audio is scaled over 80 dB. Every codec gets the same 16-bit samples, and gives 16 bits back."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import splinecodec
from splinecodec._options import Options
from splinecodec._samples import Floats, Samples, convert

from .._theory import Design
from .style import BLACK, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACROSS, UP = "RMS level (dBFS)", "SQNR (dB)"
_LEVELS_DB = np.arange(-80, 1, 2.0)
_DESIGN_DB = -26  # the level that a fixed gain is set for
_CEILING, _MU_LAW, _NORMALISED, _FIXED, _THEORY = KEYS = (
    "measured: 16-bit input, not coded",
    "measured: G.711 µ-law, 8 bits",
    "measured: a gain a frame",
    f"measured: one gain, for {_DESIGN_DB} dBFS",
    "theory: one gain",
)


@dataclass(frozen=True)
class Curve:
    """One setting to draw."""

    label: str
    look: dict[str, Any]
    options: Options
    design: Design | None  # if it has a compandor, which is then also run with a fixed gain


def draw_levels(axes: Axes, x: Floats, samplerate: int, curves: Sequence[Curve]) -> None:
    """The error is against the audio before it became 16 bits, so rounding and clipping count against all alike."""
    scaled = x / np.sqrt(np.mean(x**2)) * 10 ** (_LEVELS_DB[:, None] / 20)
    inputs, design_rms = convert(scaled, np.int16), 10 ** (_DESIGN_DB / 20)

    def ratios(outputs: Samples | list[Samples]) -> list[float]:
        return list(map(splinecodec.sqnr_db, scaled, outputs))

    def through(code: Callable[..., Samples], *arguments: object) -> list[float]:
        return ratios([code(samples, samplerate, *arguments) for samples in inputs])

    for i, curve in enumerate(curves):
        every = i % 8, 8  # Curves that coincide still show their own markers.
        axes.plot(_LEVELS_DB, through(_ours, curve.options), label=curve.label, markevery=every, **curve.look)
        if curve.design:
            q, colour = curve.design.compandor, curve.look["color"]
            fixed = convert(design_rms * q.quantize(convert(inputs, np.float64) / design_rms), np.int16)
            axes.plot(_LEVELS_DB, ratios(fixed), "--", lw=1, color=colour)
            theory_db = q.sqnr_db(10 ** ((_LEVELS_DB - _DESIGN_DB) / 10), curve.design.density.name)
            axes.plot(_LEVELS_DB, theory_db, ":", lw=1, color=colour)
    if any(curve.design for curve in curves):
        axes.plot([], [], color=GREY, label=_NORMALISED)
        axes.plot([], [], "--", lw=1, color=GREY, label=_FIXED)
        axes.plot([], [], ":", lw=1, color=GREY, label=_THEORY)
    axes.plot(_LEVELS_DB, through(_mu_law), "-.", lw=1.2, color=BLACK, label=_MU_LAW)
    top = axes.get_ylim()[1]
    axes.plot(_LEVELS_DB, ratios(inputs), lw=4, alpha=0.25, color=GREY, zorder=1, label=_CEILING)
    axes.set_ylim(-5, top + 3)


def _ours(samples: Samples, samplerate: int, options: Options) -> Samples:
    return splinecodec.decode(splinecodec.encode(samples, samplerate, **options), "int16")[0]


def _mu_law(samples: Samples, samplerate: int) -> Samples:
    import soundfile

    soundfile.write(file := io.BytesIO(), samples, samplerate, "ULAW", format="WAV")
    return np.asarray(soundfile.read(io.BytesIO(file.getvalue()), dtype="int16")[0])
