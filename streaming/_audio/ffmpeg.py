"""Decodes whatever FFmpeg does, through PyAV, which the extra "formats" installs.

FFmpeg may stop early without a word, so what comes out is held against the duration that the file states.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples, Subtype

from .helper import Helper
from .source import (
    DecodingError,
    Source,
    change_error,
    check_layout,
    describe_kind,
    in_seconds,
    truncation,
)
from .speakers import order_of
from .splice import Splice
from .tags import INFO_IDS, Tags, dropped_names, info_chunk
from .window import Part, Window

_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "flt": "FLOAT", "dbl": "DOUBLE"}
_TAG_NAMES = {"encoder": "software", "track": "tracknumber", "year": "date", "author": "artist"}
_LAYOUT_TAGS = {"major_brand", "minor_version", "compatible_brands", "handler_name", "vendor_id", "duration"}
# These name other files, or have no header and so pass for anything. MPEG audio has its own reader.
_NO_RECORDINGS = {"hls", "dash", "concat", "imf", "sdp", "amrnb", "amrwb", "gsm", "mp3", "tty"}
# FFmpeg works these formats' durations out from the bit rate.
_GUESSED_DURATIONS = {"aac", "loas", "ac3", "eac3", "dts", "amr", "mpeg", "mpegts", "ilbc", "voc", "qcp", "wav", "ogg"}
_MOST_PADDING_SECONDS, _MOST_PADDING_SAMPLES = 0.05, 4608
_BLOCK_SAMPLES = 2**15
_INSTALL = "pip install 'splinecodec[formats]'"


class End(NamedTuple):
    """How FFmpeg's reading ended."""

    offset: int  # after the last packet
    is_mpeg: bool  # the packets, or the format
    has_failed: bool  # Whether the last packet did not decode, as after a cut.


def unknown_format_error(more: str = "") -> DataError:
    """The refusal of a file that nothing recognises."""
    return DataError(
        f"not an audio file of a known format (WAV, FLAC, AIFF, Ogg, MP3); for headerless PCM, pass `raw`{more}"
    )


def several_tracks_error(what: str) -> DataError:
    """The refusal of a file of which only one track could be kept."""
    return DataError(
        f"the {what} file has several audio tracks, and a stream holds one; take each out with: "
        "ffmpeg -i FILE -map 0:a:0 track.wav"
    )


def ffmpeg_source(
    file: Window,
    parts: Sequence[Part],
    what: str | None,
    stack: contextlib.ExitStack,
    subtype: Subtype | None = None,
    check_end: Callable[[End], list[str]] | None = None,
    has_duration: bool = True,
    demuxer: str | None = None,
) -> Source:
    """The source for these parts of a file. `what` names their format in a message, if it is known.

    `check_end` may refuse how the reading ended, or give warnings. Unless the file `has_duration`, the one that
    FFmpeg gives is a guess. `demuxer` is FFmpeg's name for a format that its bytes do not show.
    """
    try:
        import av  # noqa: F401
    except ImportError:
        if what is None:
            raise unknown_format_error(f"; for more formats, install the extra: {_INSTALL}") from None
        raise DataError(
            f"the file is {what}, which takes the extra 'formats' to read; install it with: "
            f"{_INSTALL}, or convert the file to WAV with ffmpeg"
        ) from None
    reader = stack.enter_context(contextlib.closing(_Reader(Splice(file, parts), what, demuxer, check_end)))
    blocks = reader.blocks()
    first = next(blocks)
    reader.promised = reader.promised if has_duration else None
    is_stated, subtype = subtype is not None, subtype or reader.subtype
    if not is_stated and subtype == SUBTYPES["PCM_32"]:
        # FFmpeg hands out 24 bits as 32, and PyAV does not tell which it is.
        with contextlib.closing(_Reader(Splice(file, parts), what, demuxer)) as again:
            subtype = subtype if any((block & 0xFF).any() for block in again.blocks()) else SUBTYPES["PCM_24"]
    samplerate, channels = reader.samplerate, first.shape[1]
    blocks = itertools.chain([first], blocks)
    return Source(samplerate, channels, subtype, blocks, reader.promised, reader.tags, reader.warnings)


class _Reader:
    """One pass over a file. All but `blocks` is known after the first block."""

    def __init__(
        self, view: Splice, what: str | None, demuxer: str | None, check_end: Callable[[End], list[str]] | None = None
    ) -> None:
        self._view, self._what, self._call = view, what, Helper()
        self._demuxer, self._check_end = demuxer, check_end
        self._container: Any = None
        self._count, self._last_time = 0, 0.0
        self._is_cut = False
        self._kind = ""
        self.samplerate, self.subtype = 1, SUBTYPES["FLOAT"]
        self.promised: int | None = None
        self.tags, self.warnings = Tags(), list[str]()

    def close(self) -> None:
        if self._container:
            self._call(self._container.close)
        self._call.close()

    def blocks(self) -> Iterator[Samples]:
        """At least one block."""
        import av

        frames = self._frames()
        try:
            while arrays := self._call(_gathered, frames):
                self._view.check()
                yield np.concatenate(arrays)
        except av.FFmpegError as error:
            self._view.check()
            if not self._what:
                raise unknown_format_error() from None
            reason = str(error.strerror).lower()
            if not self._count:
                raise DataError(
                    f"the file is {self._what}, and FFmpeg cannot read it ({reason}): it is truncated or damaged; "
                    "get an intact copy"
                ) from None
            raise DecodingError(self._what, self._count, self.samplerate, reason, "truncated or damaged") from None
        self._view.check()
        if not self._count:
            raise DataError(f"the file is {self._what}, and has no audio or is truncated before it; check the file")
        slack = max(_MOST_PADDING_SAMPLES, _MOST_PADDING_SECONDS * self.samplerate)
        is_short = self._count < (self.promised or 0) - slack
        if self._last_time * self.samplerate > self._count + slack:
            heard, span = in_seconds(self._count, self.samplerate), f"{self._last_time:.2f} s"
            self.warnings.append(f"the file is damaged or has pauses: it holds only {heard} of audio over {span}")
        elif is_short or self._is_cut:
            self.warnings.append(truncation(self._count, self.samplerate, self.promised if is_short else None))

    def _frames(self) -> Iterator[Samples]:
        import av

        # With no protocol allowed, a playlist cannot make FFmpeg open other files or addresses.
        view: Any = self._view
        self._container = av.open(
            view, "r", self._demuxer, container_options={"protocol_whitelist": ""}, metadata_errors="replace"
        )
        tracks = self._container.streams.audio
        if not self._demuxer and (self._container.format.name in _NO_RECORDINGS or not (tracks or self._what)):
            raise unknown_format_error()
        if len(tracks) > 1:
            raise several_tracks_error(self._what or self._container.format.long_name)
        for track in tracks:
            if track.codec_context is None:
                raise DataError(
                    f"the file is {self._what or self._container.format.long_name}, and FFmpeg has no decoder for its "
                    "audio; export it as WAV from the program that made it"
                )
            track.codec_context.options = {"err_detect": "crccheck+explode"}
            packets_end, has_failed = 0, False
            for packet in filter(lambda packet: packet.size, self._container.demux(track)):
                packets_end = packets_end if packet.pos is None else max(packets_end, packet.pos + packet.size)
                if self._is_cut:
                    raise DecodingError(self._what or "audio", self._count, self.samplerate, "a packet is not whole")
                try:
                    frames = packet.decode()
                except av.InvalidDataError:
                    if not self._count:
                        raise
                    frames, has_failed = [], True
                self._is_cut = has_failed or packet.is_corrupt  # or damaged, if more follows
                for frame in frames:
                    yield self._samples(frame, track)
            yield from (self._samples(frame, track) for frame in track.decode(None))  # what the decoder held back
            if self._check_end and packets_end:
                is_mpeg = any(name.startswith("mp") for name in (track.codec_context.name, self._container.format.name))
                self.warnings += self._check_end(End(packets_end, is_mpeg, has_failed))

    def _samples(self, frame: Any, track: Any) -> Samples:
        channels, coding = frame.layout.nb_channels, frame.format.name.removesuffix("p")
        kind = describe_kind(frame.sample_rate, channels, frame.format.bits * (coding[0] in "su"))
        if not self._kind:
            self._begin(frame, track, coding)
            self._kind = kind
        if kind != self._kind:
            raise change_error(self._count, self.samplerate, self._kind, kind)
        array = frame.to_ndarray()
        samples: Samples = array.T if frame.format.is_planar else array.reshape(-1, channels)
        if coding == "u8":
            samples = (samples.astype(np.int16) - 128) << 8
        self._count += len(samples)
        if frame.time is not None:
            self._last_time = frame.time - float((track.start_time or 0) * track.time_base)
        return np.ascontiguousarray(samples[:, self._places] if self._places else samples)

    def _begin(self, frame: Any, track: Any, coding: str) -> None:
        container, channels = self._container, frame.layout.nb_channels
        check_layout(frame.sample_rate, channels)
        if coding not in _SUBTYPES:
            raise DataError("its samples are 64-bit integers, which are not supported; convert it with ffmpeg")
        self._what = self._what or container.format.long_name
        self.samplerate, self.subtype = frame.sample_rate, SUBTYPES[_SUBTYPES[coding]]
        has_video = any(not video.disposition & video.disposition.attached_pic for video in container.streams.video)
        if has_video:
            self.warnings.append("only its audio was read, and not its video")
        if container.format.name not in _GUESSED_DURATIONS:
            # Matroska's duration counts from time 0, though its audio may start later.
            whole = (not has_video) * max(0, (container.duration or 0) - max(0, container.start_time or 0)) / 1e6
            seconds = track.duration * track.time_base if track.duration else whole
            self.promised = int(seconds * self.samplerate) or None
        order = order_of(" ".join(channel.name for channel in frame.layout.channels)) if channels > 2 else None
        self._places = order.places if order and order.places != sorted(order.places) else None
        names = {name.lower(): text for name, text in {**track.metadata, **container.metadata}.items()}
        texts = {_TAG_NAMES.get(name, name): text[: 2**18] for name, text in names.items() if name not in _LAYOUT_TAGS}
        if texts.get("language") == "und":
            del texts["language"]
        self.tags.channel_mask, self.tags.before = order and order.mask, info_chunk(texts)
        pictures = ["picture"] * (len(container.streams.video) > 0 and not has_video)
        self.warnings += dropped_names([name for name in texts if name not in INFO_IDS] + pictures)


def _gathered(frames: Iterator[Samples]) -> list[Samples]:
    """Enough frames for a block; none at the end."""
    arrays, size = [], 0
    while size < _BLOCK_SAMPLES and (array := next(frames, None)) is not None:
        arrays.append(array)
        size += array.size
    return arrays
