"""Checks an encoder's keyword options, once, and turns them into a header."""

from __future__ import annotations

from typing import TypedDict

import numpy as np

from splinecodec._compandor import DEFAULT_BITS, DEFAULT_METHOD, Compandor
from splinecodec._direct import DirectMode
from splinecodec._errors import OptionError, one_of, real_number, whole_number
from splinecodec._header import Header
from splinecodec._mode import EFFORTS, MAX_FRAME_MS, MAX_PAGE_SAMPLES, MIN_FRAME_MS, Mode, Shape, frame_length
from splinecodec._pcm import MAX_CHANNELS, MAX_SAMPLERATE, subtype_named
from splinecodec._predictive import FixedQualityMode, FixedRateMode

DEFAULT_FRAME_MS = 20
# The ways to ask for a size. Options of different groups exclude each other.
SIZE_OPTIONS = (("bits", "segments", "method", "compandor"), ("kbps",), ("sqnr_db", "noise_floor_db"), ("lossless",))


class Options(TypedDict, total=False):
    """The keyword options of every encoder. None means the default; docs/api.md explains them."""

    bits: int | None
    segments: int | None
    method: str | None
    compandor: Compandor | None
    kbps: float | None
    sqnr_db: float | None
    noise_floor_db: float | None
    lossless: bool | None
    frame_ms: float | None
    effort: str | None
    subtype: str | None


def make_header(samplerate: int, channels: int, options: Options, default_subtype: str = "PCM_16") -> Header:
    """The header for these options, or an OptionError."""
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise OptionError(f"there is no option {unknown[0]!r}; the options are {', '.join(Options.__annotations__)}")
    given = {name: value for name, value in options.items() if value is not None}
    samplerate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
    channels = whole_number("channels", channels, 1, MAX_CHANNELS)
    frame_ms = real_number("frame_ms", given.get("frame_ms", DEFAULT_FRAME_MS), MIN_FRAME_MS, MAX_FRAME_MS)
    subtype = subtype_named(given.get("subtype", default_subtype))
    shape = Shape(samplerate, channels, frame_length(samplerate, frame_ms), subtype)
    if shape.frame_length * channels > MAX_PAGE_SAMPLES:
        longest = MAX_PAGE_SAMPLES // channels * 10_000 // samplerate / 10
        raise OptionError(
            f"a frame holds at most {MAX_PAGE_SAMPLES} samples over all channels; for {channels} "
            f"channels at {samplerate} Hz, set `frame_ms` to {longest:g} or less"
        )
    return Header(shape, _mode(given, shape), one_of("effort", given.get("effort", "normal"), EFFORTS))


def check_options(options: Options) -> None:
    """Refuse options that no audio could suit, before there is any."""
    if (kbps := options.get("kbps")) is None:
        make_header(8000, 1, options)
    else:  # Its range depends on the audio.
        real_number("kbps", kbps, 1e-3, MAX_SAMPLERATE * MAX_CHANNELS / 100)
        make_header(8000, 1, {**options, "kbps": 64})


def _mode(given: dict[str, object], shape: Shape) -> Mode:
    lossless = given.pop("lossless", False)
    if not isinstance(lossless, bool | np.bool_):
        raise OptionError(f"`lossless` must be True or False, not {lossless!r}")
    names = [*given, *["lossless"] * bool(lossless)]
    asked = [found[0] for group in SIZE_OPTIONS if (found := [name for name in group if name in names])]
    if len(asked) > 1:
        raise OptionError(f"`{asked[0]}` and `{asked[1]}` are different ways to set the size; give only one of them")
    if "kbps" in given:
        return FixedRateMode.of(given["kbps"], shape)
    if lossless or "sqnr_db" in given or "noise_floor_db" in given:
        return FixedQualityMode.of(given.get("sqnr_db"), given.get("noise_floor_db"))
    return _direct_mode(given)


def _direct_mode(given: dict[str, object]) -> Mode:
    design = [name for name in ("bits", "segments", "method") if name in given]
    if "compandor" not in given:
        arguments = given.get("bits", DEFAULT_BITS), given.get("segments"), given.get("method", DEFAULT_METHOD)
        return DirectMode.of(Compandor.design(*arguments))  # type: ignore[arg-type]  # design checks them
    if design:
        raise OptionError(f"`compandor` is a finished design, so leave `{design[0]}` out")
    if not isinstance(compandor := given["compandor"], Compandor):
        raise OptionError(f"`compandor` must be a splinecodec.Compandor, not {type(compandor).__name__}")
    return DirectMode.of(compandor)
