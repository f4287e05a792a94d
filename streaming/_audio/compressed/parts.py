"""Finds where compressed audio starts, and the parts of a file that is joined from several.

FFmpeg stops at most joins without a word, and takes tags there for damage. So it is shown one file at a time.
"""

import re
from collections.abc import Iterator

from ..byte_reader import ByteReader
from ..outer_tags import ID3V1_BYTES, after_padding, end_before_tags, id3v2_size, possible_tags
from ..signatures import FLAC, FREE_FORMAT, MP3, MPEG_SYNC, OGG, SIGNATURES, WAVPACK, format_of, mpeg_starts
from ..virtual_io import Span

_MP3_LENGTH_HEADER = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{2,4}\0{7,32}(?:Xing|Info)\0\0\0"
# Each track of Ogg has the signature, and WavPack may have it after a block. So the search starts after these.
_FIRST_AUDIO = {OGG: rb"OggS\0[\0\1\4\5]", WAVPACK: SIGNATURES[WAVPACK]}
WITH_APE_TAGS = (WAVPACK, "True Audio", "Monkey's Audio", "Musepack", "TAK")  # FFmpeg reads them.
_MOST_JUNK = 2**14  # before the first frame of MP3, as in a recording of a broadcast
_MOST_MISSED_TAG_BYTES = 2**20  # where a tag understates its size


def find_start(file: ByteReader, start: int, end: int, is_likely: bool) -> tuple[int, str | None]:
    """Where the audio starts, and its format. MP3 and FLAC may start later, and more so where a tag makes it likely."""
    head = file.at(start, _MOST_JUNK)
    if name := format_of(head) or mpeg_starts(file, start, 3, end_before_tags(file, start, end)):
        return start, name
    if FREE_FORMAT.match(head) and head.count(head[:2]) > 2:
        return start, MP3
    reach = min(end, start + (_MOST_MISSED_TAG_BYTES if is_likely else _MOST_JUNK))
    flac = next(file.search(SIGNATURES[FLAC], start, reach), reach)
    for at in file.search(MPEG_SYNC, start, flac):
        if mpeg_starts(file, at, 16, end) == MP3 and (is_likely or mpeg_starts(file, at)):
            return at, MP3
    is_flac = flac < reach and (is_likely or len({*head[: flac - start]}) <= 2)  # filler, or line ends
    return (flac, FLAC) if is_flac else (start, None)


def next_file(file: ByteReader, start: int, end: int, name: str | None) -> int:
    """Where the next file of this format starts, after the one at `start`; else `end`."""
    if name in ("Musepack", "TAK"):  # Their signatures are too short to search for, but count after a tag.
        return next((tags.stop for tags in _inner_tags(file, start, end, name)), end)
    if name in _FIRST_AUDIO:
        start = next(file.search(_FIRST_AUDIO[name], start, end), end)
    # Where the format is not known, the file's own first bytes stand for its signature.
    signature = _MP3_LENGTH_HEADER if name == MP3 else SIGNATURES.get(name) if name else re.escape(file.at(start, 16))
    return next(file.search(signature, start + 1, end), end) if signature else end


def spans_of(file: ByteReader, start: int, stop: int, end: int, name: str | None) -> list[Span]:
    """What FFmpeg is shown of a part that has tags from `stop` to `end`: its audio, and the tags that it knows."""
    front = id3v2_size(file.at(0, 10))
    spans: list[Span] = [range(front)] if name == MP3 and front <= start < front + _MOST_MISSED_TAG_BYTES else []
    for tags in _inner_tags(file, start, stop, name) if name in (MP3, "AAC", "AC-3", "DTS", "TrueHD or MLP") else ():
        spans.append(range(start, tags.start))
        start = tags.stop
    spans.append(range(start, stop))
    if name == MP3 and stop < end and file.at(end - ID3V1_BYTES, 3) == b"TAG":
        spans.append(range(end - ID3V1_BYTES, end))
    return spans


def _inner_tags(file: ByteReader, start: int, stop: int, name: str | None) -> Iterator[range]:
    """The tags after which more of this format follows, or nothing."""
    for at in possible_tags(file, start, stop):
        after = min(after_padding(file, at)[0], stop) if at >= start else at
        if after > at and (after == stop or name in (format_of(file.at(after, 8)), mpeg_starts(file, after, 3, stop))):
            yield range(at, start := after)
