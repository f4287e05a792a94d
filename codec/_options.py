"""Checks an encoder's keyword options, once, and turns them into a header."""

from __future__ import annotations

import numpy as np

from ._errors import OptionError, one_of, real_number, whole_number
from ._float_state import with_default_floats
from ._format import Header
from ._modes import EFFORTS, MODES, ModeOptions, Request
from ._samples import (
    MAX_CHANNELS,
    MAX_FRAME_MS,
    MAX_PAGE_SAMPLES,
    MAX_SAMPLERATE,
    MIN_FRAME_MS,
    Coding,
    ScaleCheck,
    Shape,
    coding_named,
    frame_length,
    subtype_named,
    subtype_of,
)

DEFAULT_FRAME_MS = 20
# The ways to ask for a size, the default mode's first. Options of different groups exclude each other.
SIZE_OPTIONS = tuple(dict.fromkeys(group for mode in reversed(MODES) for group in mode.size_options))


class Options(ModeOptions, total=False):
    """The keyword options of every encoder. None means the default; docs/api.md explains them."""

    frame_ms: float | None
    effort: str | None
    subtype: str | None


_SWITCHES = [name for name, kind in Options.__annotations__.items() if "bool" in str(kind)]


@with_default_floats
def make_header(
    samplerate: int, channels: int, options: Options, default_subtype: str = "PCM_16", *, packets: bool = False
) -> Header:
    """The header of a stream, or of bare packets, with these options; or an OptionError."""
    given = _given(options)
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
    request = Request(given, shape, one_of("effort", given.get("effort", "normal"), EFFORTS), packets)
    mode = next(chosen for mode in MODES if (chosen := mode.choose(request)))
    return Header(shape, mode, request.effort if request.effort in mode.efforts else "fast")


def coding_and_subtype(name: str | None) -> tuple[Coding | None, str]:
    """The coding that an encoder's bytes are said to have, if any, and the subtype that then is the default."""
    coding = None if name is None else coding_named(name)
    return coding, subtype_of(coding).name if coding else "PCM_16"


def scale_check(header: Header, options: Options) -> ScaleCheck | None:
    """The check for a lossy encoder whose integer subtype was assumed. A lossless one refuses any change by itself."""
    is_assumed = options.get("subtype") is None and header.shape.subtype.integer_bits
    return ScaleCheck(header.shape) if is_assumed and not header.mode.lossless else None


def check_options(options: Options, *, packets: bool = False) -> None:
    """Refuse options that no audio could suit, before there is any."""
    if (kbps := options.get("kbps")) is not None:  # Its range depends on the audio.
        real_number("kbps", kbps, 1e-3, MAX_SAMPLERATE * MAX_CHANNELS / 100)
        options = {**options, "kbps": 64}
    make_header(8000, 1, options, packets=packets)


def _given(options: Options) -> dict[str, object]:
    """The options without those that are None or switched off."""
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise OptionError(f"there is no option {unknown[0]!r}; the options are {', '.join(Options.__annotations__)}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in _SWITCHES:
        if not isinstance(value := given.get(name, False), bool | np.bool_):
            raise OptionError(f"`{name}` must be True or False, not {value!r}")
        if not value:
            given.pop(name, None)
    asked = [found[0] for group in SIZE_OPTIONS if (found := [name for name in group if name in given])]
    if len(asked) > 1:
        raise OptionError(f"`{asked[0]}` and `{asked[1]}` are different ways to set the size; give only one of them")
    return given
