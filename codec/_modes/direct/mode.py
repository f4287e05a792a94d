"""Direct mode, the paper's codec: its options in the header, and its frame coder.

    bits u8 | segments L u16 | L knots f32 | overload level f32 | L cell counts u16

frames.py holds the layout of a frame and the arithmetic.
"""

from __future__ import annotations

import functools
import struct
from dataclasses import dataclass

import numpy as np

from ..._compandor import MAX_BITS, MAX_KNOT, MIN_BITS, Compandor, knots_rise
from ..._errors import DataError
from ..._samples import Bytes, Floats, Samples, Shape
from ..interface import FrameDecoder, FrameEncoder, Mode, Request, Setting
from ..native import has_core, native_decoder, native_encoder, wrong_size
from . import frames
from .frames import payload_bytes
from .options import DirectOptions, compandor_for

_COUNTS = struct.Struct("<BH")


@dataclass(frozen=True)
class DirectMode(Mode):
    """Frames that stand alone, sent through one compandor."""

    _compandor: Compandor  # as a decoder reads it, in float32

    number = 0
    name = "direct"
    size_options = (tuple(DirectOptions.__annotations__),)

    @classmethod
    def choose(cls, request: Request) -> DirectMode:
        return cls.unpack(_pack(compandor_for(request.options)), request.shape)

    @classmethod
    def unpack(cls, data: bytes, shape: Shape) -> DirectMode:
        return cls(_unpack(data))

    def pack(self) -> bytes:
        return _pack(self.compandor)

    @property
    def options(self) -> dict[str, Setting]:
        return {"bits": self.compandor.bits, "segments": self.compandor.segments}

    @functools.cached_property
    def theoretical_sqnr_db(self) -> float:
        return self.compandor.sqnr_db()

    @property
    def compandor(self) -> Compandor:
        return self._compandor

    @property
    def has_fixed_rate(self) -> bool:
        return True

    def gains(self, shape: Shape, payload: Bytes, count: int) -> Floats:
        return frames.stored_gains(self.compandor.bits, shape, payload, count).astype(np.float64)

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        return payload_bytes(self.compandor.bits, shape, count)

    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        if has_core():
            return native_encoder(self, shape, effort, lambda *_: "direct mode takes all samples that are in range")
        return _NumPyCoder(self.compandor, shape, search=effort == "best")

    def decoder(self, shape: Shape) -> FrameDecoder:
        if has_core():
            return native_decoder(
                self, shape, lambda size, count, _: wrong_size(size, self.max_page_bytes(shape, count))
            )
        return _NumPyCoder(self.compandor, shape, search=False)


class _NumPyCoder:
    """Implements `FrameEncoder` and `FrameDecoder` in NumPy. It keeps nothing from frame to frame."""

    def __init__(self, compandor: Compandor, shape: Shape, search: bool) -> None:
        self._table, self._shape, self._search = frames.tables(compandor), shape, search

    def encode_page(self, samples: Samples) -> bytes:
        return self.encode_packet(samples, len(samples))

    def encode_packet(self, frame: Samples, real_length: int) -> bytes:
        return frames.encode(self._table, self._shape, self._search, frame, real_length)

    def decode_page(self, payload: Bytes, out: Samples) -> None:
        if len(payload) != (size := payload_bytes(self._table.bits, self._shape, len(out))):
            raise DataError(wrong_size(len(payload), size))
        frames.decode(self._table, self._shape, payload, out)

    decode_packet = decode_page

    def fill_gap(self, following: Bytes | None, out: Samples) -> bool:
        return False

    def is_paused(self) -> bool:
        return False

    def skip_packet(self, stand_in: Samples) -> None:
        """No frame depends on another."""


@functools.lru_cache(maxsize=32)
def _pack(q: Compandor) -> bytes:
    count = len(q._cells)
    return _COUNTS.pack(q.bits, count) + struct.pack(f"<{count + 1}f{count}H", *q._knots[1:], q._overload, *q._cells)


@functools.lru_cache(maxsize=32)  # Checking a spline takes as long as coding some seconds of speech.
def _unpack(data: bytes) -> Compandor:
    bits, count = _COUNTS.unpack_from(data)
    values = struct.unpack(f"<{count + 1}f{count}H", data[_COUNTS.size :])
    knots, overload, cells = values[:count], values[count], values[count + 1 :]
    if not (
        MIN_BITS <= bits <= MAX_BITS
        and sum(cells) == 2 ** (bits - 1) - 1
        and all(cells)
        and knots_rise(np.array(knots))
        and knots[-1] <= overload <= 2 * MAX_KNOT
    ):
        raise DataError("its spline is not a valid one")
    return Compandor((0.0, *knots), cells, overload)
