"""A .splc stream in a file that can seek: its header and its records, found by byte."""

import functools
from collections.abc import Iterator
from typing import BinaryIO

from splinecodec import DataError, _backend
from splinecodec._format import (
    END,
    HEAD_BYTES,
    MAGIC,
    START_BYTES,
    SYNC,
    DamageError,
    Framing,
    Header,
    Record,
    header_size,
    joined_streams_error,
    parse_header,
)

from .byte_range import ByteRange, OpenFile

_FIRST_WINDOW, _LAST_WINDOW = 2**12, 2**20
_START_BYTES, _END_BYTES = 8 * 2**10, 24 * 2**10  # Usually they hold all metadata, and the seek table's index.
_NOTHING = memoryview(b"")


@functools.lru_cache(maxsize=32)
def _framing(packed_header: bytes, core_path: str) -> Framing:
    return Framing(parse_header(packed_header))


class StreamFile:
    """Reads as seldom as it can, since each read may be a request to a server. It keeps both ends and the last read."""

    def __init__(self, file: ByteRange | BinaryIO) -> None:
        source = file if isinstance(file, ByteRange) else OpenFile(file)
        self.source, self.size = source, source.size
        start = memoryview(source.read(0, _START_BYTES))
        self._held = [(0, len(start), start)] * 2  # each with its first byte, and the one after its last
        self.framing: Framing
        # False record starts cost a CRC each. Unbounded, a crafted file could take hours.
        self._patience = 2**26 + 8 * self.size

    def open(self, header: Header | None = None) -> Header:
        """Read the header, or take this one in its place."""
        packed = header.packed if header else self.read(0, header_size(self._held[0][2]))
        self.framing = _framing(packed, _backend.path())
        self.first_offset = len(packed)  # where the first record starts
        return self.framing.header

    def held(self, offset: int) -> memoryview:
        """The bytes from `offset` on that need no read."""
        best, best_stop = _NOTHING, offset
        for start, stop, data in self._held:
            if start <= offset and stop > best_stop:
                best, best_stop = data[offset - start :], stop
        return best

    def view(self, offset: int, size: int) -> memoryview:
        """The bytes at `offset`, as many as there are."""
        wanted_stop = min(offset + size, self.size)
        for start, stop, data in self._held:
            if start <= offset and stop >= wanted_stop:
                return data[offset - start : wanted_stop - start]
        data = memoryview(self.source.read(offset, wanted_stop - offset))
        self._held[2:] = [(offset, offset + len(data), data)]
        return data

    def read(self, offset: int, size: int) -> bytes:
        """The same as bytes."""
        return bytes(self.view(offset, size))

    def tail(self) -> memoryview:
        """The last bytes."""
        start = max(0, self.size - _END_BYTES)
        data = self.view(start, _END_BYTES)
        self._held[1] = start, start + len(data), data
        return data

    def header_at(self, offset: int) -> Header:
        """The header that starts at `offset`, or a DataError."""
        return parse_header(self.read(offset, header_size(self.read(offset, START_BYTES))))

    def record_at(self, offset: int) -> Record | None:
        """The intact record that starts at `offset`, if there is one."""
        record, size = self.framing.read(data := self.held(offset), 0)
        if record:
            return record if offset + size <= self.size else None
        if len(data) < HEAD_BYTES:
            _, size = self.framing.read(self.view(offset, HEAD_BYTES), 0)
        if not size or offset + size > self.size:
            return None
        if size > len(data):
            record, _ = self.framing.read(self.view(offset, size), 0)
        if record is None:
            self.waste(size)
        return record

    def next_record(self, start: int, stop: int) -> tuple[int, Record] | None:
        """The first intact record that starts from byte `start` up to `stop`, with its offset."""
        for offset in self.places(SYNC, start, stop):
            if record := self.record_at(offset):
                return offset, record
        return None

    def headers(self, start: int, stop: int) -> Iterator[int]:
        """Each byte from `start` up to `stop` at which an intact header starts."""
        for offset in self.places(MAGIC, start, stop):
            self.waste(header_size(self.read(offset, START_BYTES)))
            try:
                self.header_at(offset)
            except DataError:
                continue
            yield offset

    def end(self) -> Record:
        """The end record, which shows that the stream has its full size."""
        offset = self.size - self.framing.end_bytes
        record = self.record_at(offset) if offset >= self.first_offset else None
        if record is None or record.kind != END:
            raise DamageError(
                "the stream is cut short, unfinished, damaged at its end or joined to another: it does "
                "not close with its end record"
            )
        if (start := self.size - record.stream_bytes) > 0 and any(self.headers(start, start + 1)):
            raise joined_streams_error(start)
        if record.stream_bytes != self.size:
            raise DamageError(
                f"the stream is damaged: it has {self.size} bytes, and its end record says {record.stream_bytes}"
            )
        if record.position > self.size // HEAD_BYTES * self.framing.page_length:
            raise DamageError(f"the stream is damaged: its {self.size} bytes cannot hold {record.position} samples")
        return record

    def require_record(self, offset: int, position: int) -> Record:
        """The record that must start at this byte and this sample."""
        record = self.record_at(offset)
        if record is None or record.position != position:
            raise self.damage_at(position, offset)
        return record

    def stop_at_end_record(self) -> None:
        """Find the size of a stream that other data may follow."""
        offset, position = self.first_offset, 0
        while (record := self.require_record(offset, position)).kind != END:
            offset, position = offset + record.size, position + record.samples
            if len(self.held(offset)) < self.framing.max_page_bytes:
                self.view(offset, _LAST_WINDOW // 4 + self.framing.max_page_bytes)
        self.size = offset + record.size

    def damage_at(self, position: int, offset: int) -> DamageError:
        """The error for a fault at this sample and byte."""
        seconds = position / self.framing.header.shape.samplerate
        return DamageError(f"the stream is damaged at {seconds:.2f} s (byte {offset}): the page there is not intact")

    def places(self, pattern: bytes, start: int, stop: int) -> Iterator[int]:
        """Each offset from `start` up to `stop` at which the pattern stands."""
        size = _FIRST_WINDOW
        while start < stop:
            window = self.read(start, min(size, stop - start) + len(pattern) - 1)
            at = window.find(pattern)
            while at >= 0:
                yield start + at
                at = window.find(pattern, at + 1)
            start += size
            size = min(2 * size, _LAST_WINDOW)

    def waste(self, size: int) -> None:
        """Count work that led nowhere, and give up on a file that causes too much of it."""
        self._patience -= size
        if self._patience < 0:
            raise DataError("the stream is full of false record starts, which no damage explains; get an intact copy")
