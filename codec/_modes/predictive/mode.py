"""The two predictive modes: their options in the header, and their frame coder.

    fixed rate:     packet bytes u32
    fixed quality:  sqnr_db f64 | noise_floor_db f64, each NaN if not given; lossless if both are

Both make the same frames, which libsplc writes and reads, and reference.py reads.
"""

from __future__ import annotations

import functools
import math
import struct
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ..._errors import DataError, OptionError, real_number
from ..._samples import Bytes, Floats, Samples, Shape, convert
from ..interface import MAX_PAYLOAD_BYTES, FrameDecoder, FrameEncoder, Mode, Request, Setting
from ..native import (
    Status,
    WhyNotDecoded,
    breaks_the_rules,
    has_core,
    native_decoder,
    native_encoder,
    native_residual,
    wrong_size,
)
from .rate import bytes_at_rate, check_rate_bytes, kbps_of

SQNR_DB_RANGE, NOISE_FLOOR_DB_RANGE = (0, 400), (-400, 100)
LOSSLESS_BITS = 24
_RATE, _QUALITY = struct.Struct("<I"), struct.Struct("<dd")


class PredictiveOptions(TypedDict, total=False):
    """The keywords that ask for a rate or for a quality."""

    kbps: float | None
    sqnr_db: float | None
    noise_floor_db: float | None
    lossless: bool | None


@dataclass(frozen=True)
class FixedRateMode(Mode):
    """Packets of one size."""

    packet_bytes: int
    kbps: float  # what that size comes to

    number = 1
    name = "fixed-rate"
    size_options = (("kbps",),)

    @classmethod
    def choose(cls, request: Request) -> FixedRateMode | None:
        return cls.of(request.options["kbps"], request.shape) if "kbps" in request.options else None

    @classmethod
    def of(cls, kbps: object, shape: Shape) -> FixedRateMode:
        """The largest packets that stay within `kbps`."""
        size = bytes_at_rate(kbps, shape)
        return cls(size, kbps_of(size, shape))

    @classmethod
    def unpack(cls, data: bytes, shape: Shape) -> FixedRateMode:
        """Read and check what `pack` wrote."""
        (size,) = _RATE.unpack(data)
        check_rate_bytes(size, shape)
        return cls(size, kbps_of(size, shape))

    def pack(self) -> bytes:
        return _RATE.pack(self.packet_bytes)

    @property
    def options(self) -> dict[str, Setting]:
        return {"kbps": self.kbps}

    @property
    def has_fixed_rate(self) -> bool:
        return True

    def residual(self, shape: Shape, payload: Bytes, count: int) -> Floats | None:
        return native_residual(self, shape, payload, count)

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        return -(-count // shape.frame_length) * self.packet_bytes

    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        return native_encoder(self, shape, effort, functools.partial(_why_not_encoded, shape))

    def decoder(self, shape: Shape) -> FrameDecoder:
        return _decoder(self, shape, self.packet_bytes)


@dataclass(frozen=True)
class FixedQualityMode(Mode):
    """Every frame keeps the easier of two promises; with neither, it is exact."""

    sqnr_db: float | None
    noise_floor_db: float | None

    number = 2
    name = "fixed-quality"
    size_options = ("sqnr_db", "noise_floor_db"), ("lossless",)

    @classmethod
    def choose(cls, request: Request) -> FixedQualityMode | None:
        if not any(name in request.options for group in cls.size_options for name in group):
            return None
        return cls.of(request.options.get("sqnr_db"), request.options.get("noise_floor_db"))

    @classmethod
    def of(cls, sqnr_db: object, noise_floor_db: object) -> FixedQualityMode:
        """The mode for these options, either of which may be None."""
        return cls(
            None if sqnr_db is None else real_number("sqnr_db", sqnr_db, *SQNR_DB_RANGE),
            None if noise_floor_db is None else real_number("noise_floor_db", noise_floor_db, *NOISE_FLOOR_DB_RANGE),
        )

    @classmethod
    def unpack(cls, data: bytes, shape: Shape) -> FixedQualityMode:
        """Read and check what `pack` wrote."""
        try:
            return cls.of(*(None if math.isnan(value) else value for value in _QUALITY.unpack(data)))
        except OptionError:
            raise DataError("its promised quality is past the format's limits") from None

    def pack(self) -> bytes:
        return _QUALITY.pack(*(math.nan if value is None else value for value in (self.sqnr_db, self.noise_floor_db)))

    @property
    def lossless(self) -> bool:
        return self.sqnr_db is None and self.noise_floor_db is None

    @property
    def options(self) -> dict[str, Setting]:
        return {name: value for name, value in vars(self).items() if value is not None} or {"lossless": True}

    def residual(self, shape: Shape, payload: Bytes, count: int) -> Floats | None:
        return native_residual(self, shape, payload, count)

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        per_sample = shape.subtype.width + 2 if shape.subtype.integer_bits else 7
        return min(shape.channels * (count * per_sample + -(-count // shape.frame_length) * 64), MAX_PAYLOAD_BYTES)

    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        return native_encoder(self, shape, effort, functools.partial(_why_not_encoded, shape))

    def decoder(self, shape: Shape) -> FrameDecoder:
        return _decoder(self, shape, 0)


def _decoder(mode: Mode, shape: Shape, least_packet_bytes: int) -> FrameDecoder:
    sizes = range(least_packet_bytes, mode.max_packet_bytes(shape) + 1)
    if has_core():
        return native_decoder(mode, shape, why_not_decoded(sizes))
    from .reference import ReferenceDecoder

    return ReferenceDecoder(shape, sizes, why_not_decoded(sizes))


def why_not_decoded(packet_sizes: range) -> WhyNotDecoded:
    """Explains an invalid payload, where packets may have these sizes."""

    def why(size: int, count: int, is_packet: bool) -> str:
        wrong = is_packet and len(packet_sizes) == 1 and size not in packet_sizes
        return wrong_size(size, packet_sizes[0]) if wrong else breaks_the_rules(size, count, is_packet)

    return why


def _why_not_encoded(shape: Shape, status: int, samples: Samples, position: int) -> str:
    frame = samples[position : position + shape.frame_length]
    return _why_inexact(frame, shape) if status == Status.INEXACT else _why_broken(frame, shape)


def _why_inexact(samples: Samples, shape: Shape) -> str:
    bits = min(shape.subtype.integer_bits or LOSSLESS_BITS, LOSSLESS_BITS)
    units = convert(samples, np.float64) * 2.0 ** (bits - 1)
    fits = (units == np.rint(units)) & (units >= -(2 ** (bits - 1))) & (units < 2 ** (bits - 1))
    wider = "name a wider `subtype`, " if bits < LOSSLESS_BITS else ""
    return (
        f"`lossless` takes 8, 16 and 24-bit integer audio, also as floats from -1 to under 1, and the sample "
        f"{samples.flat[np.argmin(fits)]} is no {bits}-bit value; round the audio first, {wider}or use `sqnr_db`"
    )


def _why_broken(frame: Samples, shape: Shape) -> str:
    peak, name = float(np.abs(convert(frame, np.float64)).max()), shape.subtype.name
    cause, way_out = f"it is more than {name} or the format resolves", "ask for less, or set a higher `noise_floor_db`"
    if shape.subtype.integer_bits:
        cause = f"{name} clips" if peak >= 1 else f"rounding to {name} alone adds more noise"
        way_out = "set `subtype` to FLOAT"
    return f"the promised quality cannot be kept in a frame that peaks at {peak:.3g}: {cause}; {way_out}"
