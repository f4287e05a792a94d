"""Checks an encoder's keyword options, once, and turns them into a header."""

from __future__ import annotations

from typing import TypedDict

from splinecodec._compandor import DEFAULT_BITS, DEFAULT_METHOD, Compandor
from splinecodec._direct import DirectMode
from splinecodec._errors import OptionError, one_of, real_number, whole_number
from splinecodec._header import Header
from splinecodec._mode import EFFORTS, MAX_FRAME_MS, MAX_PAGE_SAMPLES, MIN_FRAME_MS, Mode, Shape, frame_length
from splinecodec._pcm import MAX_CHANNELS, MAX_SAMPLERATE, subtype_named

DEFAULT_FRAME_MS = 20


class Options(TypedDict, total=False):
    """The keyword options of every encoder. None means the default; docs/api.md explains them."""

    bits: int | None
    segments: int | None
    method: str | None
    compandor: Compandor | None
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
    return Header(shape, _direct_mode(given), one_of("effort", given.get("effort", "normal"), EFFORTS))


def check_options(options: Options) -> None:
    """Refuse options that no audio could suit, before there is any."""
    make_header(8000, 1, options)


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
