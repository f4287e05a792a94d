"""The bits of floats that lie below their frame's cut. In C: core/src/modes/archive/low_bits.c."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..._samples import Floats
from .side import SideReader, require

EXPONENT_BITS = 11
MAX_SCALE = 1000
MIN_CUT, MAX_CUT = -120, 18
MIN_EXPONENT = -1074
DOUBLE_PRECISION = 53


def add_low_bits(reader: SideReader, sheet: Floats, frame_length: int) -> None:
    """Turn the inner page's samples into the page's own."""
    scale = reader.raw(EXPONENT_BITS) - MAX_SCALE
    require(scale <= MAX_SCALE)
    for channel in reader.own_channels(sheet):
        precision = 1 + reader.choice(DOUBLE_PRECISION)
        split = _Split(reader, scale, precision, reader.raw(EXPONENT_BITS + 1) + MIN_EXPONENT, cut=scale)
        for start in range(0, len(sheet), frame_length):
            frame = sheet[start : start + frame_length, channel]
            frame[:] = split.completed(frame)


@dataclass
class _Split:
    """One channel's values."""

    reader: SideReader
    scale: int
    precision: int
    finest: int
    cut: int
    place: int = 0  # of the top bit of the last sample that lay wholly below the cut
    was_zero: bool = False

    def completed(self, frame: Floats) -> Floats | list[float]:
        if not self.reader.bit("has low bits"):
            return frame * math.ldexp(1, self.scale) + 0.0
        self.place = self.cut = self.cut + self.reader.integer("cut")
        require(max(self.finest, self.scale + MIN_CUT) <= self.cut <= self.scale + MAX_CUT)
        return [self._sample(y) for y in frame.tolist()]

    def _sample(self, y: float) -> float:
        high = int(math.ldexp(abs(y), self.scale - self.cut))
        require(high.bit_length() <= self.precision)
        if not high:
            return self._small_sample()
        bits = min(self.precision - high.bit_length(), self.cut - self.finest)
        return math.copysign(math.ldexp(high << bits | self.reader.wide(bits), self.cut - bits), y)

    def _small_sample(self) -> float:
        self.was_zero = self.reader.bit("zero", self.was_zero)
        if self.was_zero:
            return 0.0
        self.place += self.reader.integer("place")
        require(self.finest <= self.place < self.cut)
        sign = -1 if self.reader.raw(1) else 1
        bits = min(self.precision - 1, self.place - self.finest)
        return sign * math.ldexp(1 << bits | self.reader.wide(bits), self.place - bits)
