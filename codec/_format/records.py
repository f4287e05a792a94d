"""The .splc container: a header (header.py), then records, the last of which is the end record.

    sync D5 5C | kind u8 | position u64 | count u24 | length u24 | payload | CRC-32 u32

All numbers are little-endian. `position` is the number of samples per channel before the record,
and `count` the number in it. The CRC covers the rest of the record and starts from the header's,
so that a record of a stream with other settings never passes.

    kind 0, page      frames; no payload for digital silence
    kind 1, end       the stream's size in bytes u64; if lossless, then the SHA-256 of the PCM
    kind 2, metadata  a four-byte name, then its data
    kind 3, check     of a lossy stream as a whole (check.py)
    kinds 4 and 5     the seek table of a long stream (seek_table.py)
    any other kind    skipped

Nothing is patched afterwards, so a pipe gets the same bytes as a file.
"""

from __future__ import annotations

import functools
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from .. import _backend
from .._errors import DataError
from .._modes import native_framing
from .._samples import Bytes
from .header import CRC, Header, parse_header

SYNC = b"\xd5\x5c"
PAGE, END, METADATA, CHECK, SEEK_POINTS, SEEK_INDEX = range(6)
MAX_POSITION = 2**63 - 1
_HEAD = struct.Struct("<2sBQHBHB")  # the two u24 as a u16 and a u8 each
HEAD_BYTES = _HEAD.size
FRAMING_BYTES = HEAD_BYTES + CRC.size
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes that end in their own CRC-32
STREAM_SIZE = struct.Struct("<Q")
POINT = struct.Struct("<QQ")
# The bytes between two seek points. They grow with the stream, which bounds the memory that its points take.
_POINT_SPACING, _SPACING_SHIFT = 2**15, 14
_HASH_BYTES = 32


class DamageError(DataError):
    """The records of a stream with a sound header are damaged, cut or out of order."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.reason}; get an intact copy, or save the rest with: splinecodec decode --recover"


@dataclass(slots=True)
class Record:
    """A record whose CRC is right."""

    kind: int
    position: int
    samples: int
    payload: Bytes
    crc: int = 0

    @property
    def size(self) -> int:
        """Its bytes in the stream."""
        return FRAMING_BYTES + len(self.payload)

    @property
    def stream_bytes(self) -> int:
        """Of an end record: the size of the whole stream."""
        size: int = STREAM_SIZE.unpack_from(self.payload)[0]
        return size

    @property
    def pcm_hash(self) -> bytes:
        """Of an end record: the SHA-256 of the PCM, or nothing if the stream is lossy."""
        return bytes(self.payload[STREAM_SIZE.size :])


@dataclass(slots=True)
class Pages:
    """The records of pages that follow each other, and whose CRCs are right."""

    position: int
    samples: int
    data: Bytes


@functools.lru_cache(maxsize=32)
def _native(packed_header: bytes, path: str) -> _backend.core.Framing | None:
    header = parse_header(packed_header)
    return native_framing(header.mode, header.shape, header.effort)


class Framing:
    """Packs and checks the records of the stream that has this header."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self._native = _native(header.packed, _backend.path())
        self._crc32 = _backend.crc32()
        self.seed: int = CRC.unpack(header.packed[-CRC.size :])[0]
        self.page_length = header.shape.page_length
        self.max_page_bytes = header.mode.max_page_bytes(header.shape, self.page_length)
        self.end_bytes = FRAMING_BYTES + STREAM_SIZE.size + _HASH_BYTES * header.mode.lossless

    def pack(self, kind: int, position: int, count: int, payload: bytes) -> bytes:
        """The bytes of one record."""
        length = len(payload)
        head = _HEAD.pack(SYNC, kind, position, count & 0xFFFF, count >> 16, length & 0xFFFF, length >> 16)
        return b"".join((head, payload, CRC.pack(self._crc32(payload, self._crc32(head, self.seed)))))

    def read(self, data: memoryview, offset: int) -> tuple[Record | None, int]:
        """Try for a record at `offset`, and return it with its size.

        Without a record, the size tells why. It is 0 if no record can start like this. If it
        reaches past `data`, that many bytes are needed. Otherwise the CRC is wrong.
        """
        available = len(data) - offset
        if available < HEAD_BYTES:
            return None, HEAD_BYTES
        sync, kind, position, count, count_high, length, length_high = _HEAD.unpack_from(data, offset)
        count += count_high << 16
        length += length_high << 16
        size = FRAMING_BYTES + length
        if kind == PAGE:
            possible = 1 <= count <= self.page_length and length <= self.max_page_bytes
        else:
            possible = not count and (kind != END or size == self.end_bytes)
        if not possible or sync != SYNC or position + count > MAX_POSITION:
            return None, 0
        whole = data[offset : offset + size]
        if size > available or self._crc32(whole, self.seed) != _CRC_RESIDUE:
            return None, size
        (crc,) = CRC.unpack_from(whole, size - CRC.size)
        return Record(kind, position, count, whole[HEAD_BYTES : HEAD_BYTES + length], crc), size

    def find_pages(self, data: Bytes, position: int, length: int) -> Pages | None:
        """The intact pages with which `data` starts, in order from `position`, until they hold `length` samples."""
        view, size, samples = memoryview(data), 0, 0
        if self._native:
            size, samples = self._native.find_pages(view, position, length)
        else:
            while samples < length and (page := self.read(view, size)[0]):
                if (page.kind, page.position) != (PAGE, position + samples):
                    break
                size, samples = size + page.size, samples + page.samples
        return Pages(position, samples, view[:size]) if size else None

    def records_in(self, records: Bytes) -> Iterator[Record]:
        """Records that were intact before, one by one."""
        data, offset = memoryview(records), 0
        while offset < len(data):
            record, size = self.read(data, offset)
            if record is None:
                raise DamageError("the stream's bytes changed while they were being read")
            offset += size
            yield record

    def add_to_check(self, records: Bytes, check: int) -> int:
        """The check of the whole stream, once these intact records follow those that gave `check`."""
        if self._native:
            return self._native.add_to_check(records, check)
        return zlib.crc32(b"".join(CRC.pack(record.crc) for record in self.records_in(records)), check)

    def seek_points(self, records: Bytes, offset: int, next_point: int) -> tuple[bytes, int]:
        """The seek points of intact records that start at `offset`, and the byte from which on the next is due."""
        if self._native:
            return self._native.seek_points(records, offset, next_point)
        points = b""
        for record in self.records_in(records):
            if record.kind == PAGE and offset >= next_point:
                points += POINT.pack(record.position, offset)
                next_point = offset + max(_POINT_SPACING, offset >> _SPACING_SHIFT)
            offset += record.size
        return points, next_point
