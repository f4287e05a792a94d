"""Decodes one file with FFmpeg, and notes all that the checks need to judge the result."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import av
import numpy as np

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples

from ..library_io import FileView, LibraryThread
from ..mpeg_header import mp3_frame_size
from ..source import check_layout
from ..speakers import order_of
from ..tags import Tags
from .ffmpeg import NoAudioError, open_container, pick_track, tags_in
from .pauses import Pauses

# By FFmpeg's names: files that are only a run of frames, and those whose timestamps are their own.
BARE_FRAMES = {"mp3", "aac", "loas", "ac3", "eac3", "dts", "amr", "gsm"}
_TIMED = {"ogg", "matroska", "mov", "flv", "asf", "mpegts", "mpeg", "nut", "amr"}
_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "flt": "FLOAT", "dbl": "DOUBLE"}
_MPEG_AUDIO = ("mp1", "mp2", "mp3")
_OGG_NUMBERED_HEAD_BYTES = 26
_BLOCK_SAMPLES = 2**17
_MOST_STRAY_FRAMES = 3  # of another rate or layout, as damaged bytes may give


@dataclass
class Findings:
    """What decoding showed. Times are in seconds, and offsets are the view's."""

    seconds: float = 0  # of all frames, without pauses
    first_time: float = 0  # by the timestamps, where the first frame starts,
    last_time: float = 0  # where the last one ends,
    others_time: float = 0  # and where the other tracks end
    packets: int = 0  # of all tracks, as are the next five
    longest_packet: int = 0
    start: int | None = None  # of the first packet, if the demuxer tells
    end: int = 0  # of the last sound packet
    last_place: int = 0  # where the last packet, or its page, starts
    skipped: int = 0  # the most bytes between two packets
    last_packet: Any = None  # the last sound one of this track
    faults: int = 0  # the packets that did not decode, or were not in order
    last_faults: int = 0  # those of them that no sound packet followed
    fault_time: float = 0  # of the first
    fault_offset: int = 0


class Decoder:
    """One pass over one file. Its first block is decoded at once, since only that tells what the samples are like.

    Args:
        what: the format's name for messages, if it is known.
        before: the seconds of the files that this one is joined to.
    """

    def __init__(
        self,
        view: FileView,
        what: str | None,
        demuxer: str | None,
        track: int | None,
        pauses: Pauses,
        stack: contextlib.ExitStack,
        before: float = 0,
    ) -> None:
        self.view, self.before, self.found = view, before, Findings()
        self._call = stack.enter_context(LibraryThread())
        self.container = self._call(open_container, view, what, demuxer)
        stack.callback(self._call, self.container.close)
        self.format: str = self.container.format.name.split(",")[0]
        self.what: str = what or self.container.format.long_name
        self.stream = self._call(pick_track, self.container, view, what, track)
        self._codec = self.stream.codec_context
        self.codec: str = self._codec.codec.canonical_name
        self.header: bytes = self._codec.extradata or b""
        self.is_lossless: bool = self._codec.codec.lossless and self.codec != "dts"
        if self.codec not in _MPEG_AUDIO:  # Many encoders wrote its optional checksum wrongly.
            self._codec.options = {"err_detect": "crccheck+explode"}
        self._flac_numbers: tuple[int, ...] | None = None  # those that the next frame may have
        self._ends_vorbis, self._frame_samples = False, 0
        frames = self._frames()
        if (first := self._call(next, frames, None)) is None:
            view.check()
            raise NoAudioError(what, "none of it decodes: it is empty, truncated or damaged; check the file")
        self._describe(first)
        timed = self._timed_samples(itertools.chain([first], frames))
        self._arrays = pauses.fill(timed, self.samplerate, before) if self.format in _TIMED else (a for _, a in timed)

    def blocks(self) -> Iterator[Samples]:
        """All the samples, in WAV's order of channels."""
        while (block := self._call(self._next_block)) is not None:
            self.view.check()
            yield block
        self.view.check()

    def _describe(self, frame: Any) -> None:
        self.samplerate: int = frame.sample_rate
        self.channels: int = frame.layout.nb_channels
        check_layout(self.samplerate, self.channels)
        if (coding := frame.format.packed.name) not in _SUBTYPES:
            raise DataError("its samples are 64-bit integers, which are not supported; convert it with ffmpeg")
        self.subtype, self.found.first_time = SUBTYPES[_SUBTYPES[coding]], frame.time or 0
        self._kind = _kind_of(frame)
        speakers = " ".join(channel.name for channel in frame.layout.channels)
        self._order = order_of(speakers) if self.channels > 2 else None
        chunks, self.warnings = tags_in(self.container, self.stream)
        self.tags = Tags(self._order and self._order.mask, chunks)

    def _next_block(self) -> Samples | None:
        arrays, size = [], 0
        while size < _BLOCK_SAMPLES and (array := next(self._arrays, None)) is not None:
            arrays.append(array)
            size += array.size
        if not arrays:
            return None
        block = np.ascontiguousarray(np.concatenate(arrays))
        return block.take(self._order.places, axis=1) if self._order else block

    def _timed_samples(self, frames: Iterator[Any]) -> Iterator[tuple[float | None, Samples]]:
        found, count, strays = self.found, 0, 0
        for frame in frames:
            if (kind := _kind_of(frame)) != self._kind:
                self._note_fault(found.end)
                if (strays := strays + 1) > _MOST_STRAY_FRAMES:
                    raise change_error(self.before + found.seconds, self._kind, kind)
                continue
            samples = _samples_of(frame, self.channels)
            if self._ends_vorbis and count <= (self.stream.duration or -1):
                samples = samples[: self.stream.duration - count]
            count, strays = count + len(samples), 0
            self._frame_samples = max(self._frame_samples, frame.samples)
            found.seconds = count / self.samplerate
            found.last_time = (found.last_time if (time := frame.time) is None else time) + frame.samples / kind[0]
            yield time, samples

    def _frames(self) -> Iterator[Any]:
        found = self.found
        for packet, end in self._packets():
            start, frames = end - packet.size, self._decoded(packet)
            if frames and self.codec == "flac" and not self._follows_in_flac(packet, frames[0].samples):
                self._note_fault(start)
            if frames is not None and self._is_whole(packet):
                found.end, found.last_packet, found.last_faults = max(found.end, end), packet, 0
            else:
                self._note_fault(start)
            if frames is None and self.format in ("ac3", "eac3") and found.last_packet:
                # What follows a frame is added to its packet, which then fails. Frames differ by two bytes at most.
                data = bytes(packet).rstrip(b"\0")[: found.last_packet.size + 2]
                if data and (frames := self._decoded(av.Packet(data))):
                    found.end = start + len(data)
            yield from frames or ()
        with contextlib.suppress(av.FFmpegError):
            yield from self._codec.decode(None)  # what the decoder held back

    def _packets(self) -> Iterator[tuple[Any, int]]:
        """This track's packets, and where each ends. Those of other tracks are only measured."""
        found, index, place, end, framing, read_to = self.found, self.stream.index, None, 0, 0, None
        page_head, is_repeated = b"", False  # Some recorders write a page of Ogg twice.
        while read_to != (read_to := self.view.tell()):  # A demuxer that gives up may go on if it is asked again.
            with contextlib.suppress(av.FFmpegError):
                for packet in self.container.demux():
                    if not (size := packet.size):
                        continue
                    if packet.pos not in (None, place):  # Several packets may have the place of their page or block.
                        found.skipped = 0 if place is None else max(found.skipped, packet.pos - end - framing)
                        place, found.start = packet.pos, packet.pos if found.start is None else found.start
                        is_repeated = self.format == "ogg" and page_head == (page_head := self._page_head(place))
                        found.last_place = place
                        end, framing = max(end, place) if self.format == "ogg" else place, 0
                    end, framing = end + size, framing + 2 + size // 128
                    found.packets, found.longest_packet = found.packets + 1, max(found.longest_packet, size)
                    if packet.stream_index == index and not is_repeated:
                        yield packet, end
                    elif packet.pts is not None and not packet.is_corrupt:
                        found.end = max(found.end, end)
                        time = float((packet.pts + (packet.duration or 0)) * packet.time_base)
                        found.others_time = max(found.others_time, time)
                return

    def _decoded(self, packet: Any) -> list[Any] | None:
        """A packet's frames, if it decodes."""
        if self.format in BARE_FRAMES and not any(memoryview(packet)):  # Zeros would pass for AMR.
            return None
        # FFmpeg trims the end of Ogg Vorbis wrongly if all of it is on one page, so that is done here. Of Opus,
        # it would trim whole packets where the last page understates the length.
        if self.format == "ogg" and packet.has_sidedata("skip_samples"):
            trimmed = int.from_bytes(bytes(packet.get_sidedata("skip_samples"))[4:8], "little")
            self._ends_vorbis = self.codec == "vorbis" and trimmed > 0
            if self._ends_vorbis or trimmed >= self._frame_samples > 0:
                packet = av.Packet(bytes(packet))
        try:
            return list(self._codec.decode(packet))
        except av.FFmpegError:
            return None

    def _page_head(self, place: int) -> bytes:
        return self.view.file.at(self.view.file_offset(place + 1) - 1, _OGG_NUMBERED_HEAD_BYTES)

    def _is_whole(self, packet: Any) -> bool:
        """A frame of MP3 decodes even if it is cut, or has zeros before it."""
        return not packet.is_corrupt and (self.format != "mp3" or mp3_frame_size(bytes(packet)[:3]) == packet.size)

    def _follows_in_flac(self, packet: Any, samples: int) -> bool:
        """FFmpeg passes over missing frames without a word. But each has a number, which counts frames or samples."""
        head = bytes(memoryview(packet)[4:11])
        ones = 8 - (head[0] ^ 0xFF).bit_length()  # The number is coded as UTF-8 is.
        number = head[0] & 0x7F >> ones
        for byte in head[1:ones]:
            number = number << 6 | byte & 0x3F
        expected, self._flac_numbers = self._flac_numbers, (number + 1, number + samples, 0)
        # Only a stream that starts late need not start with the first frame. In Ogg, that is a broadcast.
        return number in expected if expected else not number or self.format != "ogg" or bool(packet.pts)

    def _note_fault(self, offset: int) -> None:
        found = self.found
        if not found.faults:
            found.fault_time, found.fault_offset = found.seconds, offset
        found.faults, found.last_faults = found.faults + 1, found.last_faults + 1


def _kind_of(frame: Any) -> tuple[int, int, int]:
    return frame.sample_rate, frame.layout.nb_channels, frame.format.bits


def _samples_of(frame: Any, channels: int) -> Samples:
    array = frame.to_ndarray()
    samples: Samples = array.T if frame.format.is_planar else array.reshape(-1, channels)
    return (samples.astype(np.int16) - 128) << 8 if samples.dtype == np.uint8 else samples


def change_error(seconds: float, old: tuple[int, int, int], new: tuple[int, int, int]) -> DataError:
    """The refusal of audio whose sample rate, channels or bits change."""
    kinds = [f"{rate} Hz, {channels} channel(s)" for rate, channels, _ in (old, new)]
    if old[2] != new[2]:
        kinds = [f"{kinds[0]}, {old[2]} bits", f"{kinds[1]}, {new[2]} bits"]
    return DataError(
        f"its sample rate, channels or bit depth change at {seconds:.2f} s, from {kinds[0]} to {kinds[1]}, "
        "as when files are joined; encode the parts one by one, or convert it to one rate and depth with ffmpeg"
    )
