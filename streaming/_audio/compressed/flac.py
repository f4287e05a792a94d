"""Reads FLAC's metadata, and holds the samples that FFmpeg decodes against its MD5."""

from __future__ import annotations

import bisect
import contextlib
import hashlib
from collections.abc import Generator

import av

from splinecodec import DataError
from splinecodec._samples import Samples

from ..byte_reader import ByteReader
from ..flac_metadata import (
    PADDING,
    SEEKTABLE,
    STREAMINFO,
    MetadataBlock,
    StreamInfo,
    block_places,
    md5_bytes,
    pack_blocks,
    subtype_for,
    tags_of,
)
from ..library_io import FileView
from ..outer_tags import OUTER_TAGS_DROPPED, end_before_tags, leftover_warnings
from ..pieces import Piece
from ..signatures import FLAC, SIGNATURES
from ..source import Source, SourceListener, check_layout, truncation
from ..speakers import USUAL_MASKS
from ..tags import MAX_TAG_BYTES
from .decoder import Decoder, change_error
from .ffmpeg import NoAudioError
from .pauses import Pauses

_NO_MD5 = bytes(16)
_LONGEST_BLOCK = 2**16 - 1


class Md5:
    """The checksum of a stream. Its header speaks of all the samples, or of as many as it states."""

    def __init__(self, info: StreamInfo) -> None:
        self._info, self._md5 = info, hashlib.md5(usedforsecurity=False)
        self.count, self._matches_stated = 0, False

    def add(self, block: Samples) -> Samples:
        """Take the next samples, and hand them on."""
        stated = block[: max(0, self._info.samples - self.count)]
        if self._info.md5 != _NO_MD5:
            self._md5.update(md5_bytes(stated, self._info.bits))
            self._matches_stated |= self.count + len(stated) == self._info.samples and self.matches_all
            self._md5.update(md5_bytes(block[len(stated) :], self._info.bits))
        self.count += len(block)
        return block

    @property
    def matches_all(self) -> bool:
        """Whether all the samples so far are proved right."""
        return self._md5.digest() == self._info.md5

    def check(self) -> None:
        """Refuse samples that are not the header's. Too few of them cannot be checked."""
        is_right = self._info.md5 == _NO_MD5 or self._matches_stated or self.matches_all
        if not is_right and self.count >= self._info.samples:
            raise DataError(
                "the FLAC file is damaged: its audio does not match the MD5 checksum in its header; get an intact "
                "copy, or convert it to WAV with ffmpeg if it sounds right"
            )


def flac_streams(file: ByteReader, start: int, listener: SourceListener) -> Generator[Source, None, None]:
    """A source for the stream at `start`, and one for each that is joined to it."""
    end, before = file.spool(), 0.0
    while start < end:
        places = block_places(file, start)
        info = StreamInfo.parse(file.at(places[0][1].start, len(places[0][1])))
        check_layout(info.samplerate, info.channels)
        blocks, omitted = _blocks_to_keep(file, places[1:])
        listener.begin(".flac", uncompressed=False)
        for kind, data in [(STREAMINFO, bytes([info.bits])), *blocks]:
            listener.on_metadata_bytes(Piece.FLAC, bytes([kind]) + data)
        listener = SourceListener()
        tags, warnings = tags_of(blocks)
        tags.valid_bits = info.bits if info.bits % 8 else None
        if tags.channel_mask is None and (info.channels > 2 or tags.valid_bits):
            tags.channel_mask = USUAL_MASKS[info.channels]
        warnings += [f"{what} was dropped" for what in omitted]
        omitted += ["what stands before its header"] if start else []
        frames = range(places[-1][1].stop, next(file.search(SIGNATURES[FLAC], places[-1][1].stop, end), end))
        md5 = Md5(info)
        with contextlib.closing(_checked(file, frames, info, md5, before, warnings, omitted)) as samples:
            subtype = subtype_for(info.bits)
            yield Source(
                info.samplerate, info.channels, subtype, samples, info.samples or None, tags, warnings, omitted
            )
        start, before = frames.stop, before + md5.count / info.samplerate


def _blocks_to_keep(file: ByteReader, places: list[tuple[int, range]]) -> tuple[list[MetadataBlock], list[str]]:
    blocks, room, omitted = [], MAX_TAG_BYTES, dict[str, None]()
    for kind, place in sorted(places, key=lambda found: len(found[1]) > 2**20):  # A picture must not crowd others out.
        if kind == PADDING and (data := file.at(place.start, len(place))).count(0) < len(data):
            omitted["padding that is not blank"] = None
        elif kind in (STREAMINFO, PADDING, SEEKTABLE):
            continue
        elif len(place) <= room:
            blocks.append((kind, file.at(place.start, len(place))))
            room -= len(place)
        else:
            omitted["metadata past 16 MB"] = None
    return blocks, list(omitted)


def _checked(
    file: ByteReader, frames: range, info: StreamInfo, md5: Md5, before: float, warnings: list[str], omitted: list[str]
) -> Generator[Samples, None, None]:
    """The samples of one stream."""
    # Some encoders understate their longest block, which FFmpeg would refuse.
    header = pack_blocks([(STREAMINFO, info._replace(most_block=_LONGEST_BLOCK, samples=0).pack())])
    view = FileView(file, [header, range(frames.start, end_before_tags(file, frames.start, frames.stop))])
    end, fault, is_cut = frames.start, None, True
    with contextlib.ExitStack() as stack, contextlib.suppress(NoAudioError):
        decoder = Decoder(view, FLAC, "flac", None, Pauses(), stack, before)
        if (decoder.samplerate, decoder.channels) != (info.samplerate, info.channels):
            raise change_error(before, (info.samplerate, info.channels, 0), (decoder.samplerate, decoder.channels, 0))
        yield from map(md5.add, decoder.blocks())
        found, last = decoder.found, bytes(decoder.found.last_packet)
        end = view.file_offset(found.end) - len(last) + _frame_size(last, header)
        fault = found.fault_time if found.faults > found.last_faults else None
        is_cut = found.last_faults > 0
    leftovers, seconds = leftover_warnings(file, end, frames.stop), md5.count / info.samplerate
    is_short = md5.count < info.samples and not md5.matches_all
    if fault is not None and not md5.matches_all:
        raise DataError(
            f"the FLAC file is damaged at {before + fault:.2f} s: frames are missing there, or do not decode; "
            "get an intact copy, or save what is left with: flac -d -F"
        )
    if leftovers not in ([], [OUTER_TAGS_DROPPED]) and not md5.matches_all and (is_short or is_cut):
        raise DataError(
            f"the FLAC file is truncated, or damaged in its last frame: its audio ends at {before + seconds:.2f} s; "
            "get an intact copy, or save that much with: flac -d -F"
        )
    md5.check()
    warnings += [truncation(before + seconds, info.samples / info.samplerate)] * is_short + leftovers
    omitted += ["the length that its header states"] * is_short
    omitted += ["what stands between or after its frames"] * (end < frames.stop or fault is not None)


def _frame_size(packet: bytes, header: bytes) -> int:
    """FFmpeg adds all that follows the last frame to its packet. The frame is the shortest start of it that decodes."""

    def decodes(size: int) -> bool:
        codec = av.AudioCodecContext.create("flac", "r")
        codec.extradata, codec.options = header, {"err_detect": "crccheck+explode"}
        try:
            return bool(codec.decode(av.Packet(packet[:size])))
        except av.FFmpegError:
            return False

    return bisect.bisect_left(range(len(packet)), True, 1, key=decodes) if decodes(len(packet) - 1) else len(packet)
