"""A .splc stream in a file that can seek: its records, found by byte or by sample."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import BinaryIO

from splinecodec import DataError
from splinecodec._format import (
    END,
    HEAD_BYTES,
    MAGIC,
    PAGE,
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

from .._io import read_fully

_FIRST_WINDOW, _LAST_WINDOW = 2**12, 2**20


class StreamFile:
    """Reads no more than it must. The stream starts where the file stands, and ends with it."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._base = file.tell()
        file.seek(0, os.SEEK_END)
        self.size = file.tell() - self._base
        self.framing: Framing
        # False record starts cost a CRC each. Unbounded, a crafted file could take hours.
        self._patience = 2**26 + 8 * self.size

    def open(self, header: Header | None = None) -> Header:
        """Read the header, or take this one in its place."""
        header = header or self.header_at(0)
        self.framing = Framing(header)
        return header

    @property
    def first_offset(self) -> int:
        """Where the first record starts."""
        return len(self.framing.header.packed)

    def read(self, offset: int, size: int) -> bytes:
        """The bytes at `offset`, as many as there are."""
        self._file.seek(self._base + offset)
        return read_fully(self._file, min(size, self.size - offset))

    def rewind(self) -> None:
        """Leave the file where the stream starts, so that its owner can use it again."""
        self._file.seek(self._base)

    def header_at(self, offset: int) -> Header:
        """The header that starts at `offset`, or a DataError."""
        return parse_header(self.read(offset, header_size(self.read(offset, START_BYTES))))

    def record_at(self, offset: int) -> Record | None:
        """The intact record that starts at `offset`, if there is one."""
        _, size = self.framing.read(memoryview(self.read(offset, HEAD_BYTES)), 0)
        if not size or offset + size > self.size:
            return None
        record, _ = self.framing.read(memoryview(self.read(offset, size)), 0)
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

    def records(self, offset: int, position: int) -> Iterator[tuple[int, Record]]:
        """The records from this byte and sample up to the end record. Any fault raises."""
        while True:
            record = self.record_at(offset)
            if (
                record is None
                or record.position != position
                or (record.kind == END and offset + record.size != self.size)
            ):
                raise self.damage_at(position, offset)
            yield offset, record
            if record.kind == END:
                return
            offset += record.size
            position += record.samples

    def locate(self, sample: int, offset: int, end: Record) -> tuple[int, int]:
        """The byte and the first sample of the page that holds `sample`, from the first page's byte on.

        Guesses by proportion, which hits at once at a steady rate, alternate with halvings, which
        bound the search at any rate.
        """
        low, low_sample = offset, 0  # A record starts here, at or before the one sought.
        high, high_sample = self.size - end.size, end.position  # The one sought starts before this.
        by_proportion = True
        while low < high:
            # A scan runs forward, so it must set out in the page before the one sought.
            lead = sample - low_sample - self.framing.page_length
            guess = (
                low + (high - low) * lead // max(1, high_sample - low_sample) if by_proportion else (low + high) // 2
            )
            guess = low if lead < 0 else min(max(guess, low), high - 1)
            by_proportion = not by_proportion
            found = self.next_record(guess, high)
            if found is None or found[1].position > sample:
                high, high_sample = guess, found[1].position if found else high_sample
                continue
            offset, record = found
            if record.kind == PAGE and sample < record.position + record.samples:
                return offset, record.position
            low, low_sample = offset + record.size, record.position + record.samples
        raise self.damage_at(sample, low)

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
