"""The two predictive modes: their options in the header, and their frame coder.

    fixed rate:     packet bytes u32
    fixed quality:  sqnr_db f64 | noise_floor_db f64, each NaN if not given; lossless if both are

Both make the same frames, which core/predictive/ writes and reads, and _predictive_numpy.py reads.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from ... import _backend
from ..._errors import DataError, Error, OptionError, real_number
from ..._samples import SUBTYPES, Bytes, Floats, Samples, Shape, convert
from ..interface import EFFORTS, MAX_PAYLOAD_BYTES, FrameDecoder, Mode, Request, Setting

MIN_BITS_PER_SAMPLE, MAX_BITS_PER_SAMPLE = 1.5, 10
MIN_CHANNEL_BYTES = 5  # in a packet; less would not hold a step and an envelope
SQNR_DB_RANGE, NOISE_FLOOR_DB_RANGE = (0, 400), (-400, 100)
LOSSLESS_BITS = 24
# After a lost packet, a decoder is right again once the wrong history has died away, at this rate
# at least, or once a packet comes that leans on none before it.
_DECAY_DB_PER_SECOND = 150
_FRESH_PACKET_SECONDS = 0.4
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
        per_bit, per_byte = shape.samplerate * shape.channels / 1000, _kbps(1, shape)
        least, most = (
            max(MIN_BITS_PER_SAMPLE * per_bit, MIN_CHANNEL_BYTES * shape.channels * per_byte),
            MAX_BITS_PER_SAMPLE * per_bit,
        )
        audio = f"{shape.channels} channel(s) at {shape.samplerate} Hz in frames of {shape.frame_length} samples"
        if least > most:
            raise OptionError(f"no `kbps` can be met for {audio}; raise `frame_ms`")
        rate = real_number("kbps", kbps, -math.inf, math.inf)
        if not least * (1 - 1e-5) <= rate <= most * (1 + 1e-5):  # The limits as they are printed must pass.
            raise OptionError(f"`kbps` must be from {least:g} to {most:g} for {audio}, not {rate:g}")
        size = math.floor(min(max(rate, least), most) / per_byte + 1e-9)
        return cls(size, _kbps(size, shape))

    @classmethod
    def unpack(cls, data: bytes, shape: Shape) -> FixedRateMode:
        """Read and check what `pack` wrote."""
        (size,) = _RATE.unpack(data)
        if not MIN_CHANNEL_BYTES <= size / shape.channels <= MAX_BITS_PER_SAMPLE * shape.frame_length / 8:
            raise DataError(f"packets of {size} bytes are past the format's limits")
        return cls(size, _kbps(size, shape))

    def pack(self) -> bytes:
        return _RATE.pack(self.packet_bytes)

    @property
    def options(self) -> dict[str, Setting]:
        return {"kbps": self.kbps}

    @property
    def has_fixed_rate(self) -> bool:
        return True

    def residual(self, shape: Shape, payload: Bytes, count: int) -> Floats:
        return page_residual(shape, payload, count)

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        return -(-count // shape.frame_length) * self.packet_bytes

    def encoder(self, shape: Shape, effort: str) -> PredictiveEncoder:
        return PredictiveEncoder(self, shape, effort)

    def decoder(self, shape: Shape) -> FrameDecoder:
        return PredictiveDecoder(shape, self.packet_bytes)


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

    def residual(self, shape: Shape, payload: Bytes, count: int) -> Floats:
        return page_residual(shape, payload, count)

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        per_sample = shape.subtype.width + 2 if shape.subtype.integer_bits else 7
        return min(shape.channels * (count * per_sample + -(-count // shape.frame_length) * 64), MAX_PAYLOAD_BYTES)

    def encoder(self, shape: Shape, effort: str) -> PredictiveEncoder:
        return PredictiveEncoder(self, shape, effort)

    def decoder(self, shape: Shape) -> FrameDecoder:
        return PredictiveDecoder(shape, None)


class PredictiveEncoder:
    """Implements `FrameEncoder`."""

    def __init__(self, mode: FixedRateMode | FixedQualityMode, shape: Shape, effort: str) -> None:
        if _backend.path() == "python":
            raise Error(
                "encoding with prediction needs the C core, which is not in use; install a C compiler and "
                "reinstall splinecodec (and unset SPLINECODEC_CORE), or use `bits`. Decoding works without it"
            )

        self._mode, self._shape = mode, shape
        if isinstance(mode, FixedRateMode):
            goal = True, 0.0, 0.0, 0, _DECAY_DB_PER_SECOND / shape.samplerate
        else:
            interval = max(1, int(_FRESH_PACKET_SECONDS * shape.samplerate / shape.frame_length))
            ratio, floor = (
                0.0 if db is None else _just_under(sign * db)
                for sign, db in ((-1, mode.sqnr_db), (1, mode.noise_floor_db))
            )
            goal = False, ratio, floor, interval, 0.0
        self._native = _backend.core.PredictiveEncoder(
            _layout(shape), shape.subtype.name == "FLOAT", *goal, EFFORTS.index(effort)
        )

    def encode_page(self, samples: Samples) -> bytes:
        return self._encode(samples, is_packet=False)

    def encode_packet(self, frame: Samples, real_length: int) -> bytes:
        return self._encode(frame, is_packet=True)

    def _encode(self, samples: Samples, is_packet: bool) -> bytes:
        if self._mode.lossless:
            _require_whole_numbers(samples, self._shape)
        payload = self._native.encode(samples, is_packet, self._mode.max_page_bytes(self._shape, len(samples)))
        if isinstance(payload, int):
            raise DataError(_why_broken(samples[payload : payload + self._shape.frame_length], self._shape))
        return payload


class PredictiveDecoder:
    """Implements `FrameDecoder`."""

    def __init__(self, shape: Shape, packet_bytes: int | None) -> None:
        self._packet_bytes = packet_bytes
        if _backend.path() == "python":
            from .twin import Twin

            self._engine: _backend.core.PredictiveDecoder | Twin = Twin(shape)
        else:
            self._engine = _backend.core.PredictiveDecoder(_layout(shape), False)

    def decode_page(self, payload: Bytes, out: Samples) -> None:
        self._decode(payload, False, out)

    def decode_packet(self, packet: Bytes, out: Samples) -> None:
        if self._packet_bytes not in (None, len(packet)):
            raise DataError(f"it has {len(packet)} bytes, where these options give {self._packet_bytes}")
        self._decode(packet, True, out)

    def fill_gap(self, following: Bytes | None, out: Samples) -> bool:
        return False

    def skip_packet(self, stand_in: Samples) -> None:
        self._engine.skip(stand_in)

    def _decode(self, payload: Bytes, is_packet: bool, out: Samples) -> None:
        if not self._engine.decode(payload, is_packet, out):
            raise DataError("its frames break the format's rules, or run past its end")


def page_residual(shape: Shape, payload: Bytes, count: int) -> Samples:
    """What a page's predictors left to be coded, as float64. For analysis; it needs the C core."""

    out = np.empty((count, shape.channels))
    _backend.core.PredictiveDecoder(_layout(replace(shape, subtype=SUBTYPES["DOUBLE"])), True).decode(
        payload, False, out
    )
    return out


def _kbps(packet_bytes: int, shape: Shape) -> float:
    return 8 * packet_bytes * shape.samplerate / shape.frame_length / 1000


def _just_under(power_db: float) -> float:
    """A ratio of powers, less a margin for the rounding of whoever checks it, even in float32."""
    return float(10 ** (power_db / 10) * (1 - 1e-5))


def _layout(shape: Shape) -> tuple[bool, int, int, int, bytes]:
    from .constants import model_for

    parameters = model_for(shape.samplerate, shape.frame_length).packed
    return _backend.path() == "avx2", shape.channels, shape.frame_length, shape.subtype.integer_bits, parameters


def _require_whole_numbers(samples: Samples, shape: Shape) -> None:
    bits = min(shape.subtype.integer_bits or LOSSLESS_BITS, LOSSLESS_BITS)
    if samples.dtype.kind == "i" and 8 * samples.itemsize <= bits:
        return
    units = convert(samples, np.float64) * 2.0 ** (bits - 1)
    fits = (units == np.rint(units)) & (units >= -(2 ** (bits - 1))) & (units < 2 ** (bits - 1))
    if not fits.all():
        wider = "name a wider `subtype`, " if bits < LOSSLESS_BITS else ""
        raise DataError(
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
