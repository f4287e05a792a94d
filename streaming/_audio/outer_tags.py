"""What programs put before and after a file of any format: ID3, APE and Lyrics3 tags, and zeros."""

from __future__ import annotations

import re
from collections.abc import Callable

from .byte_reader import ByteReader
from .mpeg_header import FRAME_SYNC, mpeg_starts
from .signatures import SIGNATURE_BYTES, file_starts, find_file, format_of, joined_error

OUTER_TAGS_DROPPED = "the ID3 or APE tags around its audio were dropped"
TAG_MARKS = (b"ID3\2", b"ID3\3", b"ID3\4", b"APET")  # of the tags that may be large
ID3V1_BYTES = 128
_ID3V1_PLUS_BYTES = 227
_ID3V2 = re.compile(rb"ID3[\x02\x03\x04]\0.[\0-\x7f]{4}", re.DOTALL)
_APE_BYTES, _APE_HAS_HEADER, _APE_IS_HEADER = 32, 0x80, 0x20
_MOST_LAST_TAG_BYTES = 2**20
_LYRICS_END = re.compile(rb"LYRICS(?:200|END)")


def id3v2_size(head: bytes) -> int:
    """The size of the ID3v2 tag that starts here, or 0."""
    if not _ID3V2.match(head):
        return 0
    footer = 10 if head[5] & 0x10 else 0
    return 10 + footer + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))


def tag_size(file: ByteReader, offset: int) -> int:
    """The size of the tag of any kind that starts here, or 0."""
    head = file.at(offset, _APE_BYTES)
    if head.startswith(b"APETAGEX") and len(head) == _APE_BYTES:
        return _APE_BYTES + (int.from_bytes(head[12:16], "little") if head[23] & _APE_IS_HEADER else 0)
    if head.startswith(b"LYRICSBEGIN") and (end := _LYRICS_END.search(file.at(offset, 2**20))):
        return end.end()
    if head.startswith(b"TAG+") and file.at(offset + _ID3V1_PLUS_BYTES, 3) == b"TAG":
        return _ID3V1_PLUS_BYTES
    if head.startswith(b"TAG") and len(file.at(offset, ID3V1_BYTES)) == ID3V1_BYTES:
        return ID3V1_BYTES
    return id3v2_size(head)


def after_padding(file: ByteReader, offset: int) -> tuple[int, bool]:
    """The first offset from here on that holds neither a tag nor zeros, and whether a tag was passed."""
    tagged = False
    while head := file.at(offset, SIGNATURE_BYTES):
        if size := tag_size(file, offset):
            offset, tagged = min(offset + size, file.reach(offset + size)), True
        elif head[0] or format_of(head):
            break
        else:
            zeros = len(head := file.at(offset, 2**12)) - len(head.lstrip(b"\0"))
            offset += zeros - 3 if zeros > 3 else 1  # An MP4 file starts with three zeros.
    return offset, tagged


def start_of_last_tags(tail: bytes) -> int:
    """Where the tags start in which these last bytes of a file end; without any, their length."""
    end = len(tail)
    while size := _size_of_last_tag(tail[:end]):
        end -= size
    return end


def end_before_tags(file: ByteReader, start: int, stop: int) -> int:
    """Where the bytes from `start` up to `stop` end without the tags that come last."""
    first = max(start, stop - _MOST_LAST_TAG_BYTES)
    return first + start_of_last_tags(file.at(first, stop - first))


def _size_of_last_tag(tail: bytes) -> int:
    footer = tail[-_APE_BYTES:]
    if len(footer) == _APE_BYTES and footer.startswith(b"APETAGEX"):
        size = int.from_bytes(footer[12:16], "little") + (_APE_BYTES if footer[23] & _APE_HAS_HEADER else 0)
        return size if _APE_BYTES <= size <= len(tail) else 0
    if len(tail) >= ID3V1_BYTES and tail[-ID3V1_BYTES:].startswith(b"TAG"):
        both = ID3V1_BYTES + _ID3V1_PLUS_BYTES
        return both if len(tail) >= both and tail[-both:].startswith(b"TAG+") else ID3V1_BYTES
    if _LYRICS_END.fullmatch(tail[-9:]) and (start := tail.rfind(b"LYRICSBEGIN")) >= 0:
        return len(tail) - start
    sizes = (len(tail) - found.start() for found in _ID3V2.finditer(tail))
    return next((size for size in sizes if id3v2_size(tail[-size:][:10]) == size), 0)


def is_filler(data: bytes) -> bool:
    """Whether these are one byte over and over, perhaps between zeros."""
    data = data.strip(b"\0")
    return data.count(data[:1]) >= len(data)


def is_blank(file: ByteReader, start: int, stop: int = 2**63, keep: Callable[[bytes], None] | None = None) -> bool:
    """Whether bytes that no reader has a use for are all zero. If they hold another file, that is an error."""
    blank, overlap = True, b""
    for data in file.blocks(start, stop):
        if keep:
            keep(data)
        if data.count(0) < len(data):
            blank = False
            if (found := find_file(overlap + data)) is not None:
                raise joined_error(start - len(overlap) + found)
        start, overlap = start + len(data), data[-SIGNATURE_BYTES:]
    return blank


def refuse_mpeg(file: ByteReader, start: int, stop: int, expected: str = "") -> None:
    """Refuse bytes that no reader has a use for, if MP3 or AAC is among them and is not `expected` there."""
    for place in file.search(FRAME_SYNC, start, stop):
        if mpeg_starts(file, place) not in (None, expected):
            raise joined_error(place)


def leftover_warnings(file: ByteReader, start: int, stop: int) -> list[str]:
    """The warnings for what lies after the audio of a compressed file."""
    if file_starts(file.at(start, SIGNATURE_BYTES)) and start < stop:
        raise joined_error(start)
    start, tagged = after_padding(file, start)
    if start < stop:
        tags_start = end_before_tags(file, start, stop)
        if not is_blank(file, start, tags_start):
            refuse_mpeg(file, start, tags_start)
            return [f"{tags_start - start} bytes from byte {start} on are neither audio nor tags, and were left out"]
        tagged = tagged or tags_start < stop
    return [OUTER_TAGS_DROPPED] if tagged else []
