"""Finds where compressed audio starts, and the parts of a file that is joined from several.

FFmpeg stops at most joins without a word, and takes tags there for damage. So it is shown one file at a time.
"""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator

from splinecodec._samples import Samples

from ..byte_reader import ByteReader
from ..library_io import Span
from ..mpeg_header import FRAME_SYNC, FREE_FORMAT, mpeg_starts
from ..outer_tags import ID3V1_BYTES, after_padding, end_before_tags, id3v2_size, is_filler, tag_size
from ..signatures import AAC, AC3, DTS, FLAC, MP3, OGG, SIGNATURE_BYTES, SIGNATURES, WAVPACK, format_of
from ..source import Source
from .decoder import change_error

_LATER_TAGS = "it is joined from several files, and only the tags of the first are kept"
_MP3_LENGTH_HEADER = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{2,4}\0{7,32}(?:Xing|Info)\0\0\0"
_LATER_OGG_PAGE = rb"OggS\0[\0\1\4\5]"
_TAG = rb"ID3[\2-\4]\0|APETAGEX|LYRICSBEGIN|TAG[^\1-\x08\x0e-\x1f]{90}"
_WITH_APE_TAGS = (WAVPACK, "True Audio", "Monkey's Audio", "Musepack", "TAK")
_MOST_JUNK = 2**14  # before the first frame of MP3, as in a recording of a broadcast
_MOST_MISSED_TAG_BYTES = 2**20  # where a tag understates its size


def find_start(file: ByteReader, start: int, end: int, is_likely: bool) -> tuple[int, str | None]:
    """Where the audio starts, and its format. MP3 and FLAC may start later, and more so where a tag makes it likely."""
    name = format_of(head := file.at(start, SIGNATURE_BYTES))
    if name := name or mpeg_starts(file, start, 3, end_before_tags(file, start, end)):
        return start, name
    if FREE_FORMAT.match(head) and file.at(start, _MOST_JUNK).count(head[:2]) > 2:
        return start, MP3
    reach = min(end, start + _MOST_MISSED_TAG_BYTES)
    flac = next(file.search(SIGNATURES[FLAC], start, reach), reach)
    for at in file.search(FRAME_SYNC, start, min(flac, reach if is_likely else start + _MOST_JUNK)):
        if mpeg_starts(file, at, 16, end) == MP3 and (is_likely or mpeg_starts(file, at)):
            return at, MP3
    is_flac = flac < reach and (is_likely or is_filler(front := file.at(start, flac - start)) or front.isspace())
    return (flac, FLAC) if is_flac else (start, None)


def next_file(file: ByteReader, start: int, end: int, name: str | None) -> int:
    """Where the next file of this format starts, after the one at `start`; else `end`."""
    signature = _MP3_LENGTH_HEADER if name == MP3 else SIGNATURES.get(name or "")
    if name in ("Musepack", "TAK"):  # Their signatures are too short to search for, but count after a tag.
        return next((tags.stop for tags in _inner_tags(file, start, end, name)), end)
    if not signature:
        return end
    if name in (OGG, WAVPACK):  # Each track of Ogg has the signature, and WavPack may have it after a block.
        start = next(file.search(_LATER_OGG_PAGE if name == OGG else signature, start, end), end)
    return next(file.search(signature, start + 1, end), end)


def spans_of(file: ByteReader, start: int, end: int, name: str | None) -> tuple[list[Span], int]:
    """What FFmpeg is shown of one part, which has only the tags that it knows, and where the audio stops."""
    stop, front = end_before_tags(file, start, end), id3v2_size(file.at(0, 10))
    spans: list[Span] = [range(front)] if name == MP3 and front <= start < front + _MOST_MISSED_TAG_BYTES else []
    for tags in _inner_tags(file, start, stop, name) if name in (MP3, AAC, AC3, DTS) else ():
        spans.append(range(start, tags.start))
        start = tags.stop
    if name in _WITH_APE_TAGS and file.at(stop, 8) == b"APETAGEX":
        stop = min(stop + tag_size(file, stop), end)
    spans.append(range(start, stop))
    if name == MP3 and stop < end and file.at(end - ID3V1_BYTES, 3) == b"TAG":
        spans.append(range(end - ID3V1_BYTES, end))
    return spans, stop


def _inner_tags(file: ByteReader, start: int, stop: int, name: str | None) -> Iterator[range]:
    """The tags after which more of this format follows, or nothing."""
    for at in file.search(_TAG, start, stop):
        after = min(after_padding(file, at)[0], stop) if at >= start else at
        formats = format_of(file.at(after, SIGNATURE_BYTES)), mpeg_starts(file, after, 3, stop)
        if after > at and (after == stop or name in formats):
            yield range(at, start := after)


def in_turn(parts: Generator[Source, None, None], stack: contextlib.ExitStack) -> Source:
    """One source for these parts. Each is opened when its turn comes."""
    stack.callback(parts.close)
    first = next(parts)

    def blocks(first_blocks: Iterator[Samples]) -> Iterator[Samples]:
        count = 0
        for block in first_blocks:
            count += len(block)
            yield block
        for part in parts:
            if _kind(part) != _kind(first):
                raise change_error(count / first.samplerate, _kind(first), _kind(part))
            for block in part.blocks:
                count += len(block)
                yield block
            later_tags = [] if {*part.tags.before} <= {*first.tags.before} else [_LATER_TAGS]
            first.warnings += [said for said in part.warnings + later_tags if said not in first.warnings]
            first.omitted[:] = dict.fromkeys([*first.omitted, "the headers of the files that are joined to it"])

    first.blocks = blocks(first.blocks)
    return first


def _kind(source: Source) -> tuple[int, int, int]:
    return source.samplerate, source.channels, source.tags.valid_bits or 8 * source.subtype.width
