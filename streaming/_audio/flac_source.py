"""Reads FLAC. The frames are counted here, a library decodes them, and the result is held against the MD5."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
from collections.abc import Generator, Iterator

from splinecodec import DataError
from splinecodec._samples import Samples, Subtype, subtype_of

from .ffmpeg import ffmpeg_source
from .flac_blocks import PADDING, SEEKTABLE, STREAMINFO, Block, StreamInfo, block_places, pack_blocks, tags_of
from .flac_frames import MOST_FRAME_BYTES, Run, crc16, next_stream, runs_of
from .libsndfile import Sound
from .packing import linear_coding
from .padding import OUTER_TAGS_DROPPED, leftover_warnings, start_of_last_tags
from .pieces import Piece
from .signatures import find_file
from .source import DecodingError, Source, SourceListener, check_layout, in_seconds, in_turn, truncation
from .speakers import USUAL_MASKS
from .tags import MAX_TAG_BYTES
from .window import Part, Window

LIBSNDFILE_DEPTHS = (8, 16, 24)
_NO_MD5 = bytes(16)


def flac_source(file: Window, start: int, listener: SourceListener, stack: contextlib.ExitStack) -> Source:
    """The source for the stream at `start`, and for any that are joined to it."""
    return in_turn(flac_streams(file, start, file.spool(), listener), stack)


def flac_streams(file: Window, start: int, end: int, listener: SourceListener) -> Generator[Source, None, None]:
    """A source for each stream from `start` up to `end`."""
    while start < end:
        places = block_places(file, start)
        info = StreamInfo.parse(file.at(places[0][1].start, len(places[0][1])))
        check_layout(info.samplerate, info.channels)
        blocks, warnings = _tag_blocks(file, places[1:])
        listener.begin(".flac", uncompressed=False)
        for kind, data in [(STREAMINFO, bytes([info.bits])), *blocks]:
            listener.on_metadata_bytes(Piece.FLAC, bytes([kind]) + data)
        listener = SourceListener()
        tags, dropped = tags_of(blocks)
        tags.valid_bits = info.bits if info.bits % 8 else None
        if tags.channel_mask is None and (info.channels > 2 or tags.valid_bits):
            tags.channel_mask = USUAL_MASKS[info.channels]
        frames_start = places[-1][1].stop
        start = next_stream(file, frames_start, end)
        runs = runs_of(file, frames_start, start, info)
        warnings += dropped
        with contextlib.closing(_checked(file, range(frames_start, start), runs, info, warnings)) as samples:
            length = sum(run.samples for run in runs)
            yield Source(info.samplerate, info.channels, subtype_for(info.bits), samples, length, tags, warnings)


def subtype_for(bits: int) -> Subtype:
    """The sample format that holds integers of this depth."""
    coding = linear_coding((bits + 7) // 8)
    assert coding
    return subtype_of(coding)


def md5_bytes(samples: Samples, bits: int) -> bytes:
    """Samples as FLAC hashes them: at the low end of as few bytes as hold them, little-endian."""
    width = (bits + 7) // 8
    low = (samples >> 8 * samples.itemsize - bits).astype(f"<i{samples.itemsize}", copy=False)
    return (low if width == samples.itemsize else low.reshape(-1, 1).view("u1")[:, :width]).tobytes()


def _tag_blocks(file: Window, places: list[tuple[int, range]]) -> tuple[list[Block], list[str]]:
    blocks, room, warnings = [], MAX_TAG_BYTES, []
    for kind, place in sorted(places, key=lambda found: len(found[1]) > 2**20):  # A picture must not crowd others out.
        if kind in (STREAMINFO, PADDING, SEEKTABLE):
            continue
        if len(place) <= room:
            blocks.append((kind, file.at(place.start, len(place))))
            room -= len(place)
        else:
            warnings = ["metadata was dropped: at most 16 MB are kept"]
    return blocks, warnings


def _checked(
    file: Window, frames: range, runs: list[Run], info: StreamInfo, warnings: list[str]
) -> Generator[Samples, None, None]:
    """The samples of one stream. Its header speaks of the first run, or of all."""
    md5, count = hashlib.md5(usedforsecurity=False), 0
    is_right = info.md5 == _NO_MD5
    for run in runs:
        for block in _decoded(file, run, info, count):
            if not is_right:
                stated = block[: max(0, info.samples - count)]
                md5.update(md5_bytes(stated, info.bits))
                is_right = len(stated) > 0 and count + len(stated) == info.samples and md5.digest() == info.md5
                md5.update(md5_bytes(block[len(stated) :], info.bits))
            count += len(block)
            yield block
    has_all = md5.digest() == info.md5
    leftovers = leftover_warnings(file, _end_of_frame(file, runs[-1]) if runs else frames.start, frames.stop)
    is_short = count < info.samples and not has_all
    if (is_short or not runs) and leftovers not in ([], [OUTER_TAGS_DROPPED]):
        raise _cut(count, info)
    if is_short:
        warnings.append(truncation(count, info.samplerate, info.samples))
    elif not is_right and not has_all:
        raise DataError(
            "the FLAC file is damaged: its audio does not match the MD5 checksum in its header; get an intact copy, "
            "or convert it to WAV with ffmpeg if it sounds right"
        )
    warnings += leftovers


def _decoded(file: Window, run: Run, info: StreamInfo, before: int) -> Iterator[Samples]:
    """Exactly the samples of a run, which has this many `before` it."""
    header = pack_blocks([(STREAMINFO, info._replace(samples=0, md5=_NO_MD5).pack())])
    end, count = _end_of_frame(file, run), 0
    parts: list[Part] = [header, range(run.first.offset, end)]
    all_but_last = run.samples - run.last.samples
    with contextlib.ExitStack() as stack:
        blocks: Iterator[Samples]
        if end == run.first.offset:
            blocks = iter(())
        elif info.bits in LIBSNDFILE_DEPTHS:
            sound = stack.enter_context(Sound(file, parts))
            blocks = itertools.chain(sound.blocks(all_but_last), sound.blocks(run.samples))
        else:
            blocks = ffmpeg_source(file, parts, f"FLAC of {info.bits} bits", stack, subtype_for(info.bits)).blocks
        try:
            for block in blocks:
                count += len(block)
                yield block
        except DecodingError as error:
            if count != all_but_last:
                raise DecodingError("FLAC", before + count, info.samplerate, error.reason) from None
    if count == all_but_last:
        raise _cut(before + count, info)
    if count != run.samples:
        raise DecodingError("FLAC", before + min(count, run.samples), info.samplerate, "a frame does not decode")


def _cut(count: int, info: StreamInfo) -> DataError:
    return DataError(
        f"the FLAC file is truncated, or damaged in its last frame: its audio ends at "
        f"{in_seconds(count, info.samplerate)}; get an intact copy, or save that much with: flac -d -F"
    )


def _end_of_frame(file: Window, run: Run) -> int:
    """Where a run's last frame ends, as its CRC shows; where it starts, if it is not whole."""
    start = run.last.offset
    data = file.at(start, min(run.stop - start, MOST_FRAME_BYTES))
    for size in start_of_last_tags(data), len(data), find_file(data) or len(data):
        if not crc16(data[:size]):
            return start + size
    # Something else follows. A CRC of 16 bits also fits by chance, so take the last place where it does.
    _, channels, bits = run.last.kind
    table = [crc16(bytes([byte])) for byte in range(256)]
    crc = end = 0
    for size, byte in enumerate(data[: run.last.samples * channels * (bits + 1) // 8 + 2**10], 1):
        before, crc = crc, (crc << 8 & 0xFFFF) ^ table[crc >> 8 ^ byte]
        end = size if before and not crc else end
    return start + end
