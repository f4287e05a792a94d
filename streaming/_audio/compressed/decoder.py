"""Decodes one track of one file with FFmpeg, through PyAV."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import av
import numpy as np

from splinecodec import DataError
from splinecodec._samples import SUBTYPE_OF_DTYPE, SUBTYPES, Samples

from ..library_io import FileView
from ..signatures import FLAC, MP3
from ..source import Source, change_error, check_layout, check_track
from ..speakers import order_of
from ..tags import Tags, dropped_names, info_chunk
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
_BLOCK_SAMPLES, _TRIED_PACKETS = 2**18, 200
_MOST_STRAY_FRAMES = 3  # of another rate or layout, as damaged bytes may give


class NoAudioError(DataError):
    """FFmpeg finds nothing to decode in a file, whose format has a name if it is known."""

    def __init__(self, name: str | None) -> None:
        known = f"the file is {name}, and has no audio that decodes: it is empty, truncated or damaged; check the file"
        unknown = "not an audio file of a known format (WAV, FLAC, AIFF, Ogg, MP3, M4A); for headerless PCM, pass `raw`"
        super().__init__(known if name else unknown)


class Decoder:
    """One pass over one track. After the last block, ask `checks` for its warnings."""

    def __init__(
        self, view: FileView, name: str | None, track: int | None, pauses: Pauses, stack: contextlib.ExitStack
    ) -> None:
        self._view, self._name, self._pauses, self._seconds = view, name, pauses, pauses.seconds
        self._container = stack.enter_context(_open(view, name))
        tracks = [stream for stream in self._container.streams.audio if stream.codec_context]
        if len(tracks) > 1:
            tracks = [stream for stream in tracks if _decodes(FileView(view.file, view.spans), name, stream.index)]
        if not tracks:
            raise NoAudioError(name)
        check_track(track, len(tracks))
        self._stream, self._format = tracks[(track or 1) - 1], self._container.format.name.split(",")[0]
        self.codec, self.checks = self._stream.codec_context, Checks(view, name, self._stream, pauses)

    def source(self) -> Source:
        """The track's audio. Its first frame is decoded at once, since only that tells what the samples are like."""
        if (first := self._view.call(next, frames := self._frames(), None)) is None:
            raise NoAudioError(self._name)
        samplerate, channels, bits = _kind_of(first)
        check_layout(samplerate, channels)
        if not (subtype := SUBTYPES["PCM_U8"] if bits == 8 else SUBTYPE_OF_DTYPE.get(_samples_of(first).dtype)):
            raise DataError("its samples are 64-bit integers, which are not supported; convert it with ffmpeg")
        order = order_of(" ".join(channel.name for channel in first.layout.channels)) if channels > 2 else None
        arrays = self._pauses.fill(self._timed_samples(first, frames), samplerate)

        def blocks() -> Iterator[Samples]:
            while taken := self._view.call(_take_block, arrays):
                block = np.ascontiguousarray(np.concatenate(taken))
                yield block.take(order.places, axis=1) if order else block

        texts = {name.lower(): text for name, text in (self._stream.metadata | self._container.metadata).items()}
        kept = [pair for pair in texts.items() if pair[0] not in _LAYOUT_TAGS and pair != ("language", "und")]
        pictures = [video.disposition & video.disposition.attached_pic for video in self._container.streams.video]
        tags = Tags(order and order.mask, info_chunk(kept, unkept := ["picture"] if any(pictures) else []))
        warnings = dropped_names(unkept) + ([] if all(pictures) else ["only its audio was read, and not its video"])
        expected = round((self._container.duration or 0) / av.time_base * samplerate)
        return Source(samplerate, channels, subtype, blocks(), expected or None, tags, warnings)

    def _frames(self) -> Iterator[Any]:
        decoder, read_to = PacketDecoder(self._view, self._format, self.codec), None
        while read_to != (read_to := self._view.tell()):  # A demuxer that gives up may go on if it is asked again.
            with contextlib.suppress(av.FFmpegError):
                for packet in (packet for packet in self._container.demux() if packet.size):
                    is_ours = packet.stream_index == self._stream.index
                    frames, sound_bytes = decoder.decode(packet) if is_ours else ([], packet.size)
                    self.checks.add(packet, sound_bytes, self._seconds)
                    yield from frames
                break
        yield from decoder.flush()

    def _timed_samples(self, first: Any, frames: Iterator[Any]) -> Iterator[tuple[float | None, Samples]]:
        kind, strays = _kind_of(first), 0
        for frame in itertools.chain([first], frames):
            if (strays := 0 if _kind_of(frame) == kind else strays + 1) > _MOST_STRAY_FRAMES:
                raise change_error(self._seconds, kind, _kind_of(frame))
            if strays:
                self.checks.failed.append(self._seconds)
            else:
                self._seconds += frame.samples / frame.sample_rate
                yield frame.time if self._format in _WITH_TIMESTAMPS else None, _samples_of(frame)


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
        for packet in view.call(list, itertools.islice(container.demux(index), _TRIED_PACKETS)):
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


def _kind_of(frame: Any) -> tuple[int, int, int]:
    return frame.sample_rate, frame.layout.nb_channels, frame.format.bits


def _samples_of(frame: Any) -> Samples:
    array = frame.to_ndarray()
    samples: Samples = array.T if frame.format.is_planar else array.reshape(frame.samples, -1)
    return (samples.astype(np.int16) - 128) << 8 if samples.dtype == np.uint8 else samples
