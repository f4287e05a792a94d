"""The coders of libsplc, for any mode. Each failure is explained by a function of the mode's own."""

from __future__ import annotations

import enum
from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from .. import _backend
from .._errors import DataError, Error
from .._samples import Bytes, Floats, Samples, Shape
from .interface import EFFORTS, FrameDecoder, FrameEncoder, Mode


class Status(enum.IntEnum):
    """Why samples were not encoded, by the numbers of splc.h."""

    INEXACT = 21
    QUALITY = 22


# From the status, the samples and the position near which they failed, to the cause and the way out.
WhyNotEncoded = Callable[[int, Samples, int], str]
# From a payload's size, its samples per channel and whether it is a packet, to what is wrong with it.
WhyNotDecoded = Callable[[int, int, bool], str]


def has_core() -> bool:
    """Whether libsplc is in use, rather than the reference decoders in NumPy."""
    return _backend.path() != "python"


def require_exact_doubles() -> None:
    """Refuse to run a reference decoder where each result in doubles is rounded twice, as on the x87 of 32-bit x86."""
    large = float(10**16)
    if large + 2.9999 - large != 2:
        raise Error(
            "this Python's arithmetic is not exact enough to decode this mode without the C core; install a C "
            "compiler and reinstall splinecodec (and unset SPLINECODEC_CORE)"
        )


def breaks_the_rules(size: int, count: int, is_packet: bool) -> str:
    """What is wrong with a payload, where no more is known."""
    return "its frames break the format's rules, or run past its end"


def wrong_size(size: int, expected: int) -> str:
    """What is wrong with a payload whose size the options fix."""
    return f"it has {size} bytes, where these options give {expected}"


def native_encoder(mode: Mode, shape: Shape, effort: str, why: WhyNotEncoded) -> _backend.core.Encoder:
    """The mode's encoder in C. It implements `FrameEncoder`."""
    if not has_core():
        raise Error(
            "encoding with prediction needs the C core, which is not in use; install a C compiler and "
            "reinstall splinecodec (and unset SPLINECODEC_CORE), or use `bits`. Decoding works without it"
        )
    return _backend.core.Encoder(*_setup(mode, shape, effort), lambda *failure: DataError(why(*failure)))


def native_decoder(mode: Mode, shape: Shape, why: WhyNotDecoded = breaks_the_rules) -> _backend.core.Decoder:
    """The mode's decoder in C. It implements `FrameDecoder`."""
    return _backend.core.Decoder(*_setup(mode, shape, "fast"), lambda *failure: DataError(why(*failure)))


def native_framing(mode: Mode, shape: Shape, effort: str) -> _backend.core.Framing | None:
    """What checks many records at once, if the C core is in use."""
    return _backend.core.Framing(*_setup(mode, shape, effort), None) if has_core() else None


def is_native_encoder(frames: FrameEncoder) -> TypeGuard[_backend.core.Encoder]:
    """Whether this encoder can make many records at once."""
    return hasattr(frames, "encode_records")


def is_native_decoder(frames: FrameDecoder) -> TypeGuard[_backend.core.Decoder]:
    """Whether this decoder can take many records at once."""
    return hasattr(frames, "decode_parts")


def native_residual(mode: Mode, shape: Shape, payload: Bytes, count: int) -> Floats | None:
    """What a page's predictors left to be coded, if libsplc can tell."""
    out = np.empty((count, shape.channels))
    return out if has_core() and native_decoder(mode, shape).decode_residual(payload, out) else None


def _setup(mode: Mode, shape: Shape, effort: str) -> tuple[tuple[int, int, int, int], int, int, bytes, int]:
    fields = shape.samplerate, shape.channels, shape.frame_length, shape.subtype.number
    return fields, mode.number, EFFORTS.index(effort), mode.pack(), _backend.core_path()
