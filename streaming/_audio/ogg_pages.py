"""Checks the pages of Ogg (RFC 3533), and sorts them into streams.

    a page:  "OggS" | 0 | flags u8 | granule position i64 | serial u32 | sequence u32 | CRC u32 |
             count u8 | that many segment sizes u8 | the segments

A packet ends with the first segment of less than 255 bytes. The granule position counts the samples
up to the last packet that ends on the page. A file may hold streams side by side, such as a picture
beside the sound, and one after the other.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from splinecodec import DataError

from .ffmpeg import several_tracks_error
from .padding import leftover_warnings
from .source import DecodingError
from .tags import MAX_TAG_BYTES
from .window import Part, Window, extend

_HEAD = struct.Struct("<5sBqIIIB")
_CAPTURE = b"OggS\0"
_FIRST, _LAST = 2, 4
_NO_GRANULE = -1
_FULL_SEGMENT = 255
_CODINGS = {b"\1vorbis": "Vorbis", b"OpusHead": "Opus", b"\x7fFLAC": "FLAC", b"Speex   ": "Speex"}
_LOST_PAGE = "a page there is missing or not intact"
_FLAC_PREFIX_BYTES = 9
_BROADCAST_SECONDS = 30
_OPUS_RATE = 48000  # of its granule positions
# The samples in a frame of each of Opus's 32 configurations (RFC 6716, 3.1).
_OPUS_FRAMES = (480, 960, 1920, 2880) * 3 + (480, 960) * 2 + (120, 240, 480, 960) * 4
_MOST_OPUS_PADDING = 5760
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def with_crc(page: bytes) -> bytes:
    """The page with a right CRC, which is zlib's with all bits in the opposite order."""
    blank = page[:22] + bytes(4) + page[26:]
    crc = zlib.crc32(blank.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return page[:22] + crc.to_bytes(4, "big").translate(_REVERSED_BITS) + page[26:]


class _Page(NamedTuple):
    offset: int
    data: bytes
    flags: int
    granule: int
    serial: int
    sequence: int
    body_start: int

    @property
    def end(self) -> int:
        return self.offset + len(self.data)

    def segments(self) -> Iterator[bytes]:
        start = self.body_start
        for size in self.data[_HEAD.size : self.body_start]:
            yield self.data[start : start + size]
            start += size


def _unchecked_page(file: Window, offset: int) -> _Page | None:
    if len(head := file.at(offset, _HEAD.size)) < _HEAD.size or not head.startswith(_CAPTURE):
        return None
    _, flags, granule, serial, sequence, _, count = _HEAD.unpack(head)
    size = _HEAD.size + count + sum(file.at(offset + _HEAD.size, count))
    data = file.at(offset, size)
    return _Page(offset, data, flags, granule, serial, sequence, _HEAD.size + count) if len(data) == size else None


def _page_at(file: Window, offset: int) -> _Page | None:
    page = _unchecked_page(file, offset)
    return page if page and with_crc(page.data) == page.data else None


class Stream:
    """One stream of audio. Its `parts` are a file in which just the last page is marked as the last.

    Opus is given granule positions that are counted from its packets. Those in the file often
    waver, as after a conversion from WebM, and libsndfile takes that for damage.
    """

    def __init__(self, coding: str, first: _Page) -> None:
        self.coding, self.serial, self.head = coding, first.serial, first.data[first.body_start :]
        self.parts: list[Part] = []
        self.bodies: list[Part] = [self.head[_FLAC_PREFIX_BYTES:]]  # of FLAC: the pages without their headers
        self.comments = bytearray()  # the second packet
        self.granule = 0
        self._last, self._last_granule = first, first.granule  # It goes into `parts` when it is known what follows.
        self._packets = 1  # that have ended
        self._packet_start: bytes | None = None
        self._opus_samples = self._opus_padding = 0

    @property
    def is_ended(self) -> bool:
        """Whether the last page so far says that it is the last."""
        return bool(self._last.flags & _LAST)

    def damage(self, reason: str) -> DataError:
        """The refusal of a fault after the pages so far."""
        return DecodingError(f"Ogg {self.coding}", self.granule, self._samplerate(), reason)

    def add(self, page: _Page) -> None:
        """Take the next page."""
        if page.data == self._last.data or (self.is_ended and page.body_start == len(page.data)):
            return  # A page that is repeated, or an empty one after the end, adds nothing.
        # A broadcast's headers are followed by whatever page is on the air.
        tunes_in = self._packets > 1 and not self.granule and page.granule >= _BROADCAST_SECONDS * self._samplerate()
        if page.sequence != self._last.sequence + 1 and not tunes_in:
            raise self.damage(_LOST_PAGE)
        if self.coding == "Vorbis" and _NO_GRANULE != page.granule < self.granule:
            raise self.damage("its clock runs backwards there")
        self._put(self._last.flags & ~_LAST, self._last_granule)
        self._last, self._last_granule, before = page, page.granule, self._opus_samples
        if self.coding == "FLAC":
            self.bodies.append(range(page.offset + page.body_start, page.end))
        if self.coding == "Opus" or self._packets < 2:
            self._read_packets(page)
        if self._opus_samples > before:
            self._last_granule = self._opus_samples
            padding = (self._opus_samples - before) - (page.granule - self.granule)
            self._opus_padding = padding if 0 < padding <= min(_MOST_OPUS_PADDING, self._opus_samples - before) else 0
        self.granule = self.granule if page.granule == _NO_GRANULE else page.granule

    def finish(self) -> Stream:
        """Take note that no page follows."""
        is_counted = self._last_granule == self._opus_samples
        self._put(self._last.flags | _LAST, self._last_granule - self._opus_padding * is_counted)
        return self

    def _read_packets(self, page: _Page) -> None:
        for segment in page.segments():
            start = self._packet_start = segment if self._packet_start is None else self._packet_start
            if self._packets == 1 and len(self.comments) < MAX_TAG_BYTES:
                self.comments += segment
            if len(segment) < _FULL_SEGMENT:
                if self.coding == "Opus" and self._packets > 1 and start:
                    frames = (1, 2, 2, sum(start[1:2]) & 0x3F)[start[0] & 3]
                    self._opus_samples += frames * _OPUS_FRAMES[start[0] >> 3]
                self._packets, self._packet_start = self._packets + 1, None

    def _put(self, flags: int, granule: int) -> None:
        page, start = self._last, self._last.offset
        if (flags, granule) != (page.flags, page.granule):
            self.parts.append(with_crc(_CAPTURE + struct.pack("<Bq", flags, granule) + page.data[14:])[: _HEAD.size])
            start += _HEAD.size
        extend(self.parts, start, page.end)

    def _samplerate(self) -> int:
        if self.coding == "FLAC":
            return int.from_bytes(self.head[27:30], "big") >> 4 or 1
        at = 12 if self.coding == "Vorbis" else 36
        return _OPUS_RATE if self.coding == "Opus" else int.from_bytes(self.head[at : at + 4], "little") or 1


def streams_of(file: Window, offset: int, warnings: list[str]) -> Iterator[Stream]:
    """The streams of audio from this offset on, one after the other."""
    end, others, in_headers = file.spool(), set[int](), False
    stream: Stream | None = None
    while offset < end:
        if not (page := _page_at(file, offset)):
            page = next(filter(None, (_page_at(file, at) for at in file.places(_CAPTURE, offset + 1, end))), None)
            if stream and not page and _unchecked_page(file, offset):
                raise stream.damage(_LOST_PAGE)
            if not _CAPTURE.startswith(file.at(offset, len(_CAPTURE))) or (stream and stream.is_ended):
                warnings += leftover_warnings(file, offset, page.offset if page else end)
            if not page:
                break
        offset = page.end
        if page.flags & _FIRST:
            if stream and not in_headers:
                yield stream.finish()
                stream = None
            coding = next((name for sign, name in _CODINGS.items() if page.data.startswith(sign, page.body_start)), "")
            if coding and stream:
                raise several_tracks_error("Ogg")
            if coding:
                stream = Stream(coding, page)
            else:
                others.add(page.serial)
                if not page.data.startswith(b"fishead", page.body_start):  # which is only an index
                    warnings.append("only its audio was read, and not its video or other streams")
        elif stream and page.serial == stream.serial:
            stream.add(page)
        elif page.serial not in others:
            reason = "pages follow whose first is missing"
            raise stream.damage(reason) if stream else DecodingError("Ogg", 0, 1, reason)
        in_headers = bool(page.flags & _FIRST)
    if stream:
        yield stream.finish()
