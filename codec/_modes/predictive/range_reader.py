"""The range decoder in plain Python. In C: core/src/modes/predictive/range.h and model.h."""

from __future__ import annotations

import bisect
import functools

from ..._samples import Bytes
from .constants import ESCAPE, ESCAPE_LENGTHS, SCALE_FLOOR, SHARE_BITS, TABLES, symbol_starts

SIDE_CLASS = -1


class InvalidError(Exception):
    """The bytes are no encoder's."""


def within(value: int, low: int, high: int) -> int:
    """The value, if it is in its range."""
    if not low <= value <= high:
        raise InvalidError
    return value


class RangeReader:
    """Reads shares from the front of the data, and raw bits from its back. Outside it are zeros."""

    def __init__(self, data: Bytes) -> None:
        self._data = bytes(data)
        self._position = self._raw_bits = 0
        self._range, self._code = 2**32 - 1, int.from_bytes(self._data[:4].ljust(4, b"\0"))
        self._tables = _tables()

    def check_length(self) -> None:
        """Raise if the two ends have met."""
        if 8 * self._position + 34 - self._range.bit_length() + self._raw_bits > 8 * len(self._data):
            raise InvalidError

    def choice(self, count: int) -> int:
        """One of `count` equally likely values."""
        value = self._point(count)
        self._take(count, value, 1)
        return value

    def flag(self, chance: int) -> bool:
        """A flag that is set `chance` times in 64."""
        is_set = self._point(64) < chance
        self._take(64, *((0, chance) if is_set else (chance, 64 - chance)))
        return is_set

    def raw(self, bits: int) -> int:
        """A number of so many raw bits."""
        stop, skip = max(len(self._data) - self._raw_bits // 8, 0), self._raw_bits % 8
        self._raw_bits += bits
        return int.from_bytes(self._data[max(stop - 8, 0) : stop]) >> skip & (1 << bits) - 1

    def number(self, scale: int, table_class: int = SIDE_CLASS, odd: int = 0) -> int:
        """An integer whose magnitude is about scale / 512."""
        top = (scale + SCALE_FLOOR).bit_length() - 1
        index, shift = 4 * (top - 5) + (scale + SCALE_FLOOR >> top - 2), max(top - 10, 0)
        starts = self._tables[table_class][min(index, TABLES - 4 + index % 4)][odd]
        symbol = bisect.bisect(starts, self._point(1 << SHARE_BITS)) - 1
        self._take(1 << SHARE_BITS, starts[symbol], starts[symbol + 1] - starts[symbol])
        if symbol == ESCAPE:
            length = self.choice(ESCAPE_LENGTHS - shift)
            symbol += (1 << length) + self.raw(length) - 1
        folded = symbol << shift | self.raw(shift) if shift else symbol
        return (folded + 1) // 2 if folded % 2 else -folded // 2

    def _point(self, total: int) -> int:
        value = self._code // (self._range // total)
        if value >= total:
            raise InvalidError
        return value

    def _take(self, total: int, start: int, share: int) -> None:
        unit = self._range // total
        self._code -= unit * start
        self._range = unit * share
        while self._range < 2**24:
            at = self._position + 4
            self._code = self._code << 8 | (self._data[at] if at < len(self._data) else 0)
            self._range <<= 8
            self._position += 1


@functools.cache
def _tables() -> list[list[list[list[int]]]]:
    tables: list[list[list[list[int]]]] = symbol_starts().tolist()
    return tables
