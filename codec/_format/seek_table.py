"""The seek table of a long stream. It has two levels, so that a reader needs a few kilobytes of it at any length.

    point         position u64 | offset u64: the first sample and the first byte of a page
    seek points   up to 256 points. These records follow the last page
    seek index    for each of those records, a point with its first position and its own offset; then one with the
                  stream's length and the offset after them, where any trailing metadata starts; then their count u16

Only the check and the end record follow the index, so it is found from the stream's tail.
"""

from __future__ import annotations

import bisect
import struct
from collections.abc import Callable

from .._samples import Bytes
from .check import CHECK_PAYLOAD_BYTES
from .header import CRC
from .records import FRAMING_BYTES, POINT, SEEK_INDEX, SEEK_POINTS, Framing

SHORT_STREAM = 2**18  # Below so many bytes a table would cost more than 0.1%, and a search is quick.
POINTS_PER_RECORD = 256
_COUNT = struct.Struct("<H")


def pack_seek_table(points: Bytes, length: int, offset: int) -> tuple[list[bytes], bytes]:
    """The payloads of the records of points, the first of which will stand at `offset`, and that of their index."""
    step, index = POINTS_PER_RECORD * POINT.size, b""
    payloads = [bytes(points[at : at + step]) for at in range(0, len(points), step)]
    for payload in payloads:
        index += POINT.pack(POINT.unpack_from(payload)[0], offset)
        offset += FRAMING_BYTES + len(payload)
    return payloads, index + POINT.pack(length, offset) + _COUNT.pack(len(payloads) + 1)


class _Points:
    def __init__(self, data: Bytes) -> None:
        self._data, self.count = data, len(data) // POINT.size

    def __getitem__(self, number: int) -> tuple[int, int]:
        return POINT.unpack_from(self._data, number * POINT.size)

    def before(self, position: int) -> int:
        """How many points lie before this position."""
        return bisect.bisect_left(range(self.count), position, key=lambda number: self[number][0])


class SeekTable:
    """Says which bytes hold which samples. It is a hint: the pages still state their own positions."""

    def __init__(self, framing: Framing, index: Bytes, stream_bytes: int) -> None:
        self._framing, self._index, self._stream_bytes = framing, _Points(bytes(index)), stream_bytes

    @classmethod
    def find(cls, framing: Framing, tail: Bytes) -> SeekTable | None:
        """The table of the stream that ends in these bytes, if they hold its index."""
        check_bytes = 0 if framing.header.mode.lossless else FRAMING_BYTES + CHECK_PAYLOAD_BYTES
        view, end_at = memoryview(tail), len(tail) - framing.end_bytes
        if (count_at := end_at - check_bytes - CRC.size - _COUNT.size) < 0:
            return None
        (count,) = _COUNT.unpack_from(view, count_at)
        size = FRAMING_BYTES + count * POINT.size + _COUNT.size
        if count < 2 or (start := end_at - check_bytes - size) < 0:
            return None
        (index, _), (end, _) = framing.read(view, start), framing.read(view, end_at)
        if not (index and end and (index.kind, index.size, end.size) == (SEEK_INDEX, size, framing.end_bytes)):
            return None
        table = cls(framing, index.payload, end.stream_bytes)
        return table if table.metadata_offset < end.stream_bytes else None

    @property
    def metadata_offset(self) -> int:
        """The byte at which any metadata after the last page starts."""
        return self._index[self._index.count - 1][1]

    def locate(self, start: int, stop: int, read: Callable[[int, int], Bytes]) -> tuple[int, int, int] | None:
        """Where the records that hold these samples are: their first byte, their first sample, and the byte after them.

        It calls `read` once, with an offset and a size. None means that the table is damaged.
        """
        index, last = self._index, self._index.count - 1
        first = max(0, min(index.before(start + 1), last) - 1)
        low, high = index[first][1], index[min(index.before(stop) + 1, last)][1]
        if not low < high <= self._stream_bytes:
            return None
        data, at, payloads = memoryview(read(low, high - low)), 0, []
        while at < high - low:
            record, size = self._framing.read(data, at)
            if record is None or record.kind != SEEK_POINTS:
                return None
            payloads.append(record.payload)
            at += size
        points = _Points(b"".join(payloads))
        if not (passed := points.before(start + 1)):
            return None
        (position, offset), following = points[passed - 1], max(passed, points.before(stop))
        stop_offset = points[following][1] if following < points.count else index[0][1]
        return (offset, position, stop_offset) if offset < stop_offset <= self._stream_bytes else None
