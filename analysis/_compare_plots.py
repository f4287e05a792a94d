"""The pictures of `compare`. Those of one recording show the excerpt of the first with any sound."""

from __future__ import annotations

import contextlib
import functools
import math
from typing import TYPE_CHECKING

import numpy as np

import splinecodec
from splinecodec import Compandor
from splinecodec._compandor import ROOT2
from splinecodec._metrics import ACTIVE_POWER, SEGMENTS_PER_SECOND
from splinecodec._options import Options, make_header
from splinecodec._samples import Floats

from ._amplitudes import EDGES
from ._figures import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Picture, axes_in, nothing_to_show, short_name
from ._results import OWN_CODEC, Comparison, Excerpt, FileComparison
from ._theory_plots import draw_level

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

NAMES = ("bits", "histogram", "level", "frames", "waveform", "spectrum")
_FRAME_MS = (1, 2, 5, 10, 20, 50, 100, 200)
_PEER_STYLES = {
    "mu-law": ("^", ORANGE),
    "A-law": ("v", RED),
    "IMA ADPCM": ("D", PINK),
    "G.721": ("P", RED),
    "uniform PCM": (".-", GREY),
}


def comparison_pictures(result: Comparison) -> dict[str, Picture]:
    """Each picture by its name."""
    pictures: dict[str, Picture] = {name: nothing_to_show(name, "no file has enough sound") for name in NAMES}
    if any(measurement.segmental_sqnr_db is not None for measurement in result.overall):
        pictures["bits"] = functools.partial(_draw_bits, result)
    if result.amplitudes and result._histogram is not None:
        pictures["histogram"] = functools.partial(_draw_histogram, result._histogram)
    for file in result.files:
        if (excerpt := file._excerpt) and excerpt.decoded and len(excerpt.source) >= max(64, file.samplerate // 10):
            setting = "7 bits" if "7 bits" in excerpt.decoded else next(iter(excerpt.decoded))
            shown = _Shown(file, excerpt, setting, result._settings[setting])
            pictures.update(level=shown.level, frames=shown.frames, waveform=shown.waveform, spectrum=shown.spectrum)
            break
    return pictures


def _draw_bits(result: Comparison, place: FigureBase) -> None:
    what = short_name(result.files[0].file) if len(result.files) == 1 else f"{len(result.files)} files"
    axes = axes_in(place, f"SQNR against bits: {what}", "bits a sample, container included", "segmental SQNR (dB)")
    series: dict[str, list[tuple[float, float, float | None]]] = {}
    for m in result.overall:
        if m.bits_per_sample is not None and m.segmental_sqnr_db is not None:
            options = result._settings[m.setting] if m.codec == OWN_CODEC else None
            name = (
                m.codec
                if options is None
                else next(key for key in ("kbps", "sqnr_db", "lossless", "bits") if key in options)
            )
            series.setdefault(name, []).append((m.bits_per_sample, m.segmental_sqnr_db, m.theoretical_sqnr_db))
    own = {
        "kbps": ("--kbps", "o-", GREEN),
        "sqnr_db": ("promised quality", "s-", SKY),
        "lossless": ("--lossless", "*", GREEN),
        "bits": ("--bits", "o-", BLUE),
    }
    for name, (label, style, colour) in own.items():
        if points := sorted(series.get(name, []), key=lambda point: point[0]):
            rates, ratios, bounds = np.array(points, float).T
            axes.plot(rates, ratios, style, color=colour, ms=5, label=f"{OWN_CODEC} {label}", zorder=3)
            if name == "kbps":
                axes.plot(rates, bounds, "_:", color=colour, label="its high-rate bound")
    depths = range(2, max(8, *(min(round(rate), 12) for points in series.values() for rate, _, _ in points)) + 1)
    axes.plot(
        depths, [Compandor.design(bits).sqnr_db() for bits in depths], ":", color=BLUE, label="theory, Laplacian source"
    )
    for name, (style, colour) in _PEER_STYLES.items():
        if name in series:
            axes.plot(
                *np.array(series[name], float).T[:2], style, color=colour, mfc="none", label=name.replace("mu", "µ")
            )
    place.legend(loc="outside lower center", ncols=3, frameon=False)


def _draw_histogram(counts: Floats, place: FigureBase) -> None:
    axes = axes_in(place, "Amplitudes after each frame is normalised", "magnitude (frame RMS)", "probability density")
    edges = np.linspace(0, 8, 65)
    density = np.diff(np.interp(edges, EDGES, np.append(0, np.cumsum(counts)))) / counts.sum() / np.diff(edges)
    axes.stairs(density, edges, fill=True, color=SKY, alpha=0.7, label="these recordings")
    x = np.linspace(0, 8, 200)
    axes.plot(x, ROOT2 * np.exp(-ROOT2 * x), color=RED, label="Laplacian")
    axes.plot(x, math.sqrt(2 / math.pi) * np.exp(-(x**2) / 2), "--", color=GREY, label="Gaussian")
    axes.set(yscale="log", ylim=(1e-5, 2), xlim=(0, 8))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend()


class _Shown:
    """One excerpt at one setting."""

    def __init__(self, file: FileComparison, excerpt: Excerpt, setting: str, options: Options) -> None:
        self._file, self._rate, self._start = file, file.samplerate, excerpt.start / file.samplerate
        self._source, self._error = excerpt.source, excerpt.decoded[setting] - excerpt.source
        self._setting, self._options = setting, options

    def level(self, place: FigureBase) -> None:
        mode = make_header(self._rate, self._file.channels, self._options).mode
        compandor = mode.compandor or Compandor.design()
        draw_level(self._source, self._rate, compandor, short_name(self._file.file), place)

    def frames(self, place: FigureBase) -> None:
        options: Options = {**self._options, "subtype": self._file.subtype}
        if kbps := options.get("kbps"):
            options["kbps"] = kbps / self._file.channels
        points = np.full((len(_FRAME_MS), 2), np.nan)
        for point, frame_ms in zip(points, _FRAME_MS, strict=True):
            with contextlib.suppress(splinecodec.Error):  # Short frames cannot meet every rate.
                options["frame_ms"] = frame_ms
                coded = splinecodec.encode(self._source, self._rate, **options)
                decoded = splinecodec.decode(coded, "float64")[0]
                ratio_db = splinecodec.segmental_sqnr_db(self._source, decoded, self._rate, subtype=self._file.subtype)
                point[:] = ratio_db, 8 * len(coded) / len(self._source)
        place.suptitle(self._title("SQNR and rate against frame length"))
        for axes, values, name in zip(
            place.subplots(2, sharex=True), points.T, ("segmental SQNR (dB)", "bits a sample"), strict=True
        ):
            axes.plot(_FRAME_MS, values, "o-", color=BLUE)
            axes.set(xscale="log", xlim=(0.8, 250), ylabel=name)
            axes.ticklabel_format(axis="y", useOffset=False)
        axes.set_xticks(_FRAME_MS, map(str, _FRAME_MS))
        axes.set_xticks([], minor=True)
        axes.set_xlabel("frame length (ms)")

    def waveform(self, place: FigureBase) -> None:
        length = max(1, self._rate // SEGMENTS_PER_SECOND)
        signal, noise = (np.mean(_rows(x, length) ** 2, axis=1) for x in (self._source, self._error))
        place.suptitle(self._title("Waveform and each frame's SQNR"))
        top, bottom = place.subplots(2, sharex=True)
        step = max(1, len(self._source) // 1500)
        for x, colour, name in (self._source, BLUE, "signal"), (self._error, RED, "error"):
            rows = _rows(x, step)
            times = self._start + np.arange(len(rows)) * step / self._rate
            top.fill_between(times, rows.min(axis=1), rows.max(axis=1), color=colour, lw=0.5, label=name)
        times = self._start + (np.arange(len(signal)) + 0.5) * length / self._rate
        for chosen, colour, name in (
            (signal > ACTIVE_POWER, BLUE, ""),
            (signal <= ACTIVE_POWER, GREY, "under -60 dBFS"),
        ):
            if (shown := chosen & (signal > 0) & (noise > 0)).any():
                bottom.plot(
                    times[shown], 10 * np.log10(signal[shown] / noise[shown]), ".", ms=3, color=colour, label=name
                )
                if name:
                    bottom.legend()
        if not noise.any():
            bottom.text(0.5, 0.5, "every frame is exact", ha="center", transform=bottom.transAxes)
        top.set(ylabel="amplitude")
        top.legend(loc="upper right", ncols=2)
        bottom.set(xlabel="time (s)", ylabel="SQNR (dB)")

    def spectrum(self, place: FigureBase) -> None:
        from scipy.signal import welch

        axes = axes_in(place, self._title("Spectra"), "frequency (kHz)", "power density (dBFS/Hz)")
        for x, colour, name in (self._source, BLUE, "signal"), (self._error, RED, "error"):
            hertz, density = welch(x, self._rate, nperseg=min(512, len(x)), detrend=False)
            shown = density[1:-1] > 0  # The two end bins hold half the power, and would droop.
            axes.plot(
                hertz[1:-1][shown] / 1000,
                10 * np.log10(density[1:-1][shown]),
                color=colour,
                label=name if x.any() else "no error",
            )
        axes.legend()

    def _title(self, subject: str) -> str:
        return f"{subject}\n{short_name(self._file.file)}, {self._setting}"


def _rows(x: Floats, length: int) -> Floats:
    return x[: len(x) - len(x) % length].reshape(-1, length)
