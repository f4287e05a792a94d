"""Finds where each file ends that FFmpeg is to read.

FFmpeg stops without a word where a file is cut or another is joined to it, and takes most tags after
a file for damage. So it is shown one file at a time, and only the tags that it knows.
"""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Generator, Iterator
from typing import NamedTuple

from splinecodec import DataError
from splinecodec._samples import Samples

from .ffmpeg import End, ffmpeg_source
from .framing import HEAD_BYTES, Framing, framing_of, matroska_break
from .mpeg_header import mpeg_starts
from .padding import after_padding, end_before_tags, is_blank, leftover_warnings, refuse_mpeg, tag_size
from .signatures import (
    AVI,
    MATROSKA,
    SIGNATURE_BYTES,
    TRANSPORT_STREAM,
    VOC,
    WAVPACK,
    WMA,
    file_starts,
    find_file,
    format_of,
)
from .source import Source, in_turn, truncation
from .window import BLOCK_BYTES, Window

_WITH_APE_TAGS = (WAVPACK, "True Audio", "Monkey's Audio", "Musepack", "TAK")
# The GUID and size of ASF's file properties | file id | file size u64 | 40 more bytes | flags, 1 for a broadcast
_ASF_PROPERTIES = re.compile(rb"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11.{32}(.{8}).{40}(.)", re.DOTALL)


class _Extent(NamedTuple):
    """Where a file stops and the next one starts, and what stepping through its units showed."""

    stop: int
    following: int
    is_cut: bool = False  # within its last unit
    steps_end: int | None = None  # where the last of the whole units ends


def ffmpeg_files(file: Window, start: int, end: int, name: str | None, stack: contextlib.ExitStack) -> Source:
    """The source for a file of the format of this name, and for any that are joined to it."""

    def parts() -> Generator[Source, None, None]:
        first = start
        while first < end:
            stop, following, is_cut, _ = extent = _extent(file, first, end, name)
            if name == MATROSKA:
                _refuse_broken_cluster(file, first, stop)
            stated = _stated_size(file.at(first, 2**12), name)
            has_duration = name not in (WMA, AVI) or 0 < stated <= stop - first
            with contextlib.ExitStack() as own:
                check_end = functools.partial(_check_end, file, first, extent, name)
                source = ffmpeg_source(file, [range(first, stop)], name, own, None, check_end, has_duration)
                if is_cut or first + stated > stop:
                    source.blocks = _with_truncation(source, source.blocks)
                source.warnings += leftover_warnings(file, stop, following)
                if following < end and _is_hole(file, stop, following):
                    source.warnings.append(f"the file is damaged or joined at byte {stop}: zeros there were left out")
                yield source
            first = following

    return in_turn(parts(), stack)


def _extent(file: Window, start: int, end: int, name: str | None) -> _Extent:
    if name:
        # WavPack's signature is that of its first samples, before which other blocks may stand.
        own = _next_file(file, start, end, name) if name == WAVPACK else start
        end = _next_file(file, own + 1, end, name)
    last, steps_end = end_before_tags(file, start, end), None
    if framing := framing_of(name, _head(file, start, last)):
        stop = start
        while stop < last and (size := framing.size_of(_head(file, stop, last))):
            stop += size
        if stop > last:
            return _Extent(last, end, is_cut=True)
        after, steps_end = after_padding(file, stop)[0], stop
        if after < last and format_of(file.at(after, SIGNATURE_BYTES)) == name:
            end = after
        elif _goes_on(file, after, last, framing):  # What is wrong there is for FFmpeg to find.
            stop = last
    else:
        end = _next_after_tags(file, start, end, name) if name else end
        stop = end_before_tags(file, start, end)
    if name in _WITH_APE_TAGS and file.at(stop, 8) == b"APETAGEX":
        stop = min(stop + tag_size(file, stop), end)
    return _Extent(stop, end, steps_end=steps_end)


def _goes_on(file: Window, start: int, stop: int, framing: Framing) -> bool:
    """Whether more of a file's audio may be in these bytes, which start with none of its units."""
    if start >= stop or file_starts(file.at(start, SIGNATURE_BYTES)) or mpeg_starts(file, start):
        return False
    return not framing.mark or next(file.places(framing.mark, start, stop), None) is not None


def _refuse_broken_cluster(file: Window, start: int, stop: int) -> None:
    """A break in the last bytes, or before nothing but zeros, is a cut."""
    at = matroska_break(lambda offset: _head(file, offset, stop), start, stop)
    if at is not None and not is_blank(file, min(at + HEAD_BYTES, stop), stop):
        raise _damage_error(MATROSKA, f"at byte {at}")


def _damage_error(name: str | None, where: str) -> DataError:
    return DataError(
        f"the {name} file is damaged {where}, and audio would be missing; "
        "get an intact copy, or save what is left with ffmpeg"
    )


def _is_hole(file: Window, start: int, stop: int) -> bool:
    """Whether only zeros stand here, before more audio that need not be a new file."""
    return start < stop and not file_starts(file.at(stop, SIGNATURE_BYTES)) and is_blank(file, start, stop)


def _head(file: Window, start: int, end: int) -> bytes:
    return file.at(start, min(HEAD_BYTES, end - start)).ljust(HEAD_BYTES, b"\0")


def _next_file(file: Window, start: int, end: int, name: str) -> int:
    for base in range(start, end, BLOCK_BYTES):
        if (found := find_file(file.at(base, BLOCK_BYTES + SIGNATURE_BYTES), name)) is not None:
            return min(base + found, end)
    return end


def _next_after_tags(file: Window, start: int, end: int, name: str) -> int:
    """A signature that is too short to search for counts if it follows a tag."""
    tags = (at for mark in (b"APETAGEX", b"TAG") for at in file.places(mark, start, end))
    after_tags = (after_padding(file, at)[0] for at in tags)
    return min((at for at in after_tags if at < end and format_of(file.at(at, SIGNATURE_BYTES)) == name), default=end)


def _check_end(file: Window, start: int, extent: _Extent, name: str | None, end: End) -> list[str]:
    """Hold where FFmpeg stopped against what the file holds."""
    offset = start + end.offset
    if not is_blank(file, offset, extent.stop):  # It refuses a file with a signature.
        if not end.is_mpeg:  # One packet of MPEG audio may stand for several frames, so more of those prove nothing.
            refuse_mpeg(file, offset, extent.stop)
        if name == VOC and extent.stop - offset > HEAD_BYTES:  # Its blocks state no duration, and nothing follows them.
            raise _damage_error(name, f"at byte {offset}")
    if extent.steps_end is None:
        return []
    if end.has_failed and name != TRANSPORT_STREAM:  # Only there can a packet be cut between two units.
        raise _damage_error(name, "in its last packet")
    if extent.steps_end + HEAD_BYTES < offset:
        return [f"the file is damaged at byte {extent.steps_end}; what could be read after that was read"]
    return []


def _stated_size(head: bytes, name: str | None) -> int:
    """The bytes of a file with this start, or 0 if it does not say."""
    if name == WMA and (found := _ASF_PROPERTIES.search(head)) and not found[2][0] & 1:
        return int.from_bytes(found[1], "little")
    if name == AVI and head[4:8] != b"\xff" * 4:
        return 8 + int.from_bytes(head[4:8], "little")
    return 0


def _with_truncation(source: Source, blocks: Iterator[Samples]) -> Iterator[Samples]:
    count = 0
    for block in blocks:
        count += len(block)
        yield block
    if not any("truncated" in warning for warning in source.warnings):
        source.warnings.append(truncation(count, source.samplerate))
