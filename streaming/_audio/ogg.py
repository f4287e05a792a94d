"""Reads Ogg (RFC 3533). The pages are checked here, and a library is shown one whole stream at a time.

    a page:  "OggS" | 0 | flags u8 | granule position i64 | serial u32 | sequence u32 | CRC u32 |
             count u8 | that many segment sizes u8 | the segments

A file may hold streams side by side, such as a picture beside the sound, and one after the other.
The granule position counts the samples up to the page's end.
"""

from __future__ import annotations

import contextlib
import struct
import zlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from splinecodec import DataError
from splinecodec._samples import Samples

from .ffmpeg import ffmpeg_source, several_tracks_error
from .flac_blocks import COMMENTS, tags_of
from .flac_source import flac_streams
from .libsndfile import RefusalError, Sound
from .padding import leftover_warnings
from .source import DecodingError, Source, Witness, in_turn, truncation
from .speakers import VORBIS_ORDERS
from .tags import MAX_TAG_BYTES
from .window import Part, Splice, Window, extend

_HEAD = struct.Struct("<5sBqIIIB")
_CAPTURE = b"OggS\0"
_FIRST, _LAST = 2, 4
_CODINGS = {b"\1vorbis": "Vorbis", b"OpusHead": "Opus", b"\x7fFLAC": "FLAC", b"Speex   ": "Speex"}
_LOST_PAGE = "a page there is missing or not intact"
_FLAC_PREFIX_BYTES = 9
_BROADCAST_SECONDS = 30
_OPUS_RATE = 48000  # of its granule positions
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

    def with_flags(self, flags: int) -> bytes:
        return with_crc(self.data[:5] + bytes([flags]) + self.data[6:])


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


@dataclass
class _Stream:
    """The pages of one stream of audio."""

    coding: str
    last: _Page  # It is not yet in `parts`, since its flags depend on what follows.
    head: bytes  # its first packet
    parts: list[Part] = field(default_factory=list)
    bodies: list[Part] = field(default_factory=list)  # of FLAC: the pages without their headers
    comments: bytearray = field(default_factory=bytearray)  # its second packet
    has_comments: bool = False
    granule: int = 0

    @property
    def samplerate(self) -> int:
        """Of its granule positions."""
        if self.coding == "FLAC":
            return int.from_bytes(self.head[27:30], "big") >> 4 or 1
        at = 12 if self.coding == "Vorbis" else 36
        return _OPUS_RATE if self.coding == "Opus" else int.from_bytes(self.head[at : at + 4], "little") or 1

    def damage(self, reason: str) -> DataError:
        return DecodingError(f"Ogg {self.coding}", self.granule, self.samplerate, reason)

    def add(self, page: _Page) -> None:
        # A broadcast's headers are followed by whatever page is on the air.
        tunes_in = self.has_comments and not self.granule and page.granule >= _BROADCAST_SECONDS * self.samplerate
        if page.sequence != self.last.sequence + 1 and not tunes_in:
            raise self.damage(_LOST_PAGE)
        if page.granule != -1 and page.granule < self.granule and self.coding != "FLAC":
            raise self.damage("its clock runs backwards there")
        if self.last.flags & _LAST:  # The flag was set too early, and a decoder would stop there.
            self.parts.append(self.last.with_flags(self.last.flags & ~_LAST))
        else:
            extend(self.parts, self.last.offset, self.last.end)
        self.last, self.granule = page, max(self.granule, page.granule)
        if self.coding == "FLAC":
            self.bodies.append(range(page.offset + page.body_start, page.end))
        elif not self.has_comments:
            sizes = page.data[_HEAD.size : page.body_start]
            full = len(sizes) - len(sizes.lstrip(b"\xff"))
            self.comments += page.data[page.body_start :][: sum(sizes[: full + 1])]
            self.has_comments = full < len(sizes) or len(self.comments) > MAX_TAG_BYTES


def ogg_source(file: Window, start: int, stack: contextlib.ExitStack) -> Source:
    """The source for the audio streams from `start` on, one after the other."""
    return in_turn(_sources(file, start), stack)


def _streams(file: Window, offset: int, warnings: list[str]) -> Iterator[_Stream]:
    end, stream, others, in_headers = file.spool(), None, set[int](), False
    while offset < end:
        if not (page := _page_at(file, offset)):
            pages = (_page_at(file, at) for at in file.places(_CAPTURE, offset + 1, end))
            page = next(filter(None, pages), None)
            if stream and not page and _unchecked_page(file, offset):
                raise stream.damage(_LOST_PAGE)
            if not _CAPTURE.startswith(file.at(offset, len(_CAPTURE))) or (stream and stream.last.flags & _LAST):
                warnings += leftover_warnings(file, offset, page.offset if page else end)
            if not page:
                break
        offset, body = page.end, page.data[page.body_start :]
        if page.flags & _FIRST:
            if stream and not in_headers:
                yield stream
                stream = None
            coding = next((name for sign, name in _CODINGS.items() if body.startswith(sign)), None)
            if coding and stream:
                raise several_tracks_error("Ogg")
            if coding:
                stream = _Stream(coding, page, body, bodies=[body[_FLAC_PREFIX_BYTES:]])
            else:
                others.add(page.serial)
                warnings += [] if body.startswith(b"fishead") else ["only its audio was read, and not its other stream"]
        elif stream and page.serial == stream.last.serial:
            stream.add(page)
        elif page.serial not in others:
            reason = "pages follow whose first is missing"
            raise stream.damage(reason) if stream else DecodingError("Ogg", 0, 1, reason)
        in_headers = bool(page.flags & _FIRST)
    if stream:
        yield stream


def _sources(file: Window, start: int) -> Generator[Source, None, None]:
    warnings: list[str] = []
    before, samplerate = 0, 0

    def counted(blocks: Iterator[Samples]) -> Iterator[Samples]:
        nonlocal before
        for block in blocks:
            before += len(block)
            yield block

    for stream in _streams(file, start, warnings):
        with contextlib.ExitStack() as stack:
            source, earlier = _decoder(file, stream, stack), before
            samplerate, promised = source.samplerate, source.expected_length
            source.blocks = counted(source.blocks)
            yield source
            if stream.coding != "FLAC" and before - earlier < (promised or 0) - samplerate // 8:
                raise DecodingError(f"Ogg {stream.coding}", before, samplerate, "the rest does not decode")
            if not stream.last.flags & _LAST and not any("truncated" in said for said in source.warnings):
                warnings.append(truncation(before, samplerate))
    if not samplerate:
        raise DataError("the Ogg file holds no Vorbis, Opus, FLAC or Speex, or is cut before it; check the file")
    yield Source(samplerate, source.channels, source.subtype, iter(()), 0, source.tags, warnings)


def _decoder(file: Window, stream: _Stream, stack: contextlib.ExitStack) -> Source:
    if stream.coding == "FLAC":
        import tempfile

        # Its packets, one after the other, are a FLAC file.
        copy, view = stack.enter_context(tempfile.TemporaryFile()), Splice(file, stream.bodies)  # noqa: SIM115
        copy.writelines(iter(lambda: view.read(2**20), b""))
        view.check()
        native = Window(copy, stack)
        return in_turn(flac_streams(native, 0, native.spool(), Witness()), stack)
    parts = [*stream.parts, stream.last.with_flags(stream.last.flags | _LAST)]
    if stream.coding != "Speex":
        try:
            sound = stack.enter_context(Sound(file, parts))
        except RefusalError:
            if not stream.granule:
                raise DataError("the Ogg file is truncated: it ends before any audio; get an intact copy") from None
        else:
            # Opus says in its header whether its channels are for speakers.
            for_speakers = stream.coding == "Vorbis" or stream.head[18:19] == b"\1"
            source = sound.source(order=VORBIS_ORDERS.get(sound.channels) if for_speakers else None)
            comments = bytes(stream.comments[7 if stream.coding == "Vorbis" else 8 :])
            tags, source.warnings = tags_of([(COMMENTS, comments)])
            source.tags.before = tags.before
            return source
    what = "Speex" if stream.coding == "Speex" else f"Ogg {stream.coding} in an odd or damaged form"
    source = ffmpeg_source(file, parts, what, stack)
    source.expected_length = None
    return source
