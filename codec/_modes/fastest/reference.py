"""The fastest mode's decoder in NumPy. In C: core/src/modes/fastest/mode.c.

A payload as long as the page's PCM is that PCM. A shorter one holds each channel in turn:

    shift u8 | weight i16, but in channel 0 | for floats: exponent i16, precision u8 | lanes | for floats: leftovers
"""

from __future__ import annotations

import numpy as np

from ..._samples import Bytes, Samples, Subtype
from .floats import join_floats
from .lanes import read_lanes, wrapped
from .payload import Payload, require

WEIGHT_BITS = 8


class ReferenceDecoder:
    """Implements `FrameDecoder`, for pages."""

    def __init__(self, subtype: Subtype) -> None:
        self._subtype = subtype

    def decode_page(self, data: Bytes, out: Samples) -> None:
        subtype, (length, channels) = self._subtype, out.shape
        if len(data) == out.size * subtype.width:
            out[:] = subtype.from_bytes(data).reshape(out.shape)
            return
        require(len(data) < out.size * subtype.width)

        payload, before, bits = Payload(data), np.zeros(length, np.int64), subtype.integer_bits or 32
        for channel in range(channels):
            shift = payload.unsigned(8)
            require(shift < bits)
            weight = payload.signed(16) if channel else 0
            grid = None if subtype.integer_bits else (payload.signed(16), payload.unsigned(8))
            from_before = (before * weight + 2 ** (WEIGHT_BITS - 1)) >> WEIGHT_BITS
            before = wrapped(read_lanes(payload, length) + from_before)
            integers = wrapped(before << shift, bits)
            if grid:
                out[:, channel] = join_floats(payload, integers, *grid, subtype.dtype)
            else:
                out[:, channel] = integers << (8 * out.itemsize - bits)
        require(payload.is_at_end)

    def decode_packet(self, packet: Bytes, out: Samples) -> None:
        require(False)

    def fill_gap(self, following: Bytes | None, out: Samples) -> bool:
        return False

    def is_paused(self) -> bool:
        return False

    def skip_packet(self, stand_in: Samples) -> None:
        pass
