"""Puts a stream's records in order, and closes it."""

from __future__ import annotations

from .._samples import Bytes
from .check import StreamCheck
from .header import Header
from .records import CHECK, END, METADATA, PAGE, SEEK_INDEX, SEEK_POINTS, STREAM_SIZE, Framing, Pages
from .seek_table import SHORT_STREAM, pack_seek_table


class Writer:
    """Each method returns the stream's next bytes, the first of which are the header."""

    def __init__(self, header: Header) -> None:
        self._framing = Framing(header)
        self._unsent = header.packed
        self._check = StreamCheck(self._framing)
        self._points, self._next_point = bytearray(), 0
        self._index = b""
        self.position = 0
        self.size = len(header.packed)

    def start(self) -> bytes:
        """The header, unless it has gone out already."""
        unsent, self._unsent = self._unsent, b""
        return unsent

    def page(self, count: int, payload: bytes) -> bytes:
        """The next page."""
        return self._record(PAGE, count, payload)

    def pages(self, count: int, records: Bytes) -> Bytes:
        """Take the finished records of the next `count` samples."""
        points, self._next_point = self._framing.seek_points(records, self.size, self._next_point)
        self._points += points
        self._check.add(Pages(self.position, count, records))
        self.position += count
        self.size += len(records)
        return self.start() + records if self._unsent else records

    def metadata(self, name: bytes, data: bytes) -> bytes:
        """A metadata record with a four-byte name."""
        return self._record(METADATA, 0, name + data)

    def seek_points(self) -> bytes:
        """Right after the last page: the records of a long stream's seek points."""
        points, self._points = self._points, bytearray()
        if self.size < SHORT_STREAM or not points:
            return b""
        payloads, self._index = pack_seek_table(points, self.position, self.size)
        return b"".join(self._record(SEEK_POINTS, 0, payload) for payload in payloads)

    def end(self, source_hash: bytes) -> bytes:
        """The records that close the stream. A lossy one has no check record unless there is a `source_hash`."""
        records = self._record(SEEK_INDEX, 0, self._index) if self._index else b""
        if source_hash and not self._framing.header.mode.lossless:
            records += self._record(CHECK, 0, self._check.payload(source_hash))
            source_hash = b""
        return records + self._record(END, 0, STREAM_SIZE.pack(self.size + self._framing.end_bytes) + source_hash)

    def _record(self, kind: int, count: int, payload: bytes) -> bytes:
        return bytes(self.pages(count, self._framing.pack(kind, self.position, count, payload)))
