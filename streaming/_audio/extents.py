"""Finds where each file ends that FFmpeg is to read.

FFmpeg stops without a word where a file is cut or another is joined to it, and takes most tags after
a file for damage. So it is shown one file at a time, and only the tags that it knows.
"""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Callable, Generator, Iterator

from splinecodec._samples import Samples

from .ffmpeg import ffmpeg_source
from .mpeg_header import adts_size
from .padding import after_padding, end_before_tags, id3v2_size, is_blank, leftover_warnings, refuse_mpeg, tag_size
from .signatures import AAC, MATROSKA, SIGNATURE_BYTES, WAVPACK, WMA, find_file, format_of
from .source import Source, in_turn, truncation
from .window import BLOCK_BYTES, Window

_WITH_APE_TAGS = (WAVPACK, "True Audio", "Monkey's Audio", "Musepack", "TAK", AAC)
_HEAD_BYTES = 10
_WAVPACK_BLOCK = b"wvpk"  # then the size of the rest, u32
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"  # then its size, whose leading zero bits count its further bytes
# The GUID and size of ASF's file properties | file id | file size u64 | 40 more bytes | flags, 1 for a broadcast
_ASF_PROPERTIES = re.compile(rb"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11.{32}(.{8}).{40}(.)", re.DOTALL)


def ffmpeg_files(file: Window, start: int, end: int, name: str | None, stack: contextlib.ExitStack) -> Source:
    """The source for a file of the format of this name, and for any that are joined to it."""

    def parts() -> Generator[Source, None, None]:
        first = start
        while first < end:
            stop, following = _extent(file, first, end, name)
            stated = _stated_size(file.at(first, 2**12), name)
            is_cut, stop = stop > end or first + stated > stop, min(stop, end)
            has_duration = name != WMA or first + stated == stop
            with contextlib.ExitStack() as own:
                check_rest = functools.partial(_refuse_more_audio, file, first, stop)
                source = ffmpeg_source(file, [range(first, stop)], name, own, None, check_rest, has_duration)
                if is_cut:
                    source.blocks = _with_truncation(source, source.blocks)
                source.warnings += leftover_warnings(file, stop, following)
                yield source
            first = following

    return in_turn(parts(), stack)


def _extent(file: Window, start: int, end: int, name: str | None) -> tuple[int, int]:
    """Where the file at `start` stops, which is past `end` if its last block is cut, and where the next one starts."""
    head = file.at(start, _HEAD_BYTES)
    if name == WAVPACK:
        stop, following = _chain(file, start, end, _wavpack_size, _WAVPACK_BLOCK)
    elif name == AAC and adts_size(head):
        stop, following = _chain(file, start, end, _aac_size, head[:3])
    else:
        following = _next_file(file, start + 1, end, name) if name else end
        stop = end_before_tags(file, start, following)
    if name in _WITH_APE_TAGS and file.at(stop, 8) == b"APETAGEX":
        stop = min(stop + tag_size(file, stop), following)
    return stop, following


def _chain(file: Window, stop: int, end: int, size_of: Callable[[bytes], int], mark: bytes) -> tuple[int, int]:
    """The same for blocks that start with a mark and state their sizes. Damage between two is for FFmpeg to find."""
    while stop < end and (size := size_of(file.at(stop, _HEAD_BYTES))):
        stop += size
    after = after_padding(file, stop)[0]
    if size_of(file.at(after, _HEAD_BYTES)):
        return stop, after
    return (stop, end) if next(file.places(mark, after, end), None) is None else (end, end)


def _wavpack_size(head: bytes) -> int:
    return 8 + int.from_bytes(head[4:8], "little") if head.startswith(_WAVPACK_BLOCK) else 0


def _aac_size(head: bytes) -> int:
    return adts_size(head) or id3v2_size(head)  # A broadcast has tags between its frames.


def _next_file(file: Window, start: int, end: int, name: str) -> int:
    for base in range(start, end, BLOCK_BYTES):
        if (found := find_file(file.at(base, BLOCK_BYTES + SIGNATURE_BYTES), name)) is not None:
            return min(base + found, end)
    # Where each block has the signature, FFmpeg reads on by itself, unless the first file's tags are in the way.
    tags = (at for mark in (b"APETAGEX", b"TAG") for at in file.places(mark, start, end))
    after_tags = (after_padding(file, at)[0] for at in tags)
    return min((at for at in after_tags if format_of(file.at(at, SIGNATURE_BYTES)) == name), default=end)


def _refuse_more_audio(file: Window, start: int, stop: int, packets_end: int, is_mpeg: bool) -> None:
    """Look for a file of another format in what follows the last packet."""
    start += packets_end  # One packet of MPEG audio may stand for several frames, so more of those prove nothing.
    if not is_blank(file, start, stop) and not is_mpeg:
        refuse_mpeg(file, start, stop)


def _stated_size(head: bytes, name: str | None) -> int:
    """The bytes of a file with this start, or 0 if it does not say."""
    if name == WMA and (found := _ASF_PROPERTIES.search(head)) and not found[2][0] & 1:
        return int.from_bytes(found[1], "little")
    if name == MATROSKA and (rest := head.partition(_MATROSKA_SEGMENT)[2]):
        width = 9 - rest[0].bit_length()
        unknown = (1 << 7 * width) - 1
        if (size := int.from_bytes(rest[:width], "big") & unknown) != unknown:
            return len(head) - len(rest) + width + size
    return 0


def _with_truncation(source: Source, blocks: Iterator[Samples]) -> Iterator[Samples]:
    count = 0
    for block in blocks:
        count += len(block)
        yield block
    if not any("truncated" in warning for warning in source.warnings):
        source.warnings.append(truncation(count, source.samplerate))
