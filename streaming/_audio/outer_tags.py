"""What programs put before and after a file of any format: ID3, APE and Lyrics3 tags, and zeros."""

import re
from collections.abc import Callable

from .byte_reader import ByteReader
from .signatures import MPEG_SYNC, SIGNATURE_BYTES, SIGNATURES, format_of, joined_error, mpeg_starts

TAG_MARKS = (b"ID3\2", b"ID3\3", b"ID3\4", b"APET")  # of the tags that may be large
_TAG_STARTS = (rb"ID3[\2-\4]\0", b"APETAGEX", b"LYRICSBEGIN", b"TAG")
ID3V1_BYTES, _ID3V1_PLUS_BYTES = 128, 227
_ID3V2 = re.compile(rb"ID3[\2-\4]\0.[\0-\x7f]{4}", re.DOTALL)
_APE_BYTES, _APE_IS_HEADER = 32, 0x20  # A footer is as long as a header, and both state the size without the header.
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
    if head.startswith(b"LYRICSBEGIN") and (end := _LYRICS_END.search(file.at(offset, 2**16))):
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


def possible_tags(file: ByteReader, start: int, stop: int) -> list[int]:
    """The offsets from `start` up to `stop` at which a tag may start. One search for all kinds would be slower."""
    return sorted(at for pattern in _TAG_STARTS for at in file.search(pattern, start, stop))


def end_before_tags(file: ByteReader, start: int, stop: int) -> int:
    """Where the bytes from `start` up to `stop` end without the tags that come last."""
    starts = {stop}
    for at in reversed(possible_tags(file, max(start, stop - _MOST_LAST_TAG_BYTES), stop)):
        if (size := tag_size(file, at)) and at + size in starts:
            starts.add(at)
            if size == _APE_BYTES and (head := file.at(at, size)).startswith(b"APE"):  # It may have no header.
                starts.add(max(start, at + size - int.from_bytes(head[12:16], "little")))
    return min(starts)


def is_blank(file: ByteReader, start: int, stop: int = 2**63, keep: Callable[[bytes], None] | None = None) -> bool:
    """Whether bytes that no reader has a use for are all zero. If they hold another file, that is an error."""
    blank, overlap = True, b""
    for data in file.blocks(start, stop):
        if keep:
            keep(data)
        if data.count(0) < len(data):
            blank = False
            if found := [*filter(None, (re.search(sign, overlap + data, re.DOTALL) for sign in SIGNATURES.values()))]:
                raise joined_error(start - len(overlap) + min(each.start() for each in found))
        start, overlap = start + len(data), data[-SIGNATURE_BYTES:]
    return blank


def unused_bytes(file: ByteReader, start: int, stop: int) -> int:
    """How many of these bytes after compressed audio are neither tags nor zeros. A file among them is an error."""
    start = min(after_padding(file, start)[0], stop)
    if is_blank(file, start, stop := end_before_tags(file, start, stop)):
        return 0
    if place := next((at for at in file.search(MPEG_SYNC, start, stop) if mpeg_starts(file, at)), None):
        raise joined_error(place)
    return sum(len(data) - data.count(0) for data in file.blocks(start, stop))
