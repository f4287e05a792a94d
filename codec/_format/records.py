"""The .splc container: a header (header.py), then records, the last of which is the end record.

    sync D5 5C | kind u8 | position u64 | count u24 | length u24 | payload | CRC-32 u32

All numbers are little-endian. `position` is the number of samples per channel before the record,
and `count` the number in it. The CRC covers the rest of the record and starts from the header's,
so that a record of a stream with other settings never passes.

    kind 0, page      frames; no payload for digital silence
    kind 1, end       the stream's size in bytes u64; if lossless, then the SHA-256 of the PCM
    kind 2, metadata  a four-byte name, then its data
    any other kind    skipped

Nothing is patched afterwards, so a pipe gets the same bytes as a file.
"""

from __future__ import annotations

import functools
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from .. import _backend
from .._errors import DataError
from .._modes import native_scanner
from .._samples import Bytes
from .header import CRC, Header, parse_header

SYNC = b"\xd5\x5c"
PAGE, END, METADATA = 0, 1, 2
MAX_POSITION = 2**63 - 1
_HEAD = struct.Struct("<2sBQHBHB")  # the two u24 as a u16 and a u8 each
HEAD_BYTES = _HEAD.size
FRAMING_BYTES = HEAD_BYTES + CRC.size
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes that end in their own CRC-32
_SIZE = struct.Struct("<Q")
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

    @property
    def size(self) -> int:
        """Its bytes in the stream."""
        return FRAMING_BYTES + len(self.payload)

    @property
    def stream_bytes(self) -> int:
        """Of an end record: the size of the whole stream."""
        size: int = _SIZE.unpack_from(self.payload)[0]
        return size

    @property
    def pcm_hash(self) -> bytes:
        """Of an end record: the SHA-256 of the PCM, or nothing if the stream is lossy."""
        return bytes(self.payload[_SIZE.size :])


@dataclass(slots=True)
class Run:
    """The records of pages that follow each other, and whose CRCs are right."""

    position: int
    samples: int
    data: Bytes


@functools.lru_cache(maxsize=32)
def _scanner(packed_header: bytes, path: str) -> _backend.core.Scanner | None:
    header = parse_header(packed_header)
    return native_scanner(header.mode, header.shape, header.effort)


class Framing:
    """Packs and checks single records of the stream that has this header."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.scanner = _scanner(header.packed, _backend.path())
        self._crc32 = _backend.crc32()
        self._seed: int = CRC.unpack(header.packed[-CRC.size :])[0]
        self.page_length = header.shape.page_length
        self.max_page_bytes = header.mode.max_page_bytes(header.shape, self.page_length)
        self.end_bytes = FRAMING_BYTES + _SIZE.size + _HASH_BYTES * header.mode.lossless

    def pack(self, kind: int, position: int, count: int, payload: bytes) -> bytes:
        """The bytes of one record."""
        length = len(payload)
        head = _HEAD.pack(SYNC, kind, position, count & 0xFFFF, count >> 16, length & 0xFFFF, length >> 16)
        return b"".join((head, payload, CRC.pack(self._crc32(payload, self._crc32(head, self._seed)))))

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
        if size > available or self._crc32(whole, self._seed) != _CRC_RESIDUE:
            return None, size
        return Record(kind, position, count, whole[HEAD_BYTES : HEAD_BYTES + length]), size

    def pages_of(self, run: Run) -> Iterator[Record]:
        """A run's records, one by one."""
        data, offset = memoryview(run.data), 0
        while offset < len(data):
            record, size = self.read(data, offset)
            if record is None:
                raise DamageError("the stream's bytes changed while they were being read")
            offset += size
            yield record


class Writer:
    """Puts records in order. The first bytes that it returns begin with the header."""

    def __init__(self, header: Header) -> None:
        self._framing = Framing(header)
        self._unsent = header.packed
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
        self.position += count
        self.size += len(records)
        return self.start() + records if self._unsent else records

    def metadata(self, name: bytes, data: bytes) -> bytes:
        """A metadata record with a four-byte name."""
        return self._record(METADATA, 0, name + data)

    def end(self, pcm_hash: bytes) -> bytes:
        """The end record."""
        return self._record(END, 0, _SIZE.pack(self.size + self._framing.end_bytes) + pcm_hash)

    def _record(self, kind: int, count: int, payload: bytes) -> bytes:
        return bytes(self.pages(count, self._framing.pack(kind, self.position, count, payload)))
