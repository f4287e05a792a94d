"""The archive decoder in plain Python: the reference for core/src/modes/archive/, and its stand-in.

ordinary:      a predictive page, whose first byte is below VERBATIM
VERBATIM:      kind u8 | PCM
G711:          kind u8 |                            G.711 |            patches
GAIN:          kind u8 | size u24 | predictive page |       gains    | patches
GAIN_OF_G711:  kind u8 |                            G.711 | gains    | patches
SPLIT:         kind u8 | size u24 | predictive page |       low bits | patches
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._errors import DataError
from ..._samples import SUBTYPES, Bytes, Samples, Shape
from ..native import breaks_the_rules
from ..predictive import FixedQualityMode
from .g711 import read_g711
from .gain import apply_gains
from .low_bits import add_low_bits
from .patches import apply_patches
from .side import InvalidError, SideReader, require

VERBATIM, G711, GAIN, GAIN_OF_G711, SPLIT = range(0xF0, 0xF5)
SIZE_BYTES = 3


class ReferenceDecoder:
    """Decodes pages. The mode has no packets."""

    def __init__(self, shape: Shape) -> None:
        self._shape, predictive = shape, FixedQualityMode(None, None)
        self._ordinary = predictive.decoder(shape)
        self._inner = predictive.decoder(replace(shape, subtype=SUBTYPES["DOUBLE"]))

    def decode_page(self, payload: Bytes, out: Samples) -> None:
        """Fill `out`, or raise DataError."""
        kind, rest = payload[0], payload[1:]
        try:
            if kind < VERBATIM:
                self._ordinary.decode_page(payload, out)
            elif kind == VERBATIM:
                require(len(rest) == out.size * self._shape.subtype.width)
                out[:] = self._shape.subtype.from_bytes(rest).reshape(out.shape)
            else:
                require(kind <= SPLIT)
                self._run_stages(kind, rest, out)
        except InvalidError:
            raise DataError(breaks_the_rules(len(payload), len(out), False)) from None

    def decode_packet(self, packet: Bytes, out: Samples) -> None:
        """Refuse it."""
        raise DataError("its header is that of a stream")

    def fill_gap(self, following: Bytes | None, out: Samples) -> bool:
        """Leave the gap to concealment."""
        return False

    def is_paused(self) -> bool:
        """Never."""
        return False

    def skip_packet(self, stand_in: Samples) -> None:
        """Nothing depends on it."""

    def _run_stages(self, kind: int, data: Bytes, out: Samples) -> None:
        sheet = np.zeros(out.shape)
        if kind in (GAIN, SPLIT):
            end = SIZE_BYTES + int.from_bytes(data[:SIZE_BYTES], "little")
            require(SIZE_BYTES < end <= len(data))
            self._inner.decode_page(data[SIZE_BYTES:end], sheet)
            data = data[end:]
        reader = SideReader(data)
        if kind in (G711, GAIN_OF_G711):
            read_g711(reader, sheet)
        if kind in (GAIN, GAIN_OF_G711):
            apply_gains(reader, sheet)
        if kind == SPLIT:
            add_low_bits(reader, sheet, self._shape.frame_length)
        with np.errstate(over="ignore"):
            out[:] = self._shape.subtype.round(sheet)
        apply_patches(reader, out, self._shape.subtype.width)
        reader.check_length()
