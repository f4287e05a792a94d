"""The pictures of `compare` that show a few seconds of the first file with any sound, at each setting."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

import splinecodec
from splinecodec._metrics import ACTIVE_POWER, SEGMENTS_PER_SECOND
from splinecodec._options import Options
from splinecodec._samples import Floats

from .._measuring import Excerpt, FileFigures, Measured, Plan
from . import level
from .sheet import HEIGHT, WIDTH, Picture
from .style import GREY, legend_below, legend_inches, looks, nested_size, panels, short_name

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_FRAME_MS = (1, 2, 5, 10, 20, 50, 100, 200)
_MOST_SETTINGS = 12  # More curves could not be told apart. Of more, an even choice is drawn, and the title says so.
_MOST_LEVEL_SAMPLES = 64_000


def shown_file(result: Measured) -> FileFigures | None:
    """The first file with enough sound among those that the overall rows cover."""
    for file in result._averaged:
        if (excerpt := file._excerpt) and excerpt.decoded and len(excerpt.source) >= max(64, file.samplerate // 10):
            return file
    return None


def excerpt_pictures(result: Measured) -> dict[str, Picture]:
    """Each picture by its name. Two of them code the excerpt again, and so need a setting."""
    if not (file := shown_file(result)) or not file._excerpt:
        return {}
    shown = _Shown(file, file._excerpt, result._plan)
    height = HEIGHT - 0.2 + legend_inches([*map(_measured, shown.looks), *level.KEYS], WIDTH)
    drawers = *((shown.level, shown.frames) if shown.settings else ()), shown.waveform, shown.spectrum
    return {draw.__name__: Picture(draw, height) for draw in drawers}


class _Shown:
    """One excerpt at its settings."""

    def __init__(self, file: FileFigures, excerpt: Excerpt, plan: Plan) -> None:
        self._file, self._rate, self._start = file, file.samplerate, excerpt.start / file.samplerate
        self._excerpt, self._source, self._plan = excerpt, excerpt.source, plan
        labels = list(excerpt.decoded)
        self.looks = looks(labels[round(i)] for i in np.linspace(0, len(labels) - 1, _MOST_SETTINGS))
        self.settings = {label: look for label, look in self.looks.items() if label in plan.settings}
        one_gain = file._density or not plan.normalize
        self._with_one_gain = [label for label in self.settings if one_gain and plan.settings[label].design]
        self._gain_note = ", with one gain for all" * bool(self._with_one_gain)

    def level(self, place: FigureBase) -> None:
        (axes,) = panels(place, self._title("SQNR against the level of a 16-bit input"), 1, level.ACROSS, level.UP)
        curves = []
        for label, look in self.settings.items():
            if (design := self._plan.settings[label].design) and self._file._density:
                design = dataclasses.replace(design, density=self._file._density)  # Its theory is for these samples.
            curves.append(level.Curve(_measured(label), look, self._options(label), design))
        start = min(int(np.argmax(self._source != 0)), max(0, len(self._source) - _MOST_LEVEL_SAMPLES))
        level.draw_levels(axes, self._source[start : start + _MOST_LEVEL_SAMPLES], self._rate, curves)
        legend_below(place, [axes], WIDTH)

    def frames(self, place: FigureBase) -> None:
        place.suptitle(self._title("SQNR and rate against frame length"))
        top, bottom = place.subplots(2, sharex=True)
        for i, (label, look) in enumerate(self.settings.items()):
            ratios, rates = np.array([self._at_frame_length(label, frame_ms) for frame_ms in _FRAME_MS]).T
            size = nested_size(i, len(self.looks))
            top.plot(_FRAME_MS, ratios, label=_measured(label), ms=size, lw=1.2, **look)
            bottom.plot(_FRAME_MS, rates, ms=size, lw=1.2, **look)
        for label in self._with_one_gain:
            top.axhline(
                self._segmental_db(self._excerpt.decoded[label]), ls="--", lw=1, color=self.looks[label]["color"]
            )
            top.plot([], [], "--", lw=1, color=GREY, label=_measured("one gain for all"))
        for axes, name in (top, "segmental SQNR (dB)"), (bottom, "bits a sample"):
            axes.set(xscale="log", xlim=(0.8, 250), ylabel=name)
            axes.ticklabel_format(axis="y", useOffset=False)
        bottom.set_xticks(_FRAME_MS, map(str, _FRAME_MS))
        bottom.set_xticks([], minor=True)
        bottom.set_xlabel("frame length (ms)")
        legend_below(place, [top], WIDTH)

    def waveform(self, place: FigureBase) -> None:
        place.suptitle(self._title("Waveform, error and each frame's SQNR" + self._gain_note))
        top, bottom = place.subplots(2, sharex=True)
        errors = {label: self._excerpt.decoded[label] - self._source for label in self.looks}
        step, length = max(1, len(self._source) // 1500), max(1, self._rate // SEGMENTS_PER_SECOND)

        def outline(x: Floats, **style: Any) -> None:
            rows = _rows(x, step)
            times = self._start + np.arange(len(rows)) * step / self._rate
            top.fill_between(times, rows.min(axis=1), rows.max(axis=1), lw=0.5, **style)

        outline(self._source, color="#BBBBBB", label="signal")
        for label in sorted(errors, key=lambda label: -np.sum(errors[label] ** 2)):  # the smallest on top
            outline(errors[label], color=self.looks[label]["color"])
        signal = np.mean(_rows(self._source, length) ** 2, axis=1)
        times = self._start + (np.arange(len(signal)) + 0.5) * length / self._rate
        for label, error in errors.items():
            noise, colour = np.mean(_rows(error, length) ** 2, axis=1), self.looks[label]["color"]
            for chosen, alpha in (signal > ACTIVE_POWER, 1), (signal <= ACTIVE_POWER, 0.25):
                shown = chosen & (signal > 0) & (noise > 0)
                name = _measured(label) + ", exact" * (not error.any()) if alpha == 1 else None
                decibels = 10 * np.log10(signal[shown] / noise[shown])
                bottom.plot(times[shown], decibels, ".", ms=3, color=colour, mfc=colour, alpha=alpha, label=name)
        if np.any((signal > 0) & (signal <= ACTIVE_POWER)):
            bottom.plot([], [], ".", color=GREY, mfc=GREY, alpha=0.25, label="pale: under -60 dBFS")
        top.set(ylabel="amplitude")
        bottom.set(xlabel="time (s)", ylabel="SQNR (dB)")
        legend_below(place, [top, bottom], WIDTH)

    def spectrum(self, place: FigureBase) -> None:
        from scipy.signal import welch

        title = self._title("Spectra of the signal and the error" + self._gain_note)
        (axes,) = panels(place, title, 1, "frequency (kHz)", "power density (dBFS/Hz)")
        curves = [("signal", self._source, GREY)]
        curves += [
            (_measured(f"error, {name}"), self._excerpt.decoded[name] - self._source, look["color"])
            for name, look in self.looks.items()
        ]
        for name, x, colour in curves:
            hertz, density = welch(x, self._rate, nperseg=min(512, len(x)), detrend=False)
            shown = density[1:-1] > 0  # The two end bins hold half the power, and would droop.
            decibels = 10 * np.log10(density[1:-1][shown])
            axes.plot(hertz[1:-1][shown] / 1000, decibels, lw=1.2, color=colour, label=name + ", none" * (not x.any()))
        legend_below(place, [axes], WIDTH)

    def _options(self, label: str) -> Options:
        """Those of a setting, for one channel."""
        options = self._plan.settings[label].options.copy()
        if kbps := options.get("kbps"):
            options["kbps"] = kbps / self._file.channels
        return options

    def _at_frame_length(self, label: str, frame_ms: float) -> tuple[float, float]:
        options: Options = {**self._options(label), "subtype": self._file.subtype, "frame_ms": frame_ms}
        with contextlib.suppress(splinecodec.Error):  # Short frames cannot meet every rate.
            coded = splinecodec.encode(self._source, self._rate, **options)
            return self._segmental_db(splinecodec.decode(coded, "float64")[0]), 8 * len(coded) / len(self._source)
        return np.nan, np.nan

    def _segmental_db(self, decoded: Floats) -> float:
        return splinecodec.segmental_sqnr_db(self._source, decoded, self._rate, subtype=self._file.subtype)

    def _title(self, subject: str) -> str:
        count, total = len(self.looks), len(self._excerpt.decoded)
        return f"{subject}\n{short_name(self._file.file)}" + f", {count} of {total} settings" * (count < total)


def _measured(label: str) -> str:
    return f"measured: {label}"


def _rows(x: Floats, length: int) -> Floats:
    return x[: len(x) - len(x) % length].reshape(-1, length)
