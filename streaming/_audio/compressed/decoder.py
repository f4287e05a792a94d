"""Decodes one track of one file with FFmpeg, through PyAV."""

import contextlib
import itertools
import operator
from collections.abc import Iterator
from typing import Any

import av
import numpy as np

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples

from ..signatures import FLAC, MP3
from ..source import NoAudioError, Source, change_error, check_layout, check_track
from ..speakers import order_of
from ..tags import Tags, dropped_names, info_chunk
from ..virtual_io import FileView
from .checks import Checks
from .corrections import PacketDecoder
from .pauses import Pauses

# Only demuxers that read nothing but the file itself are allowed: no playlist, manifest or list of files.
_DEMUXERS = """
    aa aac aax ac3 ac4 ace acm act adp ads adx aea afc aiff aix alp amr apac apc ape apm argo_asf argo_cvg asf ast
    au avi bfstm bink binka boa bonk brstm caf codec2 dcstr derf dhav dsf dss dts dtshd dv ea eac3 epaf flac flv
    fsb fwse g723_1 g729 genh gxf hca hcom iamf iff ilbc ircam iss kvag laf lc3 live_flv loas matroska mca mlp mmf
    mov mpc mpc8 mpeg mpegts msf mtaf musx mxf nistsphere nsp nsv nut nuv ogg oma osq pp_bnk pva pvf qcp qoa
    redspark rka rm rsd rso sbc scd sdns sds sdx shn smjpeg sol sox spdif svag svs swf tak truehd tta vag voc vpk
    vqf w64 wady wav wavarc wsaud wsd wtv wv wve xa xmd xvag xwma
""".split()  # noqa: SIM905
# These would pass for anything, and are asked for by the format's name.
_ASKED_FOR = {MP3: "mp3", FLAC: "flac", "bare GSM": "gsm", "bare G722": "g722", "bare G729": "g729"}
_WITH_TIMESTAMPS = {"ogg", "matroska", "flv", "mov", "asf", "mpegts", "mpeg", "nut", "amr"}  # FFmpeg makes others up.
_LAYOUT_TAGS = {"major_brand", "minor_version", "compatible_brands", "handler_name", "vendor_id", "duration"}
_UNSET_TEXTS = {"und", "1970-01-01T00:00:00.000000Z"}  # as a language and a time
_BLOCK_SAMPLES, _TRIED_PACKETS = 2**18, 200
_MOST_STRAY_FRAMES = 3  # of another rate or layout, as damaged bytes may give
_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "flt": "FLOAT", "dbl": "DOUBLE"}

_Kind = tuple[int, int, int]  # the sample rate, the channels and the bits


class Decoder:
    """One pass over one track. After the last block, ask `checks` for its warnings."""

    def __init__(
        self, view: FileView, name: str | None, track: int | None, pauses: Pauses, stack: contextlib.ExitStack
    ) -> None:
        self._view, self._name, self._pauses = view, name, pauses
        self._container = stack.enter_context(_open(view, name))
        tracks = [stream for stream in self._container.streams.audio if stream.codec_context]
        if len(tracks) > 1:
            tracks = [each for each in tracks if _decodes(FileView(view.file, view.spans, stack), name, each.index)]
        if not tracks:
            raise NoAudioError(name)
        check_track(track, len(tracks))
        self._stream, self._format = tracks[(track or 1) - 1], self._container.format.name.split(",")[0]
        self.codec, self.checks = self._stream.codec_context, Checks(view, name, self._stream, pauses)

    def source(self) -> Source:
        """The track's audio. Its first frame is decoded at once, since only that tells what the samples are like."""
        first = self._view.call(next, frames := self._frames(), None)
        is_empty = self.checks.last_sound or (self._format == "ogg" and not self.checks.failed)
        if not first and not (is_empty and self.codec.format):
            raise NoAudioError(self._name)
        like = first or self.codec  # A file may have no samples, or only padding.
        samplerate, channels, bits = kind = _kind_of(like)
        check_layout(samplerate, channels)
        if not (subtype := SUBTYPES.get(_SUBTYPES.get(like.format.packed.name, ""))):
            raise DataError(f"its samples are {bits}-bit integers, which are not supported; convert it with ffmpeg")
        order = order_of(" ".join(channel.name for channel in like.layout.channels)) if channels > 2 else None
        dtype = np.uint8 if bits == 8 else subtype.dtype
        timed = self._timed_samples(itertools.chain([first] if first else [], frames), kind, dtype)
        arrays: Iterator[Samples] = (samples for _, samples in timed)
        if self._format in _WITH_TIMESTAMPS:
            arrays = self._pauses.fill(timed, samplerate)

        def blocks() -> Iterator[Samples]:
            while taken := self._view.call(_take_block, arrays):
                block = np.concatenate(taken)
                yield block.take(order.places, axis=1) if order else block

        texts = {name.lower(): text for name, text in (self._stream.metadata | self._container.metadata).items()}
        kept = [pair for pair in texts.items() if pair[0] not in _LAYOUT_TAGS and pair[1] not in _UNSET_TEXTS]
        pictures = [video.disposition & video.disposition.attached_pic for video in self._container.streams.video]
        tags = Tags(order and order.mask, info_chunk(kept, unkept := ["picture"] if any(pictures) else []))
        warnings = dropped_names(unkept) + ([] if all(pictures) else ["only its audio was read, and not its video"])
        expected = round((self._container.duration or 0) / av.time_base * samplerate)
        return Source(samplerate, channels, subtype, blocks(), expected or None, tags, warnings)

    def _frames(self) -> Iterator[Any]:
        decoder, read_to = PacketDecoder(self._view, self._format, self.codec), None
        while read_to != (read_to := self._view.tell()):  # A demuxer that gives up may go on if it is asked again.
            with contextlib.suppress(av.FFmpegError):
                for packet in filter(operator.attrgetter("size"), self._container.demux()):
                    is_ours = packet.stream_index == self._stream.index
                    frames, sound_bytes = decoder.decode(packet) if is_ours else ([], packet.size)
                    self.checks.add(packet, sound_bytes)
                    yield from frames
                break
        yield from decoder.flush()

    def _timed_samples(self, frames: Iterator[Any], kind: _Kind, dtype: Any) -> Iterator[tuple[float | None, Samples]]:
        strays = 0
        for frame in frames:
            if (strays := 0 if _kind_of(frame) == kind else strays + 1) > _MOST_STRAY_FRAMES:
                raise change_error(self._pauses.seconds, kind, _kind_of(frame))
            if strays:
                self.checks.failed.append(self._pauses.seconds)
            else:
                self._pauses.seconds += frame.samples / frame.sample_rate
                yield frame.time, _samples_of(frame, dtype, kind[1])


def _open(view: FileView, name: str | None) -> Any:
    view.seek(0)
    demuxer = _ASKED_FOR.get(name or "")
    allowed = {"format_whitelist": demuxer or ",".join(_DEMUXERS), "protocol_whitelist": "none"}
    # PyAV 18 refuses tags that are not UTF-8 unless it is told this, and 19 has no such argument.
    lenient: dict[str, Any] = {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
    try:
        return view.call(lambda: av.open(view, "r", demuxer, container_options=allowed, **lenient))
    except av.FFmpegError:
        raise NoAudioError(name) from None


def _decodes(view: FileView, name: str | None, index: int) -> bool:
    with _open(view, name) as container, contextlib.suppress(av.FFmpegError):
        for packet in view.call(list[Any], itertools.islice(container.demux(index), _TRIED_PACKETS)):
            with contextlib.suppress(av.FFmpegError):
                if packet.decode():
                    return True
    return False


def _take_block(arrays: Iterator[Samples]) -> list[Samples]:
    taken, size = [], 0
    while size < _BLOCK_SAMPLES and (array := next(arrays, None)) is not None:
        taken.append(array)
        size += array.size
    return taken


def _kind_of(frame: Any) -> _Kind:
    return frame.sample_rate, frame.layout.nb_channels, frame.format.bits


def _samples_of(frame: Any, dtype: Any, channels: int) -> Samples:
    """The frame's own memory, unless its channels are apart. `to_ndarray` would be slower."""
    if len(planes := frame.planes) == 1:
        samples = np.ndarray((frame.samples, channels), dtype, planes[0])
    else:
        samples = np.stack([np.frombuffer(plane, dtype, frame.samples) for plane in planes], axis=1)
    return (samples.astype(np.int16) - 128) << 8 if dtype == np.uint8 else samples
